package mcpttinfo

import (
	"encoding/hex"
	"fmt"
	"io"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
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

// GroupKeys are the group key transport payloads of TS 24.481 7.4, which hold
// the keys of multicast floor control. The zero GroupKeys is absent.
type GroupKeys struct {
	element *xmltree.Element
}

// A GroupKey is one payload: a MIKEY message, which is itself encrypted.
type GroupKey struct {
	ID      string
	Payload []byte
}

const gktpNamespace = "urn:3gpp:ns:mcpttGKTP:1.0"

// NewGroupKeys returns the element that holds these payloads.
func NewGroupKeys(keys ...GroupKey) GroupKeys {
	e := new(xmltree.Element)
	for _, key := range keys {
		e.Children = append(e.Children, xmltree.Element{
			Name:  xmltree.Name{Space: gktpNamespace, Local: "GKTP"},
			Attrs: []xmltree.Attr{{Name: xmltree.Name{Local: "id"}, Value: key.ID}},
			Text:  hex.EncodeToString(key.Payload),
		})
	}
	return GroupKeys{e}
}

// IsZero reports whether the element is absent.
func (g GroupKeys) IsZero() bool { return g.element == nil }

// All returns the group's own payloads. Those of regrouped groups are carried,
// but not returned. The error wraps mcx.ErrMalformed, or is
// optional.ErrEncrypted.
func (g GroupKeys) All() ([]GroupKey, error) {
	if g.element == nil {
		return nil, nil
	}
	if g.isEncrypted() {
		return nil, xmlenc.ErrEncrypted
	}
	var keys []GroupKey
	for i := range g.element.Children {
		if e := &g.element.Children[i]; e.Name == (xmltree.Name{Space: gktpNamespace, Local: "GKTP"}) {
			payload, err := hex.DecodeString(xmltree.Trim(e.Text))
			if err != nil {
				return nil, fault.Malformed("<GKTP> is not hexadecimal")
			}
			keys = append(keys, GroupKey{e.Attr("id"), payload})
		}
	}
	return keys, nil
}

func (g GroupKeys) isEncrypted() bool {
	return g.element != nil && (xmlenc.Sealed(g.element) || xmlenc.AnySealed(g.element.Children))
}
