package xmltree

import (
	"slices"
	"strings"
)

// A Filter says what to leave out of elements that we carry without knowing them.
type Filter struct {
	// Element is given each element below the ones that enclose it, outermost
	// first. It must not keep the slice.
	Element func(parents []*Element, e *Element) (remove bool)

	Attr func(Attr) (remove bool)
}

// Apply returns the elements without what the filter removes, at any depth. It
// changes nothing in place, and copies only what it changes.
func (f Filter) Apply(elements []Element) []Element {
	if len(elements) == 0 {
		return elements
	}
	root := Element{Children: elements}
	f.prune(make([]*Element, 0, 4), &root)
	return root.Children
}

// Within returns e without what the filter removes from its attributes and content.
func (f Filter) Within(e *Element) (_ Element, changed bool) {
	return f.within(nil, e)
}

func (f Filter) within(parents []*Element, e *Element) (pruned Element, changed bool) {
	pruned = *e
	pruned.Attrs = f.Attrs(e.Attrs)
	changed = len(e.Children) > 0 && f.prune(append(parents, e), &pruned)
	return pruned, changed || len(pruned.Attrs) < len(e.Attrs)
}

// Attrs returns the attributes that stay: attrs itself if all do.
func (f Filter) Attrs(attrs []Attr) []Attr {
	if !slices.ContainsFunc(attrs, f.Attr) {
		return attrs
	}
	return slices.DeleteFunc(slices.Clone(attrs), f.Attr)
}

// prune replaces the children of parent, which is the caller's own copy. The text
// after a child that is removed joins the text before it.
func (f Filter) prune(parents []*Element, parent *Element) (changed bool) {
	var (
		kept     []Element
		orphaned strings.Builder
	)
	adopt := func() {
		if len(kept) == 0 {
			parent.Text += orphaned.String()
		} else {
			kept[len(kept)-1].Tail += orphaned.String()
		}
		orphaned.Reset()
	}
	for k := range parent.Children {
		e := &parent.Children[k]
		remove := f.Element(parents, e)
		child, differs := *e, remove
		if !remove {
			child, differs = f.within(parents, e)
		}
		if differs && !changed {
			kept, changed = slices.Clone(parent.Children[:k]), true
		}
		if remove {
			orphaned.WriteString(e.Tail)
		} else if changed {
			adopt()
			kept = append(kept, child)
		}
	}
	if changed {
		adopt()
		parent.Children = kept
	}
	return changed
}

// Fold returns a name as a reader that ignores letter case sees it. Going by way
// of upper case also catches letters such as the long s.
func Fold(name string) string {
	if strings.ContainsFunc(name, func(r rune) bool { return r > 'z' }) {
		name = strings.ToUpper(name)
	}
	return strings.ToLower(name)
}
