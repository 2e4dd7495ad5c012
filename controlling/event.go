package controlling

import (
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// Event decides whatever happens to a key of the area "controlling": a response, a timer's expiry, what
// becomes of a dialog, or a change of a user's affiliation. facts.Group is the document of the key's
// owner, if that is a group.
//
// Pass the responses to an INVITE that was cancelled too, even when the call is gone: a 200 that crosses
// the CANCEL gets a BYE. A dialog whose session timer expires is [procedure.Lost]. An event that
// nothing waits for, such as a second 200 or a timer that was stopped, is refused with 481 and changes nothing.
func (p Policy) Event(event procedure.Event, facts Facts) procedure.Outcome {
	d := p.begin(&facts, procedure.Source{})
	d.Begin(releaseClause, 2)
	key, response := event.Key, event.Response
	responded := event.Name == procedure.Responded && response != nil && response.Status >= 100 && response.Status <= 699
	if responded && event.Method == sipmsg.INVITE {
		d.source = response.Source()
	}
	switch first, rest, _ := strings.Cut(key.ID, " "); {
	case event.Name == engine.Forgotten || event.Name == unindexed:
		d.mend(&event)
	case responded && event.Method != sipmsg.INVITE && response.Status.IsProvisional():
		d.skip("the final response is still to come")
	case key.Kind == memberKind && d.loadWithMember(key.Owner, identity.URI(key.ID)):
		d.affiliationChanged(event.Name)
	case key.Kind == noticeKind && responded && d.loadWithMember(key.Owner, identity.URI(first)):
		d.messageResponded(rest, response.Status)
	case key.Kind == reminders.Kind && event.Name == procedure.Expired:
		d.remind(key, identity.URI(first))
	case key.Kind == partings.Kind && responded:
		d.part(key.Owner)
	case key.Kind == timerKind && event.Name == procedure.Expired && d.load(key.Owner, identity.URI(first)):
		d.expired(key)
	case key.Kind == reInviteKind && responded && d.load(key.Owner, identity.URI(first)):
		d.reInviteResponded(&event)
	case key.Kind == legs.Kind && d.load(key.Owner, identity.URI(key.ID)):
		d.inDialogEvent(&event, responded)
	default:
		d.unexpected("no such event is awaited")
	}
	return d.finish()
}

func (d *decision) inDialogEvent(event *procedure.Event, responded bool) {
	switch {
	case responded && event.Method == sipmsg.INVITE:
		d.inviteResponded(event)
	case !d.legIs(event.Dialog):
		d.unexpected("the dialog is no leg of a call")
	case event.Name == procedure.Pracked:
		d.pracked()
	case event.Name == procedure.Unpracked, responded && event.Method == sipmsg.UPDATE:
		d.endCorrection()
	case event.Name == procedure.Cancelled:
		d.cancelled()
	case event.Name == procedure.Lost:
		d.removeUser()
	default:
		d.unexpected("no such event is awaited")
	}
}

// legIs reports whether a dialog is that of the decision's leg. It may be over as far as the stored
// values go, or its user may have a newer one.
func (d *decision) legIs(dialog procedure.DialogID) bool {
	return d.call.exists() && d.leg.State.live() && d.leg.Dialog == dialog
}

// loadDialog is load for a request in the dialog of the facts' key.
func (d *decision) loadDialog() bool {
	if key := d.facts.Key; key.Kind == legs.Kind {
		return d.load(key.Owner, identity.URI(key.ID))
	}
	return true
}

func (d *decision) affiliationChanged(name procedure.EventName) {
	switch affiliated := len(d.member.clients) > 0; {
	case name == engine.Affiliated && affiliated:
		d.affiliated()
	case name == engine.Deaffiliated && !affiliated:
		d.deaffiliated()
	default:
		d.skip("the user's affiliation has changed again")
	}
}
