package profile

import (
	"strings"

	"github.com/mcx/mcx/internal/sipsyntax"
)

// Nearest returns the right of TS 24.484 that r is, or may be a misspelling of. It returns
// "" if none is close. A misspelt right grants nothing, so this is for telling an author.
func (r Right) Nearest() Right {
	if r.known() {
		return r
	}
	if isSetting(string(r)) || len(r) > 128 {
		return ""
	}
	var nearest Right
	name, best := strings.ToLower(string(r)), len(r)/4+1 // a quarter of it may be wrong
	for _, known := range knownRights {
		if d := editDistance(name, sipsyntax.Lower(string(known))); d < best {
			best, nearest = d, known
		}
	}
	return nearest
}

// editDistance counts the bytes to insert, remove or replace to turn a into b.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		replaced := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				replaced++
			}
			replaced, row[j+1] = row[j+1], min(replaced, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
