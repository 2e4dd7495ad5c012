package positioning

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

// A PositionReport is a MESSAGE that says where an MCPTT user is (TS 24.379 13.2.4).
// [ReadPositionReport] fills it, and a client writes it as a literal.
type PositionReport struct {
	// Report has the ID of the request that it answers. On the requester's client its
	// ReportingURI is the user whom it is about.
	Report *location.Report

	Header sipmsg.Header // has P-Asserted-Identity, and what else is carried over

	document  *location.Document // as it came
	reception engine.Reception
}

// ReadPositionReport reads a MESSAGE for [Policy.PositionReport], or on the client that asked.
// One with no MCPTT location Report is [procedure.ErrOtherProcedure]. The hop is nil
// for a sender with no keys.
func ReadPositionReport(msg *sipmsg.Message, hop *xmlsec.Hop) (*PositionReport, error) {
	var r engine.Reader
	doc, err := locationBody(&r, msg, hop, mcx.MCPTT, func(d *location.Document) bool { return d.Configuration == nil && d.Request == nil && d.Report != nil })
	if err != nil {
		return nil, err
	}
	return &PositionReport{doc.Report, mcmsg.AppendNamed(nil, msg.Header, mcmsg.Carried...), doc, r.Finish(mcx.MCPTT)}, nil
}

// Source returns what a request made from this one must inherit.
func (r *PositionReport) Source() procedure.Source { return r.reception.Source }

// Encode builds a client's MESSAGE to its participating function's public service identity.
func (r *PositionReport) Encode(psi identity.URI, hop *xmlsec.Hop) (*sipmsg.Message, error) {
	if r.Report == nil {
		return nil, errors.New("there is no report to send")
	}
	message := engine.ToServer(r.Source(), sipmsg.MESSAGE, psi)
	message.Header, message.Location = mcmsg.ClientHeader(r.Header), r.body()
	return message.Encode(hop)
}

func (r *PositionReport) body() *location.Document {
	doc := *cmp.Or(r.document, new(location.Document))
	doc.Report = r.Report
	return &doc
}

// FindRequesters returns the users who wait for a report, so that the host can put them into the
// facts' Users. The error is [procedure.Needs], or tells of a damaged value.
func FindRequesters(report *PositionReport, facts Facts) ([]identity.URI, error) {
	r := &reporting{Policy{}.begin(facts, mcx.MCPTT, report.Header), report}
	var requesters []identity.URI
	for _, w := range r.waiting() {
		requesters = append(requesters, w.Requester)
	}
	return slices.Compact(requesters), r.Err()
}

// PositionReport stores a client's report, and delivers it for each request that waits for it
// (TS 24.379 13.2.4.1). Another server's report must answer a request of ours, and is not stored
// (13.2.4.2). The decision's owner is the sender.
func (p Policy) PositionReport(report *PositionReport, facts Facts) procedure.Outcome {
	r, steps := &reporting{p.begin(facts, mcx.MCPTT, report.Header), report}, &clientReport
	if facts.FromServer {
		steps = &serverReport
	}
	if report.Report == nil {
		r.RefuseError(mcmsg.OtherProcedure("there is no location Report"))
	} else if r.Admit(&report.reception, nil, facts.hasKeys()) {
		steps.Follow(r)
	}
	return r.Finish(&report.reception)
}

type reporting struct {
	decision
	request *PositionReport
}

var clientReport = engine.Procedure[*reporting]{Clause: "TS 24.379 13.2.4.1", Steps: engine.Table[*reporting]{
	{engine.Unnumbered, (*reporting).notOverloaded},
	{engine.Unnumbered, (*reporting).senderBound},
	{engine.Unnumbered, (*reporting).mayReport},
	{engine.Unnumbered, (*reporting).storeAndDeliver},
}, Gives: engine.AtSender.Gives("location report", warning.UserUnknown)}

var serverReport = engine.Procedure[*reporting]{Clause: "TS 24.379 13.2.4.2", Steps: engine.Table[*reporting]{
	{engine.Unnumbered, (*reporting).notOverloaded},
	{engine.Unnumbered, (*reporting).answerRequest},
}}

func (r *reporting) notOverloaded() engine.Finding {
	sender, now := r.facts.Sender.Binding, r.facts.Now
	urgent := r.request.Report.Type == location.Emergency && sender.ValidAt(now) && r.facts.Profile.At(sender.ID, now).Allows(profile.ActivateEmergencyAlert)
	return r.Load(r.facts.Overloaded, urgent)
}

func (r *reporting) mayReport() engine.Finding { return r.permitted("report", 0) }

func (r *reporting) storeAndDeliver() engine.Finding {
	report, size := r.Report(r.request.body())
	if report == nil {
		return engine.Refuse(sipmsg.StatusBadRequest, 0).Because("the report could not be sent on")
	}
	r.Status = sipmsg.StatusOK
	sender := &r.facts.Sender
	last := position{document{report.Clone()}, r.facts.Now}
	if positions.Put(&r.Run, sender.Binding.ID.Key(), "", last); size > mcmsg.LargePart {
		if _, err := last.Report.MarshalJSON(); err != nil { // the marks on what came encrypted make it too large
			positions.Delete(&r.Run, sender.Binding.ID.Key(), "")
		}
	}
	r.Announce("location", engine.Text("user", sender.Binding.ID))
	requesters := r.facts.usersByKey()
	for _, w := range r.waiting() {
		if sender.SharesLocationWith.Contains(w.Requester) {
			r.answer(w, requesters[w.Requester.Key()], report)
		} else {
			r.RecordFor(w.Requester, engine.Unnumbered, engine.Ignored("the user no longer shares their location with the requester"))
			w.end(&r.Run)
		}
	}
	return engine.Done("the report is stored")
}

func (r *reporting) answerRequest() engine.Finding {
	waiting := r.waiting()
	if len(waiting) == 0 {
		return engine.NotFound(0).Because("no request of ours to that server waits for a report with this ReportID")
	}
	r.Status = sipmsg.StatusOK
	r.answer(waiting[0], r.facts.usersByKey()[waiting[0].Requester.Key()], r.request.body())
	return engine.Done("the report answers a request of ours")
}

// waiting returns the waits that the report may answer.
func (r *reporting) waiting() (found []wait) {
	switch {
	case r.request.Report == nil:
	case r.facts.FromServer:
		for _, server := range mcmsg.Asserted(r.request.Header) {
			if w, ok := waitsAtServer.Get(&r.Run, server.Key(), digest(r.request.Report.ID)); ok {
				found = append(found, w)
			}
		}
	default:
		found = slices.DeleteFunc(waits.List(&r.Run, r.facts.Sender.Binding.ID.Key()), func(w wait) bool { return w.Server != "" })
	}
	return slices.DeleteFunc(found, func(w wait) bool { return !r.facts.Now.Before(w.Expires) })
}

func (r *reporting) answer(w wait, requester *User, report *location.Document) {
	w.Source = w.Source.And(r.request.Source())
	finding := w.deliver(&r.Run, report, cmp.Or(requester, new(User)), r.facts.Sender.Areas, r.facts.Now)
	r.RecordFor(w.Requester, engine.Unnumbered, finding)
	if !finding.Failed() {
		w.end(&r.Run)
	}
}

// deliver sends a report to whoever asked for it, under the ID that they know.
func (w *wait) deliver(r *engine.Run, stored *location.Document, to *User, areas map[string]bool, now time.Time) engine.Finding {
	for _, f := range w.Filters {
		if inside, known := areas[f.Area]; !known || inside != f.Inside {
			return engine.Ignored("a filter holds the report back")
		}
	}
	doc, size := r.Report(stored)
	message := engine.ToServer(w.Source, sipmsg.MESSAGE, to.ServedBy)
	switch {
	case doc == nil || !to.Binding.ID.Equal(w.Requester) || to.ServedBy == "" && !to.Binding.ValidAt(now):
		return engine.Ignored("the requester cannot be reached, or the report cannot be written")
	case to.ServedBy == "":
		message = engine.MessageTo(w.Source, to.Binding)
	}
	report := *doc.Report
	about := xmlenc.Of(w.User, xmlenc.Value[identity.URI](report.ReportingURI).IsSecret())
	report.ID, report.ReportingURI, report.TriggerIDs = w.RequestID, optional.Value[identity.URI](about), nil
	doc.Report, message.Location, message.Header = &report, doc, r.OwnHeader()
	message.Header.Add("Accept-Contact", mcmsg.AcceptMCPTT)
	if size > mcmsg.LargePart && message.Check() != nil {
		return engine.Ignored("the report is too large to send")
	}
	r.Send(engine.ToEach(message, to.OtherClients, now)...)
	return engine.Done("the report goes to the requester")
}
