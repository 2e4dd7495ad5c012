package pidf

import (
	"cmp"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/xmlsec"
)

// Marshal writes the document for a hop.
//
// For a hop with a key it encrypts each attribute that names a user, a client,
// a group or an alias. For a nil hop, what was
// decrypted is [xmlsec.ErrExposed]. What is still encrypted is written as it
// came. Any other error is for a document that [Parse] would refuse, and wraps
// mcx.ErrMalformed or mcx.ErrTooLarge.
func (d *Document) Marshal(hop *xmlsec.Hop) ([]byte, error) {
	if d.Entity == "" {
		return nil, fault.Malformed("the pidf has no entity")
	}
	w := writer{doc: d, hop: hop}
	for i := range extensions {
		if e := &extensions[i]; e.service == d.Service && e.kind == cmp.Or(d.Kind, Affiliations) {
			w.extension = e
		}
	}
	if w.extension == nil {
		return nil, fault.Malformed("the pidf has an unknown service or kind")
	}
	items := 0
	for i := range d.Tuples {
		items += len(d.Tuples[i].Items)
	}
	if max(items, len(d.Tuples)) > MaxItems {
		return nil, errTooMany()
	}
	w.Document(namespace, 384+128*(items+len(d.Tuples)))
	w.presence()
	return xmltree.Readable(&w.Writer, maxXMLItems, Parse)
}

type writer struct {
	xmltree.Writer
	doc       *Document
	hop       *xmlsec.Hop
	extension *extension
}

func (w *writer) presence() {
	w.Start("presence")
	w.Declare(xmltree.Binding{Prefix: w.extension.prefix, Space: w.extension.namespace})
	w.protected("entity", string(w.doc.Entity))
	for i := range w.doc.Tuples {
		w.tuple(&w.doc.Tuples[i])
	}
	w.unknown(w.doc.unknown)
	if w.doc.PID != "" {
		w.leaf(w.extension.pid, w.doc.PID)
	}
	w.End()
}

func (w *writer) tuple(t *Tuple) {
	w.Start("tuple")
	if t.ID == "" {
		w.Fail(fault.Malformed("a tuple has no ID"))
	}
	w.protected("id", t.ID)
	w.Start("status")
	w.unknown(t.inStatus)
	for i := range t.Items {
		w.item(&t.Items[i])
	}
	if t.TakeOver && w.extension.kind == Aliases {
		w.leaf(takeOver, "true")
	}
	w.End()
	w.unknown(t.inTuple)
	w.End()
}

func (w *writer) item(item *Item) {
	if problem := w.extension.problem(item); problem != "" {
		w.Fail(fault.Malformed("an item of %s %s", w.extension.kind, problem))
	}
	w.start(w.extension.item)
	w.protected("group", string(item.Group))
	w.protected("client", string(item.Client))
	w.protected("functionalAliasID", string(item.Alias))
	w.protected("user", string(item.User))
	if item.Status != "" {
		w.Attr("status", string(item.Status))
	}
	if !item.Expires.IsZero() {
		if !xmlbind.HasFourDigitYear(item.Expires.UTC()) {
			w.Fail(fault.Malformed("an item expires in a year outside 1 to 9999"))
		}
		w.Attr("expires", xmlbind.DateTime.Format(item.Expires))
	}
	w.End()
}

func (w *writer) start(local string) {
	w.StartIn(xmltree.Name{Space: w.extension.namespace, Local: local}, w.extension.prefix)
}

func (w *writer) leaf(local, text string) {
	w.start(local)
	w.Text(text)
	w.End()
}

func (w *writer) unknown(elements []xmltree.Element) {
	(*xmlenc.Hop)(w.hop).WriteAll(&w.Writer, elements)
}

// protected writes an attribute, unless it is empty.
func (w *writer) protected(name, value string) {
	if value != "" {
		w.Attr(name, xmlbind.SealURI(&w.Writer, w.hop, value, w.doc.Decrypted))
	}
}
