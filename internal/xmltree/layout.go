package xmltree

import (
	"cmp"
	"errors"
	"slices"

	"github.com/mcx/mcx/internal/fault"
)

// A sender may declare a namespace once and use it on thousands of elements. A
// Writer declares it where it is needed, which would repeat it on each of them. So
// [Writer.Write] gives up when declarations outweigh the content, surveys where each
// namespace is used, and writes again with each declared once.

// errRepetitive ends the first attempt.
var errRepetitive = errors.New("the namespace declarations outweigh the content")

// tolerated is how many bytes of declarations are not worth a second attempt.
const tolerated = 1024

// Write returns the document that content writes with w. Use it in place of
// [Writer.Document] for one that carries a sender's elements: it keeps their
// namespaces from being repeated. content may be called three times, and must write
// the same each time.
func (w *Writer) Write(home string, size int, content func()) ([]byte, error) {
	return w.write(home, make([]byte, 0, size), content)
}

// Append is [Writer.Write] to the end of b. After an error it returns b.
func (w *Writer) Append(b []byte, home string, content func()) ([]byte, error) {
	document, err := w.write(home, b[len(b):], content)
	if len(b) == 0 && err == nil {
		return document, nil
	}
	return append(b, document...), err
}

func (w *Writer) write(home string, room []byte, content func()) ([]byte, error) {
	w.start(home, room)
	w.mayRetry = true
	content()
	if !errors.Is(w.err, errRepetitive) {
		return w.Bytes()
	}
	l := &layout{surveying: true, uses: make(map[Binding]*use)}
	w.start(home, w.buf)
	w.layout = l
	content()
	if w.err != nil {
		return nil, w.err
	}
	l.plan(home)
	w.start(home, w.buf)
	w.layout = l
	content()
	return w.Bytes()
}

// A layout says where a document's namespaces are declared. Elements are numbered in
// the order in which they are written.
type layout struct {
	surveying bool
	elements  int   // how many have started
	path      []int // the open ones

	attrs []int // how many each element has
	uses  map[Binding]*use
	order []*use // by first use, so that the plan does not depend on a map's order

	hoisted map[int][]Binding  // what each element declares for those below it
	renamed map[Binding]string // the prefix that names get in place of their own
	once    int                // the size of one declaration of each binding
}

// A use is what the survey found of one binding.
type use struct {
	Binding
	within       []int // the elements that enclose every use, outermost first
	declarations int
}

func (b Binding) size() int { return len(` xmlns:=""`) + len(b.Prefix) + len(b.Space) }

// start numbers an element, whose parents are the first depth of the path.
func (l *layout) start(depth int) (number int) {
	l.path = append(l.path[:depth], l.elements)
	l.elements++
	if l.surveying {
		l.attrs = append(l.attrs, 0)
	}
	return l.elements - 1
}

// used records that the element that started last needs b.
func (l *layout) used(b Binding) *use {
	u := l.uses[b]
	if u == nil {
		u = &use{Binding: b, within: slices.Clone(l.path)}
		l.uses[b], l.order = u, append(l.order, u)
	}
	common := min(len(u.within), len(l.path))
	for common > 0 && u.within[common-1] != l.path[common-1] {
		common--
	}
	u.within = u.within[:common]
	return u
}

// prefix returns the prefix with which a name is written.
func (l *layout) prefix(b Binding) string {
	if l == nil {
		return b.Prefix
	}
	return cmp.Or(l.renamed[b], b.Prefix)
}

// plan ends the survey.
func (l *layout) plan(home string) {
	// No prefix can stand for "no namespace". If many elements have none, it is the
	// document's own that take a prefix.
	const few = 8
	none := l.uses[Binding{}]
	prefixHome := none != nil && none.declarations > few

	var repeated []*use
	taken := make(map[string]bool)
	for _, u := range l.order {
		l.once += u.size()
		taken[u.Prefix] = true
		switch isHome := u.Binding == (Binding{Space: home}); {
		case isHome && prefixHome:
			u.declarations = l.elements
			repeated = append(repeated, u)
		case !isHome && u.Space != "" && u.declarations > 1:
			repeated = append(repeated, u)
		case len(u.within) > 0:
			l.attrs[u.within[len(u.within)-1]]++
		}
	}
	slices.SortStableFunc(repeated, func(a, b *use) int { return cmp.Compare(b.declarations*b.size(), a.declarations*a.size()) })

	l.hoisted, l.renamed = make(map[int][]Binding), make(map[Binding]string)
	claimed, fresh := map[string]bool{"": true}, 0
	for _, u := range repeated {
		at, ok := l.roomFor(u)
		if !ok {
			continue
		}
		b := u.Binding
		if claimed[b.Prefix] {
			for taken[b.Prefix] {
				b.Prefix, fresh = shortName(fresh), fresh+1
			}
			l.renamed[u.Binding] = b.Prefix
		}
		claimed[b.Prefix], taken[b.Prefix] = true, true
		l.hoisted[at] = append(l.hoisted[at], b)
	}
	l.surveying, l.elements = false, 0
}

// roomFor takes a place among the attributes of the innermost element that encloses
// every use and has one left.
func (l *layout) roomFor(u *use) (element int, ok bool) {
	for _, element := range slices.Backward(u.within) {
		if l.attrs[element] < MaxAttrs {
			l.attrs[element]++
			return element, true
		}
	}
	return 0, false
}

// shortName returns the nth of a, b, c and so on. Without an x, none starts with "xml".
func shortName(n int) string {
	const letters = "abcdefghijklmnopqrstuvwyzABCDEFGHIJKLMNOPQRSTUVWYZ"
	name := letters[n%len(letters):][:1]
	if n >= len(letters) {
		return shortName(n/len(letters)-1) + name
	}
	return name
}

// declaration writes one, and watches what they add up to.
func (w *Writer) declaration(b Binding) {
	l := w.layout
	if l != nil && l.surveying {
		l.used(b).declarations++
		return
	}
	if b.Prefix != "" {
		w.attr("xmlns", b.Prefix, b.Space)
	} else {
		w.attr("", "xmlns", b.Space)
	}
	w.declared += b.size()
	switch written := w.before + len(w.buf); {
	case w.mayRetry && w.declared > max(tolerated, written/3):
		w.Fail(errRepetitive)
	case l != nil && w.declared-l.once > max(tolerated, written/2):
		w.Fail(fault.TooLarge("XML with more namespaces than can be declared once each"))
	}
}

// use tells a survey that the open start tag needs b.
func (w *Writer) use(b Binding) {
	if w.layout != nil && w.layout.surveying {
		w.layout.used(b)
	}
}
