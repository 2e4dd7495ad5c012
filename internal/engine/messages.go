package engine

import (
	"cmp"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// ToServer starts a request to another server.
func ToServer(from procedure.Source, method sipmsg.Method, server identity.URI) *procedure.Request {
	return from.NewRequest(method, server, procedure.Recipient{ID: server})
}

// MessageTo starts a MESSAGE to one of our clients.
func MessageTo(from procedure.Source, client procedure.Binding) *procedure.Request {
	return from.NewRequest(sipmsg.MESSAGE, client.PublicID, procedure.Recipient{ID: client.ID, Client: true})
}

// ToEach returns a request to one of a user's clients, and a copy for each further client of that user.
func ToEach(first *procedure.Request, others []procedure.Binding, now time.Time) []*procedure.Request {
	all := []*procedure.Request{first}
	for _, client := range others {
		if client.ValidAt(now) && client.ID.Equal(first.Recipient.ID) {
			next := *first
			next.URI = client.PublicID
			all = append(all, &next)
		}
	}
	return all
}

// OwnHeader starts the header of an MCPTT request that asserts our own identity.
func (r *Run) OwnHeader() (h sipmsg.Header) {
	mcmsg.Assert(&h, r.Policy.PSI)
	h.Add("P-Asserted-Service", mcmsg.MCPTTService)
	return h
}

// Contact returns our own Contact with these feature tags.
func (r *Run) Contact(params string) procedure.Contact {
	return procedure.Contact{URI: cmp.Or(r.Policy.Contact, r.Policy.PSI), Params: params}
}

// Respond makes Out.Response from the status and the header so far, for a reply
// that needs a Contact or a body. Call it after the last step that can refuse.
func (r *Run) Respond(from procedure.Source, to procedure.Recipient) *procedure.Response {
	r.Out.Response = from.NewResponse(r.Status, to)
	r.Out.Response.Header = append(sipmsg.Header(nil), r.Header...)
	return r.Out.Response
}

// AddReport adds the report in doc, and nothing else of it, to a request. One that
// could not be written must not cost the call later, and is left out now.
func (r *Run) AddReport(to *procedure.Request, doc *location.Document) bool {
	report, size := r.Report(doc)
	to.Location, r.Large = report, r.Large || size > mcmsg.LargePart
	return report != nil
}

// Fits comes after a procedure's steps, and refuses a request if the next one could not
// be sent. A position is not worth a call, so a report is left out first.
func (r *Run) Fits(next *procedure.Request) bool {
	if !r.Large {
		return true
	}
	err := next.Check()
	if err != nil && next.Location != nil && next.Location.Report != nil {
		r.Record(Unnumbered, Skipped("the location report is left out: "+err.Error()))
		next.Location = nil
		err = next.Check()
	}
	if err != nil {
		r.RefuseError(err)
	}
	return err == nil
}
