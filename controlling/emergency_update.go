package controlling

import (
	"cmp"
	"slices"
	"strconv"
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
func (l *storedLeg) idle() bool { return l.State == legIn && l.Update == nil && l.Waiting == nil }

// An update is what the re-INVITEs of one fan-out share.
type update struct {
	decision *decision
	stored   *storedUpdate
	info     *mcpttinfo.Info
	location *location.Document
	headers  map[int]sipmsg.Header // by session interval, which nearly all legs share
}

func (d *decision) updates(b bulletin) *update {
	stored := &storedUpdate{Condition: d.condition(), Notice: b.notice}
	return &update{d, stored, d.document(&b, b.forDialog()), b.location, map[int]sipmsg.Header{}}
}

// send re-invites one user, after so many tries that met 491.
func (u *update) send(old storedLeg, tries int) {
	d, leg := u.decision, old
	if leg.Function == "" {
		return
	}
	leg.Update, leg.Updates = u.stored, leg.Updates+1
	if tries > 0 || leg.Next != "" {
		own := *u.stored
		own.Tries, own.Offer = tries, leg.Next
		leg.Update, leg.Next = &own, ""
	}
	d.put(old, leg)

	r := d.inDialog(sipmsg.INVITE, &leg)
	r.Contact, r.Header, r.Key = d.contact(), u.header(leg.Interval), d.reInviteKey(&leg)
	r.SDP, r.Location = string(cmp.Or(leg.Update.Offer, leg.SDP)), u.location
	if u.info != nil {
		r.Info = addressed(u.info, leg.User)
	}
	d.send(r)
}

// reInviteKey is that of a leg's newest re-INVITE, so that no response to another is taken for its.
func (d *decision) reInviteKey(leg *storedLeg) procedure.Key {
	return procedure.Key{Owner: d.owner, Kind: reInviteKind, ID: string(leg.User.Key()) + " " + strconv.Itoa(leg.Updates)}
}

// header keeps the session timer, which a re-INVITE without it would turn off.
func (u *update) header(interval int) sipmsg.Header {
	header, made := u.headers[interval]
	if !made {
		header = u.decision.identity()
		mcmsg.AddPriority(&header, u.decision.policy.level(u.stored.Condition))
		header.Add("Supported", "timer, tdialog")
		mcmsg.SessionTimer{}.Within(time.Duration(interval) * time.Second).Offer(&header)
		header = slices.Clip(header)
		u.headers[interval] = header
	}
	return header
}

// catchUp re-invites a user whose dialog was not free when the condition or the peer's media changed.
func (d *decision) catchUp(leg storedLeg) {
	switch {
	case !leg.idle():
	case leg.Told != d.condition():
		d.did("the condition has changed meanwhile, so the user gets a re-INVITE")
		d.updates(bulletin{notice: d.standing(leg.Told)}).send(leg, 0)
	case leg.Next != "":
		d.did("the peer has made a new offer meanwhile, so the user gets a re-INVITE")
		d.relayUpdate(nil, nil, nil).send(leg, 0)
	}
}

// maxTries bounds the re-INVITEs to a peer that answers 491 for ever.
const maxTries = 5

// reInviteResponded follows a response to one of our re-INVITEs.
//
// A 491 starts the retry timer, but goes back to a user who only made a new offer. A 408
// or a 481 ends the leg (RFC 3261 12.2.1.2). In a group call no failure undoes anything,
// and the member is told by MESSAGE instead. In a private call the response is relayed, and
// a failure brings the earlier state back.
func (d *decision) reInviteResponded(event *procedure.Event) {
	d.Clause = updateClause
	switch update, status := d.leg.Update, event.Response.Status; {
	case !d.legIs(event.Dialog) || update == nil || update.Pause.runs() || event.Key != d.reInviteKey(&d.leg):
		d.unexpected("no response is awaited in the dialog")
	case status.IsProvisional():
		d.skip("the final response is still to come")
	case status == sipmsg.StatusRequestPending && update.Tries+1 < maxTries && !update.onlyRelaysOffer():
		d.pause(d.leg)
		d.did("the re-INVITE has crossed the user's own, and is tried again after a pause")
	default:
		d.endUpdate(d.leg, event.Response)
	}
}

func (d *decision) endUpdate(old storedLeg, response *procedure.Response) {
	d.did("the re-INVITE has got " + response.Status.String())
	leg := old
	leg.Update, leg.Told = nil, old.Update.Condition
	if response.Status.IsSuccess() {
		leg.SDP = cmp.Or(old.Update.Offer, leg.SDP)
		leg = d.confirm(old, leg, response)
		d.correctAlert(&leg, &old.Update.Notice)
	} else {
		d.put(old, leg)
		d.tellInstead(&old)
	}
	if old.Update.Relay != nil {
		leg = d.finishRelay(leg, old.Update.Relay, response)
	}
	switch response.Status {
	case sipmsg.StatusRequestTimeout:
		d.bye(&leg, nil)
		fallthrough
	case sipmsg.StatusCallDoesNotExist:
		d.drop(leg, sipmsg.StatusTemporarilyUnavailable)
		d.left(&leg, nil)
	default:
		d.catchUp(leg)
	}
}

// pause waits out a collision of two re-INVITEs. RFC 3261 14.1 gives the side that
// chose the Call-ID 2.1 to 4 seconds, and the other up to 2.
func (d *decision) pause(old storedLeg) {
	leg, paused, after := old, *old.Update, time.Second
	if leg.Ours {
		after = 3 * time.Second
	}
	d.startTimer(&paused.Pause, retryTimer(&leg), after)
	leg.Update = &paused
	d.put(old, leg)
}

func (d *decision) stopRetry(leg *storedLeg) {
	if leg.Update != nil {
		pause := leg.Update.Pause // the update is shared
		d.stopTimer(&pause, retryTimer(leg))
	}
}

// retry sends a re-INVITE again after its pause. If the condition has changed meanwhile,
// the re-INVITE tells of the new one.
func (d *decision) retry(old storedLeg) {
	d.did("the pause is over")
	if offer := old.Update.Offer; old.Next == "" && !sdp.Same(string(offer), string(old.SDP)) {
		old.Next = offer
	}
	switch last := old.Update; {
	case last.Relay != nil:
		d.retryRelay(old)
	case last.Condition == d.condition():
		d.updates(d.bulletin(last.Notice)).send(old, last.Tries+1)
	default:
		leg := old
		leg.Update = nil
		d.put(old, leg)
		d.tellInstead(&old)
		d.catchUp(leg)
	}
}
