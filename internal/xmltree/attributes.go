package xmltree

import (
	"strings"

	"github.com/mcx/mcx/internal/fault"
)

// A binding is a prefix in scope while parsing.
type binding struct {
	prefix string
	space  int32
	hides  int32 // the outer binding of this prefix, or -1
}

// attributes reads a start tag up to its ">" or "/>", and brings its namespace
// declarations into scope.
func (p *parser) attributes() error {
	s, first := p.src, len(p.attrs)
	for {
		before := p.pos
		p.pos = skipSpace(s, p.pos)
		if rest := s[p.pos:]; strings.HasPrefix(rest, ">") || strings.HasPrefix(rest, "/>") {
			return p.resolve(p.attrs[first:])
		}
		if p.pos == before {
			return p.malformed("a broken start tag")
		}
		if len(p.attrs)-first == MaxAttrs {
			return errTooManyAttrs()
		}
		if err := p.attribute(); err != nil {
			return err
		}
	}
}

func (p *parser) attribute() error {
	s, name := p.src, p.pos
	local, end := scanQName(s, name)
	equals := skipSpace(s, end)
	if end == local || equals == len(s) || s[equals] != '=' {
		return p.malformed("a broken attribute")
	}
	quote, size := skipSpace(s, equals+1), -1
	if quote < len(s) && (s[quote] == '"' || s[quote] == '\'') {
		size = strings.IndexByte(s[quote+1:], s[quote])
	}
	if size < 0 || strings.IndexByte(s[quote+1:quote+1+size], '<') >= 0 {
		return p.malformed("attribute %s has no properly quoted value", fault.Name(s[name:end]))
	}
	a := attr{name: int32(name), local: int32(local), localEnd: int32(end), value: int32(quote + 1), valueEnd: int32(quote + 1 + size)}
	if value := s[a.value:a.valueEnd]; !p.verbatim && skip(value, 0, isPlain) < size {
		if err := p.checkReferences(value); err != nil {
			return err
		}
		a.escaped = strings.ContainsAny(value, "&\t\r\n")
	}
	if s[name:end] == "xmlns" || s[name:local] == "xmlns:" {
		a.space = xmlnsSpace
		if err := p.declare(p.declared(&a), p.value(&a)); err != nil {
			return err
		}
	}
	p.attrs = append(p.attrs, a)
	p.pos = int(a.valueEnd) + 1
	return nil
}

func (p *parser) declare(prefix, space string) error {
	switch {
	case len(space) > MaxNamespace || len(prefix) > MaxNamespace:
		return fault.TooLarge("an XML namespace name or prefix of more than %d bytes", MaxNamespace)
	case prefix != "" && space == "", prefix == "xmlns", space == xmlnsNamespace, (prefix == "xml") != (space == XMLNamespace):
		return p.malformed("an illegal namespace declaration")
	}
	p.bind(prefix, space)
	return nil
}

func (p *parser) bind(prefix, space string) {
	index := noSpace
	if space == p.home {
		space = p.home // readers compare it often, which is quick for the same pointer
	}
	if space != "" {
		index = int32(len(p.spaces))
		p.spaces = append(p.spaces, space)
	}
	if prefix == "" {
		p.space = index
		return
	}
	if p.prefixes == nil {
		p.prefixes = make(map[string]int32)
	}
	hides, ok := p.prefixes[prefix]
	if !ok {
		hides = -1
	}
	p.prefixes[prefix] = int32(len(p.bindings))
	p.bindings = append(p.bindings, binding{prefix, index, hides})
}

// unbind takes all but the first keep bindings out of scope.
func (p *parser) unbind(keep int) {
	for len(p.bindings) > keep {
		last := len(p.bindings) - 1
		if b := p.bindings[last]; b.hides < 0 {
			delete(p.prefixes, b.prefix)
		} else {
			p.prefixes[b.prefix] = b.hides
		}
		p.bindings = p.bindings[:last]
	}
}

func (p *parser) lookUp(prefix string) (space int32, ok bool) {
	if i, ok := p.prefixes[prefix]; ok {
		return p.bindings[i].space, true
	}
	if space, ok := p.outer.lookUp(prefix); ok {
		p.spaces = append(p.spaces, space)
		return int32(len(p.spaces) - 1), true
	}
	return xmlSpace, prefix == "xml"
}

// resolve gives one element's attributes their namespaces, and refuses two of
// one name: readers disagree on which of them counts.
func (p *parser) resolve(attrs []attr) error {
	const fewEnoughToCompare = 8
	if len(attrs) == 1 && attrs[0].local == attrs[0].name {
		return nil
	}
	many := len(attrs) > fewEnoughToCompare
	if many {
		if p.seen == nil {
			p.seen = make(map[Name]struct{}, len(attrs))
		}
		clear(p.seen)
	}
	for i := range attrs {
		a := &attrs[i]
		if a.space != xmlnsSpace && a.local > a.name {
			var ok bool
			if a.space, ok = p.lookUp(p.src[a.name : a.local-1]); !ok {
				return p.malformed("the prefix of attribute %s is not declared", fault.Name(p.src[a.name:a.localEnd]))
			}
		}
		repeated := false
		if many {
			p.seen[p.attrName(a)] = struct{}{}
			repeated = len(p.seen) == i
		} else {
			for j := range i {
				repeated = repeated || p.attrName(&attrs[j]) == p.attrName(a)
			}
		}
		if repeated {
			return p.malformed("attribute %s is repeated", fault.Name(p.src[a.name:a.localEnd]))
		}
	}
	return nil
}

func (d *Doc) attrName(a *attr) Name {
	name := Name{Local: d.src[a.local:a.localEnd]}
	if a.space != noSpace {
		name.Space = d.spaces[a.space]
	}
	return name
}

// declared returns the prefix that a namespace declaration binds.
func (d *Doc) declared(a *attr) string {
	if a.local == a.name {
		return ""
	}
	return d.src[a.local:a.localEnd]
}

func (d *Doc) value(a *attr) string {
	if a.escaped {
		return unescapedValue(d.src[a.value:a.valueEnd])
	}
	return d.src[a.value:a.valueEnd]
}

func unescapedValue(raw string) string {
	return string(appendUnescaped(make([]byte, 0, len(raw)), raw, inAttribute))
}
