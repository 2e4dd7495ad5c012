package decide

import (
	"cmp"
	"errors"
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/stored"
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
	Peer     identity.URI `json:"peer,omitempty"`     // the other user of a call with no group
	Inviting identity.URI `json:"inviting,omitempty"` // the caller of an incoming call, unless that is hidden
	Heard    bool         `json:"heard,omitempty"`    // our user is listened to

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

var calls = engine.Shelf[userCall]{Kind: "decide.call", Codec: stored.Codec[userCall]{Name: "the user's call", Version: 1, Check: (*userCall).check}}

func (c *userCall) check() error {
	if c.ID == "" || c.Dialog == "" || len(c.Branches) == 0 {
		return errors.New("it lacks its name, its dialog or its client")
	}
	for i := range c.Branches {
		switch state := &c.Branches[i].State.stored; {
		case state.exists().Failed() || state.client().ID == "":
			return errors.New("it has a branch with no call or no user")
		case c.Answered == (state.Phase == inviting):
			return errors.New("it disagrees with a branch on whether it has been answered")
		case len(c.Branches) > 1 && (c.Answered || !state.Terminating):
			return errors.New("it has several branches, and does not ring at our user")
		}
	}
	if c.Notice != nil {
		return c.Notice.check()
	}
	return nil
}

func (c *userCall) state() *storedCall { return &c.Branches[0].State.stored }

func (c *userCall) branchIn(dialog procedure.DialogID) int {
	return slices.IndexFunc(c.Branches, func(b branch) bool { return b.Dialog == dialog })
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
