package decide

import (
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// sentAlert is the kind of key that waits for the response to an alert. Its ID is that of an engine.AffiliationKey.
const sentAlert procedure.Kind = "decide.alert"

// Event takes whatever happens to a key of the area "decide": a response, a timer, the end of a dialog,
// or a client's log-off. The facts are those of the key's owner.
func (p Policy) Event(event procedure.Event, facts Facts) Outcome {
	d := p.newDecision(&facts, event.Key.Owner)
	d.Begin("TS 24.379 6.3.2", 3)
	switch key := event.Key; {
	case key.Kind == calls.Kind:
		d.callEvent(&event)
	case key.Kind == engine.SessionKind:
		d.sessionEvent(&event)
	case key.Kind == engine.ClientKind:
		d.clientEvent(&event)
	case key.Kind == departing && event.Name == procedure.Expired:
		d.dialogOver(procedure.DialogID(key.ID))
	case isFinal(&event):
		d.requestOver(&event)
	}
	return d.Outcome()
}

func isFinal(event *procedure.Event) bool {
	return event.Name == procedure.Responded && event.Response != nil && event.Response.Status >= sipmsg.StatusOK
}

// requestOver takes the final response to a request whose key waits for nothing else.
func (d *decision) requestOver(event *procedure.Event) {
	switch key := event.Key; key.Kind {
	case sentAlert:
		key.Kind = engine.AffiliationKind
		d.Tell(key, affiliationAfter(event.Response.Status))
	case sentNotice:
		d.followUp(key.ID)
	case sessionOffers.Kind:
		d.offerAnswered(key.ID, event.Response.Status)
	case releases.Kind:
		d.callReleased(key.ID, event.Dialog)
	case listenings.Kind:
		d.listeningStopped(key.ID)
	}
}

func (d *decision) callEvent(event *procedure.Event) {
	c, found := calls.Get(&d.Run, d.user, event.Key.ID)
	i := c.branchIn(event.Dialog)
	if isFinal(event) && event.Method == sipmsg.INVITE && event.Recipient.Client {
		d.inviteOver(event.Dialog, i >= 0)
	}
	switch {
	case !found && (isFinal(event) || event.Name == procedure.Acked && event.Response == nil):
		d.dialogOver(event.Dialog)
	case found && event.Name == procedure.Expired:
		d.noAnswer(&c)
	case !found || i < 0 && event.Dialog != c.Dialog:
		d.skipped("the call has ended, or has at this client")
	case event.Name == procedure.Acked:
		(&inCall{d, &c, &c.Branches[max(i, 0)], i >= 0}).passLateAnswer(event.Response)
	case event.Name == procedure.Responded && event.Method == sipmsg.INVITE:
		d.inviteResponded(&c, i, event.Response)
	case isOver(event) && i >= 0:
		d.did("the client's dialog is over")
		d.endBranch(&c, i)
	case isOver(event):
		d.did("the controlling function's dialog is over")
		d.end(&c)
	}
}

func isOver(event *procedure.Event) bool {
	return event.Name == procedure.Lost || event.Name == procedure.Cancelled
}

func (d *decision) sessionEvent(event *procedure.Event) {
	switch session, found := d.session(event.Key); {
	case found && isOver(event):
		d.release(session, false)
	case found && event.Name == procedure.Acked:
		if c := d.newestOn(session.URI, privateOnly(d.calls())); c != nil {
			c.passLateAnswer(event.Response)
		}
	}
}
