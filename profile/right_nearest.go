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
	return nearestRight(strings.ToLower(string(r)), len(r)/4)
}

// Misspelt reports whether the name is not one that TS 24.484 has, but is close to
// one, and returns the nearest. A misspelt right grants nothing that anyone asks for.
func (r Right) Misspelt() (nearest Right, ok bool) {
	const longest = 100
	if r.known() || isSetting(string(r)) || len(r) > longest {
		return "", false
	}
	nearest = nearestRight(sipsyntax.Lower(string(r)), max(len(r)/4, 2))
	return nearest, nearest != ""
}

// nearestRight returns the known right that is the fewest edits from a name in lower case,
// or "" if each takes more than so many.
func nearestRight(name string, edits int) (nearest Right) {
	best := edits + 1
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
