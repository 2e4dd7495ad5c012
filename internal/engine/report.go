package engine

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/xmlsec"
)

// Report returns a document with the MCPTT location report in doc, as it may go on,
// and its size in clear. It returns nil if there is none, or if it could not be
// written. The trace says what was left out.
func (r *Run[S, R]) Report(doc *location.Document) (_ *location.Document, size int) {
	if doc == nil || doc.Report == nil {
		return nil, 0
	}
	if doc.IsEncrypted() || doc.Service != mcx.MCPTT {
		r.Record(Unnumbered, Skipped("a location report is left out: it is still encrypted, or is not MCPTT's"))
		return nil, 0
	}
	alone := *doc
	alone.Configuration, alone.Request, alone.MoreReports = nil, nil, nil
	report, removed := alone.Forwardable()
	text, err := report.Marshal(xmlsec.Clear())
	if err != nil {
		r.Record(Unnumbered, Skipped("a location report is left out: "+err.Error()))
		return nil, 0
	}
	r.NoteRemoved(removed)
	return report, len(text)
}
