package main

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/emiago/sipgo/sip"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/sipmsg"
)

// A request is one that has arrived, in the library's form and in sipgo's.
type request struct {
	msg  *sipmsg.Message
	req  *sip.Request
	tx   sip.ServerTransaction
	at   *endpoint
	last *sip.Response // the last one sent
}

// newRequest returns a request that can be answered, even with an error.
func newRequest(at *endpoint, req *sip.Request, tx sip.ServerTransaction) (*request, error) {
	msg, err := sipmsg.From(req)
	switch {
	case msg == nil:
		msg = new(sipmsg.Message)
	case req.From() == nil || req.To() == nil || req.CallID() == nil:
		err = fmt.Errorf("%w: From, To or Call-ID is missing", mcx.ErrMalformed)
	case req.CSeq().MethodName != req.Method:
		err = fmt.Errorf("%w: CSeq names another method", mcx.ErrMalformed)
	case req.IsInvite() && req.Contact() == nil:
		err = fmt.Errorf("%w: the INVITE has no Contact", mcx.ErrMalformed)
	}
	return &request{msg: msg, req: req, tx: tx, at: at}, err
}

func (r *request) callID() string { return r.msg.Header.Get("Call-ID") }

func (r *request) dialogID() dialogID {
	return dialogID{r.at, r.callID(), r.req.To().Params.GetOr("tag", "")}
}

// answer logs a verdict, and sends its reply if one is due.
func (r *request) answer(v decide.Verdict) {
	if r.req.IsAck() {
		return
	}
	slog.Info("verdict", "call", r.callID(), "method", r.req.Method, "verdict", v)
	slog.Debug("trace", "call", r.callID(), "steps", v.Trace)
	if reply := v.Reply(r.msg); reply != nil {
		if err := r.respond(reply); err != nil {
			slog.Warn("reply not sent", "call", r.callID(), "error", err)
		}
	}
}

func (r *request) respond(msg *sipmsg.Message) error {
	if err := r.tx.Err(); err != nil {
		return err // after a CANCEL, sipgo would repeat this response in place of its 487
	}
	r.last = toResponse(msg, r.req)
	return r.tx.Respond(r.last)
}

// context returns one that also ends if the sender cancels the request, or drops
// its connection.
func (r *request) context(parent context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(parent)
	if !r.tx.OnCancel(func(*sip.Request) { cancel() }) || !r.tx.OnTerminate(func(string, error) { cancel() }) {
		cancel()
	}
	return ctx, cancel
}
