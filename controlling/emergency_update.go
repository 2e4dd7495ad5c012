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

// updates returns what re-invites one user with a bulletin.
func (d *decision) updates(b bulletin) func(leg storedLeg, tries int) {
	return d.reInvites(storedUpdate{Notice: b.notice}, d.document(&b, b.forDialog()), b.location)
}

// reInvites returns what re-invites one user, after so many tries that met 491. The re-INVITEs
// of one fan-out share what they can.
func (d *decision) reInvites(shared storedUpdate, info *mcpttinfo.Info, report *location.Document) func(leg storedLeg, tries int) {
	shared.Condition = d.condition()
	headers := map[int]sipmsg.Header{} // by session interval, which nearly all legs share
	return func(leg storedLeg, tries int) {
		if leg.Function == "" {
			return
		}
		leg.Update, leg.Updates = &shared, leg.Updates+1
		if tries > 0 || leg.Next != "" {
			own := shared
			own.Tries, own.Offer = tries, leg.Next
			leg.Update, leg.Next = &own, ""
		}
		d.save(leg)

		if headers[leg.Interval] == nil {
			headers[leg.Interval] = d.updateHeader(leg.Interval)
		}
		r := d.inDialog(sipmsg.INVITE, &leg)
		r.Contact, r.Header, r.Key = d.contact(), headers[leg.Interval], d.reInviteKey(&leg)
		r.SDP, r.Location = string(cmp.Or(leg.Update.Offer, leg.SDP)), report
		if info != nil {
			r.Info = addressed(info, leg.User)
		}
		d.send(r)
	}
}

// reInviteKey is that of a leg's newest re-INVITE, so that no response to another is taken for its.
func (d *decision) reInviteKey(leg *storedLeg) procedure.Key {
	return procedure.Key{Owner: d.owner, Kind: reInviteKind, ID: string(leg.User.Key()) + " " + strconv.Itoa(leg.Updates)}
}

// updateHeader keeps the session timer, which a re-INVITE without it would turn off.
func (d *decision) updateHeader(interval int) sipmsg.Header {
	header := d.identity()
	mcmsg.AddPriority(&header, d.policy.level(d.condition()))
	header.Add("Supported", "timer, tdialog")
	mcmsg.SessionTimer{}.Within(time.Duration(interval) * time.Second).Offer(&header)
	return slices.Clip(header)
}

// catchUp re-invites a user whose dialog was not free when the condition or the peer's media changed.
func (d *decision) catchUp(leg storedLeg) {
	switch {
	case !leg.idle():
	case leg.Told != d.condition():
		d.did("the condition has changed meanwhile, so the user gets a re-INVITE")
		d.updates(bulletin{notice: d.standing(leg.Told)})(leg, 0)
	case leg.Next != "":
		d.did("the peer has made a new offer meanwhile, so the user gets a re-INVITE")
		d.reInvites(storedUpdate{}, nil, nil)(leg, 0)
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
		leg.settleInterval(response)
		d.save(leg)
		d.correctAlert(&leg, &old.Update.Notice)
	} else {
		d.save(leg)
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
func (d *decision) pause(leg storedLeg) {
	paused, after := *leg.Update, time.Second
	if leg.Ours {
		after = 3 * time.Second
	}
	d.startTimer(&paused.Pause, retryTimer(&leg), after)
	leg.Update = &paused
	d.save(leg)
}

func (d *decision) stopRetry(leg *storedLeg) {
	if leg.Update != nil {
		pause := leg.Update.Pause // the update is shared
		d.stopTimer(&pause, retryTimer(leg))
	}
}

// retry sends a re-INVITE again after its pause. If the condition has changed meanwhile,
// the re-INVITE tells of the new one.
func (d *decision) retry(leg storedLeg) {
	d.did("the pause is over")
	last := leg.Update
	if leg.Next == "" && !sdp.Same(string(last.Offer), string(leg.SDP)) {
		leg.Next = last.Offer
	}
	switch current := last.Condition == d.condition(); {
	case current && last.Relay == nil:
		d.updates(d.bulletin(last.Notice))(leg, last.Tries+1)
		return
	case current:
		if info, err := loadInfo(last.Relay.Info); err == nil {
			d.reInvites(storedUpdate{Relay: last.Relay}, info, loadLocation(last.Relay.Location))(leg, last.Tries+1)
			return
		}
	}
	d.tellInstead(&leg)
	leg.Update = nil
	if d.save(leg); last.Relay != nil { // the peer's own re-INVITE has overtaken it
		if sender := d.otherThan(&leg); sender.Waiting != nil {
			d.accept(sender)
		}
	}
	d.catchUp(leg)
}
