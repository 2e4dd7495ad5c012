package decide

import (
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// What follows the INVITE of a call on a pre-established session.

func (c *continuation) afterRefer(in *Response) {
	switch {
	case in.Status.IsProvisional():
		c.Record(c.number("1", "1", engine.Unnumbered), engine.Skipped("a provisional response is discarded"))
	case in.Status.IsSuccess():
		c.answered(in)
	case in.Status == sipmsg.StatusMovedTemporarily && c.Kind == mcpttinfo.Chat && c.redirect(in):
	default:
		c.Phase = failed
		c.tellFailed(c.number("1", engine.Unnumbered, engine.Unnumbered), in.Status)
	}
}

func (c *continuation) answered(in *Response) {
	c.Phase = established
	c.do(c.number(engine.Unnumbered, engine.Unnumbered, "1"), CacheContact{in.Contact}, "the Contact is cached")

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
		c.Record("2", engine.Skipped("the response has warning 149, so the re-INVITE waits for an INFO"))
	case c.Emergency:
		c.reinvite("2b", &mcpttinfo.Info{Emergency: optional.Of(true), Alert: c.Alert}, "a re-INVITE confirms the emergency call")
	case hasKey:
		c.reinvite("3b", nil, "a re-INVITE gives the client the MIKEY key of the answer")
	}
}

// reinvite stands for TS 24.379 6.3.2.1.8.6 and 6.3.2.1.8.7.
func (c *continuation) reinvite(number string, indicators *mcpttinfo.Info, reason string) {
	c.Phase = reinviting
	request := c.source().NewRequest(sipmsg.INVITE, c.PublicID, c.Caller)
	request.Contact = c.policy.contact(engine.FocusFeatures)
	c.Priority.addTo(&request.Header)
	request.SDP, request.Info = sdp.WithMIKEY(string(c.SessionSDP), sdp.MIKEY(string(c.Answer))), indicators
	c.do(number, SendReInvite{request}, reason)
}

// redirect reports whether a new INVITE goes out.
func (c *continuation) redirect(in *Response) bool {
	to, err := identity.Parse(string(in.Contact.URI))
	switch {
	case c.Invite == nil:
		c.Record("1", engine.Skipped("the call has been redirected once"))
		return false
	case err != nil:
		c.Record("1", engine.Skipped("the 302 has no Contact with a sip:, sips: or tel: URI"))
		return false
	}
	invite, err := c.storedInvite(to, c.policy.contact(engine.MCPTTFeatures))
	if err != nil {
		c.Record("1", engine.Skipped("the stored INVITE cannot be read: "+err.Error()))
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
		c.Record(engine.Unnumbered, engine.Skipped("a provisional response is discarded"))
	case c.Kind != mcpttinfo.FirstToAnswer:
		c.Phase = established
		c.Record(number, engine.Skipped("the media plane knows of a private call already"))
	case response.Status.IsSuccess():
		c.Phase = established
		c.tellEstablished(number, response.Status, string(c.Answer))
	default:
		c.Phase = failed
		c.tellFailed(engine.Unnumbered, response.Status)
	}
	return c.progress()
}
