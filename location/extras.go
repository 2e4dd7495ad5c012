package location

import (
	"cmp"
	"maps"
	"slices"

	"github.com/mcx/mcx/internal/xmltree"
)

// extras is what a struct carries without knowing it. One struct stands for
// several elements, so it is kept by the element that it was found in. It is nil
// in most documents.
type extras map[place]extra

// A place is one of the elements that a struct stands for.
type place struct {
	name  string
	index int // among the elements of that name
}

// self is the place of a struct's outermost element.
var self place

// An extra is the unknown content of one element. Copies share its slices, so
// only the reader that made them may change them in place.
type extra struct {
	attrs   []xmltree.Attr
	foreign []xmltree.Element // in other namespaces, before anyExt

	extAttrs []xmltree.Attr
	ext      []xmltree.Element // in anyExt

	childAttrs []xmltree.Attr // of the child that holds a value
	secret     bool           // the content came encrypted
}

func (e extra) hasContent() bool {
	return len(e.foreign)+len(e.extAttrs)+len(e.ext)+len(e.childAttrs) > 0
}

func (x extras) has(at place) bool {
	_, ok := x[at]
	return ok
}

// places lists the places in a fixed order, so that ids and errors do not
// depend on a map's.
func (x extras) places() []place {
	if len(x) == 0 {
		return nil
	}
	return slices.SortedFunc(maps.Keys(x), func(a, b place) int {
		return cmp.Or(cmp.Compare(a.name, b.name), cmp.Compare(a.index, b.index))
	})
}

func (x *extras) set(at place, e extra) {
	if *x == nil {
		*x = make(extras)
	}
	(*x)[at] = e
}

// trim makes extras that have become empty nil again, so that equal values compare so.
func (x *extras) trim() {
	if len(*x) == 0 {
		*x = nil
	}
}

// update adds what an Update has brought to x, which is the caller's own.
func (x *extras) update(next extras) {
	for at, e := range next {
		old := (*x)[at]
		e.attrs = updateAttrs(old.attrs, e.attrs)
		e.extAttrs = updateAttrs(old.extAttrs, e.extAttrs)
		e.foreign = updateElements(old.foreign, e.foreign)
		e.ext = updateElements(old.ext, e.ext)
		x.set(at, e)
	}
}

func updateAttrs(old, next []xmltree.Attr) []xmltree.Attr {
	kept := slices.DeleteFunc(slices.Clone(old), func(a xmltree.Attr) bool { return indexAttr(next, a.Name) >= 0 })
	return append(kept, next...)
}

// updateElements takes an element with no TriggerId in it for a setting, which
// the next one of its name replaces. Otherwise it would pile up with each Update.
func updateElements(old, next []xmltree.Element) []xmltree.Element {
	settings := make(map[xmltree.Name]bool)
	for _, e := range next {
		if !holdsID(e) {
			settings[e.Name] = true
		}
	}
	kept := slices.DeleteFunc(slices.Clone(old), func(e xmltree.Element) bool { return settings[e.Name] && !holdsID(e) })
	return append(kept, next...)
}

func indexAttr(attrs []xmltree.Attr, name xmltree.Name) int {
	return slices.IndexFunc(attrs, func(a xmltree.Attr) bool { return a.Name == name })
}
