package memhost_test

import (
	"bytes"
	"cmp"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/sipmsg"
)

// reporter is what a world needs of a test.
type reporter interface {
	mcxtest.TB
	FailNow()
}

// A world is hosts and radios on a network that takes no time, under a clock that the test moves.
type world struct {
	layout
	t     reporter
	now   time.Time
	hosts []*memhost.Host
	at    map[string]func(packet) // who listens at an address
	names []string                // of the peers, by the last byte of their IP address
	queue []packet
	log   bytes.Buffer

	// tamper may change a packet, and reports whether it arrives.
	tamper func(*packet) bool

	ann, bob, cat, dan, eve *radio

	stores  []*byteStore     // of each host, in the layout with bytes
	configs []memhost.Config // likewise
}

type packet struct {
	from, to string
	wire     []byte
	bounce   func() // tells the sender that it could not be sent
}

const bindingLasts = 6 * time.Hour

func newWorld(t reporter, l layout, dir *directory.Directory) *world {
	w := &world{layout: l, t: t, now: time.Date(2030, 1, 1, 8, 0, 0, 0, time.UTC), at: map[string]func(packet){}}
	if l.split {
		w.addHost(dir, map[memhost.Role]string{memhost.Client: clientsAt, memhost.Server: peersAt})
		w.addHost(dir, map[memhost.Role]string{memhost.Controlling: controllingAt})
	} else {
		w.addHost(dir, map[memhost.Role]string{memhost.Client: clientsAt, memhost.Server: peersAt, memhost.Controlling: controllingAt})
	}
	w.ann, w.bob, w.cat, w.dan, w.eve = w.addRadio("ann"), w.addRadio("bob"), w.addRadio("cat"), w.addRadio("dan"), w.addRadio("eve")
	return w
}

// onDuty returns a world in which Ann, Bob and Cat are logged in, and affiliated to the fire group.
func onDuty(t *testing.T, l layout, edits ...func(object, map[string]object)) *world {
	t.Helper()
	w := newWorld(t, l, l.directory(t, edits...))
	w.comeOnDuty()
	return w
}

func (w *world) comeOnDuty() {
	for _, r := range []*radio{w.ann, w.bob, w.cat} {
		r.logIn(mcx.MCPTT)
		r.ok(r.request(r.account(mcx.MCPTT).Affiliate(fire)))
	}
}

func (w *world) addHost(dir *directory.Directory, addresses map[memhost.Role]string) {
	n := len(w.hosts)
	logger, ids := slog.New(slog.NewTextHandler(&w.log, nil)), n*1e6
	config := memhost.Config{
		Directory: dir, Addresses: addresses, RegisterFrom: memhost.Server, MaxBinding: cmp.Or(w.logInLasts, bindingLasts),
		NewID: func() string {
			ids++
			return fmt.Sprint("id", ids)
		},
		Observe: func(r memhost.Record) {
			if !w.unlogged {
				logger.Info("verdict", "", r, "trace", r.Outcome.Verdict.Trace)
			}
		},
		Send: func(e memhost.Envelope) {
			w.queue = append(w.queue, packet{
				from: addresses[e.Role], to: cmp.Or(w.nameOf(e.Peer), e.NextHop.Host()), wire: []byte(mcxtest.Text(w.t, e.Message)),
				bounce: func() { w.hosts[n].Undelivered(w.now, e) },
			})
		},
	}
	if w.configure != nil {
		w.configure(&config)
	}
	if w.bytes {
		store := new(byteStore)
		config.Store = store
		w.stores, w.configs, w.hosts = append(w.stores, store), append(w.configs, config), append(w.hosts, memhost.NewOn(config, &store.Store))
	} else {
		w.hosts = append(w.hosts, memhost.New(config))
	}
	for role, address := range addresses {
		w.at[address] = func(p packet) {
			msg, err := sipmsg.Parse(p.wire)
			if arrived := (memhost.Envelope{Role: role, Message: msg, Peer: w.peer(p.from)}); err != nil {
				w.hosts[n].Refuse(w.now, arrived, err)
			} else {
				w.hosts[n].Receive(w.now, arrived)
			}
		}
	}
}

// peer gives each name an address on loopback.
func (w *world) peer(name string) memhost.Peer {
	if !slices.Contains(w.names, name) {
		w.names = append(w.names, name)
	}
	return memhost.Peer{Address: fmt.Sprintf("127.0.0.%d:5060", slices.Index(w.names, name)), Reliable: w.tcp}
}

func (w *world) nameOf(p memhost.Peer) string {
	if p.Address == "" {
		return ""
	}
	return w.names[netip.MustParseAddrPort(p.Address).Addr().As4()[3]]
}

// settle delivers packets until there are none.
func (w *world) settle() {
	for delivered := 0; len(w.queue) > 0; delivered++ {
		if delivered > 10_000 {
			panic("the network does not fall silent")
		}
		p := w.queue[0]
		w.queue = w.queue[1:]
		switch {
		case w.tamper != nil && !w.tamper(&p):
		case w.at[p.to] != nil:
			w.at[p.to](p)
		case p.bounce != nil:
			p.bounce()
		}
	}
}

// wait moves the clock from timer to timer.
func (w *world) wait(d time.Duration) {
	for end := w.now.Add(d); ; {
		w.settle()
		if w.now.Equal(end) {
			return
		}
		w.now = end
		for _, host := range w.hosts {
			if due, ok := host.Next(); ok && due.Before(w.now) {
				w.now = due
			}
		}
		for _, host := range w.hosts {
			host.Tick(w.now)
		}
	}
}

// held adds up what the hosts hold of these kinds, or of all.
func (w *world) held(kinds ...string) memhost.Held {
	sum := memhost.Held{}
	for _, host := range w.hosts {
		for kind, count := range host.Held() {
			if len(kinds) == 0 || slices.Contains(kinds, kind) {
				sum[kind] += count
			}
		}
	}
	return sum
}

func (w *world) requireNoCalls() {
	w.t.Helper()
	require.Empty(w.t, w.held("calls", "controlled calls"))
}

func (w *world) radios() []*radio { return []*radio{w.ann, w.bob, w.cat, w.dan, w.eve} }
