package main

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"time"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/sipmsg"
)

// A role decides the message that has reached a server. Its error is one of
// reading or of encoding.
type role func(server) (report, error)

var roles = map[string]role{
	"originating":   server.originating,
	"terminating":   server.terminating,
	"location":      server.location,
	"location-peer": server.peerLocation,
	"gateway-exit":  func(s server) (report, error) { return forward(s.policy.GatewayExit(s.msg, s.dir.GatewayFacts())) },
	"gateway-entry": func(s server) (report, error) { return forward(s.policy.GatewayEntry(s.msg, s.dir.GatewayFacts())) },
}

// A server is the host of one decision.
type server struct {
	dir    *directory.Directory
	policy decide.Policy
	msg    *sipmsg.Message
	now    time.Time
}

func (s server) originating() (report, error) {
	caller := s.dir.Sender(s.msg, s.now)
	call, err := decide.ReadCall(s.msg, caller.Hop)
	if err != nil {
		return report{}, err
	}
	v := s.policy.Originating(call, s.dir.OriginatingFacts(call, caller, s.now))
	return s.send(v.Verdict, v.Invite)
}

func (s server) terminating() (report, error) {
	call, err := decide.ReadIncomingCall(s.msg, s.dir.PeerHop())
	if err != nil {
		return report{}, err
	}
	v := s.policy.Terminating(call, s.dir.TerminatingFacts(call, s.now))
	r, err := s.send(v.Verdict, v.Invite)
	r.commencement = v.Commencement
	if err != nil || v.Provisional == nil {
		return r, err
	}
	provisional, err := v.Provisional.Encode(s.msg, s.dir.PeerHop())
	if err == nil {
		r.provisional, err = provisional.Marshal()
	}
	return r, err
}

func (s server) location() (report, error) {
	requester := s.dir.Sender(s.msg, s.now)
	request, err := decide.ReadLocationRequest(s.msg, requester.Hop)
	if err != nil {
		return report{}, err
	}
	v := s.policy.Location(request, s.dir.LocationFacts(request, requester, s.now))
	return s.send(v.Verdict, v.Messages...)
}

func (s server) peerLocation() (report, error) {
	request, err := decide.ReadLocationRequest(s.msg, s.dir.PeerHop())
	if err != nil {
		return report{}, err
	}
	v := s.policy.PeerLocation(request, s.dir.PeerLocationFacts(request, s.now))
	return s.send(v.Verdict, v.Messages...)
}

func forward(v decide.GatewayResult) (report, error) {
	if !v.Allowed {
		return report{verdict: v.Verdict}, nil
	}
	wire, err := v.Message.Marshal()
	return report{verdict: v.Verdict, send: [][]byte{wire}}, err
}

func (s server) send(v decide.Verdict, requests ...*decide.Request) (report, error) {
	r := report{verdict: v}
	if !v.Allowed {
		return r, nil
	}
	for i, request := range requests {
		msg, err := request.Encode(s.dir.HopTo(request.Recipient))
		if err != nil {
			return report{}, err
		}
		msg.Header = append(s.stackHeaders(msg, i), msg.Header...)
		wire, err := msg.Marshal()
		if err != nil {
			return report{}, err
		}
		r.send = append(r.send, wire)
	}
	return r, nil
}

// stackHeaders are those that a host's SIP stack adds. Their identifiers come from
// the Call-ID that arrived, so that two runs can be compared.
func (s server) stackHeaders(msg *sipmsg.Message, index int) sipmsg.Header {
	us := cmp.Or(s.policy.Contact, s.policy.PSI)
	host := cmp.Or(s.policy.Agent, us.Host(), "mcx.invalid")
	id := sha256.Sum256(fmt.Append(nil, index, " ", s.msg.Header.Get("Call-ID")))
	return sipmsg.Header{
		{Name: "Via", Value: fmt.Sprintf("SIP/2.0/TCP %s;branch=z9hG4bK%x", host, id[:6])},
		{Name: "Max-Forwards", Value: "70"},
		{Name: "From", Value: fmt.Sprintf("<%s>;tag=%x", us, id[6:10])},
		{Name: "To", Value: fmt.Sprintf("<%s>", msg.RequestURI)},
		{Name: "Call-ID", Value: fmt.Sprintf("%x@%s", id[10:18], host)},
		{Name: "CSeq", Value: "1 " + string(msg.Method)},
	}
}
