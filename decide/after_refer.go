package decide

import (
	"cmp"
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/sdp"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// What follows the INVITE of a call on a pre-established session.

func (c *continuation) afterRefer(in *Response) {
	switch {
	case in.Status.IsProvisional():
		c.record(c.number("1", "1", unnumbered), skipped("a provisional response is discarded"))
	case in.Status.IsSuccess():
		c.answered(in)
	case in.Status == sipmsg.StatusMovedTemporarily && c.Kind == mcpttinfo.Chat && c.redirect(in):
	default:
		c.Phase = failed
		c.tellFailed(c.number("1", unnumbered, unnumbered), in.Status)
	}
}

func (c *continuation) answered(in *Response) {
	c.Phase = established
	c.do(c.number(unnumbered, unnumbered, "1"), CacheContact{in.Contact}, "the Contact is cached")

	// With a re-INVITE to come, a first-to-answer call waits for its response.
	hasKey := c.Kind == mcpttinfo.FirstToAnswer && sdp.MIKEY(in.SDP) != ""
	if c.Kind == mcpttinfo.FirstToAnswer && (c.Emergency || hasKey) {
		c.Answer = append([]byte(nil), in.SDP...)
	} else {
		c.tellEstablished(c.number("1", "1", "2"), in.Status, in.SDP)
	}

	switch {
	case c.Emergency && slices.Contains(warning.Find(in.Header, mcx.MCPTT), warning.InfoPending):
		c.Phase = awaitingInfo
		c.record("2", skipped("the response has warning 149, so the re-INVITE waits for an INFO"))
	case c.Emergency:
		c.reinvite("2b", &mcpttinfo.Info{Emergency: optional.Of(true), Alert: c.Alert}, "a re-INVITE confirms the emergency call")
	case hasKey:
		c.reinvite("3b", nil, "a re-INVITE gives the client the MIKEY key of the answer")
	}
}

// reinvite stands for TS 24.379 6.3.2.1.8.6 and 6.3.2.1.8.7.
func (c *continuation) reinvite(number string, indicators *mcpttinfo.Info, reason string) {
	c.Phase = reinviting
	request := &Request{Method: sipmsg.INVITE, URI: c.PublicID, Recipient: c.Caller, Contact: c.policy.contact(focusFeatures)}
	c.Priority.addTo(&request.Header)
	request.Bodies = Bodies{SDP: sdp.WithMIKEY(string(c.SessionSDP), sdp.MIKEY(string(c.Answer))), Info: indicators, secret: c.Secret}
	c.do(number, SendReInvite{request}, reason)
}

// redirect reports whether a new INVITE goes out.
func (c *continuation) redirect(in *Response) bool {
	to, err := identity.Parse(string(in.Contact.URI))
	switch {
	case c.Invite == nil:
		c.record("1", skipped("the call has been redirected once"))
		return false
	case err != nil:
		c.record("1", skipped("the 302 has no Contact with a sip:, sips: or tel: URI"))
		return false
	}
	invite, err := c.storedInvite(to, c.policy.contact(mcpttFeatures))
	if err != nil {
		c.record("1", skipped("the stored INVITE cannot be read: "+err.Error()))
		return false
	}
	c.Invite = nil
	c.do("3", SendInvite{invite}, "a new INVITE with the same offer goes to the 302's Contact")
	return true
}

// ReInviteResponse says what follows from the client's response to a
// [SendReInvite] (TS 24.379 11.1.1.3.1.2). If none comes, pass a literal 408.
func (p Policy) ReInviteResponse(state CallState, response *Response) Progress {
	c := p.resume(state, "response to the re-INVITE")
	number := "3c"
	if c.Emergency {
		number = "2c"
	}
	switch {
	case !c.fits(reinviting, response):
	case response.Status.IsProvisional():
		c.record(unnumbered, skipped("a provisional response is discarded"))
	case c.Kind != mcpttinfo.FirstToAnswer:
		c.Phase = established
		c.record(number, skipped("the media plane knows of a private call already"))
	case response.Status.IsSuccess():
		c.Phase = established
		c.tellEstablished(number, response.Status, string(c.Answer))
	default:
		c.Phase = failed
		c.tellFailed(unnumbered, response.Status)
	}
	return c.progress()
}

// Info answers the controlling function's INFO within an emergency call by REFER
// (TS 24.379 11.1.1.3.1.2). The one that warning 149 announced gets 200, and
// causes the re-INVITE.
//
// After a REFER any other causes nothing. It gets 200, or 500 with Retry-After if it
// has overtaken the 2xx. In a call on demand an INFO goes on to the client, without
// any access token. With no call it gets 481.
func (p Policy) Info(state CallState, info *mcpttinfo.Info) Progress {
	if err := stillEncrypted(info, nil); err != nil {
		return Progress{Verdict: p.Refusal(err), State: state}
	}
	c := p.resume(state, "INFO")
	switch {
	case c.Phase == "" || c.Phase == failed:
		c.record(unnumbered, refusal{status: sipmsg.StatusCallDoesNotExist}.because("there is no call"))
	case !c.Refer:
		request := &Request{Method: sipmsg.INFO, URI: c.PublicID, Recipient: cmp.Or(c.Callee, c.Caller)}
		request.Info, request.secret = forwardable(info, mcx.MCPTT), c.Secret
		c.do(unnumbered, SendInfo{request}, "the INFO goes on to the client")
	case c.Phase == inviting:
		c.Header.Add("Retry-After", "1")
		c.record(unnumbered, refusal{status: sipmsg.StatusServerInternalError}.because("the INVITE has no final response yet"))
	case c.Phase != awaitingInfo:
		c.Status = sipmsg.StatusOK
		c.record("1", done("the INFO gets 200, and nothing follows: none is awaited"))
	default:
		c.Status, info = sipmsg.StatusOK, orEmpty(info)
		c.record("1", done("the INFO gets 200"))
		c.reinvite("3", &mcpttinfo.Info{
			Emergency: info.Emergency, Alert: info.Alert, ImminentPeril: info.ImminentPeril,
			EmergencyReceived: info.EmergencyReceived, AlertReceived: info.AlertReceived,
		}, "a re-INVITE gives the client the INFO's indicators")
	}
	return c.progress()
}
