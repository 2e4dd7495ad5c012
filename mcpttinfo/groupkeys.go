package mcpttinfo

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"slices"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
)

// GroupKeys are the group key transport payloads of TS 24.481 7.4, which hold
// the keys of multicast floor control. They print and marshal to JSON as
// "(hidden)". The zero GroupKeys is absent.
type GroupKeys struct {
	element *xmltree.Element
}

// A GroupKey is one payload: a MIKEY message, which is itself encrypted.
type GroupKey struct {
	ID      string
	Payload []byte
}

const (
	groupKeysName = "MKFC-GKTPs"
	gktpNamespace = "urn:3gpp:ns:mcpttGKTP:1.0"
)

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
	switch {
	case g.element == nil:
		return nil, nil
	case g.isEncrypted():
		return nil, xmlenc.ErrEncrypted
	case xmltree.Trim(g.element.Text) != "":
		return nil, fault.Malformed("<%s> has text outside a <GKTP>", groupKeysName)
	}
	var keys []GroupKey
	for i := range g.element.Children {
		// In a document with no namespaces, a GKTP is in its parent's.
		if e := &g.element.Children[i]; e.Local == "GKTP" && (e.Space == gktpNamespace || e.Space == g.element.Space) {
			payload, err := hex.DecodeString(xmltree.Trim(e.Text))
			if err != nil || e.Children != nil {
				return nil, fault.Malformed("<GKTP> is not hexadecimal")
			}
			keys = append(keys, GroupKey{e.Attr("id"), payload})
		}
	}
	return keys, nil
}

// Format prints "(hidden)" or "(absent)" for every verb.
func (g GroupKeys) Format(f fmt.State, _ rune) {
	text := hidden
	if g.IsZero() {
		text = "(absent)"
	}
	_, _ = io.WriteString(f, text)
}

// MarshalJSON writes "(hidden)", or null if the element is absent.
func (g GroupKeys) MarshalJSON() ([]byte, error) {
	if g.IsZero() {
		return []byte("null"), nil
	}
	return json.Marshal(hidden)
}

func (g GroupKeys) isEncrypted() bool { return g.element != nil && isSealed(g.element) }

// groupKeys is the one element with a structure, which is carried whole.
func groupKeys(s *schema) *element {
	return &element{
		name: groupKeysName, ownAttrs: true,
		get: func(i *Info) any { return i.GroupKeys },
		read: func(i *Info, n xmltree.Node) error {
			e := detachOwn(n)
			if !i.GroupKeys.IsZero() && !sameContent(&e, i.GroupKeys.element) {
				return n.Malformed("is repeated with another value")
			}
			i.GroupKeys.element = &e // so that no repeat is compared more than twice
			return nil
		},
		write: func(i *Info, w *xmltree.Writer, hop *xmlenc.Hop) {
			e := *i.GroupKeys.element
			if e.Space != s.namespace {
				e.Name, e.Prefix = xmltree.Name{Space: s.namespace, Local: groupKeysName}, ""
			}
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
	sameAttr := func(a, b xmltree.Attr) bool { return a.Name == b.Name && a.Value == b.Value }
	return xmltree.Trim(a.Text) == xmltree.Trim(b.Text) && slices.EqualFunc(a.Attrs, b.Attrs, sameAttr) &&
		slices.EqualFunc(a.Children, b.Children, func(a, b xmltree.Element) bool { return a.Name == b.Name && sameContent(&a, &b) })
}
