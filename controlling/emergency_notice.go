package controlling

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// Every affiliated member ends up knowing the group's state. News that fails to arrive is
// sent again, and news that may have arrived after it had ceased to be true is put right.
// Either way the member is told what is true by then, and never what once was.

const noticeClause = "TS 24.379 6.3.3.1.11"

// A sentNotice is what one MESSAGE has told a member. It travels as JSON in the ID of that MESSAGE's
// key, so a fan-out stores nothing. It is stored only while it waits for another try.
type sentNotice struct {
	Said   notice           `json:"said"`
	Tries  int              `json:"tries,omitempty"` // how many have failed
	Source procedure.Source `json:"source,omitzero"`
	Member identity.URI     `json:"member,omitempty"` // once it is stored
}

func (n *sentNotice) check() error {
	if n.Tries < 0 || n.Said.none() {
		return errors.New("it lacks its news, or a count is negative")
	}
	return nil
}

// The wait before another try doubles up to a minute, and the tries last for about an hour.
const (
	firstReminder, longestReminder = 2 * time.Second, time.Minute
	maxReminders                   = 64
)

// messageResponded follows the final status of a MESSAGE. After a failure that may pass, it is
// tried again. If the group's state has changed since it was sent, it may have overtaken the newer
// news, and so the member is told again at once.
func (d *decision) messageResponded(text string, status sipmsg.Status) {
	n, err := reminders.Open(json.RawMessage(text))
	d.Adopt(err)
	switch said := &n.Said; {
	case !d.mayBeTold(&n):
	case mayPass(status) && n.Tries < maxReminders:
		after, id := min(firstReminder<<min(n.Tries, 8), longestReminder), string(d.member.id.Key())+" "+said.topic()
		n.Member, n.Tries = d.member.id, n.Tries+1
		reminders.Put(&d.Run, d.owner, id, n)
		d.setTimer(reminders.Key(d.owner, id), timer{"reminder", d.member.id}, after)
		d.did("the MESSAGE has got " + status.String() + ", and is tried again")
	case !status.IsSuccess():
		d.skip("the MESSAGE has got " + status.String() + ", and the member is told on coming back")
	case d.conditionOutdated(said) || d.alertOutdated(said):
		d.tell(d.member.id, d.member.function, said)
		d.did("what the MESSAGE said is no longer true, so the member is told again")
	default:
		d.did("the member has been told")
	}
}

// mayPass reports a failure that says nothing against the same request at a later time.
func mayPass(status sipmsg.Status) bool {
	switch status {
	case sipmsg.StatusRequestTimeout, sipmsg.StatusTemporarilyUnavailable, sipmsg.StatusBusyHere, sipmsg.StatusRequestTerminated:
		return true
	}
	return status/100 == 5 && status != sipmsg.StatusNotImplemented
}

// remind tells a member again, of what is true now.
func (d *decision) remind(key procedure.Key, user identity.URI) {
	n, waits := reminders.Get(&d.Run, key.Owner, key.ID)
	if !d.loadWithMember(key.Owner, user) || !waits {
		d.unexpected("no notice waits for another try")
		return
	}
	if reminders.Delete(&d.Run, key.Owner, key.ID); d.mayBeTold(&n) {
		d.tries = n.Tries
		d.tell(cmp.Or(n.Member, user), d.member.function, &n.Said)
		d.did("the member is told again")
	}
}

// mayBeTold reports whether a notice's member still hears the group or the call. If not, the
// trace says why.
func (d *decision) mayBeTold(n *sentNotice) bool {
	d.Clause, d.source = noticeClause, d.source.And(n.Source)
	hears := d.call.exists() && d.leg.State.live() || len(d.member.clients) > 0 && d.group.Has(d.member.id) && !d.group.Disabled
	if !hears {
		d.skip("the user is neither affiliated nor in the call any more")
	}
	return hears
}

// topic is the same for two notices that [decision.tell] makes the same of, so that one reminder
// serves for both. It is a digest, since a sender may name an alert's owner at any length.
func (n *notice) topic() string {
	topic := fmt.Sprint(n.Emergency != absent, n.speaksOfPeril())
	if n.Alert != absent {
		topic += " " + string(n.alertOwner().Key())
	}
	return engine.Digest(topic, 16)
}

func (n *notice) speaksOfPeril() bool { return n.Peril != absent || n.EndedPeril }

func (d *decision) hasAlert(owner identity.URI) bool {
	return d.state.alertOf(owner) >= 0 || slices.ContainsFunc(d.call.Private.Alerts, owner.Equal)
}

func (d *decision) alertOutdated(n *notice) bool {
	return n.Alert != absent && n.Alert != flagOf(d.hasAlert(n.alertOwner()))
}

func (d *decision) conditionOutdated(n *notice) bool {
	now := d.condition()
	return n.Emergency != absent && n.Emergency != flagOf(now == Emergency) || n.Peril != absent && n.Peril != flagOf(now == ImminentPeril)
}

// tell says by MESSAGE what is true now of all that an earlier notice spoke of. The user may
// or may not have heard that one.
func (d *decision) tell(user, function identity.URI, said *notice) {
	condition, alert := d.conditionNow(said), d.alertNow(said)
	if condition.namesCondition() && alert.Alert != absent && condition.Sender == alert.Sender {
		condition.Alert, condition.Owner, alert = alert.Alert, alert.Owner, notice{}
	}
	for _, n := range [...]notice{condition, alert} {
		if !n.none() && d.mayHear(user) {
			d.messages(d.bulletin(n))(user, function)
		}
	}
}

// conditionNow names the earlier sender only for what that user has done.
func (d *decision) conditionNow(said *notice) (n notice) {
	if !said.namesCondition() {
		return n
	}
	now := d.condition()
	if said.Emergency != absent || now == Emergency {
		n.Emergency = flagOf(now == Emergency)
	}
	if now == Emergency {
		n.EndedPeril = said.speaksOfPeril()
	} else if said.speaksOfPeril() || now == ImminentPeril {
		n.Peril = flagOf(now == ImminentPeril)
	}
	switch users := d.state.Users; {
	case n.Emergency == lowered && n.Peril == raised: // no one user has done both
	case len(users) > 0 && !slices.ContainsFunc(users, said.Sender.Equal):
		n.Sender = users[0]
	case len(users) > 0 || !d.conditionOutdated(said):
		n.Sender = said.Sender
	}
	return n
}

func (d *decision) alertNow(said *notice) notice {
	switch owner := said.alertOwner(); {
	case said.Alert == absent:
		return notice{}
	case d.hasAlert(owner):
		return alertNotice(owner)
	case said.Alert == raised: // we have not kept who cancelled it
		return notice{indicators: indicators{Alert: lowered}, Owner: owner}
	}
	return notice{indicators: indicators{Alert: lowered}, Sender: said.Sender, Owner: said.Owner}
}

// tellInstead says by MESSAGE what a leg's INVITE or re-INVITE has failed to say. In a call
// without a group the other user hears of that failure, and nothing stands.
func (d *decision) tellInstead(leg *storedLeg) {
	switch {
	case d.call.oneToOne():
	case leg.Update != nil:
		d.tell(leg.User, leg.Function, &leg.Update.Notice)
	case leg.News != nil:
		d.tell(leg.User, leg.Function, leg.News)
	case leg.State == legPending && leg.Ours && leg.Told != Normal: // of format version 1, or of a Snapshot
		d.tell(leg.User, leg.Function, &notice{indicators: indicators{Emergency: flagOf(leg.Told == Emergency)}})
	}
}

// correctAlert follows an INVITE or a re-INVITE that was answered only after its word on an
// alert had ceased to be true. For the condition there is catchUp.
func (d *decision) correctAlert(leg *storedLeg, said *notice) {
	if said != nil && d.alertOutdated(said) {
		d.messages(d.bulletin(d.alertNow(said)))(leg.User, leg.Function)
	}
}
