package memhost

import (
	"slices"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// claimSession takes a REFER to be on the user's first session, since a capture has the real server's URIs.
func (e *event) claimSession(facts *decide.Facts) {
	if sessions, _ := registration.FindSessions(e.stored, facts.Sender.ID.Key()); e.standIn && e.msg.Method == sipmsg.REFER && len(sessions) > 0 {
		facts.RequestURI = sessions[0].URI
	}
}

// claimIdleSession shows the decision the session that the directory speaks of.
func (e *event) claimIdleSession(callee *account, facts *decide.Facts) {
	if !e.standIn || callee.Session.SDP == "" {
		return
	}
	s := registration.Session{URI: "sip:idle.invalid", Dialog: claimedName(callee), User: callee.Binding.ID, Client: callee.ClientID, SDP: []byte(callee.Session.SDP)}
	e.stored.Apply(s.Restore().Changes...)
	facts.Dialogs = map[procedure.DialogID]decide.Dialog{s.Dialog: {Tags: refer.Dialog{CallID: e.newID(), LocalTag: e.newID(), RemoteTag: e.newID()}}}
}

// claimCall lets a user leave the calls that the directory speaks of. A capture has the real server's
// session identities, so the oldest call by REFER is a guess.
func (e *event) claimCall(request *decide.Leave, facts *decide.Facts) {
	a := e.account(facts.Sender.ID)
	for named := request.Call; e.standIn && len(a.referred) > 0 && e.policy.Leave(request, *facts).Verdict.Status == sipmsg.StatusCallDoesNotExist; {
		if request.Call, a.referred = a.referred[0], a.referred[1:]; !e.policy.Leave(request, *facts).Verdict.Allowed {
			request.Call = named
		}
	}
	if e.standIn && (e.account(facts.Sender.ID).Calls.Contains(request.Call) || slices.ContainsFunc(e.site.Controlled, func(g directory.Group) bool {
		return g.Session.Equal(request.Call) && slices.ContainsFunc(g.Participants, facts.Sender.ID.Equal)
	})) {
		facts.Unstored.Leavable = identity.NewSet(request.Call)
	}
}
