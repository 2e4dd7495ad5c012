package location

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
)

// A writer writes the shape that nearly every element of the schema has: its
// own children, then foreign ones, then an anyExt.
type writer struct {
	*xmltree.Writer
	service mcx.Service
	hop     *xmlenc.Hop

	// pending has the innermost open elements that have no content yet. They
	// are left out if they get none.
	pending []string
}

// start opens an element.
func (w *writer) start(name string, e extra) {
	w.flush()
	w.Start(w.spell(name))
	w.Attrs(e.attrs)
}

// startIfUsed opens an element that is left out if it stays empty.
func (w *writer) startIfUsed(name string, x extras, at place) {
	if e, ok := x[at]; ok {
		w.start(name, e)
	} else {
		w.pending = append(w.pending, name)
	}
}

func (w *writer) flush() {
	for _, name := range w.pending {
		w.Start(w.spell(name))
	}
	w.pending = w.pending[:0]
}

func (w *writer) spell(name string) string {
	switch {
	case w.service == mcx.MCData && name == mcpttSignalling:
		return mcdataSignalling
	case w.service == mcx.MCData && name == mcpttReportingURI:
		return mcdataReportingURI
	}
	return name
}

func (w *writer) end() {
	if last := len(w.pending) - 1; last >= 0 {
		w.pending = w.pending[:last]
	} else {
		w.End()
	}
}

// ext writes the foreign children of the open element, and then its anyExt, with
// what ours writes before the unknown children.
func (w *writer) ext(e extra, ours func()) {
	w.hop.WriteAll(w.Writer, e.foreign)
	if len(e.ext)+len(e.extAttrs) > 0 {
		w.start("anyExt", extra{attrs: e.extAttrs})
	} else {
		w.pending = append(w.pending, "anyExt")
	}
	ours()
	w.hop.WriteAll(w.Writer, e.ext)
	w.end()
}

// close finishes an element that has nothing of ours in its anyExt.
func (w *writer) close(e extra) {
	w.ext(e, func() {})
	w.end()
}

func (w *writer) leaf(name, text string, e extra) {
	w.start(name, e)
	w.Text(text)
	w.close(e)
}

// ciphertext finishes the open start tag, and writes the content of an element
// that is still encrypted.
func (w *writer) ciphertext(e *xmltree.Element) {
	w.Attr("type", "Encrypted")
	w.Text(e.Text)
	for i := range e.Children {
		w.hop.Write(w.Writer, &e.Children[i])
		w.Text(e.Children[i].Tail)
	}
}

// optionalAttr adds an attribute unless its value is empty.
func (w *writer) optionalAttr(name, value string) {
	if value != "" {
		w.Attr(name, value)
	}
}

func (w *writer) malformed(name, problem string) {
	w.Fail(fault.Malformed("<%s> %s", w.spell(name), problem))
}
