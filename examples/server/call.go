package main

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/sipmsg"
)

// Why a call ends.
var (
	errFailed  = errors.New("not established")
	errBye     = errors.New("BYE")
	errNoAck   = errors.New("no ACK")
	errExpired = errors.New("the timer ran out")
)

// A call joins the dialog that a request came in to the one that our INVITE makes.
type call struct {
	*server
	origin *request // the INVITE or the REFER
	ctx    context.Context
	hangUp context.CancelCauseFunc
	timer  *time.Timer // hangs up: first for the ringing, then for the session

	// The lock is held for a whole exchange. Sipgo hands over messages in any order,
	// and so an INFO waits for the 200 that it has overtaken.
	mu       sync.Mutex
	state    decide.CallState
	interval time.Duration // of the session timer
	status   sipmsg.Status // of the last response to our INVITE
	asking   *request      // the INFO in hand
	caller   *dialog       // nil after a REFER
	session  *dialog       // the pre-established session, after a REFER
	callee   *dialog
}

func (s *server) newCall(ctx context.Context, origin *request, state decide.CallState) *call {
	ctx, hangUp := context.WithCancelCause(ctx)
	return &call{
		server: s, origin: origin, state: state, ctx: ctx, hangUp: hangUp,
		timer:    time.AfterFunc(s.ringLimit, func() { hangUp(errExpired) }),
		interval: cmp.Or(s.policy.SessionTimer, 30*time.Minute),
	}
}

// runOnDemand returns when a call that came by INVITE has ended.
func (c *call) runOnDemand(caller decide.Recipient, invite *decide.Request, provisional *decide.Response) {
	c.mu.Lock()
	c.caller = c.track(c.dialogFrom(c.origin, caller))
	if provisional != nil {
		provisional.Contact = c.caller.contact(provisional.Contact.Params)
		c.relay(provisional)
	}
	ctx, cancel := c.origin.context(c.ctx)
	c.invite(ctx, invite)
	cancel()
	if c.caller.confirmed && !c.caller.awaitAck(c.origin) {
		c.hangUp(errNoAck)
	}
	c.mu.Unlock()
	c.awaitEnd()
}

// invite starts the callee's dialog, and lets the library decide each response.
func (c *call) invite(ctx context.Context, invite *decide.Request) {
	c.callee = c.track(c.dialogTo(invite))
	var facts decide.ResponseFacts
	if c.caller != nil {
		facts.SessionIdentity = c.caller.contact("").URI
	}
	for msg := range c.callee.exchange(ctx, invite) {
		response := c.read(msg, c.callee)
		c.status = response.Status
		c.carryOut(c.policy.InviteResponse(c.state, response, facts))
	}
}

// carryOut does all that follows from a response or an INFO.
func (c *call) carryOut(p decide.Progress) {
	slog.Debug("trace", "call", c.origin.callID(), "steps", p.Trace)
	c.state = p.State
	for _, action := range p.Actions {
		switch a := action.(type) {
		case decide.Relay:
			c.relay(a.Response)
		case decide.TellMediaPlane:
			slog.Info("media plane", "call", c.origin.callID(), "established", a.Established, "status", int(a.Status))
			if !a.Established {
				c.hangUp(errFailed)
			}
		case decide.StartSessionTimer:
			c.interval = a.Interval
			c.timer.Reset(c.interval)
		case decide.CacheContact: // the callee's dialog keeps it
			slog.Info("session identity", "call", c.origin.callID(), "uri", a.Contact.URI)
		case decide.SendInvite:
			c.dialogs.Delete(c.callee.id)
			c.invite(c.ctx, a.Request)
		case decide.SendInfo:
			from := c.callee
			if from.party.Client {
				from = c.caller
			}
			c.pass(c.asking, from, a.Request.Bodies)
		case decide.SendReInvite:
			for msg := range c.session.exchange(c.ctx, a.Request) {
				c.carryOut(c.policy.ReInviteResponse(c.state, c.read(msg, c.session)))
			}
		}
	}
}

func (c *call) read(msg *sipmsg.Message, from *dialog) *decide.Response {
	response, err := decide.ReadResponse(msg, from.hop)
	if err != nil {
		slog.Warn("unreadable response", "call", c.origin.callID(), "error", err)
		return &decide.Response{Status: sipmsg.StatusBadGateway}
	}
	return response
}

// relay answers the caller's INVITE.
func (c *call) relay(response *decide.Response) {
	switch err := c.caller.respond(c.origin, response); {
	case err != nil:
		c.hangUp(err)
	case response.Status.IsSuccess():
		c.caller.confirmed = true
	case !response.Status.IsProvisional():
		c.hangUp(errFailed)
	}
}

// track makes the requests in a dialog reach this call.
func (c *call) track(d *dialog) *dialog {
	c.dialogs.Store(d.id, leg{c, d})
	return d
}

// awaitEnd waits for a reason to hang up, and sends BYE to whoever is still there.
func (c *call) awaitEnd() {
	<-c.ctx.Done()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.timer.Stop()
	var byes sync.WaitGroup
	for _, d := range []*dialog{c.caller, c.callee} {
		if d == nil {
			continue
		}
		byes.Go(func() {
			if d.confirmed && d.present.Err() == nil {
				d.do(context.Background(), &decide.Request{Method: sipmsg.BYE})
			}
			c.dialogs.Delete(d.id)
		})
	}
	byes.Wait()
	slog.Info("call ended", "call", c.origin.callID(), "status", int(c.status), "cause", context.Cause(c.ctx))
}
