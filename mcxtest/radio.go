package mcxtest

import (
	"crypto/sha256"
	"fmt"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A Radio is one client of one user, as its server sees it behind a SIP core. It
// keeps no state. Start with [NewRadio], and change what the test needs.
type Radio struct {
	Name     string
	ID       identity.URI // the user's MCPTT and MCData ID
	PublicID identity.URI // in Via, From, Contact and P-Asserted-Identity
	ClientID pidf.ClientID
	Token    string       // the access token that it logs in with
	Server   identity.URI // the participating function that its requests go to
	Hop      *xmlsec.Hop  // nil in clear; the server uses the same one
}

// NewRadio returns the radio of a user, in clear. For "ann" the ID is
// sip:ann@mc.example, the public identity sip:ann@ims.example, and the token
// "token-of-ann". The client ID depends on the name alone.
func NewRadio(name string) Radio {
	sum := sha256.Sum256([]byte("client of " + name))
	return Radio{
		Name:     name,
		ID:       ID(name),
		PublicID: identity.URI("sip:" + name + "@ims.example"),
		ClientID: pidf.ClientID(fmt.Sprintf("urn:uuid:%x-%x-4000-8000-%x", sum[:4], sum[4:6], sum[6:12])),
		Token:    "token-of-" + name,
		Server:   Participating,
	}
}

// Protected returns the radio with a hop that encrypts and signs with the [Key]
// of its name.
func (r Radio) Protected() Radio {
	r.Hop = signedHop(Key(r.Name), r.ID, r.ID)
	return r
}

// Binding returns the radio's binding, which never expires.
func (r Radio) Binding() decide.Binding { return decide.Binding{ID: r.ID, PublicID: r.PublicID} }

// Profile returns a profile of the radio's user with these rights and no limits.
func (r Radio) Profile(rights ...profile.Right) *profile.Profile {
	return &profile.Profile{User: r.ID, Rights: profile.Grant(rights...)}
}

// OriginatingFacts returns the facts of a call from this radio, when it is logged
// in, has these rights, and the call has a route to [Controlling].
func (r Radio) OriginatingFacts(rights ...profile.Right) decide.OriginatingFacts {
	return decide.OriginatingFacts{
		Caller: r.Binding(), Client: r.ClientID, Profile: r.Profile(rights...), Controlling: Controlling, Session: decide.Session{Owner: r.ID},
	}
}

// Request returns a request to the radio's server that has the headers of every
// SIP request, a Contact and P-Asserted-Identity, and no body.
func (r Radio) Request(method sipmsg.Method) Draft { return r.party().request(method, r.Server) }

// ServiceRequest returns a request that also names its service in the headers, and
// has an info body with the client ID. Each request of a procedure starts as one.
func (r Radio) ServiceRequest(method sipmsg.Method, service mcx.Service) Draft {
	d := r.Request(method).forService(serviceName(service), "P-Preferred-Service")
	d.Info = &mcpttinfo.Info{Service: service, ClientID: optional.Of(string(r.ClientID))}
	return d
}

// Respond returns the radio's response to a request. A 2xx to an INVITE has the
// SDP [Answer].
func (r Radio) Respond(request *sipmsg.Message, status sipmsg.Status) Draft {
	return r.party().respond(request, status)
}

func (r Radio) party() party { return party{r.PublicID, r.PublicID, featureTags(mcptt), r.Hop} }
