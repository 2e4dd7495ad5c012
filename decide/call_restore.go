package decide

import (
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// A StoredCall is a call that a host has kept by itself, such as one that [Policy.Originating] has allowed.
type StoredCall struct {
	State CallState
	// ClientDialog and ServerDialog are the host's names for the call's two dialogs.
	ClientDialog, ServerDialog procedure.DialogID
	// Controlling is the controlling function's session identity, and Target the group or the other user.
	Controlling, Target identity.URI
}

// Restore puts the call under its key, which is the outcome's Accept. The requests, responses and
// events of its dialogs are then for that key.
func (s StoredCall) Restore() Outcome {
	state := &s.State.stored
	d := Policy{}.newDecision(new(Facts), state.client().ID.Key())
	d.Begin("restoring a call", 1)
	if !d.Record(engine.Unnumbered, state.exists()) || s.ServerDialog == "" {
		return d.refuse(sipmsg.StatusServerInternalError, "there is no call, or it has no dialog")
	}
	c := &userCall{ID: string(s.ServerDialog), Dialog: s.ServerDialog, Controlling: s.Controlling, Answered: state.Phase != inviting, Peer: s.Target}
	if c.Branches = []branch{{State: s.State, Dialog: s.ClientDialog}}; isGroup(state.Kind) {
		c.Group, c.Peer = s.Target, ""
	}
	d.put(c)
	d.Out.Accept = d.key(c)
	return d.Outcome()
}
