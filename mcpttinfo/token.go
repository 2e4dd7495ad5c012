package mcpttinfo

import (
	"fmt"
	"io"
	"slices"

	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// A Token is an access token. It prints and marshals to JSON as "(hidden)". The
// zero Token is the empty one.
type Token struct {
	text *string // package fmt never follows a pointer to a string
}

// NewToken returns the token with this text.
func NewToken(text string) Token { return Token{&text} }

// Reveal returns the token's text.
func (t Token) Reveal() string {
	if t.text == nil {
		return ""
	}
	return *t.text
}

const hidden = "(hidden)"

// Format prints "(hidden)" for every verb.
func (Token) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, hidden) }

// MarshalText returns "(hidden)".
func (Token) MarshalText() ([]byte, error) { return []byte(hidden), nil }

// WithoutToken returns a copy that a server can send on: it has no AccessToken, nor
// one that a sender has misplaced among the unknown elements. Decrypt first. For a
// nil Info it returns an empty one.
func (i *Info) WithoutToken() *Info {
	c := new(Info)
	if i != nil {
		*c = *i
	}
	if c.AccessToken = (optional.Value[Token]{}); c.unknown != nil {
		c.unknown = c.unknown.clone()
		for at, elements := range c.unknown.elements {
			c.unknown.elements[at], _ = withoutTokens(elements)
		}
		c.unknown.indexExtensions(c.schema().namespace)
	}
	return c
}

// withoutTokens changes nothing in place, and copies only what holds a token.
func withoutTokens(elements []xmltree.Element) (_ []xmltree.Element, changed bool) {
	for k := range elements {
		if children, pruned := withoutTokens(elements[k].Children); pruned || isToken(elements[k]) {
			if !changed {
				elements, changed = slices.Clone(elements), true
			}
			elements[k].Children = children
		}
	}
	if changed {
		elements = slices.DeleteFunc(elements, isToken)
	}
	return elements, changed
}

func isToken(e xmltree.Element) bool {
	return (e.Local == "mcptt-access-token" || e.Local == "mcdata-access-token") &&
		(e.Space == "" || e.Space == mcpttSchema.namespace || e.Space == mcdataSchema.namespace)
}
