package judge

import (
	"cmp"
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/router"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// What the command takes for granted, as docs/command.md lists it.

func (e *request) shortCuts() router.Amendments {
	return router.Amendments{
		Call: e.claimSession, Leave: e.claimCall,
		Controlling: func(facts *controlling.Facts) {
			facts.Route = "" // so a prearranged call to any address but our own is a rejoin
			if e.Msg.InDialog() {
				facts.Answer = sip.SDPIn(e.Msg)
			}
		},
		Data:           func(facts *mcdata.Facts) { facts.AssumeHeld = true },
		ControlledData: func(facts *mcdata.ControllingFacts) { facts.WholeNotes = true },
		Holders: func(service mcx.Service, alias identity.Key) []identity.URI {
			users, _ := registration.FindAliasUsers(e.Stored, service, alias) // the store is whole
			return users
		},
	}
}

const statedSDP = "v=0\r\no=- 1 1 IN IP4 0.0.0.0\r\ns=-\r\nc=IN IP4 0.0.0.0\r\nt=0 0\r\nm=audio 9 RTP/AVP 99\r\na=rtpmap:99 AMR-WB/16000\r\n"

// storeStated stores what a server would, and also the sessions and the calls. A binding that has expired is long
// gone. No timer runs for any of it, since no other server is there to answer.
func (j *Judge) storeStated() {
	users := slices.Clone(j.site.Config.Users)
	store := func(out procedure.Outcome) { j.memory.Apply(j.now, &procedure.Outcome{Changes: out.Changes}) }
	for i, u := range users {
		if !u.Binding.ValidAt(j.now) {
			users[i].Binding.PublicID = ""
		}
	}
	for _, seed := range j.site.Seeds(j.now, users) {
		store(seed(j.stored))
	}
	for _, g := range j.site.Config.Controlled {
		participants := func(users []identity.URI) (all []controlling.Participant) {
			for _, user := range users {
				all = append(all, controlling.Participant{ID: user, Function: j.site.FunctionOf(user), Dialog: router.StatedDialog(g.Session, user), SDP: statedSDP})
			}
			return all
		}
		call := controlling.Snapshot{Session: g.Session, In: participants(g.Participants), Pending: participants(g.Pending)}
		store(j.site.Controlling.Restore(call, controlling.Facts{HostFacts: procedure.HostFacts{Stored: j.stored}, Group: g.Document}))
	}
}

// claimSession takes a REFER to be on the user's first session, since a capture has the real server's URIs. For
// a call to our user, the session that the directory speaks of is idle. No owner needs a Timestamp.
func (e *request) claimSession(facts *decide.Facts) {
	if facts.Timestamp = ""; e.Msg == nil || len(facts.Clients) == 0 {
		return
	}
	u := e.User(facts.Clients[0].ID.Key())
	sessions, _ := registration.FindSessions(e.Stored, u.Binding.ID.Key())
	switch {
	case e.Msg.Method == sipmsg.REFER && len(sessions) > 0 && sessions[0].Dialog != router.StatedSession(u.Binding.ID):
		facts.RequestURI = sessions[0].URI
	case e.Role == Server && e.Msg.Method == sipmsg.INVITE && len(sessions) == 0 && u.Session.SDP != "":
		idle := registration.Session{URI: "sip:idle.invalid", Dialog: router.StatedSession(u.Binding.ID), User: u.Binding.ID, Client: u.ClientID, SDP: []byte(u.Session.SDP)}
		e.store(idle.Restore().Changes...)
	}
}

// claimCall lets a user leave the calls that the directory speaks of. A capture has the real server's
// session identities, so for any other the oldest call by REFER is a guess.
func (e *request) claimCall(leave *decide.Leave, facts *decide.Facts) {
	user, named := facts.Sender.ID.Key(), leave.Call
	if e.User(user).Calls.Contains(named) || slices.ContainsFunc(e.Config.Controlled, func(g directory.Group) bool {
		return g.Session.Equal(named) && slices.ContainsFunc(g.Participants, facts.Sender.ID.Equal)
	}) {
		facts.Unstored.Leavable = identity.NewSet(named)
	}
	for _, leave.Call = range slices.Concat([]identity.URI{named}, e.judge.referred[user], []identity.URI{named}) {
		if e.Policy.Leave(leave, *facts).Verdict.Status != sipmsg.StatusCallDoesNotExist {
			return
		}
	}
}

// claimLeg finds the leg of a re-INVITE or a BYE at the controlling function by what the request claims. If
// the request cannot be read, it returns the refusal.
func (e *request) claimLeg() (_ router.Plan, refused bool) {
	if e.Role != Controlling || e.Key.Kind != "" {
		return router.Plan{}, false
	}
	read := controlling.ReadReInvite
	switch e.Procedure, _ = decide.Classify(e.Msg, e.Hop); e.Procedure {
	case decide.ForLeaving:
		read = controlling.ReadBye
	case decide.ForPriorityChange:
	default:
		return router.Plan{}, false
	}
	incoming, err := read(e.Msg, e.Hop)
	if err != nil {
		return e.Failed(err), true
	}
	user := incoming.Sender()
	if e.Procedure == decide.ForLeaving {
		user = ""
		for _, id := range e.Msg.AssertedIdentities() {
			user = cmp.Or(user, e.KnownAt(id).Binding.ID)
		}
	}
	owner, _ := controlling.FindOwner(e.Stored, incoming.URI) // the store is whole
	call, _ := controlling.FindSnapshot(e.Stored, owner)
	e.Key = controlling.LegKey(owner, user)
	for _, p := range slices.Concat(call.In, call.Pending) {
		if p.ID.Equal(user) {
			e.Dialog = p.Dialog
		}
	}
	return router.Plan{}, false
}
