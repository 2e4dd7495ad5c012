package xmltree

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
	e, start := n.node(), n.start()
	return Span{start, int(e.open), int(e.close), n.end(), n.doc.src[start+1 : e.local]}
}

// Source returns the element as it is written, with its tags.
func (n Node) Source() string { return n.doc.src[n.start():n.end()] }
