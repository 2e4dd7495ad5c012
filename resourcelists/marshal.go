package resourcelists

import (
	"strconv"

	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/xmlsec"
)

// Marshal writes the document for a hop.
//
// For a hop with a key it encrypts every URI, but no display name. For a nil hop,
// a URI that was decrypted is [xmlsec.ErrExposed]. What is still encrypted is
// written as it came, whatever the hop. Any other error wraps mcx.ErrMalformed,
// for a value that XML cannot hold, or mcx.ErrTooLarge, or is
// optional.ErrEncrypted, for an attribute that is given an encrypted value.
func (d *Document) Marshal(hop *xmlsec.Hop) ([]byte, error) {
	w := writer{hop: hop}
	return w.Write(namespace, 256, func() { w.document(d) })
}

// Append is [Document.Marshal] to the end of b, for a caller who reuses a buffer. After an
// error it returns b.
func (d *Document) Append(b []byte, hop *xmlsec.Hop) ([]byte, error) {
	w := writer{hop: hop}
	return w.Append(b, namespace, func() { w.document(d) })
}

// AppendTargets is [New] and [Document.Append] in one call, which for most lists builds
// no Document. For a nil hop, targets that were decrypted are [xmlsec.ErrExposed].
func AppendTargets(b []byte, targets Targets, hop *xmlsec.Hop) ([]byte, error) {
	if targets.Decrypted && !(*xmlenc.Hop)(hop).MayCarrySecrets() {
		return b, xmlsec.ErrExposed
	}
	if document, ok := appendUsual(b, targets.URIs, hop); ok {
		return document, nil
	}
	return New(targets.URIs...).Append(b, hop)
}

func (w *writer) document(d *Document) {
	w.entries = 0
	w.Start("resource-lists")
	if d != nil {
		for i := range d.Lists {
			w.list(&d.Lists[i])
		}
	}
	w.End()
}

type writer struct {
	xmltree.Writer
	hop     *xmlsec.Hop
	entries int
}

func (w *writer) list(l *List) {
	w.Start("list")
	if l.Name != "" {
		w.Attr("name", l.Name)
	}
	w.describe(l.DisplayName, l.unknown)
	for _, item := range l.Items {
		switch item := byValue(item).(type) {
		case List:
			w.list(&item)
		case Entry:
			w.entry(&item)
		case Reference:
			w.reference(&item)
		}
	}
	w.end(l.unknown)
}

func (w *writer) entry(e *Entry) {
	w.Start("entry")
	w.uri("uri", string(e.URI), e.unknown)
	if e.Anonymize.IsEncrypted() || e.Count.IsEncrypted() {
		w.Fail(optional.ErrEncrypted) // to leave it out would say false
	}
	if e.Copy != "" {
		w.copyControl("copyControl", string(spell(string(e.Copy))))
	}
	if anonymize, err := e.Anonymize.Get(); err == nil {
		w.copyControl("anonymize", strconv.FormatBool(anonymize))
	}
	if count, err := e.Count.Get(); err == nil {
		w.copyControl("count", strconv.FormatUint(uint64(count), 10))
	}
	w.describe(e.DisplayName, e.unknown)
	w.end(e.unknown)
}

func (w *writer) copyControl(local, value string) {
	w.Attrs([]xmltree.Attr{{Name: xmltree.Name{Space: copyControl, Local: local}, Prefix: "cp", Value: value}})
}

func (w *writer) reference(r *Reference) {
	element, attr := "entry-ref", "ref"
	if r.External {
		element, attr = "external", "anchor"
	}
	w.Start(element)
	w.uri(attr, r.URL, r.unknown)
	w.describe(r.DisplayName, r.unknown)
	w.end(r.unknown)
}

func (w *writer) uri(attr, uri string, u *unknown) {
	if w.entries++; w.entries == maxEntries+1 {
		w.Fail(errTooManyEntries())
	}
	w.Attr(attr, xmlbind.SealURI(&w.Writer, w.hop, uri, u.isSecret()))
}

// describe finishes the open start tag, and writes the display name.
func (w *writer) describe(name DisplayName, u *unknown) {
	if u != nil {
		w.Attrs(u.attrs)
	}
	if name == (DisplayName{}) {
		return
	}
	w.Start("display-name")
	if name.Language != "" {
		w.Attrs([]xmltree.Attr{{Name: xmltree.Name{Space: xmltree.XMLNamespace, Local: "lang"}, Prefix: "xml", Value: name.Language}})
	}
	w.Text(name.Text)
	w.End()
}

func (w *writer) end(u *unknown) {
	if u != nil {
		(*xmlenc.Hop)(w.hop).WriteAll(&w.Writer, u.elements)
	}
	w.End()
}
