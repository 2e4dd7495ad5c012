package judge

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/router"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// A request is its own router.Host. A message has no source, and so is believed like the SIP core's.

func (e *request) NewID() string {
	e.judge.made++
	digest := sha256.Sum256(fmt.Append(nil, e.judge.made, " ", e.judge.seed))
	return hex.EncodeToString(digest[:8])
}

func (e *request) NewURI(role Role, prefix string) identity.URI {
	uri := identity.URI("sip:" + prefix + "-" + e.NewID() + "@" + e.address(role))
	if e.Msg.Method == sipmsg.REFER {
		const most = 64 // as many as a user may be in
		referred := e.judge.referred[e.Party.ID.Key()]
		e.judge.referred[e.Party.ID.Key()] = append(referred[max(0, len(referred)-most):], uri)
	}
	return uri
}

// Answer returns the offer, since there are no media.
func (*request) Answer(offer string) string { return offer }

func (*request) Talking(identity.Key) ([]identity.URI, bool) { return nil, false }

// Dialogs makes up the tags that a Replaces needs.
func (e *request) Dialogs(_ identity.Key, names ...procedure.DialogID) map[procedure.DialogID]decide.Dialog {
	all := map[procedure.DialogID]decide.Dialog{}
	for _, name := range names {
		all[name] = decide.Dialog{Tags: refer.Dialog{CallID: e.NewID(), LocalTag: e.NewID(), RemoteTag: e.NewID()}}
	}
	return all
}

func (*request) Believes(identity.URI, mcx.Service, registration.Client) bool { return true }

func (*request) Apart(identity.URI, mcx.Service, pidf.ClientID, pidf.ClientID) bool { return false }

func (*request) ScreenLogIn(_ *router.Event, _ *registration.LogIn, facts *registration.LogInFacts) *procedure.Outcome {
	facts.FromCore = true
	return nil
}
