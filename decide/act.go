package decide

import (
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// An acting is a run whose result is an Outcome.
type acting struct {
	run
	out Outcome
}

func (p *Policy) newActing() acting { return acting{run: p.newRun()} }

func (a *acting) send(r ...*Request) { a.out.Send = append(a.out.Send, r...) }

func (a *acting) change(c Change) { a.out.Changes = append(a.out.Changes, c) }

// outcome makes sure that what an allowed request sends can be written. One message
// stands for a whole fan-out.
func (a *acting) outcome(request *engine.Reception) Outcome {
	if !a.Allowed || len(a.out.Send) > 0 && !a.fits(a.out.Send[0]) {
		return Outcome{Verdict: a.verdict()}
	}
	a.Note(request.LeftOut)
	a.out.Verdict = a.verdict()
	return a.out
}

// ownHeader starts the header of an MCPTT request that asserts our own identity.
func (p *Policy) ownHeader() (h sipmsg.Header) {
	engine.Assert(&h, p.PSI)
	h.Add("P-Asserted-Service", engine.MCPTTService)
	return h
}

// clientHeader returns the header of a client's MCPTT request outside a call.
func clientHeader(given sipmsg.Header) sipmsg.Header {
	h := slices.Clone(given)
	h.Add("P-Preferred-Service", engine.MCPTTService)
	engine.AddAcceptContact(&h, engine.AcceptMCPTT, engine.AcceptMCPTTICSI)
	return h
}

// open verifies a request of this method, and returns its mcptt-info, if it has one.
func (r *reader) open(msg *sipmsg.Message, hop *xmlsec.Hop, method sipmsg.Method) (*mcpttinfo.Info, error) {
	if err := engine.ExpectMethod(msg, method); err != nil {
		return nil, err
	}
	if err := r.Open(msg, hop); err != nil {
		return nil, err
	}
	return r.Info(mcx.MCPTT)
}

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
func recipientBound(named identity.URI, facts *DeliveryFacts) engine.Outcome {
	if named == "" || facts.Recipient.ID != "" && !named.Equal(facts.Recipient.ID) {
		return engine.NotFound(0).Because("mcptt-request-uri names nobody, or another user than the facts")
	}
	return reachable(facts.Recipient, facts.Profile, facts.Now)
}

// reachable takes a user who is disabled for one who is not logged in.
func reachable(user Binding, p *profile.Profile, now time.Time) engine.Outcome {
	if p != nil && p.Disabled {
		return engine.NotFound(0).Because("the profile's Status is false")
	}
	return engine.Binding(user).Check(now, engine.NotFound(0))
}

// toEach returns a request to one of a user's clients, and a copy for each further client of that user.
func toEach(first *Request, others []Binding, now time.Time) []*Request {
	all := []*Request{first}
	for _, client := range others {
		if client.ValidAt(now) && client.ID.Equal(first.Recipient.ID) {
			next := *first
			next.URI = client.PublicID
			all = append(all, &next)
		}
	}
	return all
}

// nameClient writes the sender's client ID into a request that affiliates and names none. The
// group's owner affiliates a client, and not a user.
func nameClient(info *mcpttinfo.Info, client pidf.ClientID) {
	if named, _ := info.ClientID.Get(); named == "" && client != "" {
		info.ClientID = optional.Of(string(client))
	}
}

func (s Source) messageTo(client Binding) *Request {
	return s.NewRequest(sipmsg.MESSAGE, client.PublicID, Recipient{client.ID, true})
}

func (s Source) toServer(method sipmsg.Method, server identity.URI) *Request {
	return s.NewRequest(method, server, Recipient{ID: server})
}

// asClientSent returns the copy of a client's mcptt-info that goes on. It names the
// sender by the binding, no calling group, and an alias only if that is active.
func (r *run) asClientSent(info *mcpttinfo.Info, sender identity.URI, active identity.Set) *mcpttinfo.Info {
	clean := r.ForServer(info, mcx.MCPTT)
	clean.CallingUser, clean.CallingGroup = optional.Of(sender), nobody
	if !clean.CallingAlias.IsZero() && !active.Contains(engine.URIIn(clean.CallingAlias)) {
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
	a := p.newActing()
	a.Begin("TS 24.379 6.3.2.1.5", 1)
	var leftOut []string
	switch {
	case response != nil && response.Status.IsProvisional():
		a.Record(engine.Unnumbered, engine.Skipped("the final response is still to come"))
		return Outcome{Verdict: a.verdict()}
	case response != nil && response.Status.IsSuccess():
		a.out.Response, leftOut = response.relayInfo(to)
		ok := a.out.Response
		ok.Status, ok.Reason, ok.SDP = sipmsg.StatusOK, "", response.SDP
		ok.Header = withoutSecrets(engine.AppendNamed(nil, response.Header, "Warning"))
		engine.Assert(&ok.Header, p.PSI)
	case response != nil && (response.Status < 100 || response.Status > 699):
		a.out.Response, _ = (*Response)(nil).Relay(to)
	default:
		a.out.Response, leftOut = response.Relay(to)
	}
	a.Note(leftOut)
	a.Record(engine.Unnumbered, engine.Done("the next hop's answer goes back"))
	a.Status, a.Allowed = a.out.Response.Status, a.out.Response.Status.IsSuccess()
	a.out.Verdict = a.verdict()
	return a.out
}
