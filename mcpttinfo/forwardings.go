package mcpttinfo

import (
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// A ForwardingList is a part of a forwarded call's history. The caller's client adds
// an entry for each forwarding, and servers count the entries to end a loop
// (TS 24.379 11.1.1.2.1.1 step 14C).
type ForwardingList uint8

// The two lists.
const (
	ImmediateForwardings ForwardingList = iota + 1 // for [ForwardImmediate]
	OtherForwardings                               // for any other reason
)

var listNames = []string{ImmediateForwardings: "forwarding-immediate-list", OtherForwardings: "forwarding-other-list"}

// String returns the name of the element.
func (l ForwardingList) String() string { return nameAt(listNames, uint8(l)) }

func isForwardingList(name string) bool { return slices.Contains(listNames, name) }

// Forwardings returns the URI of each entry of the list, in order. An entry without
// one still counts, and gives "". The only error is optional.ErrEncrypted.
func (i *Info) Forwardings(l ForwardingList) ([]identity.URI, error) {
	var uris []identity.URI
	for _, list := range i.extensionsNamed(l.String()) {
		if isSealed(list) {
			return nil, optional.ErrEncrypted
		}
		for k := range list.Children {
			entry := &list.Children[k]
			if xmltree.Fold(entry.Local) != "entry" {
				continue
			}
			text := ""
			if uri := entry.Child(entry.Space, "uri-entry"); uri != nil {
				text, _ = simpleText(uri)
			}
			uris = append(uris, identity.URI(text))
		}
	}
	return uris, nil
}

// AddForwarding appends an entry to the list. Copies of i do not change.
func (i *Info) AddForwarding(l ForwardingList, uri identity.URI) {
	name := l.String()
	if name == "" {
		return
	}
	s := i.schema()
	var lists []xmltree.Element
	for _, list := range i.extensionsNamed(name) {
		lists = append(lists, *list)
	}
	if len(lists) == 0 || isSealed(&lists[len(lists)-1]) {
		lists = append(lists, xmltree.Element{Name: s.name(name)})
	}
	last := &lists[len(lists)-1]
	last.Children = append(slices.Clip(last.Children), xmltree.Element{
		Name:     s.name("entry"),
		Children: []xmltree.Element{{Name: s.name("uri-entry"), Text: string(uri)}},
	})
	i.replaceExtension(name, lists...)
}
