package decide

import (
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// The kinds of key that wait for a response, and have no value of their own.
const (
	ownReInvite procedure.Kind = "decide.reinvite" // with the ID of its call
	sentAlert   procedure.Kind = "decide.alert"    // with that of an engine.AffiliationKey
)

// Event takes whatever happens to a key of the area "decide": a response, a timer, the end of a dialog,
// or a client's log-off. The facts are those of the key's owner.
func (p Policy) Event(event procedure.Event, facts Facts) Outcome {
	d := p.newDecision(&facts, event.Key.Owner)
	d.Begin("TS 24.379 6.3.2", 3)
	switch key := event.Key; key.Kind {
	case calls.Kind, ownReInvite:
		d.callEvent(&event)
	case engine.SessionKind:
		if session, found := d.session(key); found && event.Name == procedure.Lost {
			d.release(session, false)
		}
	case engine.ClientKind:
		d.clientEvent(&event)
	case sentAlert:
		if event.Response != nil {
			key.Kind = engine.AffiliationKind
			d.Tell(key, affiliationAfter(event.Response.Status))
		}
	case sentNotice:
		d.followUp(key.ID)
	case sessionOffers.Kind:
		d.offerAnswered(&event)
	case releases.Kind:
		d.callReleased(&event)
	case listenings.Kind:
		d.listeningStopped(key)
	case departures.Kind:
		d.departed(key.ID)
	}
	return d.Outcome()
}

func (d *decision) callEvent(event *procedure.Event) {
	c, found := calls.Get(&d.Run, d.user, event.Key.ID)
	final := event.Name == procedure.Responded && event.Response != nil && !event.Response.Status.IsProvisional()
	i := c.branchIn(event.Dialog)
	if final && event.Key.Kind == calls.Kind && event.Method == sipmsg.INVITE && event.Recipient.Client {
		d.inviteOver(event.Dialog, i >= 0)
	}
	switch {
	case !found && (final || event.Name == procedure.Acked):
		d.dialogOver(event.Dialog)
	case !found || i < 0 && event.Dialog != c.Dialog && event.Name != procedure.Expired:
		d.Record(engine.Unnumbered, engine.Skipped("the call has ended, or has at this client"))
	case event.Name == procedure.Expired:
		d.noAnswer(&c)
	case event.Name == procedure.Acked:
		d.passLateAnswer(&c, event)
	case event.Key.Kind == ownReInvite:
		d.pass(&c, 0, d.resume(&c, 0, "response to the re-INVITE").reInviteResponse(event.Response))
		d.putOrEnd(&c)
	case event.Name == procedure.Responded && event.Method == sipmsg.INVITE:
		d.responded(&c, max(i, 0), event.Response)
	case event.Name != procedure.Lost && event.Name != procedure.Cancelled:
	case i >= 0:
		d.did("the client's dialog is over")
		d.endBranch(&c, i)
	default:
		d.did("the controlling function's dialog is over")
		d.end(&c)
	}
}
