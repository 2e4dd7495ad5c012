// Package stored writes and reads the JSON of the values that a host stores, with their format versions.
package stored

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/mcx/mcx/internal/fault"
)

// Unmarshal reads the JSON of a stored value into a struct that has the field
// "version", and returns that version. It takes only what we could have written:
// a version from 1 to the newest, no unknown or repeated key, and nothing after
// the value. Errors call the value by its name, and wrap mcx.ErrMalformed.
func Unmarshal[T any](data []byte, name string, newest int, into *T) (version int, err error) {
	var head struct{ Version int }
	if json.Unmarshal(data, &head) == nil && (head.Version < 1 || head.Version > newest) {
		return 0, fault.Malformed("%s has format version %d, and this release reads 1 to %d", name, head.Version, newest)
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(into); err != nil {
		return 0, fault.Malformed("%s: %v", name, err)
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return 0, fault.Malformed("%s has text after its end", name)
	}
	if key := repeatedKey(json.NewDecoder(bytes.NewReader(data))); key != "" {
		return 0, fault.Malformed("%s repeats the key %s", name, fault.Name(key))
	}
	return head.Version, nil
}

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

// MarshalVersioned writes a struct that has at least one field, with its format version first.
func MarshalVersioned[T any](version int, value T) ([]byte, error) {
	data, err := json.Marshal(value)
	if err != nil {
		return nil, err
	}
	return append(fmt.Appendf(nil, `{"version":%d,`, version), data[1:]...), nil
}

// UnmarshalVersioned reads what [MarshalVersioned] wrote, as strictly as [Unmarshal]. It
// leaves into as it is after an error, or for null.
func UnmarshalVersioned[T any](data []byte, name string, newest int, into *T, possible func(*T) bool) error {
	if string(data) == "null" {
		return nil
	}
	var fields map[string]json.RawMessage
	if _, err := Unmarshal(data, name, newest, &fields); err != nil {
		return err
	}
	delete(fields, "version")
	rest, _ := json.Marshal(fields) // it has just been read
	decoder := json.NewDecoder(bytes.NewReader(rest))
	decoder.DisallowUnknownFields()
	var read T
	if err := decoder.Decode(&read); err != nil {
		return fault.Malformed("%s: %v", name, err)
	}
	if !possible(&read) {
		return fault.Malformed("%s lacks a value, or has one that cannot be", name)
	}
	*into = read
	return nil
}
