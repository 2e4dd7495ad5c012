package decide

import (
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
)

// DeliveryFacts are what the host knows of the user whom another server's MESSAGE is
// for. The zero facts are those of an unknown user.
type DeliveryFacts struct {
	Now        time.Time
	Overloaded bool
	Recipient  Binding
	// OtherClients are the further clients of that user which get the MESSAGE: see
	// registration.User.ClientsFor.
	OtherClients []Binding
	// Profile is that user's. It may be nil, and only its Status counts.
	Profile *profile.Profile
	// Permits is the number of that user's permits. With 64, one more is refused with 486.
	Permits int
}

// recipientBound does not let a slip in the host's look-up reach the wrong user.
func recipientBound(named identity.URI, facts *DeliveryFacts) engine.Finding {
	if named == "" || facts.Recipient.ID != "" && !named.Equal(facts.Recipient.ID) {
		return engine.NotFound(0).Because("mcptt-request-uri names nobody, or another user than the facts")
	}
	return reachable(facts.Recipient, facts.Profile, facts.Now)
}

// reachable takes a user who is disabled for one who is not logged in.
func reachable(user Binding, p *profile.Profile, now time.Time) engine.Finding {
	if p != nil && p.Disabled {
		return engine.NotFound(0).Because("the profile's Status is false")
	}
	return engine.Bound(user, now, engine.NotFound(0))
}

// nameClient writes the sender's client ID into a request that affiliates and names none. The
// group's owner affiliates a client, and not a user.
func nameClient(info *mcpttinfo.Info, client pidf.ClientID) {
	if named, _ := info.ClientID.Get(); named == "" && client != "" {
		info.ClientID = optional.Of(string(client))
	}
}

// asClientSent returns the copy of a client's mcptt-info that goes on. It names the
// sender by the binding, no calling group, and an alias only if that is active.
func asClientSent(r *engine.Run, info *mcpttinfo.Info, sender identity.URI, active identity.Set) *mcpttinfo.Info {
	clean := r.ForServer(info, mcx.MCPTT)
	clean.CallingUser, clean.CallingGroup = optional.Of(sender), nobody
	if !clean.CallingAlias.IsZero() && !active.Contains(mcmsg.URIIn(clean.CallingAlias)) {
		clean.CallingAlias = nobody
		r.NoteRemoved([]string{"the functional alias, which is not active,"})
	}
	return clean
}

var nobody optional.Value[identity.URI]

// PassBack returns the reply to a request that has gone on to the next hop, from that
// hop's response. It serves each [Outcome] that allows a request without answering it,
// but for an initial INVITE, which has [Policy.InviteResponse]. Read the response
// with [ReadResponse]. If none comes, pass a literal 408. Of the responses of a user's
// several clients, pass the first 2xx, or else the last.
//
// A 2xx becomes a 200 with any SDP answer and Warning, and our own identity. A failure
// goes back with its headers and bodies. After a 1xx the reply is still to come.
func (p Policy) PassBack(response *Response, to Recipient) Outcome {
	return engine.PassBack(procedure.Policy(p), response, to)
}
