package mcpttinfo

import (
	"fmt"
	"io"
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
