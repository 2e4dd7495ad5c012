package host

import (
	"cmp"
	"context"
	"crypto/rand"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/keyed"
	"github.com/mcx/mcx/internal/memory"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/media"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// A Host is a participating and a controlling function. Any number of goroutines may share one, and the
// events of different owners then run in parallel. Give it the messages of one Call-ID in their order.
type Host struct {
	config   Config
	site     atomic.Pointer[site]
	stopping atomic.Bool
	turns    keyed.Batcher[identity.Key, *attempt]

	secret   atomic.Pointer[string] // that all nodes share, once the store has been read
	starting sync.Mutex

	// What follows can be lost at any time.
	locals   keyed.Mutex[string] // by the IDs in local
	mu       sync.Mutex
	local    memory.Store            // the transactions of requests that have changed nothing
	routes   map[string]identity.Key // a cache of the dialogs' owners by tag, and of the users behind each sender
	anchored map[media.ID]bool       // those that the media plane knows all about
	pulse    time.Time               // when this node next says that it is alive
	sent     []procedure.Key         // of unsent messages that have been sent since
	backlog  []review
}

// New returns a host. It reads its store at the first event.
func New(c Config) *Host {
	c.Addresses, c.Cores, c.RingLimit = maps.Clone(c.Addresses), slices.Clone(c.Cores), cmp.Or(c.RingLimit, 3*time.Minute)
	for i, core := range c.Cores {
		c.Cores[i] = core.Unmap()
	}
	if c.NewID == nil {
		c.NewID = func() string { return rand.Text()[:16] }
	}
	h := &Host{config: c, routes: map[string]identity.Key{}, anchored: map[media.ID]bool{}}
	h.site.Store(h.config.newSite(c.Directory))
	return h
}

// Receive takes a message that has arrived, and sends all that follows at once. If the store fails, a
// request gets 503 and changes nothing, and the error is returned.
func (h *Host) Receive(ctx context.Context, now time.Time, arrived Envelope) error {
	msg, role := arrived.Message, arrived.Role
	if msg == nil || role != Client && role != Server && role != Controlling || arrived.Unreadable != nil && (msg.Method == "" || msg.Method == sipmsg.ACK) {
		return nil
	}
	r := &arrival{Envelope: h.toSIP(arrived), unreadable: arrived.Unreadable, overloaded: arrived.Overloaded}
	if msg.Method == "" && !isTag(h.tagFor(r.Envelope)) || msg.Method != "" && h.takeLocally(now, r) {
		return nil
	}
	err := h.Start(ctx, now)
	if err == nil {
		r.tag = h.tagFor(r.Envelope)
		err = h.run(ctx, now, cmp.Or(h.ownerOf(r.tag), h.guessOwner(r)), r.take)
	}
	if err != nil && msg.Method != "" && msg.Method != sipmsg.ACK {
		h.refuseForNow(now, r, err)
	}
	return err
}

// Undelivered reports that the transport could not send a request. If there is
// no other way to try, that counts as a 503 (RFC 3261 8.1.3.1).
func (h *Host) Undelivered(ctx context.Context, now time.Time, sent Envelope) error {
	if sent.Message == nil || sent.Message.Method == "" {
		return nil
	}
	return h.undelivered(ctx, now, h.toSIP(sent))
}

func (h *Host) undelivered(ctx context.Context, now time.Time, sent sip.Envelope) error {
	tag := sip.TagOf(sent.Message.Header.Get("From"))
	return h.run(ctx, now, h.ownerOf(tag), func(e *event) {
		if d, _ := e.find(tag); d != nil {
			d.Undelivered(sent)
		}
	})
}

func (h *Host) toSIP(e Envelope) sip.Envelope {
	peer := sip.Peer{Address: e.Peer.Address, Reliable: e.Peer.Reliable, Secure: e.Peer.Secure}
	if peer.Reliable && peer.Address != "" {
		peer.Node = h.config.Node
	}
	return sip.Envelope{Side: sip.Side(e.Role), Message: sip.Wire{Message: e.Message}, Peer: peer, NextHop: e.NextHop}
}

func (h *Host) send(out sip.Envelope) {
	if h.config.Send != nil {
		peer := Peer{Address: out.Peer.Address, Reliable: out.Peer.Reliable, Secure: out.Peer.Secure}
		h.config.Send(Envelope{Role: h.config.side(Role(out.Side)), Message: out.Message.Message, Peer: peer, NextHop: out.NextHop})
	}
}

func (h *Host) observe(r Record) {
	if h.config.Observe != nil {
		h.config.Observe(r)
	}
}
