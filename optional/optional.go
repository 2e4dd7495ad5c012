// Package optional holds the one way this module says that a value may be
// missing.
//
//	emergency, err := info.Emergency.Or(false)
//
// A [Value] is absent, clear or still encrypted. Reading one that is still
// encrypted is an error, so that it is never taken for false or for nobody.
// Decrypt its document first.
package optional

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/mcx/mcx/internal/xmlenc"
)

// The errors of [Value.Get].
var (
	ErrAbsent    = xmlenc.ErrAbsent
	ErrEncrypted = xmlenc.ErrEncrypted
)

// A Value is absent, clear or still encrypted. The zero Value is absent.
//
// A Value that was decrypted remembers that, wherever it is copied to and through
// JSON, so that it is not written in clear by mistake. It therefore differs under
// == from the same value made by [Of].
type Value[T any] opaque[T]

// The codecs convert a Value to this type, whose fields only they can reach.
type opaque[T any] = xmlenc.Value[T]

// Of returns a clear value.
func Of[T any](v T) Value[T] { return Value[T](xmlenc.Of(v, false)) }

// Get returns the value, or [ErrAbsent] or [ErrEncrypted].
func (v Value[T]) Get() (T, error) { return xmlenc.Value[T](v).Get() }

// Or returns the value, or fallback if it is absent. Its only error is
// [ErrEncrypted].
func (v Value[T]) Or(fallback T) (T, error) {
	if v.IsZero() {
		return fallback, nil
	}
	return v.Get()
}

// IsZero reports whether the value is absent.
func (v Value[T]) IsZero() bool { return xmlenc.Value[T](v).IsZero() }

// IsEncrypted reports whether the value is still encrypted.
func (v Value[T]) IsEncrypted() bool { return xmlenc.Value[T](v).IsEncrypted() }

// String returns the value as %v prints it, or "(absent)" or "(encrypted)".
func (v Value[T]) String() string {
	switch value, err := v.Get(); {
	case err == nil:
		return fmt.Sprint(value)
	case v.IsZero():
		return "(absent)"
	}
	return "(encrypted)"
}

const (
	encryptedJSON = `{"encrypted":true}`
	decryptedKey  = "decrypted"
)

// MarshalJSON writes the value, or null if it is absent, or {"encrypted":true}.
// A value that was decrypted is written as {"decrypted":VALUE}. Anyone can read
// that, but it still remembers how it came when it is read back.
func (v Value[T]) MarshalJSON() ([]byte, error) {
	switch value, err := v.Get(); {
	case xmlenc.Value[T](v).IsSecret():
		return json.Marshal(map[string]T{decryptedKey: value})
	case err == nil:
		return json.Marshal(value)
	case v.IsZero():
		return []byte("null"), nil
	}
	return []byte(encryptedJSON), nil
}

// UnmarshalJSON reads what [Value.MarshalJSON] wrote. JSON does not hold
// ciphertext, so a value that was still encrypted is [ErrEncrypted].
func (v *Value[T]) UnmarshalJSON(data []byte) error {
	decrypted := false
	var fields map[string]json.RawMessage
	if bytes.HasPrefix(bytes.TrimSpace(data), []byte("{")) && json.Unmarshal(data, &fields) == nil && len(fields) == 1 {
		if string(fields["encrypted"]) == "true" {
			return ErrEncrypted
		}
		if inner, ok := fields[decryptedKey]; ok {
			data, decrypted = inner, true
		}
	}
	var value *T
	if err := json.Unmarshal(data, &value); err != nil {
		return err
	}
	if *v = (Value[T]{}); value != nil {
		*v = Value[T](xmlenc.Of(*value, decrypted))
	}
	return nil
}
