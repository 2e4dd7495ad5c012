package mcpttinfo

import (
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// An element joins an XML element to its field of Info.
type element struct {
	name    string
	present func(*Info) bool
	read    func(*Info, xmltree.Node) error
	write   func(*Info, *xmltree.Writer, *xmlenc.Hop)

	// These are nil for an element that cannot be encrypted.
	isEncrypted func(*Info) bool
	decrypt     func(*Info, *xmlenc.Hop) error
}

// value is an element with one optional value.
func value[T any](s *schema, name string, c *xmlenc.Codec[T], field func(*Info) *optional.Value[T]) *element {
	return &element{
		name:    name,
		present: func(i *Info) bool { return !field(i).IsZero() },
		read:    func(i *Info, n xmltree.Node) error { return c.Read((*xmlenc.Value[T])(field(i)), n) },
		write: func(i *Info, w *xmltree.Writer, hop *xmlenc.Hop) {
			c.Write(w, name, i.unknown.attrsOf(name), xmlenc.Value[T](*field(i)), hop)
		},
		isEncrypted: func(i *Info) bool { return field(i).IsEncrypted() },
		decrypt: func(i *Info, hop *xmlenc.Hop) (err error) {
			v := (*xmlenc.Value[T])(field(i))
			*v, err = c.Decrypt(*v, hop, s.namespace)
			return err
		},
	}
}

// enum is an element with one of an open set of words.
func enum[T ~string](name string, known []T, field func(*Info) *T) *element {
	c := &xmlenc.Codec[T]{
		Form: xmlenc.Form{Holds: holdsValue}, What: "a word", MayBeEmpty: true, Merge: xmlenc.Same[T],
		Parse: func(text string) (T, bool) {
			for _, word := range known {
				if sipsyntax.EqualFold(text, string(word)) {
					return word, true
				}
			}
			return T(text), true
		},
	}
	return &element{
		name:    name,
		present: func(i *Info) bool { return *field(i) != "" },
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
		write: func(i *Info, w *xmltree.Writer, _ *xmlenc.Hop) {
			w.Start(name)
			w.Attrs(i.unknown.attrsOf(name))
			w.Text(string(*field(i)))
			w.End()
		},
	}
}

// users is the one element that is a list.
func users(s *schema, name string, c *xmlenc.Codec[identity.URI]) *element {
	type user = optional.Value[identity.URI]
	return &element{
		name:    name,
		present: func(i *Info) bool { return len(i.NonAcknowledgedUsers) > 0 },
		read: func(i *Info, n xmltree.Node) error {
			var v xmlenc.Value[identity.URI]
			err := c.Read(&v, n)
			if !v.IsZero() {
				i.NonAcknowledgedUsers = append(i.NonAcknowledgedUsers, user(v))
			}
			return err
		},
		write: func(i *Info, w *xmltree.Writer, hop *xmlenc.Hop) {
			attrs := i.unknown.attrsOf(name)
			for _, v := range i.NonAcknowledgedUsers {
				c.Write(w, name, attrs, xmlenc.Value[identity.URI](v), hop)
				attrs = nil // once is enough to carry them, and cannot multiply them
			}
		},
		isEncrypted: func(i *Info) bool { return slices.ContainsFunc(i.NonAcknowledgedUsers, user.IsEncrypted) },
		decrypt: func(i *Info, hop *xmlenc.Hop) error {
			i.NonAcknowledgedUsers = slices.Clone(i.NonAcknowledgedUsers)
			for n, v := range i.NonAcknowledgedUsers {
				opened, err := c.Decrypt(xmlenc.Value[identity.URI](v), hop, s.namespace)
				if err != nil {
					return err
				}
				i.NonAcknowledgedUsers[n] = user(opened)
			}
			return nil
		},
	}
}

// groupKeys is the one element with a structure, which is carried whole.
func groupKeys(s *schema, name string) *element {
	return &element{
		name:    name,
		present: func(i *Info) bool { return !i.GroupKeys.IsZero() },
		read: func(i *Info, n xmltree.Node) error {
			e := n.Detach()
			if !i.GroupKeys.IsZero() && !sameContent(&e, i.GroupKeys.element) {
				return n.Malformed("is repeated with another value")
			}
			i.GroupKeys.element = &e
			return nil
		},
		write: func(i *Info, w *xmltree.Writer, hop *xmlenc.Hop) {
			e := *i.GroupKeys.element
			e.Name, e.Prefix = xmltree.Name{Space: s.namespace, Local: name}, ""
			hop.Write(w, &e)
		},
		isEncrypted: func(i *Info) bool { return i.GroupKeys.isEncrypted() },
		decrypt: func(i *Info, hop *xmlenc.Hop) error {
			if !i.GroupKeys.isEncrypted() {
				return nil
			}
			opened, err := hop.OpenAll([]xmltree.Element{*i.GroupKeys.element}, s.namespace)
			if err == nil {
				i.GroupKeys.element = &opened[0]
			}
			return err
		},
	}
}

func sameContent(a, b *xmltree.Element) bool {
	return xmltree.Trim(a.Text) == xmltree.Trim(b.Text) && slices.Equal(a.Attrs, b.Attrs) &&
		slices.EqualFunc(a.Children, b.Children, func(a, b xmltree.Element) bool { return a.Name == b.Name && sameContent(&a, &b) })
}
