package xmltree

import (
	"slices"
	"unique"
)

// A Context is the place in another document where content belongs. It shares no
// memory with that document.
type Context struct {
	// Scope has the innermost maxScope prefixes only, so that thousands of
	// declarations are not written for each of thousands of elements.
	Scope   []Binding
	Default string // the default namespace, if one is declared
	Depth   int

	all *scope // for reading; nil if Scope lacks none
}

const maxScope = 16

// A scope is the prefixes that one element declares, within those of its parents.
type scope struct {
	spaces map[string]string
	outer  *scope
}

func (s *scope) lookUp(prefix string) (space string, ok bool) {
	for ; s != nil && !ok; s = s.outer {
		space, ok = s.spaces[prefix]
	}
	return space, ok
}

func newScope(bindings []Binding, outer *scope) *scope {
	s := &scope{make(map[string]string, len(bindings)), outer}
	for _, b := range bindings {
		s.spaces[b.Prefix] = b.Space
	}
	return s
}

// intern returns a copy of a name that is likely to be repeated.
func intern(s string) string {
	if s == "" {
		return ""
	}
	return unique.Make(s).Value()
}

// Context returns the place of the element's content.
func (n Node) Context() Context {
	if n.index < 0 {
		return Context{}
	}
	if ctx, ok := n.doc.contexts[n.index]; ok {
		return ctx
	}
	ctx := Node{n.doc, n.node().parent}.Context()
	ctx.Depth++
	var own []Binding
	for b := range n.declarations() {
		if b.Prefix == "" {
			ctx.Default = intern(b.Space)
		} else {
			own = append(own, Binding{intern(b.Prefix), intern(b.Space)})
		}
	}
	if own != nil {
		ctx.enter(own)
	}
	if n.doc.contexts == nil {
		n.doc.contexts = make(map[int32]Context)
	}
	n.doc.contexts[n.index] = ctx
	return ctx
}

// enter adds the prefixes that an element declares.
func (ctx *Context) enter(own []Binding) {
	if ctx.all == nil && len(own)+len(ctx.Scope) > maxScope {
		ctx.all = newScope(ctx.Scope, nil)
	}
	if ctx.all != nil {
		ctx.all = newScope(own, ctx.all)
	}
	own = own[:min(len(own), maxScope)]
	for _, outer := range ctx.Scope {
		if len(own) < maxScope && !slices.ContainsFunc(own, func(b Binding) bool { return b.Prefix == outer.Prefix }) {
			own = append(own, outer)
		}
	}
	ctx.Scope = own
}
