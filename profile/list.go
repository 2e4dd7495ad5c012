package profile

import (
	"slices"

	"github.com/mcx/mcx/identity"
)

// A List restricts a call to the parties on it. An empty List, such as the zero
// one, restricts nothing.
type List struct {
	URIs identity.Set

	// ProSe means that the list also has entries that match nobody here: those for
	// calls without a network (ProSe), and those that could not be read. A list with
	// such entries is not empty.
	ProSe bool
}

// NewList returns the list of these URIs. An empty URI counts as an off-network
// entry, so that a failed look-up does not leave a list that permits everyone.
func NewList(uris ...identity.URI) List {
	return List{identity.NewSet(uris...), slices.Contains(uris, "")}
}

// Restricts reports whether the list has an entry.
func (l List) Restricts() bool { return l.URIs.Len() > 0 || l.ProSe }

// Permits reports whether the list is empty or has this party.
func (l List) Permits(uri identity.URI) bool { return !l.Restricts() || l.URIs.Contains(uri) }

// entries is a list while it is gathered.
type entries struct {
	uris   []identity.URI
	nobody int // the entries that match nobody
}

func (e *entries) add(l List) {
	e.uris = slices.AppendSeq(e.uris, l.URIs.All())
	if l.ProSe {
		e.nobody++
	}
}

func (e *entries) size() int { return len(e.uris) + e.nobody }

func (e *entries) list() List { return List{identity.NewSet(e.uris...), e.nobody > 0} }
