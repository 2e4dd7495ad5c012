// Package day plays four radios through a day of a small fire service, on loopback. It
// checks each answer, and tells each step.
package day

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/mcx/mcx/examples/server/internal/phone"
	"github.com/mcx/mcx/examples/server/internal/site"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/sipmsg"
)

// Domain is that of the radios' public identities. It is no address.
const Domain = "ims.invalid"

// A Cast is the radios, and the site that they belong to.
type Cast struct {
	site.Site
	ann, bob, cat, dan *radio
}

// A radio answers each request with 200, and keeps it until the day asks for it.
type radio struct {
	mcxtest.Radio
	*phone.Agent

	mu    sync.Mutex
	inbox []*sipmsg.Message
	seen  map[string]bool
}

// NewCast opens a socket for each radio, and adds the radios to the site.
func NewCast(s site.Site) (*Cast, error) {
	c := &Cast{Site: s}
	for name, slot := range map[string]**radio{"ann": &c.ann, "bob": &c.bob, "cat": &c.cat, "dan": &c.dan} {
		r := &radio{seen: map[string]bool{}}
		r.mu.Lock() // until it is whole
		agent, err := phone.NewAgent(s.Network, r.receive)
		if err != nil {
			r.mu.Unlock()
			return nil, errors.Join(err, c.Close())
		}
		r.Agent, r.Radio, *slot = agent, s.Radio(name, Domain), r
		r.mu.Unlock()
		c.Radios = append(c.Radios, r.Radio)
	}
	c.Groups, c.Dispatcher, c.Forwards = []identity.URI{site.Fire}, c.ann.ID, map[identity.URI]identity.URI{c.dan.ID: c.cat.ID}
	return c, nil
}

func (c *Cast) radios() []*radio {
	return slices.DeleteFunc([]*radio{c.ann, c.bob, c.cat, c.dan}, func(r *radio) bool { return r == nil })
}

// Close switches the radios off without a word.
func (c *Cast) Close() (err error) {
	for _, r := range c.radios() {
		err = errors.Join(err, r.Close())
	}
	return err
}

func (r *radio) receive(request *sipmsg.Message) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if request.Method == sipmsg.ACK {
		return
	}
	_ = r.Tell(r.Respond(request, sipmsg.StatusOK)) // if this is lost, the server repeats its request
	if id := phone.Transaction(request); !r.seen[id] {
		r.seen[id], r.inbox = true, append(r.inbox, request)
	}
}

// take waits for a request that fits, and returns nil if none comes.
func (r *radio) take(ctx context.Context, fits func(*sipmsg.Message) bool) (found *sipmsg.Message) {
	for ; found == nil && ctx.Err() == nil; time.Sleep(time.Millisecond) {
		r.mu.Lock()
		if i := slices.IndexFunc(r.inbox, fits); i >= 0 {
			found = r.inbox[i]
			r.inbox = slices.Delete(r.inbox, i, i+1)
		}
		r.mu.Unlock()
	}
	return found
}
