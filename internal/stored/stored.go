// Package stored writes and reads the JSON of the values that a host stores, with their format versions.
package stored

import (
	"encoding/json"
	"strings"
)

// repeatedKey reads one valid value, and returns a key that an object in it has
// twice. encoding/json would let the last one win, in any letter case, so a stored
// value keeps what is case-sensitive, such as a URI, in arrays and not in keys.
func repeatedKey(d *json.Decoder) string {
	token, _ := d.Token()
	delim, nested := token.(json.Delim)
	if !nested {
		return ""
	}
	seen := map[string]bool{}
	for d.More() {
		if delim == '{' {
			token, _ = d.Token()
			key, _ := token.(string)
			folded := strings.ToLower(strings.ToUpper(key))
			if seen[folded] {
				return key
			}
			seen[folded] = true
		}
		if key := repeatedKey(d); key != "" {
			return key
		}
	}
	_, _ = d.Token() // the closing delimiter
	return ""
}
