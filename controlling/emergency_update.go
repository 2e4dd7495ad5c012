package controlling

import (
	"cmp"
	"slices"
	"time"

	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/sipmsg"
)

// Our re-INVITEs, which give a user in the call the new condition and its priority
// (TS 24.379 6.3.3.1.6 and 6.3.3.1.15).

const updateClause = "TS 24.379 6.3.3.1.6"

// idle reports whether the dialog may take a re-INVITE (RFC 3261 14.1).
func (l *legRecord) idle() bool { return l.State == In && l.Update == nil && l.Waiting == nil }

// An update is what the re-INVITEs of one fan-out share.
type update struct {
	turn     *turn
	record   *updateRecord
	info     *mcpttinfo.Info
	location *location.Document
	headers  map[int]sipmsg.Header // by session interval, which nearly all legs share
}

func (t *turn) updates(b bulletin) *update {
	record := &updateRecord{Condition: t.condition(), Notice: b.notice}
	return &update{t, record, t.document(&b, b.forDialog()), b.location, map[int]sipmsg.Header{}}
}

// send re-invites one user, after so many tries that met 491.
func (u *update) send(old legRecord, tries int) {
	t, leg := u.turn, old
	if leg.Function == "" {
		return
	}
	leg.Update = u.record
	if tries > 0 || leg.Next != "" {
		own := *u.record
		own.Tries, own.Offer = tries, leg.Next
		leg.Update, leg.Next = &own, ""
	}
	t.put(old, leg)

	r := t.inDialog(sipmsg.INVITE, &leg)
	r.Contact, r.Header = t.contact(), u.header(leg.Interval)
	r.SDP, r.Location = string(cmp.Or(leg.Update.Offer, leg.SDP)), u.location
	if u.info != nil {
		r.Info = addressed(u.info, leg.User)
	}
	t.send(r)
}

// header keeps the session timer, which a re-INVITE without it would turn off.
func (u *update) header(interval int) sipmsg.Header {
	h, made := u.headers[interval]
	if !made {
		h = u.turn.identity()
		mcmsg.AddPriority(&h, u.turn.policy.level(u.record.Condition))
		h.Add("Supported", "timer, tdialog")
		mcmsg.SessionTimer{}.Within(time.Duration(interval) * time.Second).Offer(&h)
		h = slices.Clip(h)
		u.headers[interval] = h
	}
	return h
}

// catchUp re-invites a user whose dialog was not free when the condition or the peer's media changed.
func (t *turn) catchUp(leg legRecord) {
	switch {
	case !leg.idle():
	case leg.Told != t.condition():
		t.did("the condition has changed meanwhile, so the user gets a re-INVITE")
		t.updates(bulletin{notice: t.standing(leg.Told)}).send(leg, 0)
	case leg.Next != "":
		t.did("the peer has made a new offer meanwhile, so the user gets a re-INVITE")
		t.relayUpdate(nil, nil, nil).send(leg, 0)
	}
}

// maxTries bounds the re-INVITEs to a peer that answers 491 for ever.
const maxTries = 5

// ReInviteResponse says what follows from a response to one of our re-INVITEs. If
// none comes in time, pass a literal 408.
//
// A 491 starts the [RetryTimer], but goes back to a user who only made a new offer. A 408
// or a 481 ends the leg (RFC 3261 12.2.1.2). In a group call no failure undoes anything,
// and the member is told by MESSAGE instead. In a private call the response is relayed, and
// a failure brings the earlier state back.
func (p Policy) ReInviteResponse(response *procedure.Response, facts DialogFacts) Result {
	t := p.event(&facts.Records, sourceOf(response), updateClause)
	old, found := facts.leg()
	switch {
	case !hasStatus(response):
		return t.misfit("there is no response with a status")
	case !found || old.Update == nil || old.Update.Pause.runs():
		return t.misfit("no response is awaited in the dialog")
	case response.Status.IsProvisional():
		return t.skip("the final response is still to come")
	case response.Status == sipmsg.StatusRequestPending && old.Update.Tries+1 < maxTries && !old.Update.onlyRelaysOffer():
		t.pause(old)
		return t.result()
	}

	t.did("the re-INVITE has got " + response.Status.String())
	leg := old
	leg.Update, leg.Told = nil, old.Update.Condition
	if response.Status.IsSuccess() {
		leg.SDP = cmp.Or(old.Update.Offer, leg.SDP)
		leg = t.confirm(old, leg, response)
		t.correctAlert(&leg, &old.Update.Notice)
	} else {
		t.put(old, leg)
		t.tellInstead(&old)
	}
	if old.Update.Relay != nil {
		leg = t.finishRelay(leg, old.Update.Relay, response)
	}
	switch response.Status {
	case sipmsg.StatusRequestTimeout:
		t.bye(&leg, nil)
		fallthrough
	case sipmsg.StatusCallDoesNotExist:
		t.drop(leg, sipmsg.StatusTemporarilyUnavailable)
		t.left(&leg, nil)
	default:
		t.catchUp(leg)
	}
	return t.result()
}

// pause waits out a collision of two re-INVITEs. RFC 3261 14.1 gives the side that
// chose the Call-ID 2.1 to 4 seconds, and the other up to 2.
func (t *turn) pause(old legRecord) {
	leg, paused, after := old, *old.Update, time.Second
	if leg.Ours {
		after = 3 * time.Second
	}
	t.startTimer(&paused.Pause, Timer{Name: RetryTimer, After: after, User: leg.User})
	leg.Update = &paused
	t.put(old, leg)
	t.did("the re-INVITE has crossed the user's own, and is tried again after a pause")
}

func (t *turn) stopRetry(leg *legRecord) {
	if leg.Update != nil && leg.Update.Pause.runs() {
		t.OldChange(Timer{Name: RetryTimer, User: leg.User})
	}
}

// retry sends a re-INVITE again after its pause. If the condition has changed meanwhile,
// the re-INVITE tells of the new one.
func (t *turn) retry(old legRecord) {
	t.did("the pause is over")
	if offer := old.Update.Offer; old.Next == "" && !sdp.Same(string(offer), string(old.SDP)) {
		old.Next = offer
	}
	switch last := old.Update; {
	case last.Relay != nil:
		t.retryRelay(old)
	case last.Condition == t.condition():
		t.updates(t.bulletin(last.Notice)).send(old, last.Tries+1)
	default:
		leg := old
		leg.Update = nil
		t.put(old, leg)
		t.tellInstead(&old)
		t.catchUp(leg)
	}
}
