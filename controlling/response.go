package controlling

import (
	"cmp"
	"strings"
	"time"

	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// inviteResponded follows a response to one of our INVITEs.
func (d *decision) inviteResponded(event *procedure.Event) {
	if d.Clause = setupClause; d.call.oneToOne() {
		d.Clause = privateClause
	}
	switch response := event.Response; {
	case !d.legIs(event.Dialog):
		d.stray(response.Status, &storedLeg{Function: event.Recipient.ID, Dialog: event.Dialog})
	case d.leg.State != legPending || !d.leg.Ours:
		d.unexpected("no response is awaited in the dialog")
	case response.Status.IsProvisional():
		d.proceeding(response)
	case response.Status.IsSuccess():
		d.answeredBy(d.leg, response)
	default:
		d.failedWith(d.leg, response)
	}
}

// stray handles a response in a dialog that is no leg any more.
func (d *decision) stray(status sipmsg.Status, gone *storedLeg) {
	loser := d.call.Kind == mcpttinfo.FirstToAnswer && !d.call.settingUp()
	switch {
	case !status.IsSuccess() && (!loser || status != sipmsg.StatusRequestTimeout):
		d.skip("the leg has ended already")
	case gone.Function == "" || gone.Dialog == "":
		d.Record(engine.Unnumbered, hostError("the dialog needs a BYE, and the event lacks its name or its recipient"))
	case loser:
		d.did("another user was the first to answer, so this one gets a BYE")
		d.bye(gone, releaseInfo(mcpttinfo.NotSelected))
	default:
		d.did("the INVITE was cancelled, so its 200 gets a BYE")
		d.bye(gone, nil)
	}
}

func (d *decision) proceeding(response *procedure.Response) {
	s := &d.call.Setup
	early := d.policy.BuffersMedia && response.Status == sipmsg.StatusSessionProgress && isUnconfirmed(response.Header)
	switch {
	case !d.call.settingUp():
		d.skip("the caller has been answered")
	case early && d.call.Kind == mcpttinfo.Prearranged:
		s.Unconfirmed = true
		d.settle()
	case early && d.call.Kind != mcpttinfo.FirstToAnswer:
		d.did("the callee will answer automatically, and the media is buffered")
		d.accept(*d.endSetup()).Header.Add("P-Answer-State", "Unconfirmed")
	case response.Status == sipmsg.StatusRinging && d.call.oneToOne() && d.call.Kind != mcpttinfo.AmbientSession && !s.Ringing:
		status := sipmsg.StatusRinging
		if d.call.Kind == mcpttinfo.FirstToAnswer {
			status = sipmsg.StatusSessionProgress
		}
		d.did("the caller hears that it rings")
		s.Ringing = true
		d.answer(s.Caller, d.response(s.Caller, status))
	default:
		d.skip("the caller waits")
	}
}

func isUnconfirmed(header sipmsg.Header) bool {
	state, _, _ := strings.Cut(header.Get("P-Answer-State"), ";")
	return sipsyntax.EqualFold(sipsyntax.Trim(state), "Unconfirmed")
}

func (d *decision) answeredBy(old storedLeg, response *procedure.Response) {
	d.did("the user is in")
	leg := old
	leg.State, leg.News = legIn, nil
	leg.settleInterval(response)
	d.put(old, leg)
	d.correctAlert(&leg, old.News)
	switch {
	case !d.call.settingUp():
	case d.call.oneToOne():
		d.connect(&leg, response)
	default:
		d.settle()
	}
	if !d.released {
		d.catchUp(leg)
	}
}

// settleInterval takes the session interval from the 2xx to our INVITE or re-INVITE.
func (l *storedLeg) settleInterval(response *procedure.Response) {
	l.Interval = mcmsg.Seconds(mcmsg.ReadSessionTimer(response.Header).Within(time.Duration(l.Interval) * time.Second).Interval)
}

func (d *decision) failedWith(leg storedLeg, response *procedure.Response) {
	d.did("the user's leg has failed with " + response.Status.String())
	status := response.Status
	if status < sipmsg.StatusBadRequest || status == sipmsg.StatusRequestTimeout {
		status = sipmsg.StatusTemporarilyUnavailable
	}
	d.drop(leg, status)
	if d.call.settingUp() && d.call.Kind == mcpttinfo.Private {
		d.abandon(d.relayed(d.call.Setup.Caller, response))
		return
	}
	d.left(&leg, nil)
}

// relayed returns the peer's failure for the other user of a private call. What it
// says of an emergency is the peer's word and not ours, so that stays behind.
func (d *decision) relayed(to *storedLeg, in *procedure.Response) *procedure.Response {
	out, leftOut := in.Relay(procedure.Recipient{ID: to.Function})
	d.Note(leftOut)
	if out.Info != nil {
		mcmsg.DropIndicators(out.Info)
	}
	return out
}

// withAnswer returns a leg that waits with the peer's SDP answer, unless the host
// has given its own.
func withAnswer(leg storedLeg, peers string) storedLeg {
	waiting := *leg.Waiting
	waiting.Answer = cmp.Or(waiting.Answer, mcmsg.Detached(octets(peers)))
	leg.Waiting = &waiting
	return leg
}
