package xmlenc

import "github.com/mcx/mcx/internal/xmltree"

// A Value is absent, clear or still encrypted.
type Value[T any] struct {
	v     T
	state *state // nil when absent
}

// A state is never changed once its Value has left the reader.
type state struct {
	clear  bool // v is set
	secret bool // v came encrypted

	// sealed has the elements that are still encrypted. There are several, or
	// one beside a clear value, only where the sender repeated the element.
	sealed []xmltree.Element
}

// All clear values share these, so that == compares them.
var (
	cameClear     = &state{clear: true}
	cameEncrypted = &state{clear: true, secret: true}
)

// Of returns a clear value. It is secret if it came encrypted.
func Of[T any](v T, secret bool) Value[T] {
	if secret {
		return Value[T]{v, cameEncrypted}
	}
	return Value[T]{v, cameClear}
}

// FromSealed returns the value that the encrypted element e holds.
func FromSealed[T any](e xmltree.Element) Value[T] {
	return Value[T]{state: &state{sealed: []xmltree.Element{e}}}
}

// Get returns the value, or ErrAbsent or ErrEncrypted.
func (v Value[T]) Get() (T, error) {
	var none T
	switch {
	case v.state == nil:
		return none, ErrAbsent
	case v.state.sealed != nil:
		return none, ErrEncrypted
	}
	return v.v, nil
}

// IsZero reports whether the value is absent.
func (v Value[T]) IsZero() bool { return v.state == nil }

// IsEncrypted reports whether the value is still encrypted.
func (v Value[T]) IsEncrypted() bool { return v.state != nil && v.state.sealed != nil }

// IsSecret reports whether the value came encrypted and is now in clear.
func (v Value[T]) IsSecret() bool { return v.state != nil && v.state.secret }

func (v Value[T]) hasClear() bool { return v.state != nil && v.state.clear }

// addSealed is for a reader, which owns v.
func (v *Value[T]) addSealed(e xmltree.Element) {
	if !v.IsEncrypted() {
		v.state = &state{clear: v.hasClear()}
	}
	v.state.sealed = append(v.state.sealed, e)
}

// setClear is for a reader, which owns v.
func (v *Value[T]) setClear(value T) {
	v.v = value
	if v.IsEncrypted() {
		v.state.clear = true
	} else {
		v.state = cameClear
	}
}

// MakeSecret marks a clear value as one that came encrypted.
func MakeSecret[T any](v *Value[T]) {
	if v.state == cameClear {
		v.state = cameEncrypted
	}
}
