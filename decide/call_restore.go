package decide

import (
	"cmp"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

// A StoredCall is a call that a host has kept by itself, such as one that [Policy.Originating] has allowed.
type StoredCall struct {
	State CallState
	// ClientDialog and ServerDialog are the host's names for the call's two dialogs. On a
	// pre-established session the first is that session's.
	ClientDialog, ServerDialog procedure.DialogID
	// Controlling is the controlling function's session identity, and Target the group or the other user.
	Controlling, Target identity.URI

	// Client is the one whose log-off ends the call.
	Client pidf.ClientID
	// SessionIdentity is the one that the client knows the call by. Session is the URI of the
	// pre-established session that carries the call, if any does.
	SessionIdentity, Session identity.URI
	// Heard means that the call is ambient listening, and our user is the one who is heard.
	Heard bool
	// TNP1 is how much longer a private call may ring before it is forwarded. Zero is 20 seconds.
	TNP1 time.Duration
}

// Restore puts the call under its key, which is the outcome's Accept. The requests, responses and
// events of its dialogs are then for that key. A call that has ended, or lacks a dialog, is refused.
func (s StoredCall) Restore() Outcome {
	state := &s.State.stored
	c := &userCall{
		ID: string(s.ServerDialog), Identity: s.SessionIdentity, Peer: s.Target, Heard: s.Heard,
		Dialog: s.ServerDialog, Controlling: s.Controlling, Answered: state.Phase != inviting,
		Branches: []branch{{State: s.State, Client: s.Client, Dialog: s.ClientDialog, On: s.Session}},
	}
	if isGroup(state.Kind) {
		c.Group, c.Peer = s.Target, ""
	}
	d := Policy{}.newDecision(new(Facts), state.client().ID.Key())
	d.Begin("restoring a call", 1)
	if c.check() != nil || s.ClientDialog == "" || s.ClientDialog == s.ServerDialog {
		return d.refuse(sipmsg.StatusServerInternalError, "there is no call, or it does not have two dialogs")
	}
	if state.Forwarding != nil {
		d.SetTimer(d.key(c), cmp.Or(max(s.TNP1, 0), profile.Forwarding{}.Timeout()))
	}
	d.put(c)
	d.Out.Accept = d.key(c)
	return d.Outcome()
}
