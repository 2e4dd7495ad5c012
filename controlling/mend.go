package controlling

import (
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/procedure"
)

// After a stored value is lost (see engine.Forgotten), the others are made to agree with each other again.

// unindexed tells a call that its index entry is lost.
const unindexed procedure.EventName = "unindexed"

func (d *decision) mend(event *procedure.Event) {
	switch key := event.Key; {
	case key.Kind == groupsBySession.Kind || key.Kind == callsByCaller.Kind:
		d.Tell(calls.Key(identity.Key(key.ID), ""), unindexed)
	case !d.load(key.Owner, ""):
	case !d.call.exists(): // a leg that stayed would be part of the next call
		for _, leg := range legs.List(&d.Run, d.owner) {
			legs.Delete(&d.Run, d.owner, string(leg.User.Key()))
			d.Out.End = append(d.Out.End, leg.Dialog)
		}
		quorums.Delete(&d.Run, d.owner, "")
	case event.Name == unindexed:
		index, by := d.call.index()
		index.Put(&d.Run, by, string(d.owner), indexEntry{d.owner})
	case key.Kind == legs.Kind:
		d.goOnWithout(identity.URI(key.ID))
	}
	d.did("what is left agrees again")
}

// goOnWithout counts the legs again, or the call would wait for ever for the user whose leg is lost.
func (d *decision) goOnWithout(user identity.URI) {
	c, lost := &d.call, storedLeg{User: user}
	missing := c.Setup.Missing // who may have been required
	c.In, c.Pending, c.Setup.Answered = 0, 0, 0
	for _, leg := range d.everyLeg() {
		c.count(&leg, +1)
	}
	if c.Setup.Missing = missing; c.settingUp() && c.Setup.Caller.User.Equal(user) {
		lost = *c.Setup.Caller
	}
	if d.left(&lost, nil); !d.released {
		d.storeCall()
	}
}
