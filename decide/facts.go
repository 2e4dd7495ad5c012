package decide

import (
	"slices"
	"time"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/refer"
)

// Facts are what the host knows of the user whom a request or an event is about: the sender of a
// client's request, the user whom a server's is for, or else the owner of the key. The zero Facts
// are those of an unknown user. The fields that [OriginatingFacts] has too are the same here.
type Facts struct {
	procedure.HostFacts

	// Sender is the client that the request comes from. It is zero if that is not logged in.
	Sender Client
	// Clients are all of the user's that are logged in, the newest first. Those that have the
	// same PublicID get one request between them.
	Clients []Client
	// AnswerMode stands for a client's if the user has none that is logged in, or is disabled.
	AnswerMode answermode.Mode

	// Profile must grant profile.PrivateCallParticipation for an incoming private call, which many lack.
	Profile       *profile.Profile
	ActiveAliases identity.Set
	// Controlling is the controlling function of the request's group or service. For a call to
	// our user it is that of private calls, without which no call is forwarded.
	Controlling identity.URI
	// MaxImmediateForwardings is how often a call may be forwarded without ringing. If it is absent, once.
	MaxImmediateForwardings optional.Value[uint]

	ChatBarred, PrearrangedBarred bool
	LastLocation                  *location.Document
	LastLocationAt                time.Time

	// RequestURI is that of the request. SessionIdentity is an address of ours that has never been
	// used. It stands in for the controlling function's, and a client rejoins or leaves the call by it.
	RequestURI, SessionIdentity identity.URI
	// Timestamp goes on a call or an alert to a group, so that the group's owner can tell it from
	// the withdrawals that came before it. Package registration gives it.
	Timestamp string
	// Answer is the media plane's SDP answer to the request's offer.
	Answer string
	// Dialogs are those of the user's calls and sessions.
	Dialogs map[procedure.DialogID]Dialog

	// Unstored is for a host that knows of more than its store has.
	Unstored Unstored
}

// A Client is one of a user's devices, as it is logged in.
type Client struct {
	Binding
	ClientID   pidf.ClientID
	AnswerMode answermode.Mode // as it has published it, or ""
	Groups     identity.Set    // that it is affiliated to; an event does not need them
}

// A Dialog is what the host's SIP stack knows of one.
type Dialog struct {
	Tags refer.Dialog // as we see them
	// Negotiating means that an offer of either end waits for its answer.
	Negotiating bool
	// Ours and Theirs are the two session descriptions that are in force.
	Ours, Theirs string
}

// Unstored are a user's calls, and a pre-established session, that no decision has stored.
type Unstored struct {
	GroupCalls int
	// InCallWith are the users of private calls, and RingingFrom those whose call rings at our user.
	InCallWith, RingingFrom identity.Set
	// Leavable are the session identities of calls that the user may leave by REFER.
	Leavable identity.Set
	// Session takes any REFER that names no stored one. SessionDialog is the host's name for its dialog.
	Session       Session
	SessionDialog procedure.DialogID
}

// affiliations returns the groups of all the user's clients, and those of them that the sender lacks.
func (f *Facts) affiliations() (all, elsewhere identity.Set) {
	var others []identity.URI
	for _, c := range f.Clients {
		if c.ClientID != f.Sender.ClientID {
			others = slices.AppendSeq(others, c.Groups.All())
		}
	}
	if others = slices.DeleteFunc(others, f.Sender.Groups.Contains); len(others) == 0 {
		return f.Sender.Groups, identity.Set{}
	}
	return identity.NewSet(slices.AppendSeq(others, f.Sender.Groups.All())...), identity.NewSet(others...)
}

// senderNamedIn makes the client that a request names its sender, if that shares the sender's public identity.
func (f *Facts) senderNamedIn(info *mcpttinfo.Info) {
	named, _ := mcmsg.OrEmpty(info).ClientID.Get()
	for _, c := range f.Clients {
		if c.ClientID == pidf.ClientID(named) && c.PublicID.BindingKey() == f.Sender.PublicID.BindingKey() {
			f.Sender = c
		}
	}
}

// recipients returns the clients that a request for a user goes to: those that are affiliated to the group if
// any is, and else all. It passes over one whose binding has expired, or is another user's by a mistake in the
// host's look-up. If none is left it returns one that [Facts.recipientBound] refuses.
func (f *Facts) recipients(user identity.Key, group identity.URI) []Client {
	if len(f.Clients) == 0 || f.Profile.IsDisabled() {
		return []Client{{AnswerMode: f.AnswerMode}}
	}
	bound := func(c Client) bool { return c.ValidAt(f.Now) && c.ID.Key() == user }
	anyAffiliated := slices.ContainsFunc(f.Clients, func(c Client) bool { return bound(c) && c.Groups.Contains(group) })
	var all []Client
	for _, c := range f.Clients {
		if bound(c) && (!anyAffiliated || c.Groups.Contains(group)) && !slices.ContainsFunc(all, func(other Client) bool { return other.PublicID == c.PublicID }) {
			all = append(all, c)
		}
	}
	if all == nil {
		return []Client{f.Clients[0]}
	}
	return all
}

// recipientBound does not let a mistake in the host's look-up reach the wrong user.
func (f *Facts) recipientBound(named identity.URI, to Binding) engine.Finding {
	if named == "" || to.ID != "" && !named.Equal(to.ID) {
		return engine.NotFound(0).Because("mcptt-request-uri names nobody, or another user than the facts")
	}
	return f.reachable(to)
}

// reachable takes a user who is disabled for one who is not logged in.
func (f *Facts) reachable(user Binding) engine.Finding {
	if f.Profile.IsDisabled() {
		return engine.NotFound(0).Because("the profile's Status is false")
	}
	return engine.Bound(user, f.Now, engine.NotFound(0))
}

// toEach returns a copy of a MESSAGE for each of these clients.
func toEach(message *Request, clients []Client) []*Request {
	all := make([]*Request, len(clients))
	for i, c := range clients {
		next := *message
		next.URI, next.Recipient, all[i] = c.PublicID, clientOf(c.ID), &next
	}
	return all
}

func (f *Facts) stamp(request *Request) {
	if f.Timestamp != "" {
		request.Header.Set("Timestamp", f.Timestamp)
	}
}
