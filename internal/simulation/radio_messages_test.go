package simulation

import (
	"cmp"

	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// What a radio does with a MESSAGE or a NOTIFY.

func (r *radio) takeMessage(msg *sipmsg.Message, info *mcpttinfo.Info) {
	procedure, err := decide.Classify(msg, r.hop)
	r.must(err)
	r.checkRecipient(procedure, info)
	switch procedure {
	case decide.ForEmergencyAlert:
		r.learn(r.readNotice(msg, info))
	case decide.ForRelayedMessage:
		r.takeRelayed(msg)
	case decide.ForShortData, decide.ForFileDistribution, decide.ForDataNotification:
		r.takeData(msg, procedure)
	case decide.ForLocationRequest:
		r.report()
	case decide.ForLocationReport:
		report, err := positioning.ReadPositionReport(msg, r.hop)
		if r.must(err); err == nil {
			r.tally.allow("position delivered")
			r.checkPosition(r.user(valueOf(report.Report.ReportingURI)))
		}
	}
}

// takeRelayed does what another user asks, and says so.
func (r *radio) takeRelayed(msg *sipmsg.Message) {
	m, err := decide.ReadRelayed(msg, r.hop)
	if r.must(err); err != nil || m.IsResponse() {
		return
	}
	r.checkRelayed(m)
	r.request(r.write(m.Answer("")), nil)
	if next := m.Call(sdpOffer, nil); next != nil && !r.calm && r.chance(70) {
		r.dial(next, r.tally.count("call after "+string(m.Service())))
	}
}

func (r *radio) takeData(msg *sipmsg.Message, procedure decide.Procedure) {
	m, err := mcdata.ReadMessage(msg, r.hop)
	if r.must(err); err != nil {
		return
	}
	r.checkData(m, procedure)
	if procedure == decide.ForShortData {
		r.texts++
	}
	dispositions := map[decide.Procedure][]datamsg.Disposition{
		decide.ForShortData:        {datamsg.Delivered, datamsg.Delivered, datamsg.Undelivered},
		decide.ForFileDistribution: {datamsg.DownloadAccepted, datamsg.DownloadCompleted, datamsg.DownloadRejected},
	}[procedure]
	if dispositions == nil || r.calm || r.chance(50) {
		return
	}
	notification := r.built(m.Notification(pick(r.dice, dispositions)).Encode(r.owner.home.psi(), r.hop, r.now))
	if r.owner.forges {
		r.smuggleText(notification)
	}
	r.request(notification, nil)
}

// smuggleText adds a payload to a notification, which needs no right to send data. No signature
// covers a binary part.
func (r *radio) smuggleText(notification *sipmsg.Message) {
	text, err := (&datamsg.Message{Type: datamsg.Data, Payloads: []datamsg.Payload{datamsg.Text("smuggled")}}).Marshal()
	parts, partsErr := notification.Parts()
	r.must(cmp.Or(err, partsErr, notification.SetParts(append(parts, sipmsg.Part{Type: sipmsg.TypeMCDataPayload, Body: text})...)))
}

func (r *radio) report() {
	r.request(r.write(&positioning.PositionReport{Report: r.newPosition()}), nil)
}

// newPosition returns one that nobody has had before, so that it tells one alert from another.
func (d *day) newPosition() *location.Report {
	d.positions++
	return mcxtest.Report(float64(d.positions)/1000, 11.5).Report
}

// takeNotify subscribes again when the function ends a subscription (RFC 6665 4.1.3).
func (r *radio) takeNotify(in *incoming) {
	a := in.dialog.watches
	if a == nil { // it is about a REFER
		return
	}
	status, err := registration.ReadStatus(in.msg, r.hop)
	if r.must(err); err != nil {
		return
	}
	if a.status = status; status.Last {
		r.drop(in.dialog)
		r.plan(a.Service, watch)
	}
}

// forge puts a cancellation of another user's alert, or an emergency, into a body that is for
// something else.
func (r *radio) forge(info *mcpttinfo.Info) {
	info.CallingGroup = optional.Of(r.anyGroup().id)
	if r.chance(50) {
		info.Alert, info.OriginatedBy = optional.Of(false), optional.Of(r.anyUser().id)
	} else {
		info.Emergency, info.Alert = optional.Of(true), optional.Of(true)
	}
}
