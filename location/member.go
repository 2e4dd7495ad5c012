package location

import (
	"slices"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/xmlsec"
)

// members describes the optional values of the struct S, in the schema's order.
// Reading, writing and decrypting all go by it.
type members[S any] []interface {
	read(s *S, x *extras, n xmltree.Node, name string) error
	write(w *writer, s *S, x extras, inExt bool)
	visit(v visitor, s *S, x *extras)
	names() []string
}

// names lists the elements, and the children that hold their values.
func (ms members[S]) names() (names []string) {
	for _, m := range ms {
		names = append(names, m.names()...)
	}
	return names
}

func (ms members[S]) read(s *S, x *extras, n xmltree.Node, name string) error {
	for _, m := range ms {
		if err := m.read(s, x, n, name); err != errUnknown { //nolint:errorlint // never wrapped
			return err
		}
	}
	return errUnknown
}

// write writes the members that stand in anyExt, or those that do not.
func (ms members[S]) write(w *writer, s *S, x extras, inExt bool) {
	for _, m := range ms {
		m.write(w, s, x, inExt)
	}
}

func (ms members[S]) visit(v visitor, s *S, x *extras) {
	for _, m := range ms {
		m.visit(v, s, x)
	}
}

// A member is an element that holds an optional value of the struct S.
type member[S any, T comparable] struct {
	name   string
	scalar *scalar[T]
	child  string // the child that holds the value, if there is one
	shape  shape

	one  func(*S) *optional.Value[T]   // the field
	many func(*S) *[]optional.Value[T] // or the list
	id   func(*S) *string              // the field for its TriggerId, if it has one
}

// A shape is how the schema has a member written.
type shape uint8

const (
	typed      shape = 1 << iota // it has a type attribute, so it is encrypted where there is a key
	mandatory                    // it is written, empty, even if the value is absent
	extension                    // it stands in its parent's anyExt
	bare                         // the child is read, but not written
	childInExt                   // the child stands in anyExt
	likeURI                      // where there is a key, its text is encrypted as a list's URI is
	childHasID                   // the child has a trigger's type, and so must have a TriggerId
)

func (s shape) has(flag shape) bool { return s&flag != 0 }

func (m *member[S, T]) names() []string {
	if m.child == "" || m.shape.has(bare) {
		return []string{m.name}
	}
	return []string{m.name, m.child}
}

func (m *member[S, T]) read(s *S, x *extras, n xmltree.Node, name string) error {
	if !is(name, m.name) {
		return errUnknown
	}
	if m.many != nil {
		list := m.many(s)
		at := place{m.name, len(*list)}
		value, err := m.readValue(n, x, at)
		if err != nil {
			delete(*x, at) // the next value takes this place
		} else if !value.IsZero() || x.has(at) {
			*list = append(*list, value)
		}
		return err
	}
	field, at := m.one(s), place{name: m.name}
	if field.IsEncrypted() || xmlenc.IsEncrypted(n) && (!field.IsZero() || x.has(at)) {
		return n.Malformed("is repeated and encrypted")
	}
	value, err := m.readValue(n, x, at)
	switch {
	case err != nil && field.IsZero():
		delete(*x, at)
		return err
	case err != nil || value.IsZero():
		return err
	case !field.IsZero() && (*field != value || m.id != nil && *m.id(s) != attr(n, triggerID)):
		return n.Malformed(xmlbind.Repeated)
	case m.id != nil:
		*m.id(s) = attr(n, triggerID)
	}
	*field = value
	return nil
}

func (m *member[S, T]) readValue(n xmltree.Node, x *extras, at place) (value optional.Value[T], err error) {
	known := []string{"type", triggerID}
	if m.id == nil {
		known = known[:1]
	}
	if err := x.keepAttrs(n, at, func(e *extra) *[]xmltree.Attr { return &e.attrs }, known...); err != nil {
		return value, err
	}
	if !xmlenc.IsEncrypted(n) {
		value, err = m.readContent(n, x, at)
		if v, absent := value.Get(); absent == nil && m.shape.has(likeURI) && xmlsec.IsEncryptedURI(m.scalar.Format(v)) {
			value = optional.Value[T](xmlenc.FromSealed[T](xmltree.Element{Text: m.scalar.Format(v)}))
		}
		return value, err
	}
	sealed := n.Detach()
	sealed.Attrs = nil // they are in x
	return optional.Value[T](xmlenc.FromSealed[T](sealed)), nil
}

// isSealedURI reports whether a ciphertext is an encrypted URI, which is kept as an
// element with no name.
func isSealedURI(e *xmltree.Element) bool { return e != nil && e.Local == "" }

// readContent reads the value from the child or from bare text. With neither it
// is absent: the schema lets a sender give it in a form of its own.
func (m *member[S, T]) readContent(n xmltree.Node, x *extras, at place) (value optional.Value[T], err error) {
	add := func(text string) error {
		parsed, ok := m.scalar.Parse(text)
		switch {
		case !ok:
			return m.unreadable(n)
		case !value.IsZero() && value != optional.Of(parsed):
			return n.Malformed("holds two values")
		}
		value = optional.Of(parsed)
		return nil
	}
	err = x.readChildren(n, at, false, func(child xmltree.Node, name string) error {
		switch {
		case !is(name, m.child), m.shape.has(bare) && child.OtherAttrs() != nil:
			return errUnknown
		case child.HasChildren():
			return m.unreadable(n)
		}
		var known []string
		if m.shape.has(childHasID) && attr(child, triggerID) == "" {
			known = []string{triggerID}
		}
		if err := x.keepAttrs(child, at, func(e *extra) *[]xmltree.Attr { return &e.childAttrs }, known...); err != nil {
			return err
		}
		return add(child.Text())
	})
	if err == nil && (n.HasText() || m.id != nil) {
		err = add(n.Text())
	}
	return value, err
}

func (m *member[S, T]) unreadable(n xmltree.Node) error {
	return &unreadableError{name: m.name, what: m.scalar.What, at: n}
}

func (m *member[S, T]) write(w *writer, s *S, x extras, inExt bool) {
	switch {
	case m.shape.has(extension) != inExt:
	case m.many != nil:
		for i, value := range *m.many(s) {
			m.writeValue(w, value, "", x, place{m.name, i})
		}
	case m.id == nil:
		m.writeValue(w, *m.one(s), "", x, place{name: m.name})
	case !m.one(s).IsZero():
		m.writeValue(w, *m.one(s), *m.id(s), x, place{name: m.name})
	}
}

func (m *member[S, T]) writeValue(w *writer, field optional.Value[T], id string, x extras, at place) {
	value := xmlenc.Value[T](field)
	e, kept := x[at]
	if value.IsZero() && !kept && !m.shape.has(mandatory) {
		return
	}
	w.start(m.name, extra{})
	if sealed := value.Ciphertext(); sealed != nil && !isSealedURI(sealed) {
		w.Scope(sealed.Context)
	}
	w.Attrs(e.attrs)
	w.optionalAttr(triggerID, id)
	switch {
	case isSealedURI(value.Ciphertext()):
		w.Text(value.Ciphertext().Text)
		m.writeContent(w, xmlenc.Value[T]{}, e)
	case value.IsEncrypted():
		w.ciphertext(value.Ciphertext())
	case value.IsZero() && !e.hasContent():
	case m.shape.has(likeURI) && w.hop.Keyed() && !value.IsZero() && !e.secret:
		v, _ := value.Get()
		uri, err := (*xmlsec.Hop)(w.hop).EncryptURI(m.scalar.text(w, m.name, v))
		w.Fail(err)
		w.Text(uri)
		m.writeContent(w, xmlenc.Value[T]{}, e)
	case w.hop.Encrypts(w.Writer, m.shape.has(typed), value.IsSecret() || e.secret):
		w.hop.Seal(w.Writer, func(inner *xmltree.Writer) {
			m.writeContent(&writer{Writer: inner, service: w.service, hop: w.hop}, value, e)
		})
	default:
		if m.shape.has(typed) {
			w.Attr("type", "Normal")
		}
		m.writeContent(w, value, e)
	}
	w.end()
}

func (m *member[S, T]) writeContent(w *writer, value xmlenc.Value[T], e extra) {
	if !m.shape.has(childInExt) {
		m.writeChild(w, value, e)
	}
	w.ext(e, func() {
		if m.shape.has(childInExt) {
			m.writeChild(w, value, e)
		}
	})
}

func (m *member[S, T]) writeChild(w *writer, value xmlenc.Value[T], e extra) {
	v, err := value.Get()
	if err != nil {
		return
	}
	text := m.scalar.text(w, m.name, v)
	if m.child == "" || m.shape.has(bare) {
		w.Text(text)
		return
	}
	w.start(m.child, extra{attrs: e.childAttrs})
	if m.shape.has(childHasID) && indexID(e.childAttrs) < 0 {
		w.Attr(triggerID, "")
	}
	w.Text(text)
	w.end()
}

func (m *member[S, T]) visit(v visitor, s *S, x *extras) {
	if m.id != nil {
		visitText(m.id(s), v)
	}
	if m.many == nil {
		m.visitValue(v, m.one(s), x, 0)
		return
	}
	if v.copies {
		*m.many(s) = slices.Clone(*m.many(s))
	}
	list := *m.many(s)
	for i := range list {
		m.visitValue(v, &list[i], x, i)
	}
}

func (m *member[S, T]) visitValue(v visitor, field *optional.Value[T], x *extras, index int) {
	if v.detaches {
		*field = detachValue(*field, v)
	}
	if field.IsEncrypted() && v.sealed != nil {
		v.sealed(func(hop *xmlenc.Hop) error { return m.decrypt(hop, field, x, place{m.name, index}) })
	}
}

// decrypt changes field and x, which are the caller's own.
func (m *member[S, T]) decrypt(hop *xmlenc.Hop, field *optional.Value[T], x *extras, at place) error {
	sealed := xmlenc.Value[T](*field).Ciphertext()
	if isSealedURI(sealed) {
		return m.decryptURI(hop, field, sealed.Text)
	}
	plain, err := hop.Open(sealed, sealed.Space)
	if err != nil {
		return err
	}
	defer plain.Release()
	if xmlenc.IsEncrypted(plain.Root()) {
		return xmlenc.Undecryptable("the plaintext of <" + m.name + "> is encrypted again")
	}
	var found extras
	if *field, err = m.readContent(plain.Root(), &found, at); err != nil {
		*field = optional.Value[T]{}
		delete(*x, at)
		return settled(err)
	}
	if value, err := field.Get(); err == nil {
		*field = optional.Value[T](xmlenc.Of(value, true))
	}
	if e, ok := found[at]; ok || field.IsZero() {
		e.attrs, e.secret = (*x)[at].attrs, true
		x.set(at, e)
	}
	return nil
}

func (m *member[S, T]) decryptURI(hop *xmlenc.Hop, field *optional.Value[T], sealed string) error {
	text, err := (*xmlsec.Hop)(hop).DecryptURI(sealed)
	if err != nil {
		return err
	}
	text = xmltree.Trim(text)
	value, ok := m.scalar.Parse(text)
	if !ok || !xmlenc.IsURIText(text) || xmlsec.IsEncryptedURI(text) {
		return fault.Malformed("the plaintext of <%s> is no URI", m.name)
	}
	*field = optional.Value[T](xmlenc.Of(value, true))
	return nil
}
