package main

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/mcx/mcx/decide"
)

// Each role reads a request, looks up the facts, decides, and sends what is due.

func (s *server) originating(ctx context.Context, r *request) error {
	now := time.Now()
	caller := s.dir.Sender(r.msg, now)
	asked, err := decide.ReadCall(r.msg, caller.Hop)
	if err != nil {
		return err
	}
	v := s.policy.Originating(asked, s.dir.OriginatingFacts(asked, caller, now))
	if r.answer(v.Verdict); !v.Allowed {
		return nil
	}
	if v.Affiliate != "" {
		slog.Info("affiliation", "call", r.callID(), "user", caller.Binding.ID, "group", v.Affiliate)
	}
	c := s.newCall(ctx, r, v.State)
	if asked.Refer != nil {
		c.runReferred(v, caller.Binding, asked.Refer.Dialog)
	} else {
		c.runOnDemand(decide.Recipient{ID: caller.Binding.ID, Client: true}, v.Invite, nil)
	}
	return nil
}

func (s *server) terminating(ctx context.Context, r *request) error {
	incoming, err := decide.ReadIncomingCall(r.msg, s.dir.PeerHop())
	if err != nil {
		return err
	}
	v := s.policy.Terminating(incoming, s.dir.TerminatingFacts(incoming, time.Now()))
	if r.answer(v.Verdict); v.Allowed {
		s.newCall(ctx, r, v.State).runOnDemand(decide.Recipient{}, v.Invite, v.Provisional)
	}
	return nil
}

func (s *server) location(ctx context.Context, r *request) error {
	now := time.Now()
	requester := s.dir.Sender(r.msg, now)
	asked, err := decide.ReadLocationRequest(r.msg, requester.Hop)
	if err != nil {
		return err
	}
	s.fanOut(ctx, r, s.policy.Location(asked, s.dir.LocationFacts(asked, requester, now)))
	return nil
}

func (s *server) peerLocation(ctx context.Context, r *request) error {
	asked, err := decide.ReadLocationRequest(r.msg, s.dir.PeerHop())
	if err != nil {
		return err
	}
	s.fanOut(ctx, r, s.policy.PeerLocation(asked, s.dir.PeerLocationFacts(asked, time.Now())))
	return nil
}

func (s *server) fanOut(ctx context.Context, r *request, v decide.LocationResult) {
	r.answer(v.Verdict)
	var sent sync.WaitGroup
	for _, message := range v.Messages {
		sent.Go(func() {
			status := s.dialogTo(message).do(ctx, message)
			slog.Info("location configuration", "call", r.callID(), "to", message.Recipient.ID, "status", int(status))
		})
	}
	sent.Wait()
}
