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

// clientEvent ends the calls and sessions of a client that has logged off, or has come back without them.
func (d *decision) clientEvent(event *procedure.Event) {
	if event.Name != engine.LoggedOff && event.Name != engine.CameBack {
		return
	}
	service, client := engine.ClientOf(event.Key)
	for _, c := range d.calls() {
		i := slices.IndexFunc(c.Branches, func(b branch) bool { return b.Client == client })
		if i < 0 || service != mcx.MCPTT {
			continue
		}
		if event.Name == engine.CameBack && c.Group != "" && len(c.Branches) == 1 {
			d.depart(&c)
		}
		d.endBranch(&c, i)
	}
	for _, session := range d.sessions() {
		if session.Service == service && session.Client == client {
			d.Tell(engine.SessionKey(session.User, session.URI), procedure.Lost)
		}
	}
	d.did("the client's calls and sessions end")
}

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
