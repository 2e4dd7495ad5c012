package decide

import (
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/stored"
	"github.com/mcx/mcx/procedure"
)

// A departure is the end of the group call of a client that has come back: see engine.DepartureKey.
type departure struct {
	Group   identity.Key         `json:"group"`
	Dialogs []procedure.DialogID `json:"dialogs"` // with the controlling function, that are still ending
}

var departures = engine.Shelf[departure]{Kind: engine.DepartureKey("", "").Kind, Codec: stored.Codec[departure]{Name: "the departure", Version: 1}}

// longestDeparture outlasts a CANCEL that must first wait for a provisional response (RFC 3261 9.1).
const longestDeparture = 70 * time.Second

func (d *decision) depart(c *userCall) {
	id := string(c.Group.Key())
	old, _ := departures.Get(&d.Run, d.user, id)
	departures.Put(&d.Run, d.user, id, departure{c.Group.Key(), append(slices.Clip(old.Dialogs), c.Dialog)})
	d.SetTimer(departures.Key(d.user, id), longestDeparture)
	if c.Answered {
		bye := c.bye()
		bye.Key = d.key(c)
		d.Send(bye)
	}
}

// dialogOver takes the last word in a dialog of a call that has ended.
func (d *decision) dialogOver(dialog procedure.DialogID) {
	for _, old := range departures.List(&d.Run, d.user) {
		switch left := slices.DeleteFunc(slices.Clone(old.Dialogs), func(id procedure.DialogID) bool { return id == dialog }); len(left) {
		case len(old.Dialogs):
		case 0:
			d.departed(string(old.Group))
		default:
			departures.Put(&d.Run, d.user, string(old.Group), departure{old.Group, left})
		}
	}
}

func (d *decision) departed(id string) {
	departures.Delete(&d.Run, d.user, id)
	d.SetTimer(departures.Key(d.user, id), 0)
	d.Tell(engine.UserKey(mcx.MCPTT, d.user), procedure.Expired)
	d.did("the client's old call has ended, so the group's owner may hear of the client again")
}
