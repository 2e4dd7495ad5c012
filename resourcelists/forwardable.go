package resourcelists

import (
	"slices"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
)

// Forwardable returns a copy that a server can send on, or nil for nil. Decrypt first.
//
// The copy has no access token, in a URI, a name or anything unknown. A URI loses its
// headers if they hold a body or credentials, since a body can hide a token in any
// encoding. Unknown elements and attributes that look like an entry or its URI go too:
// a reader that ignores namespaces would find a target there that nobody has checked.
//
// Each kind of thing that was removed is named once, in a phrase that holds none of
// the sender's text.
func (d *Document) Forwardable() (clean *Document, removed []string) {
	if d == nil {
		return nil, nil
	}
	var c cleaner
	lists := slices.Clone(d.Lists)
	for i := range lists {
		lists[i] = c.list(lists[i])
	}
	return &Document{lists}, c.Removed
}

type cleaner struct{ xmlbind.Removed }

func (c *cleaner) list(l List) List {
	l.Name, l.DisplayName.Text, l.unknown = c.text(l.Name), c.text(l.DisplayName.Text), c.unknown(l.unknown)
	l.Items = slices.Clone(l.Items)
	for i, item := range l.Items {
		switch item := byValue(item).(type) {
		case List:
			l.Items[i] = c.list(item)
		case Entry:
			item.URI = identity.URI(c.uri(string(item.URI)))
			item.DisplayName.Text, item.unknown = c.text(item.DisplayName.Text), c.unknown(item.unknown)
			l.Items[i] = item
		case Reference:
			item.URL, item.DisplayName.Text, item.unknown = c.uri(item.URL), c.text(item.DisplayName.Text), c.unknown(item.unknown)
			l.Items[i] = item
		}
	}
	return l
}

func (c *cleaner) text(text string) string {
	if c.IfToken(xmlenc.QuotesToken(text)) {
		return ""
	}
	return text
}

func (c *cleaner) uri(uri string) string {
	base, headers := sipsyntax.CutHeaders(uri)
	if c.IfToken(xmlenc.QuotesToken(headers)) || c.If(mayHideSecret(headers), "a body or credentials in a URI") {
		uri = base
	}
	return c.text(uri)
}

func mayHideSecret(headers string) bool {
	for pair := range strings.SplitSeq(headers, "&") {
		name, _, _ := strings.Cut(pair, "=")
		name, _ = sipsyntax.Unescape(name)
		switch sipsyntax.Lower(sipsyntax.Trim(name)) {
		case "body", "authorization", "proxy-authorization":
			return true
		}
	}
	return false
}

func (c *cleaner) unknown(u *unknown) *unknown {
	if u == nil {
		return nil
	}
	const lookAlike = "a look-alike of an entry"
	filter := xmltree.Filter{
		Element: func(_ []*xmltree.Element, e *xmltree.Element) bool {
			return c.IfToken(xmlenc.HoldsToken(e)) || c.If(isItemName(xmltree.Fold(e.Local)), lookAlike)
		},
		Attr: func(a xmltree.Attr) bool {
			return c.IfToken(xmlenc.IsTokenAttr(a)) || c.If(a.Space != "" && xmltree.Fold(a.Local) == "uri", lookAlike)
		},
	}
	return &unknown{filter.Attrs(u.attrs), filter.Apply(u.elements), u.secret}
}
