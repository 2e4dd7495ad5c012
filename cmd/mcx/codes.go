package main

import (
	"slices"

	"github.com/mcx/mcx/cmd/mcx/internal/judge"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/warning"
)

// givers returns, for each function whose own checks give a warning, the procedures that do, as the
// step tables state them. An empty list stands for any request, and the empty role for every function.
func givers(code warning.Code) map[judge.Role][]string {
	found := map[judge.Role][]string{}
	for _, s := range engine.Statements() {
		if role := judge.Role(s.At); slices.Contains(s.Codes, code) {
			found[role] = slices.Compact(slices.Sorted(slices.Values(slices.Concat(found[role], s.Procedures))))
		}
	}
	return found
}

// ownCode reports whether a procedure's own checks can give a warning.
func ownCode(role judge.Role, procedure decide.Procedure, code warning.Code) bool {
	for at, procedures := range givers(code) {
		if (at == "" || at == role) && (len(procedures) == 0 || slices.Contains(procedures, string(procedure))) {
			return true
		}
	}
	return false
}
