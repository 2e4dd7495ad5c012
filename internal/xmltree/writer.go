package xmltree

import (
	"bytes"
	"slices"
	"strconv"
	"sync"

	"github.com/mcx/mcx/internal/fault"
)

// A Writer writes one document. It escapes every value and declares each
// namespace where it is needed. The first error sticks, and Bytes returns it.
// Names are written as they are: check one from outside with [IsName].
type Writer struct {
	buf    []byte
	err    error
	home   string
	space  string // the default namespace
	inTag  bool   // a start tag waits for its ">"
	attrs  int    // of that start tag
	depth  int
	outer  int            // the depth at which an inner writer starts
	open   [8]openElement // by depth; enough for most documents
	deeper []openElement
	bound  map[string]declared // by prefix
	hidden []hiddenBinding

	outerSpaces []string // the default namespaces that open elements hide

	mayRetry bool    // it is the first attempt of Write
	layout   *layout // nil but in the later ones
	declared int     // the size of all declarations
	before   int     // the size of what an inner writer follows
}

// An openElement holds no pointer, which makes it cheap to write while the collector runs.
type openElement struct {
	name, local, end int // in buf
	outerHidden      int
	hidesDefault     bool // the last of outerSpaces is to be restored
}

type declared struct {
	space string
	depth int // of the last element that declared or used it
}

type hiddenBinding struct {
	prefix string
	was    declared
}

// Document starts a document whose own elements are in the namespace home.
// The size is a guess at its length.
func (w *Writer) Document(home string, size int) { w.start(home, make([]byte, 0, size)) }

func (w *Writer) start(home string, room []byte) {
	*w = Writer{}
	w.buf, w.home = room[:0], home
	w.buf = append(w.buf, Declaration...)
}

// Inner returns a writer for content of the open element that is not to be
// written as it is. That content declares every prefix that it uses, and the
// default namespace too unless it is that of the open element. Only where that
// would repeat too much does it rely on the declarations around it.
func (w *Writer) Inner() *Writer {
	inner, _ := inners.Get().(*Writer)
	inner.buf, inner.home, inner.space, inner.depth, inner.outer, inner.err = make([]byte, 0, 96), w.home, w.space, w.depth, w.depth, w.err
	inner.mayRetry, inner.layout, inner.declared, inner.before = w.mayRetry, w.layout, w.declared, w.before+len(w.buf)
	if w.layout != nil && !w.layout.surveying {
		inner.bound = w.bound
	}
	if w.prefixed() {
		inner.space = xmlnsNamespace // no element is in it
	}
	return inner
}

// inners holds zero Writers. One is larger than the content that it usually writes.
var inners = sync.Pool{New: func() any { return new(Writer) }}

// EndInner returns what an inner writer wrote, and takes that writer back. Its error
// becomes that of w.
func (w *Writer) EndInner(inner *Writer) []byte {
	content, err := inner.Bytes()
	w.Fail(err)
	w.declared = inner.declared
	*inner = Writer{}
	inners.Put(inner)
	return content
}

func (w *Writer) prefixed() bool {
	if w.depth == w.outer {
		return false
	}
	e := w.openAt(w.depth - 1)
	return e.local > e.name
}

func (w *Writer) openAt(depth int) *openElement {
	if depth -= w.outer; depth < len(w.open) {
		return &w.open[depth]
	}
	for len(w.open)+len(w.deeper) <= depth {
		w.deeper = append(w.deeper, openElement{})
	}
	return &w.deeper[depth-len(w.open)]
}

// Bytes returns what was written.
func (w *Writer) Bytes() ([]byte, error) {
	if len(w.buf) > MaxSize {
		w.Fail(errTooLong())
	}
	if w.err != nil {
		return nil, w.err
	}
	return w.buf, nil
}

// Readable is [Writer.Bytes] for a format whose parser limits elements and attributes. A
// document that may have more than that many is parsed, and what parse refuses is an error.
func Readable[T any](w *Writer, items int, parse func([]byte) (T, error)) ([]byte, error) {
	data, err := w.Bytes()
	if err == nil && bytes.Count(data, []byte("<"))+bytes.Count(data, []byte("=")) > items {
		_, err = parse(data)
	}
	if err != nil {
		return nil, err
	}
	return data, nil
}

// Fail makes Bytes return err, unless it is nil or another came first.
func (w *Writer) Fail(err error) {
	if w.err == nil {
		w.err = err
	}
}

// Start opens an element in the home namespace.
func (w *Writer) Start(local string) {
	if w.layout != nil || w.err != nil || w.depth == MaxDepth || w.space != w.home {
		w.StartIn(Name{w.home, local}, "")
		return
	}
	w.push("", local) // there is nothing to declare
}

// StartIn opens an element in any namespace.
func (w *Writer) StartIn(name Name, prefix string) {
	if w.depth == MaxDepth {
		w.Fail(errTooDeep())
	}
	if w.err != nil {
		return
	}
	var hoisted []Binding
	if l := w.layout; l != nil {
		hoisted, prefix = l.hoisted[l.start(w.depth)], l.prefix(Binding{prefix, name.Space})
	}
	w.push(prefix, name.Local)
	if prefix != "" {
		w.Declare(Binding{prefix, name.Space})
	} else {
		w.use(Binding{Space: name.Space})
		w.declareDefault(name.Space)
	}
	for _, b := range hoisted {
		w.Declare(b)
	}
}

// push writes the name in a start tag.
func (w *Writer) push(prefix, local string) {
	if room := cap(w.buf) - len(w.buf); room < len(w.buf)/8 && len(w.buf) > 1<<12 {
		w.buf = slices.Grow(w.buf, len(w.buf)) // append grows a large slice by only a quarter
	}
	w.closeTag()
	w.buf = append(w.buf, '<')
	name := len(w.buf)
	w.buf = appendQName(w.buf, prefix, local)
	*w.openAt(w.depth) = openElement{name: name, local: len(w.buf) - len(local), end: len(w.buf), outerHidden: len(w.hidden)}
	w.depth, w.inTag, w.attrs = w.depth+1, true, 0
}

func (w *Writer) declareDefault(space string) {
	if w.space != space {
		if e := w.openAt(w.depth - 1); !e.hidesDefault && w.depth > 1 { // nothing follows the root
			e.hidesDefault, w.outerSpaces = true, append(w.outerSpaces, w.space)
		}
		w.space = space
		w.declaration(Binding{Space: space})
	}
}

// Declare binds a prefix on the open start tag, unless it is bound so already.
// It reports false if that tag uses the prefix for another namespace.
func (w *Writer) Declare(b Binding) bool {
	was := w.bound[b.Prefix]
	switch {
	case b.Prefix == "xml", w.err != nil:
		return true
	case was.depth == w.depth:
		return was.space == b.Space
	case was.space != b.Space:
		w.declaration(b)
	}
	w.use(b)
	if w.bound == nil {
		w.bound = make(map[string]declared)
	}
	w.hidden = append(w.hidden, hiddenBinding{b.Prefix, was})
	w.bound[b.Prefix] = declared{b.Space, w.depth}
	return true
}

// Attr adds an attribute in no namespace to the open start tag.
func (w *Writer) Attr(local, value string) { w.attr("", local, value) }

// Attrs adds attributes in any namespace to the open start tag.
func (w *Writer) Attrs(attrs []Attr) {
	for i, a := range attrs {
		prefix := a.Prefix
		if a.Space != "" && prefix == "" {
			prefix = "ns" // an attribute is never in the default namespace
		}
		if a.Space != "" {
			prefix = w.layout.prefix(Binding{prefix, a.Space})
		}
		for n := i; a.Space != "" && !w.Declare(Binding{prefix, a.Space}); n += len(attrs) {
			prefix = "ns" + strconv.Itoa(n)
		}
		w.attr(prefix, a.Local, a.Value)
	}
}

func (w *Writer) attr(prefix, local, value string) {
	if w.attrs++; w.attrs > MaxAttrs {
		w.Fail(errTooManyAttrs())
	}
	if w.err != nil {
		return
	}
	if l := w.layout; l != nil && l.surveying {
		l.attrs[l.path[w.depth-1]]++
	}
	w.buf = append(w.buf, ' ')
	w.buf = appendQName(w.buf, prefix, local)
	w.buf = append(w.buf, `="`...)
	start := len(w.buf)
	w.escape(value, inAttribute)
	if isBloated(value, len(w.buf)-start) && prefersApostrophes(value) {
		w.buf = appendInApostrophes(w.buf[:start-1], value)
	} else {
		w.buf = append(w.buf, '"')
	}
}

// Text writes character data.
func (w *Writer) Text(text string) {
	if text == "" {
		return
	}
	w.closeTag()
	start := len(w.buf)
	w.escape(text, inText)
	if isBloated(text, len(w.buf)-start) {
		w.buf = appendCompactText(w.buf[:start], text)
	}
}

// Raw writes XML that another Writer made.
func (w *Writer) Raw(xml []byte) {
	if w.err == nil {
		w.closeTag()
		w.buf = append(w.buf, xml...)
	}
}

// End closes the innermost open element.
func (w *Writer) End() {
	if len(w.buf) > MaxSize {
		w.Fail(errTooLong())
	}
	if w.err != nil {
		return
	}
	w.depth--
	e := w.openAt(w.depth)
	if w.inTag {
		w.buf = append(w.buf, "/>"...)
		w.inTag = false
	} else {
		w.buf = append(w.buf, "</"...)
		w.buf = append(w.buf, w.buf[e.name:e.end]...)
		w.buf = append(w.buf, '>')
	}
	if last := len(w.outerSpaces) - 1; e.hidesDefault {
		w.space, w.outerSpaces = w.outerSpaces[last], w.outerSpaces[:last]
	}
	for len(w.hidden) > e.outerHidden {
		last := len(w.hidden) - 1
		w.bound[w.hidden[last].prefix] = w.hidden[last].was
		w.hidden = w.hidden[:last]
	}
}

// Leaf writes an element in the home namespace that holds only text.
func (w *Writer) Leaf(local, text string) {
	w.Start(local)
	w.Text(text)
	w.End()
}

// StartLike opens an element with the name, attributes and scope of e.
func (w *Writer) StartLike(e *Element) {
	w.StartIn(e.Name, e.Prefix)
	w.Scope(e.Context)
	w.Attrs(e.Attrs)
}

// Scope declares the namespaces of ctx, if it is not nil, on the open start
// tag. An element with no prefix keeps its own default namespace.
func (w *Writer) Scope(ctx *Context) {
	if ctx == nil {
		return
	}
	if ctx.Default != "" && w.prefixed() {
		w.declareDefault(ctx.Default)
	}
	for _, b := range ctx.Scope {
		w.Declare(b)
	}
}

func (w *Writer) closeTag() {
	if w.inTag {
		w.buf = append(w.buf, '>')
		w.inTag = false
	}
}

func (w *Writer) escape(text string, where place) {
	if w.err != nil {
		return
	}
	if IsPlain(text) {
		w.buf = append(w.buf, text...)
		return
	}
	var ok bool
	if w.buf, ok = appendEscaped(w.buf, text, where); !ok {
		e := w.openAt(max(w.depth-1, w.outer))
		w.Fail(fault.Malformed("<%s> has a character that XML cannot hold", fault.Name(string(w.buf[e.local:e.end]))))
	}
}
