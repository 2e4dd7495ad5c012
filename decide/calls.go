package decide

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/stored"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// A userCall is our user's part in one call. It joins the dialog with the controlling function to that
// with a client. An incoming call has a branch for each client that it rings at, until one has answered.
type userCall struct {
	ID    string `json:"id"`
	Order int    `json:"order"` // among the user's calls

	Identity identity.URI `json:"identity,omitempty"` // the session identity that the client knows
	Group    identity.URI `json:"group,omitempty"`
	Peer     identity.URI `json:"peer,omitempty"`  // the other user of a call with no group
	Heard    bool         `json:"heard,omitempty"` // our user is listened to

	Dialog      procedure.DialogID `json:"dialog"`                // with the controlling function
	Controlling identity.URI       `json:"controlling,omitempty"` // its session identity, or where our INVITE has gone
	Answered    bool               `json:"answered,omitempty"`

	Branches []branch `json:"branches"`

	// These wait for the final response.
	Affiliate identity.URI   `json:"affiliate,omitempty"` // the group that the call affiliates its caller to
	Referral  referral       `json:"referral,omitzero"`
	Notice    *storedNotice  `json:"notice,omitempty"` // what the clients that do not answer must hear of an emergency
	Missed    []identity.URI `json:"missed,omitempty"` // the public identities of those whose branch has failed
}

// A branch is a call at one client.
type branch struct {
	State  CallState          `json:"state"`
	Client pidf.ClientID      `json:"client,omitempty"`
	Dialog procedure.DialogID `json:"dialog,omitempty"`  // with the client: the call's own, or that of its session
	On     identity.URI       `json:"session,omitempty"` // the stored pre-established session that it uses
}

var calls = engine.Shelf[userCall]{Kind: "decide.call", Codec: stored.Codec[userCall]{Name: "the user's call", Version: 1, Check: func(c *userCall) error {
	if c.ID == "" || c.Dialog == "" || len(c.Branches) == 0 || slices.ContainsFunc(c.Branches, func(b branch) bool { return b.State.stored.Phase == "" }) {
		return errors.New("it lacks its name, its dialog or a client's state")
	}
	return nil
}}}

func (c *userCall) state() *storedCall { return &c.Branches[0].State.stored }

func (c *userCall) branchIn(dialog procedure.DialogID) int {
	return slices.IndexFunc(c.Branches, func(b branch) bool { return b.Dialog == dialog })
}

// A rejoinable is what a client needs to come back into a prearranged call that it has left.
type rejoinable struct {
	Identity    identity.URI `json:"identity"`
	Controlling identity.URI `json:"controlling"`
	Group       identity.URI `json:"group"`
}

// rejoinFor is how long after leaving a client can.
const rejoinFor = 10 * time.Minute

var rejoinables = engine.Shelf[rejoinable]{Kind: "decide.rejoinable", Codec: stored.Codec[rejoinable]{Name: "the call that was left", Version: 1}}

// A decision is one on the stored values of one user.
type decision struct {
	engine.Run
	facts Facts
	user  identity.Key
}

func (p Policy) newDecision(facts *Facts, user identity.Key) *decision {
	return &decision{Run: engine.Over(procedure.Policy(p), facts.Stored), facts: *facts, user: user}
}

// take makes another run's verdict ours.
func (d *decision) take(v Verdict) {
	d.Allowed, d.Status, d.Warning, d.Header, d.Trace = v.Allowed, v.Status, v.Warning, v.Header, v.Trace
	if len(v.Trace) > 0 {
		d.Clause = v.Trace[len(v.Trace)-1].Clause
	}
}

func (d *decision) did(reason string) { d.Record(engine.Unnumbered, engine.Done(reason)) }

func (d *decision) refuse(status sipmsg.Status, reason string) Outcome {
	d.Record(engine.Unnumbered, engine.Refuse(status, 0).Because(reason))
	return d.Bare()
}

// calls returns the user's, the oldest first.
func (d *decision) calls() []userCall {
	all := calls.List(&d.Run, d.user)
	slices.SortFunc(all, func(a, b userCall) int { return cmp.Compare(a.Order, b.Order) })
	return all
}

// newCall returns one that has no branch yet.
func (d *decision) newCall(others []userCall) userCall {
	c := userCall{ID: d.facts.Seed, Identity: d.facts.SessionIdentity}
	if len(others) > 0 {
		c.Order = others[len(others)-1].Order + 1
	}
	return c
}

// hasNames refuses a call that the host could not tell from another.
func (d *decision) hasNames() bool {
	return d.facts.Seed != "" && d.facts.Dialog != "" ||
		d.Record(engine.Unnumbered, engine.Refuse(sipmsg.StatusServerInternalError, 0).Because("the facts have no seed, or no name for the dialog"))
}

func (d *decision) key(c *userCall) procedure.Key { return calls.Key(d.user, c.ID) }

func (d *decision) put(c *userCall) { calls.Put(&d.Run, d.user, c.ID, *c) }

// endBranch ends the call at one client, and the whole call if that is the last.
func (d *decision) endBranch(c *userCall, i int) {
	if len(c.Branches) == 1 {
		d.end(c)
		return
	}
	d.hangUp(&c.Branches[i])
	c.Missed = append(slices.Clip(c.Missed), c.Branches[i].State.stored.PublicID)
	c.Branches = slices.Delete(slices.Clone(c.Branches), i, i+1)
	d.put(c)
}

// hangUp ends a branch's dialog. A pre-established session goes on.
func (d *decision) hangUp(b *branch) {
	switch state := &b.State.stored; {
	case !state.onSession():
		d.Out.End = append(d.Out.End, b.Dialog)
	case state.Terminating && state.Phase == inviting:
		d.cancel(b)
	}
}

func (d *decision) cancel(b *branch) {
	cancel := Source{}.NewRequest(sipmsg.CANCEL, b.State.stored.PublicID, b.State.stored.Callee)
	cancel.Dialog = b.Dialog
	d.Send(cancel)
}

// end ends whatever is left of a call.
func (d *decision) end(c *userCall) {
	d.forget(c)
	for i := range c.Branches {
		d.hangUp(&c.Branches[i])
	}
	d.Out.End = append(d.Out.End, c.Dialog)
}

func (d *decision) forget(c *userCall) {
	calls.Delete(&d.Run, d.user, c.ID)
	d.conclude(c, sipmsg.StatusRequestTerminated)
	if c.Answered && c.state().Kind == mcpttinfo.Prearranged {
		rejoinables.Keep(&d.Run, d.user, string(c.Group.Key()), rejoinable{c.Identity, c.Controlling, c.Group}, rejoinFor)
	}
}

// conclude tells whatever has waited for the call's final response.
func (d *decision) conclude(c *userCall, status sipmsg.Status) {
	if c.Affiliate != "" {
		d.Tell(engine.AffiliationKey(c.state().client().ID, c.Affiliate, c.Branches[0].Client), affiliationAfter(status))
	}
	if c.Referral.Dialog != "" {
		d.Send(c.Referral.report(c.state().client(), c.state().PublicID, status, true))
	}
	if !c.Answered && c.state().Terminating && c.state().Kind == mcpttinfo.Private {
		d.SetTimer(d.key(c), 0)
	}
	c.Affiliate, c.Referral = "", referral{}
}

func affiliationAfter(status sipmsg.Status) procedure.EventName {
	if status.IsSuccess() {
		return engine.CallAccepted
	}
	return engine.CallRefused
}

// bye returns a BYE with no body, in a call's dialog with the controlling function.
func (c *userCall) bye() *Request {
	bye := engine.ToServer(Source{}, sipmsg.BYE, c.Controlling)
	bye.Dialog, bye.InDialog = c.Dialog, true
	return bye
}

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
