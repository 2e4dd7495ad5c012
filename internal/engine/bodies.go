package engine

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/xmlsec"
)

// ForServer returns the copy of an info body that another server may see, with no
// token and no look-alike. For a fan-out call it once, and copy the result.
func (r *Run) ForServer(info *mcpttinfo.Info, service mcx.Service) *mcpttinfo.Info {
	clean, removed := info.Forwardable()
	clean.Service = service
	if id, err := clean.ClientID.Get(); err == nil && id == "" { // the next server could take it for a client that is not affiliated
		clean.ClientID = optional.Value[string]{}
	}
	r.NoteRemoved(removed)
	return clean
}

// ForClient is [Run.ForServer] for a client, who gets no group keys either.
func (r *Run) ForClient(info *mcpttinfo.Info, service mcx.Service) *mcpttinfo.Info {
	clean, removed := info.ForClient()
	clean.Service = service
	r.NoteRemoved(removed)
	return clean
}

// Report returns a document with the MCPTT location report in doc, as it may go on,
// and its size in clear. It returns nil if there is none, or if it could not be
// written. The trace says what was left out.
func (r *Run) Report(doc *location.Document) (_ *location.Document, size int) {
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

// PartingWords returns what goes on of the mcptt-info in a user's BYE, or nil. The others'
// clients would believe what it says of identities and indicators, and nothing has
// checked it.
func (r *Run) PartingWords(said *mcpttinfo.Info) *mcpttinfo.Info {
	if said == nil || said.IsEncrypted() {
		return nil
	}
	info, removed := said.ForClient()
	r.NoteRemoved(removed)
	for _, user := range [...]*optional.Value[identity.URI]{
		&info.RequestURI, &info.CallingUser, &info.CalledParty, &info.CallingGroup, &info.AssociatedGroup, &info.OriginatedBy,
		&info.CallingAlias, &info.CalledAlias,
	} {
		*user = optional.Value[identity.URI]{}
	}
	for _, indicator := range [...]*optional.Value[bool]{
		&info.Emergency, &info.ImminentPeril, &info.Alert, &info.Broadcast, &info.EmergencyReceived, &info.AlertReceived, &info.CallToAlias,
	} {
		*indicator = optional.Value[bool]{}
	}
	info.ClientID, info.Org, info.NonAcknowledgedUsers = optional.Value[string]{}, optional.Value[string]{}, nil
	if text, err := info.Marshal(xmlsec.Clear()); err != nil || len(text) > mcmsg.LargePart {
		return nil // a call must be able to end
	}
	return info
}
