package decide

import (
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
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

// InviteResponse says what follows from a response to the INVITE of an allowed
// call. On demand, originating or terminating, the response is relayed. After a
// REFER the client has its 200 already, and learns of the call from the media
// plane or from a re-INVITE.
//
// If no response comes, pass a literal 408.
func (p Policy) InviteResponse(state CallState, response *Response, facts ResponseFacts) Progress {
	c := p.resume(state, "response")
	if c.fits(inviting, response) {
		c.in, c.facts = response, facts
		c.follow(c.sequel().stepsFor(response.Status))
	}
	return c.progress()
}

// A continuation is one decision on a message that follows an INVITE.
type continuation struct {
	engine.Run
	storedCall
	in      *Response // or else info
	info    *mcpttinfo.Info
	facts   ResponseFacts
	actions []Action
}

type continuationSteps = engine.Table[*continuation]

// A sequel is what a clause says of the responses to its INVITE.
type sequel struct {
	clause                        string
	provisional, success, failure continuationSteps

	// special has the statuses that the clause names.
	special map[sipmsg.Status]continuationSteps
}

func (s *sequel) stepsFor(status sipmsg.Status) continuationSteps {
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

func (s *storedCall) sequel() *sequel {
	onDemand, byRefer := &afterPrivateInvite, &afterPrivateRefer
	switch s.Kind {
	case mcpttinfo.Prearranged:
		onDemand, byRefer = &afterPrearrangedInvite, &afterPrearrangedRefer
	case mcpttinfo.Chat:
		onDemand, byRefer = &afterChatInvite, &afterChatRefer
	case mcpttinfo.AmbientSession:
		return &afterAmbientInvite
	}
	switch {
	case s.Terminating && isGroup(s.Kind):
		return &sequel{invitations[s.Kind].Clause, provisionalRelayed, answerRelayed, failureRelayed, nil}
	case s.Terminating:
		return &afterTerminating
	case s.Refer:
		return byRefer
	}
	return onDemand
}

func (p Policy) resume(state CallState, message string) *continuation {
	c := &continuation{Run: p.newRun(), storedCall: state.stored}
	c.Begin(c.sequel().clause+", "+message, 3)
	return c
}

func (c *continuation) follow(steps continuationSteps) {
	clause := engine.Procedure[*continuation]{Clause: c.Clause, Steps: steps}
	clause.Follow(c)
}

// fits reports whether the call waits for this response.
func (c *continuation) fits(awaited phase, response *Response) bool {
	misfit := engine.Refuse(sipmsg.StatusCallDoesNotExist, 0)
	switch {
	case response == nil || response.Status < 100 || response.Status > 699:
		return c.Record(engine.Unnumbered, misfit.Because("there is no response with a status"))
	case c.Phase != awaited:
		return c.Record(engine.Unnumbered, misfit.Because("no such response is awaited: "+CallState{c.storedCall}.String()))
	}
	return true
}

func (c *continuation) do(action Action, reason string) engine.Finding {
	c.actions = append(c.actions, action)
	return engine.Done(reason)
}

func tellEstablished(c *continuation) engine.Finding {
	return c.tellAnswer(mcmsg.Detached(c.in.SDP))
}

func (c *continuation) tellAnswer(answer string) engine.Finding {
	return c.do(TellMediaPlane{true, c.in.Status, answer}, "the media plane is told that the call is established")
}

func tellFailed(c *continuation) engine.Finding {
	c.Phase = failed
	return c.do(TellMediaPlane{Status: c.in.Status}, "the media plane is told that the call failed")
}

func discard(*continuation) engine.Finding {
	return engine.Skipped("a provisional response is discarded")
}

func (c *continuation) progress() Progress {
	c.forgetWhatIsOver()
	return Progress{c.Verdict(), c.actions, CallState{c.storedCall}}
}
