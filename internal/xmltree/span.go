package xmltree

import "strings"

// A Span is where an element stands in [Doc.Source]: its tags are [Start:Open] and [Close:End].
// An element of the form <a/> has only the first.
type Span struct {
	Start, Open, Close, End int
	Prefix                  string // with its colon, or ""
}

// Source returns the document's text, in UTF-8 and without a byte order mark.
func (d *Doc) Source() string { return d.src }

// Span returns the element's place, for editing the text around it.
func (n Node) Span() Span {
	src, at := n.doc.src, n.doc.nodes[n.index]
	s := Span{Start: strings.LastIndexByte(src[:at.local], '<'), Open: int(at.open), Close: int(at.close), End: int(at.close)}
	s.Prefix = src[s.Start+1 : at.local]
	if src[s.Open-len("/>")] != '/' {
		s.End += strings.IndexByte(src[s.Close:], '>') + 1
	}
	return s
}

// Source returns the element as it is written, with its tags.
func (n Node) Source() string {
	s := n.Span()
	return n.doc.src[s.Start:s.End]
}
