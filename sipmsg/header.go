package sipmsg

import (
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
)

const crlf = "\r\n"

// A Field is one header line, unfolded. Its name is as it was written.
//
// It prints and marshals to JSON without what may be a secret: a Refer-To only up to
// the "?" of its URI, and an Authorization or Proxy-Authorization without its value.
type Field struct{ Name, Value string }

// Format prints the line for every verb.
func (f Field) Format(s fmt.State, _ rune) { _, _ = io.WriteString(s, f.Name+": "+f.shown()) }

// MarshalJSON writes an object with Name and Value.
func (f Field) MarshalJSON() ([]byte, error) {
	return json.Marshal(struct{ Name, Value string }{f.Name, f.shown()})
}

func (f Field) shown() string {
	switch start, _, embeds := strings.Cut(f.Value, "?"); {
	case f.Is("Authorization"), f.Is("Proxy-Authorization"):
		return "(hidden)"
	case embeds && f.Is("Refer-To"):
		return start + "?(hidden)"
	}
	return f.Value
}

// Is reports whether the field has this name, in any letter case or in its
// compact form.
func (f Field) Is(name string) bool {
	// This much is inlined, and rules out most fields.
	return (len(f.Name) == len(name) || min(len(f.Name), len(name)) == 1) && sameName(f.Name, name)
}

func sameName(a, b string) bool {
	if len(a) != len(b) {
		a, b = expand(a), expand(b)
	}
	const lowerCase = 'a' - 'A'
	return len(a) == len(b) && (a == "" || a[0]|lowerCase == b[0]|lowerCase && (a == b || sipsyntax.EqualFold(a, b)))
}

// next returns the index of the first field of this name from h[from] on, or -1.
func (h Header) next(from int, name string) int {
	name = expand(name)
	for i := from; uint(i) < uint(len(h)); i++ { // as uint, i needs no second bounds check
		if size := len(h[i].Name); (size == len(name) || size == 1) && sameName(h[i].Name, name) {
			return i
		}
	}
	return -1
}

// The compact forms in the IANA registry of SIP header fields.
var compact = [256]string{
	'a': "Accept-Contact", 'b': "Referred-By", 'c': "Content-Type", 'd': "Request-Disposition",
	'e': "Content-Encoding", 'f': "From", 'i': "Call-ID", 'j': "Reject-Contact", 'k': "Supported",
	'l': "Content-Length", 'm': "Contact", 'o': "Event", 'r': "Refer-To", 's': "Subject", 't': "To",
	'u': "Allow-Events", 'v': "Via", 'x': "Session-Expires", 'y': "Identity",
}

func expand(name string) string {
	const lowerCase = 'a' - 'A'
	if len(name) == 1 && compact[name[0]|lowerCase] != "" {
		return compact[name[0]|lowerCase]
	}
	return name
}

// A Header is the fields of a message or a part, in order. Its methods match
// names as [Field.Is] does.
type Header []Field

// Get returns the value of the first field of this name, or "".
func (h Header) Get(name string) string {
	if i := h.next(0, name); i >= 0 {
		return h[i].Value
	}
	return ""
}

// Values yields the value of each field of this name.
func (h Header) Values(name string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for i := h.next(0, name); i >= 0 && yield(h[i].Value); {
			i = h.next(i+1, name)
		}
	}
}

// List yields the items of a header that is a comma-separated list, whether
// they came on one line or on several. A comma in quotes or in angle brackets
// separates nothing.
func (h Header) List(name string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for i := h.next(0, name); i >= 0; i = h.next(i+1, name) {
			for item := range sipsyntax.Split(h[i].Value, ',') {
				if !yield(item) {
					return
				}
			}
		}
	}
}

// Has reports whether a list header has this token, in any letter case:
// Has("Supported", "timer").
func (h Header) Has(name, token string) bool {
	for item := range h.List(name) {
		if sipsyntax.EqualFold(item, token) {
			return true
		}
	}
	return false
}

// Add appends a field.
func (h *Header) Add(name, value string) {
	*h = append(*h, Field{name, value})
}

// Set replaces the fields of this name with one, where the first of them stood.
// Copies of the header do not change.
func (h *Header) Set(name, value string) {
	at := h.next(0, name)
	if at < 0 {
		*h = append(slices.Clip(*h), Field{name, value})
		return
	}
	*h = slices.Clone(*h)
	(*h)[at] = Field{name, value}
	*h = (*h)[:at+1+len(slices.DeleteFunc((*h)[at+1:], func(f Field) bool { return f.Is(name) }))]
}

// Delete removes the fields of this name. Copies of the header do not change.
func (h *Header) Delete(name string) {
	*h = slices.DeleteFunc(slices.Clone(*h), func(f Field) bool { return f.Is(name) })
}

// A single is a header that may repeat only with the same value: readers
// disagree on which of two counts.
type single struct {
	value   string
	present bool
}

func (s *single) set(f Field) error {
	if s.present && s.value != f.Value {
		return fault.Malformed("two %s headers that differ", expand(f.Name))
	}
	s.value, s.present = f.Value, true
	return nil
}

func (h Header) check() error {
	for _, f := range h {
		if sipsyntax.Token.Has(f.Name) && sipsyntax.Printable(f.Value) == len(f.Value) {
			continue // as nearly all are
		}
		if err := f.check(); err != nil {
			return err
		}
	}
	return nil
}

func (f Field) check() error {
	switch {
	case !sipsyntax.Token.Has(f.Name):
		return fault.Malformed("a header name that is no token")
	case sipsyntax.HasBareControl(f.Value):
		return fault.Malformed("header %s has a control character", fault.Name(f.Name))
	}
	return nil
}

func (h Header) size() (size int) {
	for _, f := range h {
		size += len(f.Name) + len(": ") + len(f.Value) + len(crlf)
	}
	return size
}

// append writes the fields but for Content-Length, which a copy makes stale.
func (h Header) append(b []byte) []byte {
	for _, f := range h {
		if !f.Is("Content-Length") {
			b = appendField(b, f.Name, f.Value)
		}
	}
	return b
}

func appendField(b []byte, name, value string) []byte {
	return append(append(append(append(b, name...), ": "...), value...), crlf...)
}
