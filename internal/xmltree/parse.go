package xmltree

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mcx/mcx/internal/fault"
)

// Parse reads a document. If its root has no namespace, every element without
// one is put in home, because some senders declare none.
func Parse(data []byte, home string) (*Doc, error) {
	return ParseIn(Context{}, data, home)
}

// ParseAtMost is Parse with a limit on [Doc.Items]. It is for a reader that keeps what it
// does not know: an element of four bytes can cost it several hundred.
func ParseAtMost(items int, data []byte, home string) (*Doc, error) {
	return parse(Context{}, data, home, items)
}

// ParseIn is Parse for an element that stands in ctx: it may use the prefixes
// there, and its depth counts from there.
func ParseIn(ctx Context, data []byte, home string) (*Doc, error) {
	return parse(ctx, data, home, math.MaxInt)
}

func parse(ctx Context, data []byte, home string, maxItems int) (*Doc, error) {
	src, err := newSource(data)
	if err != nil {
		return nil, err
	}
	const large, hugeCount = 1 << 14, 1 << 20
	var nodes, attrs int
	if len(src.text) > large {
		nodes, attrs = estimate(src.text)
		nodes, attrs = min(nodes, maxItems), min(attrs, maxItems)
	}
	if nodes+attrs > hugeCount { // a fault at the very end must not cost the whole tree
		if _, err := check(ctx, src); err != nil {
			return nil, err
		}
	}
	d, _ := docs.Get().(*Doc)
	d.nodes, d.attrs = slices.Grow(d.nodes, nodes), slices.Grow(d.attrs, attrs)
	p := parser{Doc: d, home: home, outer: ctx.all, maxItems: maxItems}
	if err := p.run(ctx, src); err != nil {
		d.Release()
		return nil, err
	}
	d.SetHome(home)
	return d, nil
}

// RootName checks a document as Parse does, but keeps only the name of its root.
func RootName(data []byte) (Name, error) {
	src, err := newSource(data)
	if err != nil {
		return Name{}, err
	}
	return check(Context{}, src)
}

// check reads a document without building its tree.
func check(ctx Context, src source) (root Name, err error) {
	p := parser{Doc: new(Doc), outer: ctx.all, maxItems: math.MaxInt, forget: true}
	if err := p.run(ctx, src); err != nil {
		return Name{}, err
	}
	return Name{p.Root().Space(), p.Root().Local()}, nil
}

// estimate lets the slices of a large document be sized once: growing them step by
// step takes five times the memory. It counts no more than the source has room for.
func estimate(src string) (nodes, attrs int) {
	const smallestNode, smallestAttr = len("<a/>"), len(` a=""`)
	nodes = min(strings.Count(src, "<")-strings.Count(src, "</"), len(src)/smallestNode)
	return nodes, min(strings.Count(src, "="), (len(src)-nodes*smallestNode)/smallestAttr)
}

type parser struct {
	*Doc
	home     string
	outer    *scope // the prefixes around the document that are not in bindings
	pos      int
	maxDepth int
	maxItems int
	plain    bool  // no text can hold a reference or "]]>"
	forget   bool  // only check, and keep no element but the root
	space    int32 // the default namespace
}

func (p *parser) run(ctx Context, src source) error {
	p.src, p.pos, p.maxDepth = src.text, src.start, MaxDepth-ctx.Depth
	p.spaces = append(p.spaces, "", XMLNamespace, xmlnsNamespace)
	p.plain = strings.IndexByte(p.src, '&') < 0 && strings.IndexByte(p.src, ']') < 0
	p.verbatim = p.plain && src.printable
	if ctx.Default != "" {
		p.bind("", ctx.Default)
	}
	for _, b := range ctx.Scope {
		p.bind(b.Prefix, b.Space)
	}
	return p.document()
}

func (p *parser) document() error {
	if err := p.misc(); err != nil {
		return err
	}
	if p.pos == len(p.src) || p.src[p.pos] != '<' {
		return p.malformed("no root element")
	}
	if err := p.element(-1, 1); err != nil {
		return err
	}
	if err := p.misc(); err != nil {
		return err
	}
	if p.pos < len(p.src) {
		return p.malformed("content after the root element")
	}
	return nil
}

// misc skips what may stand before and after the root.
func (p *parser) misc() error {
	for {
		p.pos = skipSpace(p.src, p.pos)
		rest := p.src[p.pos:]
		if !strings.HasPrefix(rest, "<?") && !strings.HasPrefix(rest, "<!") || strings.HasPrefix(rest, cdataStart) {
			return nil
		}
		if err := p.markup(); err != nil {
			return err
		}
	}
}

// element reads the element at p.pos, with all that it holds.
func (p *parser) element(parent int32, depth int) error {
	if depth > p.maxDepth {
		return errTooDeep()
	}
	start := p.pos + len("<")
	local, end := scanQName(p.src, start)
	if end == local {
		return p.malformed("an element name is expected")
	}
	p.pos = end
	outerSpace, outerBindings := p.space, len(p.bindings)
	firstAttr := len(p.attrs)
	if end == len(p.src) || p.src[end] != '>' {
		if err := p.attributes(); err != nil {
			return err
		}
	}
	space := p.space
	if local > start {
		var ok bool
		if space, ok = p.lookUp(p.src[start : local-1]); !ok {
			return p.malformed("the prefix of <%s> is not declared", fault.Name(p.src[start:end]))
		}
	}
	empty := p.src[p.pos] == '/'
	if p.pos++; empty {
		p.pos++
	}
	if p.Items() >= p.maxItems {
		return fault.TooLarge("XML with more than %d elements and attributes", p.maxItems)
	}
	index := int32(len(p.nodes))
	p.nodes = append(p.nodes, node{
		local: int32(local), localEnd: int32(end), open: int32(p.pos), close: int32(p.pos),
		space: space, attr: int32(firstAttr), parent: parent,
	})
	if !empty {
		if err := p.content(index, depth, p.src[start:end]); err != nil {
			return err
		}
	}
	p.nodes[index].after = int32(len(p.nodes))
	p.space = outerSpace
	if p.unbind(outerBindings); p.forget && parent >= 0 {
		p.nodes, p.attrs = p.nodes[:index], p.attrs[:firstAttr]
	}
	return nil
}

// content reads up to and including the end tag of the named element.
func (p *parser) content(index int32, depth int, name string) error {
	s := p.src
	for {
		if p.pos < len(s) && s[p.pos] != '<' {
			size := strings.IndexByte(s[p.pos:], '<')
			if size < 0 {
				size = len(s) - p.pos
			}
			if !p.plain {
				if err := p.checkText(s[p.pos : p.pos+size]); err != nil {
					return err
				}
			}
			p.pos += size
		}
		if p.pos+1 >= len(s) {
			return p.malformed("<%s> is not closed", fault.Name(name))
		}
		var err error
		switch s[p.pos+1] {
		case '/':
			p.nodes[index].close = int32(p.pos)
			return p.endTag(name)
		case '!', '?':
			err = p.markup()
		default:
			err = p.element(index, depth+1)
		}
		if err != nil {
			return err
		}
	}
}

func (p *parser) endTag(name string) error {
	if at := p.pos + len("</"); strings.HasPrefix(p.src[at:], name) {
		at = skipSpace(p.src, at+len(name))
		if at < len(p.src) && p.src[at] == '>' {
			p.pos = at + 1
			return nil
		}
	}
	return p.malformed("<%s> is not closed", fault.Name(name))
}

const (
	cdataStart = "<![CDATA["
	cdataEnd   = "]]>"
)

// markup skips the comment, CDATA section or processing instruction at p.pos.
func (p *parser) markup() error {
	rest := p.src[p.pos:]
	size := markupSize(rest)
	p.verbatim = false
	switch {
	case strings.HasPrefix(rest, "<!DOCTYPE"):
		return p.malformed("a DOCTYPE is not allowed")
	case size == 0:
		return p.malformed("a broken comment, CDATA section or processing instruction")
	case rest[1] == '?':
		end := scanName(rest, len("<?"))
		target := rest[len("<?"):end]
		if target == "" || strings.EqualFold(target, "xml") || class[rest[end]]&isSpace == 0 && end != size-len("?>") {
			return p.malformed("a misplaced XML declaration or a broken processing instruction")
		}
	}
	p.pos += size
	return nil
}

// markupSize measures the comment, CDATA section or processing instruction
// that s starts with. It is 0 for anything else.
func markupSize(s string) int {
	if rest, ok := strings.CutPrefix(s, "<!--"); ok {
		_, rest, _ = strings.Cut(rest, "--")
		if strings.HasPrefix(rest, ">") {
			return len(s) - len(rest) + 1
		}
	} else if rest, ok := strings.CutPrefix(s, cdataStart); ok {
		if _, rest, ok = strings.Cut(rest, cdataEnd); ok {
			return len(s) - len(rest)
		}
	} else if rest, ok := strings.CutPrefix(s, "<?"); ok {
		if _, rest, ok = strings.Cut(rest, "?>"); ok {
			return len(s) - len(rest)
		}
	}
	return 0
}

func (p *parser) checkText(text string) error {
	if strings.Contains(text, cdataEnd) {
		return p.malformed("]]> outside a CDATA section")
	}
	return p.checkReferences(text)
}

func (p *parser) checkReferences(text string) error {
	for {
		at := strings.IndexByte(text, '&')
		if at < 0 {
			return nil
		}
		_, size := reference(text[at:])
		if size == 0 {
			return p.malformed("an & that starts no known reference")
		}
		text = text[at+size:]
	}
}

// scanQName reads a name with an optional prefix. If it has no local part,
// local and end are equal.
func scanQName(s string, i int) (local, end int) {
	end = scanName(s, i)
	if end > i && end < len(s) && s[end] == ':' {
		return end + 1, scanName(s, end+1)
	}
	return i, end
}

func (p *parser) malformed(format string, args ...any) error {
	return malformedAt(p.src, p.pos, fmt.Sprintf(format, args...))
}

func malformedAt(src string, at int, cause string) error {
	line := 1 + strings.Count(src[:at], "\n")
	column := at - strings.LastIndexByte(src[:at], '\n')
	return fault.Malformed("XML line %d, column %d: %s", line, column, cause)
}
