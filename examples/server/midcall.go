package main

import (
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/sipmsg"
)

// A leg is one of a call's dialogs.
type leg struct {
	call   *call
	dialog *dialog
}

// receive takes a request within the dialog.
func (l leg) receive(r *request) error {
	c, from := l.call, l.dialog
	switch r.req.Method { // these two wait for no lock: an exchange may be waiting for them
	case sip.ACK:
		from.acknowledged(r)
		return nil
	case sip.BYE:
		_ = r.respond(r.msg.Response(sipmsg.StatusOK)) // the call ends either way
		from.leave()
		c.hangUp(errBye)
		return nil
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.ctx.Err() != nil || !from.confirmed:
		r.answer(c.policy.Refuse(sipmsg.StatusCallDoesNotExist, 0, "the call has ended"))
		return nil
	case r.req.Method == sip.INFO && !from.party.Client:
		return c.info(r, from)
	case r.req.Method == sip.INVITE || r.req.Method == sip.UPDATE:
		return c.refresh(r, from)
	}
	return decide.ErrOtherProcedure
}

func (c *call) info(r *request, from *dialog) error {
	info, err := decide.ReadInfo(r.msg, from.hop)
	if err != nil {
		return err
	}
	p := c.policy.Info(c.state, info)
	r.answer(p.Verdict)
	c.asking = r
	c.carryOut(p)
	return nil
}

// refresh takes a re-INVITE or an UPDATE, which keeps the session alive (RFC 4028).
// One with more than SDP asks for something that no procedure has checked.
func (c *call) refresh(r *request, from *dialog) error {
	offer, err := onlySDP(r.msg)
	switch {
	case err != nil:
		return err
	case r.req.IsInvite() && offer == "": // the answer would come in the ACK, which we do not pass on
		return decide.ErrOtherProcedure
	case c.caller == nil && offer != "": // after a REFER, a new offer is for the media plane
		return decide.ErrOtherProcedure
	case c.caller == nil:
		_ = from.respond(r, &decide.Response{Status: sipmsg.StatusOK, Contact: from.contact(""), Header: endToEnd(r.msg)})
	case !c.pass(r, from, decide.Bodies{SDP: offer}):
		return nil
	}
	from.retarget(r.req.Contact())
	c.timer.Reset(c.interval)
	if r.req.IsInvite() && !from.awaitAck(r) {
		c.hangUp(errNoAck)
	}
	return nil
}

// pass sends a request on in the call's other dialog, and its final response back.
// It reports whether that was a 2xx.
func (c *call) pass(r *request, from *dialog, bodies decide.Bodies) (accepted bool) {
	to := c.callee
	if from == to {
		to = c.caller
	}
	ctx, cancel := r.context(c.ctx)
	defer cancel()
	onward := &decide.Request{Method: r.msg.Method, Contact: to.contact(""), Header: endToEnd(r.msg), Bodies: bodies}
	for msg := range to.exchange(ctx, onward) {
		if !msg.Status.IsProvisional() {
			back := &decide.Response{Status: msg.Status, Reason: msg.Reason, Contact: from.contact(""), Header: endToEnd(msg)}
			back.SDP, _ = onlySDP(msg)
			accepted = from.respond(r, back) == nil && msg.Status.IsSuccess()
		}
	}
	return accepted
}

// endToEnd returns the headers that pass from one dialog to the other.
func endToEnd(msg *sipmsg.Message) sipmsg.Header {
	names := []string{"Session-Expires", "Min-SE", "Supported", "Require", "Info-Package", "Retry-After", "Warning"}
	return slices.DeleteFunc(slices.Clone(msg.Header), func(f sipmsg.Field) bool { return !slices.ContainsFunc(names, f.Is) })
}

// onlySDP returns a message's SDP, with an error if it has any other body.
func onlySDP(msg *sipmsg.Message) (sdp string, err error) {
	parts, err := msg.Parts()
	for _, part := range parts {
		if part.Type == sipmsg.TypeSDP {
			sdp = string(part.Body)
		} else {
			err = decide.ErrOtherProcedure
		}
	}
	return sdp, err
}
