package decide

import (
	"errors"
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

var departures = engine.Shelf[departure]{Kind: engine.DepartureKey("", "").Kind, Codec: stored.Codec[departure]{Name: "the departure", Version: 1, Check: func(d *departure) error {
	if d.Group == "" || len(d.Dialogs) == 0 || slices.Contains(d.Dialogs, "") {
		return errors.New("it lacks its group or a dialog")
	}
	return nil
}}}

// departing is the kind of the timer that gives up waiting for one such dialog, whose name is the ID.
const departing procedure.Kind = "decide.departing"

func (d *decision) awaitEnd(dialog procedure.DialogID, longest time.Duration) {
	d.SetTimer(procedure.Key{Owner: d.user, Kind: departing, ID: string(dialog)}, longest)
}

// longestDeparture outlasts a CANCEL that must first wait for a provisional response (RFC 3261 9.1).
const longestDeparture = 70 * time.Second

func (d *decision) depart(c *userCall) {
	id := string(c.Group.Key())
	old, _ := departures.Get(&d.Run, d.user, id)
	departures.Put(&d.Run, d.user, id, departure{c.Group.Key(), append(slices.Clip(old.Dialogs), c.Dialog)})
	d.awaitEnd(c.Dialog, longestDeparture)
	if c.Answered {
		bye := c.bye()
		bye.Key = d.key(c)
		d.Send(bye)
	}
}

// dialogOver takes the last word in a dialog of a call that has ended.
func (d *decision) dialogOver(dialog procedure.DialogID) {
	for _, old := range departures.List(&d.Run, d.user) {
		if !slices.Contains(old.Dialogs, dialog) {
			continue
		}
		d.awaitEnd(dialog, 0)
		if left := without(old.Dialogs, dialog); len(left) > 0 {
			departures.Put(&d.Run, d.user, string(old.Group), departure{old.Group, left})
			continue
		}
		departures.Delete(&d.Run, d.user, string(old.Group))
		d.Tell(engine.UserKey(mcx.MCPTT, d.user), procedure.Expired)
		d.did("the client's old call has ended, so the group's owner may hear of the client again")
	}
}

func without(all []procedure.DialogID, one procedure.DialogID) []procedure.DialogID {
	return slices.DeleteFunc(slices.Clone(all), func(id procedure.DialogID) bool { return id == one })
}
