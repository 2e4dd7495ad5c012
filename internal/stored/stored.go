// Package stored writes and reads the JSON of the values that a host stores, with their format versions.
package stored

import (
	"encoding/json"
	"slices"
	"strings"
	"unicode"
)

// A key is that of an object's member, as it is written and in one letter case.
type key struct{ name, folded string }

// readKey takes a valid JSON string, with its quotes.
func readKey(quoted string) key {
	name := quoted[1 : len(quoted)-1]
	if strings.Contains(name, `\`) {
		var unescaped string
		_ = json.Unmarshal([]byte(quoted), &unescaped) // it is valid
		name = unescaped
	}
	return key{name, strings.Map(func(r rune) rune { return unicode.ToLower(unicode.ToUpper(r)) }, name)}
}

// repeatedKey returns a key that an object in this valid JSON has twice. encoding/json would
// let the last one win, in any letter case, so a stored value keeps what is case-sensitive,
// such as a URI, in arrays and not in keys.
func repeatedKey(text string) (name string, found bool) {
	keys := make([]key, 0, 32)  // of the objects that are open
	starts := make([]int, 0, 8) // where each of those begins in keys
	var lastString string
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '"':
			start := i
			for i++; text[i] != '"'; i++ {
				if text[i] == '\\' {
					i++
				}
			}
			lastString = text[start : i+1]
		case ':':
			keys = append(keys, readKey(lastString))
		case '{':
			starts = append(starts, len(keys))
		case '}':
			start := starts[len(starts)-1]
			own := keys[start:]
			slices.SortStableFunc(own, func(a, b key) int { return strings.Compare(a.folded, b.folded) })
			for k := 1; k < len(own); k++ {
				if own[k].folded == own[k-1].folded {
					return own[k].name, true
				}
			}
			keys, starts = keys[:start], starts[:len(starts)-1]
		}
	}
	return "", false
}
