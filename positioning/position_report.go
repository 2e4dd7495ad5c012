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

// ReadPositionReport reads a MESSAGE for [Policy.PositionReport], for
// [Policy.PeerPositionReport], or on the client that asked. One with no MCPTT location
// Report is [procedure.ErrOtherProcedure]. The hop is nil for a sender with no keys.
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

// PositionReportFacts are what the host knows of a [PositionReport]. For one from another
// server only Now, Overloaded and Waiting count.
type PositionReportFacts struct {
	Now        time.Time
	Overloaded bool

	// Waiting are the requests that wait for the sender's report. For another server's
	// report it is the one whose SentID is the report's ID.
	Waiting []Waiting

	Sender procedure.Binding
	// Profile is the sender's. An emergency report passes overload if it allows alerts.
	Profile *profile.Profile
	Barred  bool // local policy forbids the sender to report
	Areas   Areas
}

// Waiting is a stored wait, with the way to its requester as it is now.
type Waiting struct {
	Wait      PositionWait
	Requester Requester
	// SharesLocation is the user's consent to that requester, as it is now. Without it a client's
	// report ends the wait, and is not delivered.
	SharesLocation bool
}

// PositionReport stores a client's report, and delivers it for each request that waits
// for it (TS 24.379 13.2.4.1).
func (p Policy) PositionReport(report *PositionReport, facts PositionReportFacts) procedure.Outcome {
	return p.takeReport(&clientReport, report, facts, facts.Sender.ValidAt(facts.Now))
}

// PeerPositionReport delivers the report with which another server answers a request of
// ours (TS 24.379 13.2.4.2).
func (p Policy) PeerPositionReport(report *PositionReport, facts PositionReportFacts) procedure.Outcome {
	return p.takeReport(&peerReport, report, facts, true)
}

func (p Policy) takeReport(steps *engine.Procedure[*reporting], report *PositionReport, facts PositionReportFacts, hasKeys bool) procedure.Outcome {
	if report == nil || report.Report == nil {
		return procedure.Outcome{Verdict: p.Refusal(mcmsg.OtherProcedure("there is no location Report"))}
	}
	r := &reporting{engine.New(p.Policy), report, facts}
	if r.Admit(&report.reception, nil, hasKeys) {
		steps.Follow(r)
	}
	return r.Finish(&report.reception)
}

type reporting struct {
	engine.Run
	request *PositionReport
	facts   PositionReportFacts
}

var clientReport = engine.Procedure[*reporting]{Clause: "TS 24.379 13.2.4.1", Steps: engine.Table[*reporting]{
	{engine.Unnumbered, (*reporting).notOverloaded},
	{engine.Unnumbered, (*reporting).senderBound},
	{engine.Unnumbered, (*reporting).notBarred},
	{engine.Unnumbered, (*reporting).storeAndDeliver},
}}

var peerReport = engine.Procedure[*reporting]{Clause: "TS 24.379 13.2.4.2", Steps: engine.Table[*reporting]{
	{engine.Unnumbered, (*reporting).notOverloaded},
	{engine.Unnumbered, (*reporting).answerRequest},
}}

func (r *reporting) notOverloaded() engine.Finding {
	sender, now := r.facts.Sender, r.facts.Now
	urgent := r.request.Report.Type == location.Emergency && sender.ValidAt(now) && r.facts.Profile.At(sender.ID, now).Allows(profile.ActivateEmergencyAlert)
	return r.Load(r.facts.Overloaded, urgent)
}

func (r *reporting) senderBound() engine.Finding {
	return engine.SenderBound(r.facts.Sender, r.facts.Now, r.request.Header, engine.NotFound(warning.UserUnknown))
}

func (r *reporting) notBarred() engine.Finding {
	if r.facts.Barred {
		return engine.Forbidden(0).Because("local policy forbids the user to report")
	}
	return engine.Passed("the user may report")
}

func (r *reporting) storeAndDeliver() engine.Finding {
	report, _ := r.Report(r.request.body())
	if report == nil {
		return engine.Refuse(sipmsg.StatusBadRequest, 0).Because("the report could not be sent on")
	}
	r.Status = sipmsg.StatusOK
	r.OldChange(PositionChange{r.facts.Sender.ID, report.Clone()})
	for _, w := range r.facts.Waiting {
		switch {
		case !w.Wait.User.Equal(r.facts.Sender.ID) || w.Wait.Server != "" || !r.facts.Now.Before(w.Wait.Expires):
		case w.SharesLocation:
			r.end(w, report)
		default:
			r.RecordFor(w.Wait.Requester, engine.Unnumbered, engine.Ignored("the user no longer shares their location with the requester"))
			r.OldChange(PositionWaitChange{Wait: w.Wait})
		}
	}
	return engine.Done("the report is stored")
}

func (r *reporting) answerRequest() engine.Finding {
	from := mcmsg.Asserted(r.request.Header)
	for _, w := range r.facts.Waiting {
		if w.Wait.SentID == r.request.Report.ID && slices.ContainsFunc(from, w.Wait.Server.Equal) && r.facts.Now.Before(w.Wait.Expires) {
			r.Status = sipmsg.StatusOK
			r.end(w, r.request.body())
			return engine.Done("the report answers a request of ours")
		}
	}
	return engine.NotFound(0).Because("no request of ours to that server waits for a report with this ReportID")
}

func (r *reporting) end(w Waiting, report *location.Document) {
	wait := w.Wait
	wait.Source = wait.Source.And(r.request.Source())
	delivered, outcome := deliver(&r.Run, wait, w.Requester, report, r.facts.Areas, r.facts.Now)
	r.RecordFor(wait.Requester, engine.Unnumbered, outcome)
	if delivered {
		r.OldChange(PositionWaitChange{Wait: w.Wait})
	}
}

// deliver sends a report to whoever asked for it, under the ID that they know.
func deliver(a *engine.Run, wait PositionWait, to Requester, stored *location.Document, areas Areas, now time.Time) (bool, engine.Finding) {
	for _, f := range wait.Filters {
		if inside, known := areas[f.Area]; !known || inside != f.Inside {
			return false, engine.Ignored("a filter holds the report back")
		}
	}
	doc, size := a.Report(stored)
	message := engine.ToServer(wait.Source, sipmsg.MESSAGE, to.ServedBy)
	switch {
	case doc == nil || !to.Binding.ID.Equal(wait.Requester) || to.ServedBy == "" && !to.Binding.ValidAt(now):
		return false, engine.Ignored("the requester cannot be reached, or the report cannot be written")
	case to.ServedBy == "":
		message = engine.MessageTo(wait.Source, to.Binding)
	}
	report := *doc.Report
	about := xmlenc.Of(wait.User, xmlenc.Value[identity.URI](report.ReportingURI).IsSecret())
	report.ID, report.ReportingURI, report.TriggerIDs = wait.RequestID, optional.Value[identity.URI](about), nil
	doc.Report, message.Location, message.Header = &report, doc, a.OwnHeader()
	message.Header.Add("Accept-Contact", mcmsg.AcceptMCPTT)
	if size > mcmsg.LargePart && message.Check() != nil {
		return false, engine.Ignored("the report is too large to send")
	}
	a.Send(engine.ToEach(message, to.OtherClients, now)...)
	return true, engine.Done("the report goes to the requester")
}
