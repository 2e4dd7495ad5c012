package answermode

import (
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// ParseSettings reads a poc-settings document. It also takes "auto-answer" and
// "manual-answer", which is how TS 24.379 spells the modes; any other mode is
// absent. The error wraps mcx.ErrMalformed or mcx.ErrTooLarge.
//
// Elements of other namespaces in the root or in an entity are kept for
// [Settings.Marshal]. Other unknown content is dropped.
func ParseSettings(data []byte) (*Settings, error) {
	doc, err := xmltree.Parse(data, "")
	if err != nil {
		return nil, err
	}
	defer doc.Release()
	root := doc.Root()
	bare := root.Space() == ""
	doc.SetHome(pocNamespace)
	if err := root.Expect(pocNamespace, "poc-settings"); err != nil {
		return nil, err
	}
	s := new(Settings)
	if _, count := root.Child(pocNamespace, "entity"); count > 0 {
		s.Entities = make([]Entity, 0, count)
	}
	for n := range root.Children() {
		if !n.Is(pocNamespace, "entity") {
			s.unknown = appendForeign(s.unknown, n)
			continue
		}
		r := entityReader{bare: bare}
		r.ID, _ = n.Attr("id")
		for child := range n.Children() {
			if err := r.read(child); err != nil {
				return nil, err
			}
		}
		s.Entities = append(s.Entities, r.Entity)
	}
	return s, nil
}

// appendForeign keeps what the schema lets us write back.
func appendForeign(unknown []xmltree.Element, n xmltree.Node) []xmltree.Element {
	if n.Space() == "" || n.Space() == pocNamespace {
		return unknown
	}
	return xmltree.AppendDetached(unknown, n)
}

type entityReader struct {
	Entity
	bare bool                 // the document has no namespace
	mode optional.Value[Mode] // even one that we do not know
}

// isMCS reports an element that TS 24.379 adds to RFC 4354's.
func (r *entityReader) isMCS(n xmltree.Node, local string) bool {
	return n.Is(mcsNamespace, local) || r.bare && n.Is(pocNamespace, local)
}

func (r *entityReader) read(n xmltree.Node) error {
	switch {
	case r.isMCS(n, "multiplex-support"):
		return xmlbind.Bool.Set(&r.Multiplex, n)
	case n.Local() == "selected-user-profile-index":
		return r.readIndex(n)
	case n.Space() == pocNamespace:
		for inner := range n.Children() {
			if err := r.readSetting(n.Local(), inner); err != nil {
				return err
			}
		}
	}
	r.unknown = appendForeign(r.unknown, n)
	return nil
}

// readIndex takes the number from a child, or as bare text. Real clients write both
// elements in other namespaces, and an index that is passed over would select another profile.
func (r *entityReader) readIndex(n xmltree.Node) error {
	wrapped := false
	for inner := range n.Children() {
		if inner.Local() == "user-profile-index" {
			if err := xmlbind.Byte.Set(&r.ProfileIndex, inner); err != nil {
				return err
			}
			wrapped = true
		}
	}
	if wrapped && !n.HasText() {
		return nil
	}
	return xmlbind.Byte.Set(&r.ProfileIndex, n)
}

func (r *entityReader) readSetting(outer string, n xmltree.Node) error {
	for _, t := range r.toggles() {
		if outer == t.outer && n.Is(pocNamespace, t.inner) {
			active, _ := n.Attr("active")
			on, err := xmlbind.Bool.ReadText(n, active)
			if err != nil {
				return err
			}
			return xmlbind.SetOnce(t.value, n, on)
		}
	}
	if outer != "am-settings" || !n.Is(pocNamespace, "answer-mode") {
		return nil
	}
	switch sipsyntax.Lower(xmlbind.Text(n)) {
	case "automatic", "auto-answer":
		r.Mode = Automatic
	case "manual", "manual-answer":
		r.Mode = Manual
	default:
		r.Mode = ""
	}
	return xmlbind.SetOnce(&r.mode, n, r.Mode)
}
