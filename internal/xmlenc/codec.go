package xmlenc

import "github.com/mcx/mcx/internal/xmltree"

// A Codec reads and writes an element that holds one value, such as
//
//	<alert-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></alert-ind>
//
// It reads the value from a child or as bare text, in clear or encrypted, and
// writes the form that the schema has.
type Codec[T any] struct {
	Form

	// What says what the text must be, for an error: "a boolean".
	What string

	// Parse reads the text. With MayBeEmpty it never sees an empty one, which
	// counts as absent.
	Parse      func(text string) (value T, ok bool)
	MayBeEmpty bool

	Format func(T) string

	// Merge returns the one value of an element that is repeated, or false if
	// the two cannot stand together.
	Merge func(a, b T) (value T, ok bool)
}

// A Form is how a value stands in its element.
type Form struct {
	Child  string                  // the child that holds the value
	Holds  func(local string) bool // the children that are read as that one
	Bare   bool                    // in clear, the value has no child and no type
	Listed bool                    // it is encrypted towards every hop with a key
}

// Same is the Merge of an element that may repeat only with the same value.
func Same[T comparable](a, b T) (T, bool) { return a, a == b }

// Read adds one occurrence of the element to v.
func (c *Codec[T]) Read(v *Value[T], n xmltree.Node) error {
	if IsEncrypted(n) {
		v.addSealed(n.Detach())
		return nil
	}
	return c.readClear(v, n, n.Space())
}

func (c *Codec[T]) readClear(v *Value[T], n xmltree.Node, home string) error {
	found := false
	for child := range n.Children() {
		if local := child.Local(); child.Space() != home || local != c.Child && (c.Holds == nil || !c.Holds(local)) {
			continue
		}
		if child.HasChildren() {
			return n.Malformed("is not %s", c.What)
		}
		if err := c.add(v, n, child.Text()); err != nil {
			return err
		}
		found = true
	}
	if found && !n.HasText() {
		return nil
	}
	return c.add(v, n, n.Text())
}

func (c *Codec[T]) add(v *Value[T], n xmltree.Node, text string) error {
	if text == "" && c.MayBeEmpty {
		return nil
	}
	value, ok := c.Parse(text)
	if !ok {
		return n.Malformed("is not %s", c.What)
	}
	if v.hasClear() {
		if value, ok = c.Merge(v.v, value); !ok {
			return n.Malformed("is repeated with another value")
		}
	}
	v.setClear(value)
	return nil
}

// Decrypt returns v in clear, for a document in the namespace home.
func (c *Codec[T]) Decrypt(v Value[T], hop *Hop, home string) (Value[T], error) {
	if !v.IsEncrypted() {
		return v, nil
	}
	var opened Value[T]
	if v.hasClear() {
		opened.setClear(v.v)
	}
	for i := range v.state.sealed {
		if err := c.open(&opened, &v.state.sealed[i], hop, home); err != nil {
			return v, err
		}
	}
	if opened.IsZero() {
		return opened, nil
	}
	return Of(opened.v, true), nil
}

func (c *Codec[T]) open(v *Value[T], e *xmltree.Element, hop *Hop, home string) error {
	doc, err := hop.Open(e, home)
	if err != nil {
		return err
	}
	defer doc.Release()
	if IsEncrypted(doc.Root()) {
		return encryptedTwice(e)
	}
	return c.readClear(v, doc.Root(), e.Space)
}

// Write writes v, unless it is absent, as the named element with the given
// further attributes. What is still encrypted is written as it came.
func (c *Codec[T]) Write(w *xmltree.Writer, name string, attrs []xmltree.Attr, v Value[T], hop *Hop) {
	if v.hasClear() {
		w.Start(name)
		w.Attrs(attrs)
		switch text := c.Format(v.v); {
		case hop.Encrypts(w, c.Listed, v.IsSecret()):
			hop.Seal(w, func(w *xmltree.Writer) { w.Leaf(c.Child, text) })
		case c.Bare:
			w.Text(text)
		default:
			w.Attr("type", "Normal")
			w.Leaf(c.Child, text)
		}
		w.End()
	}
	if !v.IsEncrypted() {
		return
	}
	for i := range v.state.sealed {
		e := &v.state.sealed[i]
		w.Start(name)
		w.Scope(e.Context)
		w.Attrs(WithoutType(e.Attrs))
		w.Attr("type", "Encrypted")
		hop.writeContent(w, e)
		w.End()
	}
}

// AppendUsual is [Codec.Write] for a value that is present, in a document of the usual
// form. It reports false for one that needs a Writer, if only to fail.
func (c *Codec[T]) AppendUsual(b []byte, name string, v Value[T], hop *Hop) (_ []byte, ok bool) {
	if v.IsEncrypted() || v.IsSecret() && !hop.MayCarrySecrets() {
		return b, false
	}
	switch text := c.Format(v.v); {
	case !xmltree.IsPlain(text):
		return b, false
	case hop.encrypts(c.Listed, v.IsSecret()):
		b = append(append(append(b, '<'), name...), ` type="Encrypted">`...)
		b = hop.AppendEncrypted(b, xmltree.AppendLeaf(make([]byte, 0, 96), c.Child, text))
	case c.Bare:
		return xmltree.AppendLeaf(b, name, text), true
	default:
		b = append(append(append(b, '<'), name...), ` type="Normal">`...)
		b = xmltree.AppendLeaf(b, c.Child, text)
	}
	return append(append(append(b, "</"...), name...), '>'), true
}
