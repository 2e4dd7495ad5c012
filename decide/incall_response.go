package decide

import (
	"cmp"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/sipmsg"
)

// ResponseFacts are what the host knows of a response to an INVITE.
type ResponseFacts struct {
	// SessionIdentity is the address that the host maps to the response's Contact,
	// for the Contact of a relayed 180 or 200. If it is empty the policy's is used.
	// The far end's own never goes on.
	SessionIdentity identity.URI
}

// InviteResponse says what follows from a response to the INVITE that [Policy.Originating] has allowed, and
// returns the state to keep. On demand the response is relayed, as the outcome's Provisional or Response. After
// a REFER the client has its 200 already, and learns of the call from the media plane or from a re-INVITE.
// The note "media" is for the media plane. A host that uses [Policy.Call] has [Policy.Event] instead.
//
// If no response comes, pass a literal 408. One that does not fit the state, such as a second 2xx, is refused.
func (p Policy) InviteResponse(state CallState, response *Response, facts ResponseFacts) (Outcome, CallState) {
	r := p.newRun()
	c := resume(&r, state, "response")
	if c.facts = facts; c.fits(inviting, response) {
		c.inviteResponse(response)
	}
	return c.outcome()
}

// A continuation is one decision on a message that follows an INVITE.
type continuation struct {
	*engine.Run
	storedCall
	in    *Response // or else info
	info  *mcpttinfo.Info
	facts ResponseFacts

	relay              *Response // answers the INVITE that the call arrived with
	toClient, redirect *Request
}

func (c *continuation) inviteResponse(response *Response) {
	c.in = response
	c.follow(c.responseSteps().stepsFor(response.Status))
}

func (c *continuation) state() CallState {
	c.forgetWhatIsOver()
	return CallState{c.storedCall}
}

func (c *continuation) outcome() (Outcome, CallState) {
	if c.Out.Response = c.relay; c.relay != nil && c.relay.Status.IsProvisional() {
		c.Out.Provisional, c.Out.Response = c.relay, nil
	}
	if request := cmp.Or(c.toClient, c.redirect); request != nil {
		c.Send(request)
	}
	return c.Outcome(), c.state()
}

type continuationSteps = engine.Table[*continuation]

// responseSteps are what a clause says of the responses to its INVITE.
type responseSteps struct {
	clause                        string
	provisional, success, failure continuationSteps

	// special has the statuses that the clause names.
	special map[sipmsg.Status]continuationSteps
}

func (s *responseSteps) stepsFor(status sipmsg.Status) continuationSteps {
	switch steps, named := s.special[status]; {
	case named:
		return steps
	case status.IsProvisional():
		return s.provisional
	case status.IsSuccess():
		return s.success
	}
	return s.failure
}

func (s *storedCall) responseSteps() *responseSteps {
	onDemand, byRefer := &afterPrivateInvite, &afterPrivateRefer
	switch s.Kind {
	case mcpttinfo.Prearranged:
		onDemand, byRefer = &afterPrearrangedInvite, &afterPrearrangedRefer
	case mcpttinfo.Chat:
		onDemand, byRefer = &afterChatInvite, &afterChatRefer
	}
	switch {
	case s.Terminating || s.Kind == mcpttinfo.AmbientSession:
		return &responseSteps{invitations[s.Kind].Clause, provisionalRelayed, answerRelayed, failureRelayed, nil}
	case s.Refer:
		return byRefer
	}
	return onDemand
}

func resume(r *engine.Run, state CallState, message string) *continuation {
	c := &continuation{Run: r, storedCall: state.stored}
	c.Begin(c.responseSteps().clause+", "+message, 3)
	return c
}

func (c *continuation) follow(steps continuationSteps) {
	clause := engine.Procedure[*continuation]{Clause: c.Clause, Steps: steps}
	clause.Follow(c)
}

// fits reports whether the call waits for this response.
func (c *continuation) fits(awaited phase, response *Response) bool {
	unawaited := engine.Refuse(sipmsg.StatusCallDoesNotExist, 0)
	switch {
	case response == nil || response.Status < 100 || response.Status > 699:
		return c.Record(engine.Unnumbered, unawaited.Because("there is no response with a status"))
	case c.Phase != awaited:
		return c.Record(engine.Unnumbered, unawaited.Because("no such response is awaited: "+CallState{c.storedCall}.String()))
	}
	return true
}

func (c *continuation) answerWith(response *Response, reason string) engine.Finding {
	c.relay = response
	return engine.Done(reason)
}

func tellEstablished(c *continuation) engine.Finding {
	c.tellMedia("established")
	return engine.Done("the media plane is told that the call is established")
}

func tellFailed(c *continuation) engine.Finding {
	c.Phase = failed
	c.tellMedia("failed")
	return engine.Done("the media plane is told that the call failed")
}

// tellMedia reports how the call's set-up has ended (TS 24.380).
func (c *continuation) tellMedia(state string) {
	c.Announce("media", engine.Text("user", c.client().ID), engine.Text("state", state))
}

func discard(*continuation) engine.Finding {
	return engine.Skipped("a provisional response is discarded")
}
