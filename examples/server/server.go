package main

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/sipmsg"
)

const (
	ringLimit = 3 * time.Minute // for an INVITE's final response, as Timer C of RFC 3261
	stopLimit = 2 * time.Second // for the calls to end after a signal
)

type server struct {
	dir       *directory.Directory
	policy    decide.Policy
	ringLimit time.Duration

	// Without an address for peers, we reach them from that for clients.
	clients, peers *endpoint

	dialogs    sync.Map      // of the calls: dialogID to leg
	busy       atomic.Int64  // the requests in hand; a call counts until it has ended
	sessionSeq atomic.Uint32 // the last CSeq that we sent in any pre-established session
}

func newServer(dir *directory.Directory, clients, peers string) (s *server, err error) {
	s = &server{dir: dir, policy: dir.Policy(), ringLimit: ringLimit}
	if s.clients, err = listen(clients); err != nil {
		return nil, err
	}
	s.peers, s.policy.Contact = s.clients, s.clients.uri("UDP")
	if peers != "" {
		if s.peers, err = listen(peers); err != nil {
			return nil, errors.Join(err, s.clients.close())
		}
	}
	return s, nil
}

// serve runs until the context ends or a socket fails. Then it ends the calls.
func (s *server) serve(signal context.Context) (err error) {
	ctx, stop := context.WithCancelCause(signal)
	defer stop(nil)
	endpoints := []*endpoint{s.clients}
	if s.peers != s.clients {
		endpoints = append(endpoints, s.peers)
	}
	started := make(chan struct{})
	for _, e := range endpoints {
		e.start(func(req *sip.Request, tx sip.ServerTransaction) {
			<-started // a request at one endpoint sends from the other
			s.handle(ctx, e, req, tx)
		}, stop)
	}
	close(started)

	if <-ctx.Done(); signal.Err() == nil {
		err = context.Cause(ctx)
	}
	await(stopLimit, func() bool { return s.busy.Load() == 0 })
	for _, e := range endpoints {
		err = errors.Join(err, e.close())
	}
	slog.Info("stopped")
	return err
}

// handle has a goroutine for each request. One that starts a call keeps it until
// the call ends.
func (s *server) handle(ctx context.Context, at *endpoint, req *sip.Request, tx sip.ServerTransaction) {
	s.busy.Add(1)
	defer s.busy.Add(-1)
	r, err := newRequest(at, req, tx)
	if err == nil {
		err = s.route(ctx, r)
	}
	if err != nil {
		r.answer(s.policy.Refusal(err))
	}
}

// route chooses the role by where the request arrived, and never by what it says.
// An error is one of reading or encoding, and the request has no answer yet.
func (s *server) route(ctx context.Context, r *request) error {
	fromClient, method := r.at == s.clients, r.msg.Method
	from, known := s.dialogs.Load(r.dialogID())
	switch {
	case method == sipmsg.REFER && fromClient && ctx.Err() == nil: // in its session's dialog, or in none
		return s.originating(ctx, r)
	case known && method != sipmsg.CANCEL:
		return from.(leg).receive(r)
	case r.msg.InDialog() || method == sipmsg.BYE || method == sipmsg.CANCEL: // sipgo takes a CANCEL that matches
		r.answer(s.policy.Refuse(sipmsg.StatusCallDoesNotExist, 0, "there is no such call"))
	case ctx.Err() != nil:
		r.answer(s.policy.Refuse(sipmsg.StatusServiceUnavailable, 0, "the server is stopping"))
	case method == sipmsg.INVITE && fromClient:
		return s.originating(ctx, r)
	case method == sipmsg.INVITE:
		return s.terminating(ctx, r)
	case method == sipmsg.MESSAGE && fromClient:
		return s.location(ctx, r)
	case method == sipmsg.MESSAGE:
		return s.peerLocation(ctx, r)
	default:
		return decide.ErrOtherProcedure
	}
	return nil
}
