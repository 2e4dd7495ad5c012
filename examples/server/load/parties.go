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

// parties are the radio and the controlling function. They count each call once,
// whatever the server repeats. A send that fails shows as a lost attempt.
type parties struct {
	radio, controlling *phone.Phone
	refusals           bool
	attempts           atomic.Int64

	mu       sync.Mutex
	inviting map[string]time.Time // by Call-ID
	ending   map[string]bool      // the radio has sent BYE
	answered map[string]bool      // the controlling function waits for BYE
	delay    []time.Duration
	near     int64 // the attempts that are over for the radio
	far      int64 // and for the controlling function
}

func newParties(network string, refusals bool) (p *parties, err error) {
	p = &parties{refusals: refusals, inviting: map[string]time.Time{}, ending: map[string]bool{}, answered: map[string]bool{}}
	if p.radio, err = phone.Listen(network, p.atRadio); err != nil {
		return nil, err
	}
	p.controlling, err = phone.Listen(network, p.atControlling)
	return p, err
}

// attempt sends INVITEs at an even rate, without waiting for their responses.
func (p *parties) attempt(ctx context.Context, invite *sipmsg.Message, rate int, total int64) error {
	start := time.Now()
	for n := range total {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		due := start.Add(time.Duration(n) * time.Second / time.Duration(rate))
		time.Sleep(time.Until(due))
		id := "load-" + strconv.FormatInt(n, 10)
		p.mu.Lock()
		p.inviting[id] = time.Now()
		p.mu.Unlock()
		p.attempts.Add(1)
		if err := p.radio.Send(p.radio.Start(invite, id)); err != nil {
			return err
		}
	}
	return nil
}

func (p *parties) atRadio(msg *sipmsg.Message) {
	if msg.Method != "" || msg.Status.IsProvisional() {
		return
	}
	id, toInvite := msg.Header.Get("Call-ID"), strings.HasSuffix(msg.Header.Get("CSeq"), "INVITE")
	p.mu.Lock()
	sent, first := p.inviting[id]
	switch {
	case toInvite && first:
		delete(p.inviting, id)
		p.delay = append(p.delay, time.Since(sent))
		if msg.Status.IsSuccess() {
			p.ending[id] = true
		} else if p.refusals && msg.Status == sipmsg.StatusForbidden {
			p.near++
		}
	case !toInvite && msg.Status.IsSuccess() && p.ending[id]:
		delete(p.ending, id)
		p.near++
	}
	p.mu.Unlock()

	if toInvite {
		_ = p.radio.Send(p.radio.Follow(msg, sipmsg.ACK, 1))
	}
	if toInvite && first && msg.Status.IsSuccess() {
		_ = p.radio.Send(p.radio.Follow(msg, sipmsg.BYE, 2))
	}
}

func (p *parties) atControlling(msg *sipmsg.Message) {
	if msg.Method != sipmsg.INVITE && msg.Method != sipmsg.BYE {
		return
	}
	id := msg.Header.Get("Call-ID")
	p.mu.Lock()
	if waits, known := p.answered[id]; !known && msg.Method == sipmsg.INVITE {
		p.answered[id] = true
	} else if waits && msg.Method == sipmsg.BYE {
		p.answered[id] = false
		p.far++
	}
	p.mu.Unlock()

	if msg.Method == sipmsg.INVITE {
		_ = p.controlling.Send(msg.Response(sipmsg.StatusRinging))
	}
	_ = p.controlling.Send(p.controlling.Accept(msg))
}

func (p *parties) completed() int64 {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.refusals {
		return p.near
	}
	return min(p.near, p.far)
}

func (p *parties) delays() (median, p99 time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.delay) == 0 {
		return 0, 0
	}
	slices.Sort(p.delay)
	return p.delay[len(p.delay)/2].Round(time.Microsecond), p.delay[len(p.delay)*99/100].Round(time.Microsecond)
}
