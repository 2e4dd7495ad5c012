package main

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/warning"
)

// codesNamedIn returns the names of the warning codes that these files use, but for tests.
func codesNamedIn(t *testing.T, patterns ...string) map[string]bool {
	t.Helper()
	constants := readFile(t, "../../warning/mcptt.go") + readFile(t, "../../warning/mcdata.go")
	names := map[string]bool{}
	for _, pattern := range patterns {
		files, err := filepath.Glob(pattern)
		require.NoError(t, err)
		for _, file := range slices.DeleteFunc(files, func(name string) bool { return strings.HasSuffix(name, "_test.go") }) {
			for _, match := range regexp.MustCompile(`warning\.(\w+)`).FindAllStringSubmatch(readFile(t, file), -1) {
				if strings.Contains(constants, "\n\t"+match[1]+" ") {
					names[match[1]] = true
				}
			}
		}
	}
	return names
}

func TestTheTableHasTheCodesOfTheProcedures(t *testing.T) {
	used := codesNamedIn(t,
		"../../decide/*.go", "../../controlling/*.go", "../../registration/*.go", "../../mcdata/*.go", "../../positioning/*.go", "../../gateway/*.go",
		"../../internal/engine/*.go", "../../internal/mcmsg/*.go")
	listed := codesNamedIn(t, "codes.go")
	require.NotEmpty(t, used)
	for name := range used {
		assert.True(t, listed[name], "a procedure gives %s", name)
	}
	for name := range listed { // what both services share is written once, with the MCPTT code
		assert.True(t, used[name] || used[strings.TrimPrefix(name, "Data")], "no procedure gives %s", name)
	}
	for _, g := range givers {
		for _, code := range g.codes {
			assert.NotEmpty(t, causeOf(code).text, "%v has no cause", code)
		}
	}
}

func TestTheManualListsTheCodesThatNoProcedureGives(t *testing.T) {
	manual := strings.Join(strings.Fields(readFile(t, "../../docs/command.md")), " ")
	for _, service := range []mcx.Service{mcx.MCPTT, mcx.MCData} {
		var numbers []string
		for _, code := range warning.Codes(service) {
			if !slices.ContainsFunc(givers, func(g giver) bool { return slices.Contains(g.codes, code) }) {
				numbers = append(numbers, strconv.Itoa(code.Number()))
			}
		}
		want := fmt.Sprintf("%v: %s.", service, strings.Join(numbers, ", "))
		assert.Contains(t, manual, want)
	}
}

func TestACodeBelongsToOneFunction(t *testing.T) {
	assert.True(t, ownCode(memhost.Client, decide.ForPrivateCall, warning.CalleeNotAllowed))
	assert.False(t, ownCode(memhost.Client, decide.ForPrearrangedCall, warning.NotAffiliated), "that comes from the controlling function")
	assert.True(t, ownCode(memhost.GatewayExit, decide.ForPrivateCall, warning.RefusedByLocalSystem))
}
