package decide

import (
	"cmp"
	"strconv"

	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// The responses to a call on demand. The clauses differ in their numbers, and in
// what they leave unsaid; each kind of call, and the terminating side, gets all.

var (
	provisionalRelayed = continuationSteps{{engine.Unnumbered, relayProvisional}}
	answerRelayed      = continuationSteps{{engine.Unnumbered, relayAnswer}, {engine.Unnumbered, tellEstablished}, {engine.Unnumbered, startSessionTimer}}
	failureRelayed     = continuationSteps{{engine.Unnumbered, relayFailure}}
)

var afterPrivateInvite = responseSteps{
	clause: privateInviteClause, provisional: provisionalRelayed, failure: failureRelayed,
	success: continuationSteps{{"6", relayAnswer}, {"7", tellEstablished}, {"8", startSessionTimer}},
	special: map[sipmsg.Status]continuationSteps{sipmsg.StatusRinging: {{"4", relayProvisional}}},
}

var afterPrearrangedInvite = responseSteps{
	clause: prearrangedInvite.Clause, provisional: provisionalRelayed, failure: failureRelayed,
	success: continuationSteps{{"6", relayAnswer}, {"7", tellEstablished}, {"8", startSessionTimer}},
}

var afterChatInvite = responseSteps{
	clause: chatInvite.Clause, provisional: provisionalRelayed, failure: failureRelayed,
	success: continuationSteps{{"5", relayAnswer}, {"6", tellEstablished}, {engine.Unnumbered, startSessionTimer}},
	special: map[sipmsg.Status]continuationSteps{sipmsg.StatusForbidden: {{"3", relayFailure}, {"4", tellFailed}}},
}

func relayProvisional(c *continuation) engine.Finding {
	switch {
	case c.in.Status == sipmsg.StatusTrying:
		return engine.Skipped("a 100 is for one hop only")
	case c.in.Status == sipmsg.StatusRinging:
		return c.answerWith(c.ourResponse(), "the 180 goes on, with its Warning and P-Asserted-Identity")
	case c.in.SDP != "":
		return engine.Skipped("a provisional response with SDP is not forwarded")
	}
	out := c.wholeResponse()
	out.Contact = c.ourContact()
	c.assertOurselves(out)
	return c.answerWith(out, "the "+strconv.Itoa(int(out.Status))+" goes on, with its headers and bodies")
}

func relayAnswer(c *continuation) engine.Finding {
	c.Phase = established
	out := c.ourResponse()
	out.Status, out.Reason, out.SDP = sipmsg.StatusOK, "", c.in.SDP
	if c.Unconfirmed {
		out.Header.Set("P-Answer-State", "Confirmed")
	}
	c.settledTimer().Answer(&out.Header)
	out.Header.Add("Supported", "tdialog, norefersub")
	return c.answerWith(out, "a 200 goes on, with the answer, the Warning, P-Asserted-Identity and our session identity")
}

func startSessionTimer(*continuation) engine.Finding {
	return engine.Done("the session timer starts, as the 200 says")
}

// settledTimer is the caller's, cut to the interval of the far end's 2xx.
func (c *continuation) settledTimer() mcmsg.SessionTimer {
	timer := c.timer()
	longest := cmp.Or(timer.Interval, c.Policy.SessionTimer)
	timer.Interval = mcmsg.ReadSessionTimer(c.in.Header).Interval
	return timer.Within(longest)
}

// relayFailure also relays one that has SDP, without it: the caller's INVITE must
// get a final response.
func relayFailure(c *continuation) engine.Finding {
	c.Phase = failed
	return c.answerWith(c.wholeResponse(), "the "+strconv.Itoa(int(c.in.Status))+" goes on, with its headers and bodies")
}

// ourResponse starts a 180 or a 200, which takes only some of what came (TS 24.379
// 6.3.2.1.5).
func (c *continuation) ourResponse() *Response {
	bare := c.in.Source().NewResponse(c.in.Status, c.Caller)
	bare.Reason, bare.Info = c.in.Reason, c.in.Info
	out, leftOut := bare.Relay(c.Caller)
	c.Note(leftOut)
	header := mcmsg.AppendNamed(nil, c.in.Header, mcmsg.PassedOn...)
	if c.Kind == mcpttinfo.AmbientSession && !c.Terminating {
		header = mcmsg.AppendNamed(header, c.in.Header, ambientHeaders...)
	}
	out.Contact, out.Header = c.ourContact(), mcmsg.WithoutSecrets(header)
	c.assertOurselves(out)
	return out
}

// assertOurselves keeps a group member's public identity from the controlling function.
func (c *continuation) assertOurselves(out *Response) {
	if c.Terminating && isGroup(c.Kind) {
		mcmsg.Assert(&out.Header, c.Policy.PSI)
	}
}

func (c *continuation) wholeResponse() *Response {
	out, leftOut := c.in.Relay(c.Caller)
	c.Note(leftOut)
	if c.Kind == mcpttinfo.AmbientSession && c.Terminating {
		for _, name := range ambientHeaders {
			out.Header.Delete(name)
		}
	}
	return out
}

func (c *continuation) ourContact() procedure.Contact {
	features := mcmsg.FocusFeatures
	if c.Terminating { // the other server is the focus
		features = mcmsg.MCPTTFeatures
	}
	return procedure.Contact{URI: cmp.Or(c.facts.SessionIdentity, c.Contact("").URI), Params: features}
}
