package directory

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"reflect"
	"sync"
	"unicode/utf8"

	"github.com/mcx/mcx/internal/charset"
	"github.com/mcx/mcx/internal/fault"
)

const maxFileSize = 64 << 20

// decode reads the file's JSON. Its errors never quote a value, which may be a key.
func decode(data []byte) (root fileRoot, err error) {
	if len(data) > maxFileSize {
		return root, fault.TooLarge("a directory file of more than 64 MiB")
	}
	if data, _, err = charset.Unmark(data); err != nil {
		return root, err
	}
	if !utf8.Valid(data) {
		return root, fault.Malformed("the file is neither UTF-8 nor UTF-16")
	}
	var syntax *json.SyntaxError
	var mismatch *json.UnmarshalTypeError
	switch err := json.Unmarshal(data, &root); {
	case errors.As(err, &syntax):
		return root, fault.Malformed("line %d: %v", lineAt(data, syntax.Offset), syntax)
	case !bytes.HasPrefix(bytes.TrimSpace(data), []byte("{")):
		return root, fault.Malformed("the file is no JSON object")
	case errors.As(err, &mismatch):
		return root, fault.Malformed("line %d: %s must be %s", lineAt(data, mismatch.Offset), mismatch.Field, describe(mismatch.Type))
	case err != nil:
		return root, fault.Malformed("%v", err)
	}
	d := json.NewDecoder(bytes.NewReader(data))
	if err := checkKeys(d, reflect.TypeOf(root)); err != nil {
		return root, fault.Malformed("line %d: %v", lineAt(data, d.InputOffset()), err)
	}
	return root, nil
}

func lineAt(data []byte, offset int64) int { return 1 + bytes.Count(data[:offset], []byte("\n")) }

func describe(t reflect.Type) string {
	switch t.Kind() {
	case reflect.Bool:
		return "true or false"
	case reflect.String:
		return "a string"
	case reflect.Slice:
		return "an array"
	case reflect.Uint16, reflect.Uint32, reflect.Uint64:
		return fmt.Sprintf("a whole number from 0 to %d", uint64(math.MaxUint64)>>(64-t.Bits()))
	}
	return "an object"
}

// checkKeys reads one value that has been unmarshalled into a t, and finds what
// encoding/json lets pass: a key that is unknown, in another letter case, or
// repeated.
func checkKeys(d *json.Decoder, t reflect.Type) error {
	open, err := d.Token()
	if _, nested := open.(json.Delim); err != nil || !nested {
		return err
	}
	if hop, ok := reflect.Zero(t).Interface().(interface{ object() reflect.Type }); ok {
		t = hop.object()
	} else if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	for seen := map[string]bool{}; d.More(); {
		var inner reflect.Type
		if t.Kind() == reflect.Slice {
			inner = t.Elem()
		} else if inner, err = readKey(d, t, seen); err != nil {
			return err
		}
		if err := checkKeys(d, inner); err != nil {
			return err
		}
	}
	_, err = d.Token()
	return err
}

var fieldsOf sync.Map // from a struct's type to its fields

// readKey reads an object's next key, and returns the type of its value.
func readKey(d *json.Decoder, object reflect.Type, seen map[string]bool) (reflect.Type, error) {
	token, err := d.Token()
	key, ok := token.(string)
	switch {
	case !ok:
		return nil, errors.Join(err, io.ErrUnexpectedEOF)
	case seen[key]:
		return nil, fmt.Errorf(`the key "%s" is repeated`, fault.Name(key))
	}
	seen[key] = true
	if object.Kind() == reflect.Map {
		return object.Elem(), nil
	}
	fields, found := fieldsOf.Load(object)
	if !found {
		fields, _ = fieldsOf.LoadOrStore(object, reflect.VisibleFields(object))
	}
	for _, field := range fields.([]reflect.StructField) {
		if !field.Anonymous && field.Tag.Get("json") == key {
			return field.Type, nil
		}
	}
	return nil, fmt.Errorf(`unknown key "%s"`, fault.Name(key))
}
