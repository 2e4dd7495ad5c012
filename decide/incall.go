package decide

import (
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

// InviteResponse says what follows from a response to the INVITE of an allowed
// call. On demand, originating or terminating, the response is relayed. After a
// REFER the client has its 200 already, and learns of the call from the media
// plane or from a re-INVITE.
//
// If no response comes, pass a literal 408.
func (p Policy) InviteResponse(state CallState, response *Response, facts ResponseFacts) Progress {
	c := p.resume(state, "response")
	switch {
	case !c.fits(inviting, response):
	case c.Refer:
		c.afterRefer(response)
	default:
		c.relay(response, facts)
	}
	return c.progress()
}

// A continuation is one decision on a message that follows an INVITE.
type continuation struct {
	run
	storedCall
	actions []Action
}

func (p Policy) resume(state CallState, message string) *continuation {
	c := &continuation{run: p.newRun(), storedCall: state.stored}
	c.Allowed = true
	c.Clause = c.procedureClause() + ", " + message
	return c
}

func (s *storedCall) procedureClause() string {
	if s.Terminating {
		return terminating.Clause
	}
	call := Call{Info: &mcpttinfo.Info{SessionType: s.Kind}}
	if s.Refer {
		call.Refer = new(Refer)
	}
	if steps := call.procedure(); steps != nil {
		return steps.Clause
	}
	return "TS 24.379"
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

func (c *continuation) do(number string, action Action, reason string) {
	c.actions = append(c.actions, action)
	c.Record(number, engine.Done(reason))
}

func (c *continuation) tellEstablished(number string, status sipmsg.Status, answer string) {
	c.do(number, TellMediaPlane{true, status, answer}, "the media plane is told that the call is established")
}

func (c *continuation) tellFailed(number string, status sipmsg.Status) {
	c.do(number, TellMediaPlane{Status: status}, "the media plane is told that the call failed")
}

func (c *continuation) progress() Progress {
	state := CallState{c.storedCall}
	if !state.Pending() {
		state.stored.SessionSDP, state.stored.Answer, state.stored.Invite = nil, nil, nil
	}
	return Progress{c.verdict(), c.actions, state}
}
