package main

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mcx/mcx/examples/server/internal/phone"
	"github.com/mcx/mcx/sipmsg"
)

const emergencyPrefix = "emergency-" // of a Call-ID

// A stage is how far a call has come for one party.
type stage int

const (
	unknown  stage = iota
	inviting       // the radio waits for a final response
	ending         // the radio waits for the response to its BYE
	answered       // the controlling function waits for the ACK
	talking        // the controlling function waits for the BYE
	over
)

// parties are the radios, which share a socket, and the controlling function. They count each call once,
// whatever the server repeats. A send that fails shows as a lost attempt.
type parties struct {
	radio, controlling *phone.Phone
	invites            []*sipmsg.Message // one for each caller
	attempts, repeats  atomic.Int64
	near, far          atomic.Int64 // the attempts that each party has completed
	shed, rescued      atomic.Int64 // the ordinary calls refused for overload, and the emergencies completed

	mu      sync.Mutex
	stages  map[string]stage // by Call-ID, which differs for the two parties
	started map[string]time.Time
	again   map[string]*time.Timer // the next repeat of each call's last message

	delays, emergencyDelays []time.Duration
}

func newParties() (p *parties, err error) {
	p = &parties{stages: map[string]stage{}, started: map[string]time.Time{}, again: map[string]*time.Timer{}}
	if p.radio, err = phone.Listen(*network, p.atRadio); err != nil {
		return nil, err
	}
	p.controlling, err = phone.Listen(*network, p.atControlling)
	return p, err
}

// advance moves a call on, if it is at one of these stages.
func (p *parties) advance(id string, to stage, from ...stage) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !slices.Contains(from, p.stages[id]) {
		return false
	}
	p.stages[id] = to
	if timer := p.again[id]; timer != nil {
		timer.Stop()
		delete(p.again, id)
	}
	switch {
	case to == inviting:
		p.started[id] = time.Now()
	case from[0] == inviting:
		delay := time.Since(p.started[id])
		p.delays = append(p.delays, delay)
		if isEmergency(id) {
			p.emergencyDelays = append(p.emergencyDelays, delay)
		}
		delete(p.started, id)
	}
	return true
}

// insist sends a message, and on UDP repeats it while its call stays at this stage.
func (p *parties) insist(from *phone.Phone, msg *sipmsg.Message, at stage, wait time.Duration) {
	_ = from.Send(msg)
	p.mu.Lock()
	defer p.mu.Unlock()
	if id := msg.Header.Get("Call-ID"); *network == "udp" && p.stages[id] == at {
		p.again[id] = time.AfterFunc(wait, func() {
			p.repeats.Add(1)
			p.insist(from, msg, at, min(2*wait, phone.T2))
		})
	}
}

// attempt sends the INVITEs of each millisecond, without waiting for their responses.
func (p *parties) attempt(ctx context.Context) error {
	start := time.Now()
	for n := int64(0); ctx.Err() == nil; n++ {
		due := time.Duration(n) * time.Second / time.Duration(*rate)
		if *atOnce > 0 {
			for due = time.Since(start); n-p.completed()-p.shed.Load() >= int64(*atOnce) && due < *duration; due = time.Since(start) {
				time.Sleep(time.Millisecond)
			}
		}
		if due >= *duration {
			break
		}
		time.Sleep(time.Until(start.Add(due.Truncate(time.Millisecond))))
		invite, id := p.invites[n%callers], strconv.FormatInt(n, 10)
		if *emergencies > 0 && n%int64(*emergencies) == 0 {
			invite, id = asEmergency(*invite), emergencyPrefix+id
		}
		p.advance(id, inviting, unknown)
		p.attempts.Add(1)
		p.insist(p.radio, p.radio.Start(invite, id), inviting, phone.T1)
	}
	return ctx.Err()
}

func (p *parties) atRadio(msg *sipmsg.Message) {
	id := msg.Header.Get("Call-ID")
	switch {
	case msg.Method != "" || msg.Status.IsProvisional():
	case strings.HasSuffix(msg.Header.Get("CSeq"), "BYE"):
		if p.advance(id, over, ending) && msg.Status.IsSuccess() {
			p.near.Add(1)
			if isEmergency(id) {
				p.rescued.Add(1)
			}
		}
	case msg.Status.IsSuccess():
		_ = p.radio.Send(p.radio.Follow(msg, sipmsg.ACK, 1))
		if p.advance(id, ending, inviting) {
			p.insist(p.radio, p.radio.Follow(msg, sipmsg.BYE, 2), ending, phone.T1)
		}
	default:
		_ = p.radio.Send(p.radio.Follow(msg, sipmsg.ACK, 1))
		overload := msg.Status == sipmsg.StatusServerInternalError && msg.Header.Get("Retry-After") != ""
		switch first := p.advance(id, over, inviting); {
		case first && *refusals && msg.Status == sipmsg.StatusForbidden:
			p.near.Add(1)
		case first && overload && !isEmergency(id):
			p.shed.Add(1)
		}
	}
}

func (p *parties) atControlling(msg *sipmsg.Message) {
	switch id := msg.Header.Get("Call-ID"); msg.Method {
	case sipmsg.INVITE:
		if p.advance(id, answered, unknown) {
			_ = p.controlling.Send(msg.Response(sipmsg.StatusRinging))
			p.insist(p.controlling, p.controlling.Accept(msg), answered, phone.T1)
		}
	case sipmsg.ACK:
		p.advance(id, talking, answered)
	case sipmsg.BYE:
		_ = p.controlling.Send(msg.Response(sipmsg.StatusOK))
		if p.advance(id, over, answered, talking) {
			p.far.Add(1)
		}
	}
}

func (p *parties) completed() int64 {
	if *refusals {
		return p.near.Load()
	}
	return min(p.near.Load(), p.far.Load())
}

func isEmergency(callID string) bool { return strings.HasPrefix(callID, emergencyPrefix) }
