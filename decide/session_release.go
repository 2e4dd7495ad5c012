package decide

import (
	"errors"
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/stored"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// A release is the end of a session that waits until its calls' BYEs have been answered.
type release struct {
	Waiting  []procedure.DialogID `json:"waiting"`
	ByClient bool                 `json:"by_client,omitempty"` // whose BYE then gets its 200; otherwise we send one
	Dialog   procedure.DialogID   `json:"dialog"`
	User     identity.URI         `json:"user"`
	PublicID identity.URI         `json:"public_id"`
}

var releases = engine.Shelf[release]{Kind: "decide.release", Codec: stored.Codec[release]{Name: "the session's release", Version: 1, Check: func(r *release) error {
	if len(r.Waiting) == 0 || r.Dialog == "" || r.User == "" {
		return errors.New("it waits for no call, or lacks its dialog or its user")
	}
	return nil
}}}

// release ends a session with its calls (TS 24.379 8.4.2).
func (d *decision) release(s registration.Session, byClient bool) {
	d.Begin("TS 24.379 8.4.2", 1)
	for _, c := range s.Restore().Changes {
		d.Change(procedure.Change{Key: c.Key})
	}
	r := release{ByClient: byClient, Dialog: s.Dialog, User: s.User, PublicID: s.PublicID}
	for _, c := range callsOn(s.URI, d.calls()) {
		if c.Answered {
			bye := c.bye()
			bye.Key, r.Waiting = releases.Key(d.user, string(s.Dialog)), append(r.Waiting, c.Dialog)
			d.sendAsOurs(bye)
		}
		d.endBranch(&c, c.branchOn(s.URI))
	}
	d.did("the session ends, after its calls")
	if byClient && len(r.Waiting) == 0 {
		d.Status = sipmsg.StatusOK
		return
	}
	d.goOnReleasing(r)
}

func (d *decision) callReleased(id string, dialog procedure.DialogID) {
	if r, found := releases.Get(&d.Run, d.user, id); found && slices.Contains(r.Waiting, dialog) {
		r.Waiting = without(r.Waiting, dialog)
		releases.Delete(&d.Run, d.user, id)
		d.goOnReleasing(r)
	}
}

func (d *decision) goOnReleasing(r release) {
	switch {
	case len(r.Waiting) > 0:
		releases.Keep(&d.Run, d.user, string(r.Dialog), r, longestDeparture)
	case !r.ByClient:
		d.sendAsOurs(byeIn(r.Dialog, r.PublicID, clientOf(r.User)))
	default:
		d.answer(r.Dialog, sipmsg.StatusOK, clientOf(r.User)).Method = sipmsg.BYE
	}
}
