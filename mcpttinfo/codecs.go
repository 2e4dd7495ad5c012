package mcpttinfo

import (
	"cmp"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
)

// A form is how an element holds its value.
type form uint8

const (
	bare    form = iota // as its text
	wrapped             // in a child such as mcpttURI
	listed              // wrapped, and encrypted towards a hop with a key (F.1.3)
)

// The ends of the names of the children that hold a value.
const (
	asURI     = "URI"
	asString  = "String"
	asBoolean = "Boolean"
)

func (s *schema) form(f form, child string) xmlenc.Form {
	return xmlenc.Form{Child: s.prefix + child, Holds: holdsValue, Bare: f == bare, Listed: f == listed}
}

func holdsValue(local string) bool {
	switch local {
	case "mcpttURI", "mcpttString", "mcpttBoolean", "mcdataURI", "mcdataString", "mcdataBoolean":
		return true
	}
	return false
}

func (s *schema) text(f form) *xmlenc.Codec[string] {
	return &xmlenc.Codec[string]{
		Form: s.form(f, asString), What: "text", MayBeEmpty: true,
		Parse:  func(text string) (string, bool) { return text, true },
		Format: func(text string) string { return text },
		Merge:  xmlenc.Same[string],
	}
}

func (s *schema) token(f form) *xmlenc.Codec[Token] {
	return &xmlenc.Codec[Token]{
		Form: s.form(f, asString), What: "text", MayBeEmpty: true,
		Parse:  func(text string) (Token, bool) { return NewToken(text), true },
		Format: Token.Reveal,
		Merge:  func(a, b Token) (Token, bool) { return a, a.Reveal() == b.Reveal() },
	}
}

func (s *schema) uri(f form) *xmlenc.Codec[identity.URI] {
	return &xmlenc.Codec[identity.URI]{
		Form: s.form(f, asURI), What: "a URI", MayBeEmpty: true,
		Parse:  func(text string) (identity.URI, bool) { return identity.URI(text), true },
		Format: func(uri identity.URI) string { return string(uri) },
		// Going on with the shorter keeps many repeats after a long one cheap.
		Merge: func(a, b identity.URI) (identity.URI, bool) {
			if len(b) < len(a) {
				return b, a.Equal(b)
			}
			return a, a.Equal(b)
		},
	}
}

func (s *schema) boolean(f form) *xmlenc.Codec[bool] {
	return &xmlenc.Codec[bool]{
		Form: s.form(f, asBoolean), What: xmlbind.Bool.What,
		Parse: xmlbind.Bool.Parse, Format: xmlbind.Bool.Format, Merge: xmlenc.Same[bool],
	}
}

// mark is a boolean that may say true by being there, as F.1.3 has <required>.
func (s *schema) mark(f form) *xmlenc.Codec[bool] {
	c := s.boolean(f)
	c.Parse = func(text string) (value, ok bool) { return xmltree.Bool(cmp.Or(text, "true")) }
	return c
}

// indicator is a boolean that is true if any repeat says so. One SDK sends
// alert-ind false in every INVITE, and adds a true one for an alert.
func (s *schema) indicator(f form) *xmlenc.Codec[bool] {
	c := s.boolean(f)
	c.Merge = func(a, b bool) (bool, bool) { return a || b, true }
	return c
}
