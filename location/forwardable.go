package location

import (
	"slices"
	"sync"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// Forwardable returns the document as a server can send it on: d itself if nothing
// has to go, and else a copy. Decrypt first.
//
// It has no access token, and no look-alike: an unknown element, at any depth, with
// the name of one of ours in another namespace or place. A reader that ignores
// namespaces would take that for the position, or for the user whom it is about. Of
// more than eight reports, the later ones go on only if they have a position.
//
// Each kind of thing that was removed is named once, in a phrase that holds none of
// the sender's text. That includes the values of [Document.LeftOut].
func (d *Document) Forwardable() (clean *Document, removed []string) {
	if d == nil {
		return nil, nil
	}
	var c cleaner
	for _, name := range d.LeftOut() {
		c.Note("an unreadable <" + name + ">")
	}
	if !d.needsCleaning() {
		return d, c.Removed
	}
	clean = d.clone()
	clean.visit(visitor{extras: c.cleanExtras})
	if clean.Report != nil {
		c.cleanReport(clean.Report)
	}
	kept := clean.MoreReports[:0]
	for i, r := range clean.MoreReports {
		// The schema's form of an empty report is seven times as long as <Report/>.
		if !c.If(i >= fewReports-1 && !r.Position.isComplete(), "a further report without a position") {
			c.cleanReport(&r)
			kept = append(kept, r)
		}
	}
	clean.MoreReports = kept
	return clean, c.Removed
}

const fewReports = 8

func (d *Document) needsCleaning() bool {
	needs := len(d.MoreReports) > 0 ||
		d.Report != nil && (quotesToken(d.Report.ReportingURI) || slices.ContainsFunc(d.Report.FunctionalAliases, quotesToken))
	d.visit(visitor{extras: func(x extras) { needs = needs || len(x) > 0 }})
	return needs
}

func quotesToken(v optional.Value[identity.URI]) bool {
	uri, _ := v.Get() // empty unless it is in clear
	return xmlenc.QuotesToken(string(uri))
}

type cleaner struct{ xmlbind.Removed }

func (c *cleaner) cleanReport(r *Report) {
	clean := func(v *optional.Value[identity.URI]) {
		if c.IfToken(quotesToken(*v)) {
			*v = optional.Value[identity.URI]{}
		}
	}
	clean(&r.ReportingURI)
	for i := range r.FunctionalAliases {
		clean(&r.FunctionalAliases[i])
	}
}

func (c *cleaner) cleanExtras(x extras) {
	filter := xmltree.Filter{Element: c.removesElement, Attr: c.removesAttr}
	for _, at := range x.places() {
		e := x[at]
		e.attrs, e.extAttrs, e.childAttrs = filter.Attrs(e.attrs), filter.Attrs(e.extAttrs), filter.Attrs(e.childAttrs)
		e.foreign, e.ext = filter.Apply(e.foreign), filter.Apply(e.ext)
		x[at] = e
	}
}

func (c *cleaner) removesElement(_ []*xmltree.Element, e *xmltree.Element) bool {
	name, isOurs := ourNames()[xmltree.Fold(e.Local)]
	return c.IfToken(xmlenc.HoldsToken(e)) || isOurs && c.Note("a look-alike of <"+name+">")
}

var ourAttrs = [...]string{"ReportID", "ReportType", "RequestId", "refresh", "ConfigScope", triggerID}

func (c *cleaner) removesAttr(a xmltree.Attr) bool {
	i := slices.IndexFunc(ourAttrs[:], func(name string) bool { return a.Space != "" && is(a.Local, name) })
	return c.IfToken(xmlenc.IsTokenAttr(a)) || i >= 0 && c.Note("a look-alike of the attribute "+ourAttrs[i])
}

// ourNames has the name of each element that says where a user is, or what a client
// is to report, by its folded form.
var ourNames = sync.OnceValue(func() map[string]string {
	names := slices.Concat([]string{
		"Configuration", "Request", "Report", currentLocation.name, "CurrentCoordinate", triggerID, mcdataReportingURI,
		"LocationFilter", "AreaIdentifier", "AreaIn", nonEmergencyName, emergencyName, minIntervalName,
	}, criteriaNames[:], reportMembers.names(), locationMembers.names(), pointMembers.names())
	for k := AnyCellChange; k < kindCount; k++ {
		names = append(names, k.String())
	}
	byFolded := make(map[string]string, len(names))
	for _, name := range names {
		byFolded[xmltree.Fold(name)] = name
	}
	return byFolded
})
