package decide

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// What follows the INVITE of a call on a pre-established session.

var afterPrivateRefer = responseSteps{
	clause:      privateReferClause,
	provisional: continuationSteps{{"1", discard}},
	success:     continuationSteps{{engine.Unnumbered, cacheContact}, {"1", tellUnlessKeyed}, {"2", confirmEmergency}, {"3", passKey}},
	failure:     continuationSteps{{"1", tellFailed}},
}

var afterPrearrangedRefer = responseSteps{
	clause:      prearrangedRefer.Clause,
	provisional: continuationSteps{{"1", discard}},
	success:     continuationSteps{{engine.Unnumbered, cacheContact}, {"1", tellEstablished}},
	failure:     continuationSteps{{engine.Unnumbered, tellFailed}},
}

var afterChatRefer = responseSteps{
	clause:      chatRefer.Clause,
	provisional: continuationSteps{{engine.Unnumbered, discard}},
	success:     continuationSteps{{"1", cacheContact}, {"2", tellEstablished}},
	failure:     continuationSteps{{engine.Unnumbered, tellFailed}},
	special:     map[sipmsg.Status]continuationSteps{sipmsg.StatusMovedTemporarily: {{"3", redirect}}},
}

func cacheContact(c *continuation) engine.Finding {
	c.Phase = established
	return engine.Done("the Contact is the call's session identity")
}

// tellUnlessKeyed holds a first-to-answer call back until its client has the key in
// the answer. A key cannot go to the client without an SDP around it.
func tellUnlessKeyed(c *continuation) engine.Finding {
	if c.Kind == mcpttinfo.FirstToAnswer && sdp.MIKEY(c.in.SDP) != "" && c.SessionSDP != nil {
		c.Answer = []byte(c.in.SDP)
		return engine.Skipped("the media plane waits until the client has the MIKEY key of the answer")
	}
	c.Told = c.Kind == mcpttinfo.FirstToAnswer
	return tellEstablished(c)
}

func confirmEmergency(c *continuation) engine.Finding {
	switch {
	case !c.Emergency:
		return engine.Skipped("not an emergency call")
	case slices.Contains(warning.Find(c.in.Header, mcx.MCPTT), warning.InfoPending):
		c.Phase = awaitingInfo
		return engine.Skipped("the response has warning 149, so the re-INVITE waits for an INFO")
	}
	return c.reinvite(&mcpttinfo.Info{Emergency: optional.Of(true), Alert: c.Alert}, "a re-INVITE confirms the emergency call")
}

func passKey(c *continuation) engine.Finding {
	if c.Emergency || c.Answer == nil {
		return engine.Skipped("no MIKEY key needs a re-INVITE of its own")
	}
	return c.reinvite(nil, "a re-INVITE gives the client the MIKEY key of the answer")
}

// reinvite stands for TS 24.379 6.3.2.1.8.6 and 6.3.2.1.8.7.
func (c *continuation) reinvite(indicators *mcpttinfo.Info, reason string) engine.Finding {
	c.Phase = reinviting
	request := c.Source.NewRequest(sipmsg.INVITE, c.PublicID, c.Caller)
	request.Contact, request.Info = c.Contact(mcmsg.FocusFeatures), indicators
	mcmsg.AddPriority(&request.Header, c.Priority)
	if c.SessionSDP != nil {
		request.SDP = sdp.WithMIKEY(string(c.SessionSDP), sdp.MIKEY(string(c.Answer)))
	}
	request.InDialog, c.toClient = true, request
	return engine.Done(reason)
}

func redirect(c *continuation) engine.Finding {
	invite, err := c.redirected()
	if err != nil {
		c.Record("1", engine.Skipped(err.Error()))
		return tellFailed(c)
	}
	c.Invite, c.redirect = nil, invite
	return engine.Done("a new INVITE with the same offer goes to the 302's Contact")
}

func (c *continuation) redirected() (*Request, error) {
	to, err := identity.Parse(string(c.in.Contact.URI))
	switch {
	case c.Invite == nil:
		return nil, errors.New("the call has been redirected once")
	case err != nil:
		return nil, errors.New("the 302 has no Contact with a sip:, sips: or tel: URI")
	}
	invite, err := c.storedInvite(to, c.Contact(mcmsg.MCPTTFeatures))
	if err != nil {
		return nil, fmt.Errorf("the stored INVITE cannot be read: %w", err)
	}
	return invite, nil
}

var (
	afterEmergencyReInvite = afterReInvite("2c")
	afterKeyReInvite       = afterReInvite("3c")
)

func afterReInvite(step string) *responseSteps {
	return &responseSteps{
		provisional: continuationSteps{{engine.Unnumbered, discard}},
		success:     continuationSteps{{step, endReInvite}},
		failure:     continuationSteps{{engine.Unnumbered, endReInvite}},
	}
}

// ReInviteResponse is [Policy.InviteResponse] for the client's response to a re-INVITE that it has
// sent (TS 24.379 11.1.1.3.1.2).
func (p Policy) ReInviteResponse(state CallState, response *Response) (Outcome, CallState) {
	r := p.newRun()
	return resume(&r, state, "response to the re-INVITE").reInviteResponse(response).outcome()
}

func (c *continuation) reInviteResponse(response *Response) *continuation {
	steps := afterKeyReInvite
	if c.Emergency {
		steps = afterEmergencyReInvite
	}
	if c.fits(reinviting, response) {
		c.in = response
		c.follow(steps.stepsFor(response.Status))
	}
	return c
}

func endReInvite(c *continuation) engine.Finding {
	waited := c.mediaPlaneWaits()
	c.Phase = established
	switch {
	case !waited:
		return engine.Skipped("the media plane knows of the call already")
	case c.in.Status.IsSuccess():
		return tellEstablished(c)
	}
	return tellFailed(c)
}
