package main

import (
	"context"
	"errors"
	"iter"
	"log/slog"

	"github.com/emiago/sipgo/sip"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/sipmsg"
)

// exchange sends a request and yields its responses. The last is always a final
// one, made up here if none comes. It acknowledges the 2xx to an INVITE, and
// cancels the INVITE if the context ends first.
func (d *dialog) exchange(ctx context.Context, request *decide.Request) iter.Seq[*sipmsg.Message] {
	return func(yield func(*sipmsg.Message) bool) {
		req, err := d.build(*request, d.seq.Add(1))
		var tx sip.ClientTransaction
		if err == nil {
			tx, err = d.id.at.client.TransactionRequest(ctx, req)
		}
		if err != nil {
			yield(d.failure(err))
			return
		}
		for ringing := false; ; ringing = true {
			select {
			case res := <-tx.Responses():
				d.acknowledge(tx, req, res)
				msg, err := sipmsg.From(res)
				if err != nil && res.IsProvisional() {
					continue
				} else if err != nil {
					msg = &sipmsg.Message{Status: sipmsg.StatusBadGateway}
				}
				if !yield(msg) || !res.IsProvisional() {
					return
				}
			case <-tx.Done():
				yield(d.failure(tx.Err()))
				return
			case <-ctx.Done():
				yield(d.failure(context.Cause(ctx)))
				d.abandon(tx, req, ringing)
				return
			}
		}
	}
}

// do sends a request and returns its final status.
func (d *dialog) do(ctx context.Context, request *decide.Request) (status sipmsg.Status) {
	for msg := range d.exchange(ctx, request) {
		status = msg.Status
	}
	return status
}

// failure returns the response that stands for an error (RFC 3261 8.1.3.1).
func (d *dialog) failure(err error) *sipmsg.Message {
	status := sipmsg.StatusServiceUnavailable
	switch {
	case errors.Is(err, context.Canceled), errors.Is(err, errBye):
		return &sipmsg.Message{Status: sipmsg.StatusRequestTerminated}
	case errors.Is(err, sip.ErrTransactionTimeout), errors.Is(err, errExpired):
		status = sipmsg.StatusRequestTimeout
	}
	slog.Warn("no response", "from", d.target, "error", err)
	return &sipmsg.Message{Status: status}
}

// acknowledge sends the ACK for a 2xx to an INVITE, and again for each repeat of
// it. Sipgo acknowledges the other final responses.
func (d *dialog) acknowledge(tx sip.ClientTransaction, req *sip.Request, res *sip.Response) {
	if !req.IsInvite() || !res.IsSuccess() {
		return
	}
	d.confirm(res)
	ack, err := d.build(decide.Request{Method: sipmsg.ACK}, req.CSeq().SeqNo)
	if err == nil {
		client := d.id.at.client
		tx.OnRetransmission(func(*sip.Response) { _ = client.WriteRequest(ack.Clone()) })
		err = client.WriteRequest(ack.Clone())
	}
	if err != nil {
		slog.Warn("ACK not sent", "to", d.target, "error", err)
	}
}

// abandon ends a transaction that has no final response. A CANCEL must wait for a
// provisional one (RFC 3261 9.1), and a 2xx may still cross it.
func (d *dialog) abandon(tx sip.ClientTransaction, req *sip.Request, ringing bool) {
	ctx, stop := context.WithTimeout(context.Background(), sip.Timer_B)
	defer stop()
	for cancelled := false; req.IsInvite() && ctx.Err() == nil; ringing = true {
		if ringing && !cancelled {
			cancelled = true
			go d.id.at.cancel(req)
		}
		select {
		case res := <-tx.Responses():
			if d.acknowledge(tx, req, res); !res.IsProvisional() {
				return
			}
		case <-tx.Done():
			return
		case <-ctx.Done():
		}
	}
	tx.Terminate()
}

func (e *endpoint) cancel(invite *sip.Request) {
	req := sip.NewRequest(sip.CANCEL, invite.Recipient)
	for _, name := range []string{"Via", "Route", "From", "To", "Call-ID"} {
		sip.CopyHeaders(name, invite, req)
	}
	req.AppendHeader(&sip.CSeqHeader{SeqNo: invite.CSeq().SeqNo, MethodName: sip.CANCEL})
	req.SetTransport(invite.Transport())
	req.Laddr = invite.Laddr
	ctx, stop := context.WithTimeout(context.Background(), sip.Timer_F)
	defer stop()
	_, _ = e.client.Do(ctx, req) // the INVITE's own response tells the outcome
}
