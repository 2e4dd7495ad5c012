package mcpttinfo

import (
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// An element joins an XML element to its field of Info.
type element struct {
	name  string
	get   func(*Info) any // for printing
	read  func(*Info, xmltree.Node) error
	write func(*Info, *xmltree.Writer, *xmlenc.Hop)

	// setFirst, if there is one, is a short cut for read. It reports false, and
	// changes nothing, if the field has a value already or the text is none.
	setFirst func(i *Info, text string) bool

	// appendUsual, if there is one, is write for the usual form. It reports false for a
	// value that has none.
	appendUsual func([]byte, *Info, *xmlenc.Hop) ([]byte, bool)

	// ownAttrs means that read keeps the element's unknown attributes itself.
	ownAttrs bool

	// These are nil for an element that cannot be encrypted.
	isEncrypted func(*Info) bool
	decrypt     func(*Info, *xmlenc.Hop) error
}

// value is an element with one optional value.
func value[T any](s *schema, name string, c *xmlenc.Codec[T], field func(*Info) *optional.Value[T]) *element {
	return &element{
		name: name,
		get:  func(i *Info) any { return *field(i) },
		read: func(i *Info, n xmltree.Node) error { return c.Read((*xmlenc.Value[T])(field(i)), n) },
		setFirst: func(i *Info, text string) bool {
			v, ok := c.Parse(text)
			if f := field(i); ok && f.IsZero() {
				*f = optional.Of(v)
				return true
			}
			return false
		},
		write: func(i *Info, w *xmltree.Writer, hop *xmlenc.Hop) {
			c.Write(w, name, i.unknown.attrsOf(name), xmlenc.Value[T](*field(i)), hop)
		},
		appendUsual: func(b []byte, i *Info, hop *xmlenc.Hop) ([]byte, bool) {
			return c.AppendUsual(b, name, xmlenc.Value[T](*field(i)), hop)
		},
		isEncrypted: func(i *Info) bool { return field(i).IsEncrypted() },
		decrypt: func(i *Info, hop *xmlenc.Hop) (err error) {
			*field(i), err = decrypt(s, c, *field(i), hop)
			return err
		},
	}
}

// decrypt returns v in clear. Only a plaintext that is empty gives an absent
// value: one that holds something else hides what the sender meant.
func decrypt[T any](s *schema, c *xmlenc.Codec[T], v optional.Value[T], hop *xmlenc.Hop) (optional.Value[T], error) {
	opened, err := c.Decrypt(xmlenc.Value[T](v), hop, s.namespace)
	if e := xmlenc.Value[T](v).Ciphertext(); err == nil && e != nil && opened.IsZero() {
		var doc *xmltree.Doc
		if doc, err = hop.Open(e, s.namespace); err == nil {
			defer doc.Release()
			for child := range doc.Root().Children() {
				if child.Space() != e.Space || !holdsValue(child.Local()) {
					return v, fault.Malformed("the plaintext of <%s> is not %s", e.Local, c.What)
				}
			}
		}
	}
	return optional.Value[T](opened), err
}

// enum is an element with one of an open set of words.
func enum[T ~string](name string, known []T, field func(*Info) *T) *element {
	spell := func(text string) T { return xmlbind.Enum(text, known...) }
	c := &xmlenc.Codec[T]{
		Form: xmlenc.Form{Holds: holdsValue}, What: "a word", MayBeEmpty: true, Merge: xmlenc.Same[T],
		Parse: func(text string) (T, bool) { return spell(text), true },
	}
	return &element{
		name: name,
		get:  func(i *Info) any { return *field(i) },
		read: func(i *Info, n xmltree.Node) error {
			var v xmlenc.Value[T]
			if word := *field(i); word != "" {
				v = xmlenc.Of(word, false)
			}
			if err := c.Read(&v, n); err != nil {
				return err
			}
			if v.IsEncrypted() {
				return n.Malformed("may not be encrypted")
			}
			*field(i), _ = v.Get() // empty if absent
			return nil
		},
		setFirst: func(i *Info, text string) bool {
			if f := field(i); *f == "" {
				*f = spell(text)
				return true
			}
			return false
		},
		write: func(i *Info, w *xmltree.Writer, _ *xmlenc.Hop) {
			w.Start(name)
			w.Attrs(i.unknown.attrsOf(name))
			w.Text(string(spell(string(*field(i)))))
			w.End()
		},
		appendUsual: func(b []byte, i *Info, _ *xmlenc.Hop) ([]byte, bool) {
			text := string(spell(string(*field(i))))
			return xmltree.AppendLeaf(b, name, text), xmltree.IsPlain(text)
		},
	}
}
