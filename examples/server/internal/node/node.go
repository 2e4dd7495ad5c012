// Package node puts a [host.Host] on UDP, TCP and TLS (RFC 3261 section 18). It knows no MCPTT
// rule and no procedure: it turns bytes into messages and back, keeps the time, and
// tells the host when it is overloaded.
//
// Start with node.go, whose one goroutine owns the routes and the connections. receive.go feeds it,
// queue.go says whose turn it is, and overload.go decides what overload is. calls.go calls the host, many
// times at once, and outage.go knows when the database fails. send.go
// carries out what the host sends, along the route (route.go) of each transaction. accept.go
// and dial.go make the connections.
package node

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/media"
	"github.com/mcx/mcx/memhost"
)

const (
	tick      = 20 * time.Millisecond // the precision of the host's timers
	stopLimit = 2 * time.Second       // for what is under way to end when the node stops
)

// A Config describes a node. Only Host.Directory is required.
type Config struct {
	// Host has its Addresses, RegisterFrom, Workers and Send set by the node. Each decision is logged, or only
	// counted if it is due to overload or an outage, and then given to its Observe, always by the same goroutine.
	// With no Store the node keeps everything in memory, and so ends every call when it stops.
	Host host.Config

	// Handled, if it is set, gets the time from each message's arrival until all that the host made of it was sent.
	Handled func(time.Duration)

	TLS TLS

	Log      *slog.Logger     // nil is slog.Default
	Now      func() time.Time // the host's clock; nil is time.Now
	Resolver Resolver         // nil is net.DefaultResolver

	// HoldLog is called with true before several lines are logged, and with false after them. It may be nil.
	HoldLog func(bool)

	// Patience is how long a TCP peer may take to accept a connection, to finish a
	// message, to begin its first one, or to take our bytes. Zero is 32 s, as Timer B of
	// RFC 3261. A connection with no log-in may be idle for eight times as long.
	Patience time.Duration
}

// A Node is a server on its sockets.
type Node struct {
	config  Config
	log     *slog.Logger
	sockets Sockets
	host    *host.Host
	memory  *memhost.Store // nil if the store outlives the node

	queue   *queue
	mailbox mailbox
	begun   chan call // that wait for a goroutine
	outage  outage
	chores  chan func(now time.Time) // the node's own work, such as for a connection that has closed

	ours     sync.Map // the endpoints that we send from
	notSIP   throttle
	closings throttle
	damages  throttle
	ctx      context.Context // it ends when the node has stopped
	closing  context.CancelFunc
	workers  sync.WaitGroup

	// These belong to the goroutine of Serve.
	mail        mail            // in hand
	calls       int             // of the host, that have not ended
	lines       map[line][]call // those that wait behind the one under way
	ticking     bool
	wire        []byte // of the message that is being sent
	connections map[connectionKey]*connection
	accepted    pool
	pools       map[netip.Prefix]*pool // the same connections, by their source
	dialled     int
	routes      map[string]*route // by branch
	serial      int               // of the last request
	failures    failures
	lookups     map[query][]*request // the requests that wait for a name
	shed        int                  // the calls that were shed since it was last reported
	reported    time.Time
	stopping    bool
}

// New returns a node that takes over the sockets.
func New(sockets Sockets, config Config) *Node {
	if config.Now == nil {
		config.Now = time.Now
	}
	if config.Resolver == nil {
		config.Resolver = net.DefaultResolver
	}
	config.Patience = cmp.Or(config.Patience, 32*time.Second)
	n := &Node{
		config: config, log: cmp.Or(config.Log, slog.Default()), sockets: sockets, queue: newQueue(), chores: make(chan func(time.Time)),
		mailbox: mailbox{ready: make(chan struct{}, 1)}, begun: make(chan call, mostCalls), lines: map[line][]call{},
		connections: map[connectionKey]*connection{}, pools: map[netip.Prefix]*pool{},
		routes: map[string]*route{}, failures: failures{}, lookups: map[query][]*request{},
	}
	n.ctx, n.closing = context.WithCancel(context.Background())

	c := &n.config.Host
	if c.Store == nil {
		n.memory = new(memhost.Store)
		c.Store = n.memory
	}
	c.Workers, c.Addresses = n.callers(), map[host.Role]string{}
	for role, s := range sockets {
		config.TLS.protect(s)
		c.Addresses[role] = s.Addr.String()
		n.ours.Store(endpoint{s.Addr, false}, true)
		n.ours.Store(endpoint{s.Addr, true}, true) // for the responses over a connection to ourselves
	}
	c.RegisterFrom = host.Server // it can log anyone off, so never at the clients' address
	posting := *c
	posting.Send = func(e host.Envelope) { n.mailbox.post(func(m *mail) { m.outbox = append(m.outbox, e) }) }
	posting.Observe = func(r host.Record) { n.mailbox.post(func(m *mail) { m.records = append(m.records, r) }) }
	n.host = host.New(posting)
	return n
}

// Start reads the store, and seeds it if it is empty. It is needed only to learn at once that the store fails.
func (n *Node) Start(ctx context.Context) error { return n.host.Start(ctx, n.config.Now()) }

// SetDirectory is [host.Host.SetDirectory]. Any goroutine may call it while the node is served.
func (n *Node) SetDirectory(ctx context.Context, dir *directory.Directory) error {
	return n.host.SetDirectory(ctx, n.config.Now(), dir)
}

// Held counts what a node without a store holds, such as dialogs and timers.
func (n *Node) Held() host.Held {
	held := n.memory.Held()
	if _, refusals := n.host.Local(); refusals > 0 {
		held["answers"] += refusals
	}
	return held
}

// Waiting returns how many messages are in the queue.
func (n *Node) Waiting() int { return n.queue.length() }

// Serve runs until the context ends or a socket fails. Then it briefly lets what is under way come to its
// end, and closes the sockets. Only a node without a store first ends the calls and subscriptions.
func (n *Node) Serve(ctx context.Context) (err error) {
	running, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	for range n.callers() {
		n.workers.Go(n.makeCalls)
	}
	for _, s := range n.sockets {
		n.workers.Go(func() { fail(n.readDatagrams(s)) })
		n.workers.Go(func() { fail(n.accept(s)) })
	}
	n.drive(func() bool { return running.Err() != nil })
	if ctx.Err() == nil {
		err = context.Cause(running)
	}
	n.windDown()
	n.reportShed()

	n.closing()
	err = errors.Join(err, n.sockets.Close())
	n.workers.Wait()
	n.log.Info("stopped")
	return err
}

// windDown returns when nothing is under way, or after stopLimit.
func (n *Node) windDown() {
	end, quiet := time.Now().Add(stopLimit), 0
	isOver := func() bool { // a tick after the last message lets the store know that it was sent
		if quiet++; n.calls > 0 || n.Waiting() > 0 {
			quiet = 0
		}
		return quiet > 1
	}
	if n.memory != nil {
		n.stopping = true
		n.call(call{do: func(ctx context.Context, now time.Time) error { return n.host.Stop(ctx, now, n.memory.Keys()) }})
		n.flush()
		isOver = func() bool { return n.Held()["dialogs"] == 0 && !n.isParting() }
	}
	n.drive(func() bool { return isOver() || time.Now().After(end) })
}

// drive gives the host its events, and asks at each tick whether to stop.
func (n *Node) drive(stop func() bool) {
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for ticks := 0; ; n.flush() {
		ready := n.queue.ready
		if n.calls >= mostCalls { // the rest wait in the queue, which is fair and knows overload
			ready = nil
		}
		select {
		case <-ready:
			n.takeTurns()
		case <-n.mailbox.ready:
		case chore := <-n.chores:
			chore(n.config.Now())
		case <-ticker.C:
			if stop() {
				return
			}
			n.tick()
			if ticks++; ticks%int(time.Second/tick) == 0 {
				n.sweep(n.config.Now())
			}
			if time.Since(n.reported) >= time.Second {
				n.reportShed()
			}
		}
	}
}

// takeTurns begins as many events as there is room for.
func (n *Node) takeTurns() {
	for n.calls < mostCalls {
		e, overloaded, ok := n.queue.take(time.Now())
		if !ok {
			return
		}
		e.handle(n.config.Now(), overloaded, func() {
			if n.queue.done(e); n.config.Handled != nil {
				n.config.Handled(time.Since(e.arrived))
			}
		})
	}
}

// do has the goroutine of Serve do a chore, unless the node has stopped.
func (n *Node) do(chore func(now time.Time)) {
	select {
	case n.chores <- chore:
	case <-n.ctx.Done():
	}
}

// await is do, and reports whether the chore has been done.
func (n *Node) await(chore func()) bool {
	done := make(chan struct{})
	n.do(func(time.Time) {
		chore()
		close(done)
	})
	select {
	case <-done:
		return true
	case <-n.ctx.Done():
		return false
	}
}

// reportShed logs how many calls were shed since it last did.
func (n *Node) reportShed() {
	if n.shed > 0 {
		n.log.Warn("overloaded", "shed", n.shed)
		n.shed, n.reported = 0, time.Now()
	}
}

// observe logs a decision. A record and a trace hold no token and no key.
func (n *Node) observe(r host.Record) {
	debug := n.log.Enabled(context.Background(), slog.LevelDebug)
	switch {
	case isOutage(r):
		n.outage.on.Store(true) // before its 503 is sent
		n.outage.refused++
	case r.Shed && !debug:
		n.shed++ // a line for each would cost as much as the refusal
	case r.Role == "" && r.Err != nil: // no request's own fault
		n.outage.errors.Add(1)
		n.logRecord(r.Err)
	case r.Request == nil && r.Err == nil && r.Outcome.Verdict.Allowed && !debug: // it only follows from a request that has its line
	default:
		if n.log.Enabled(n.ctx, slog.LevelInfo) {
			line := slog.NewRecord(time.Now(), slog.LevelInfo, "verdict", 0) // with no place in the source, which is costly to find
			line.AddAttrs(r.LogValue().Group()...)
			_ = n.log.Handler().Handle(n.ctx, line)
		}
	}
	if debug {
		n.log.Debug("trace", "steps", r.Outcome.Verdict.Trace)
	}
	if n.config.Host.Observe != nil {
		n.config.Host.Observe(r)
	}
}

// MediaEvent is [host.Host.MediaEvent]. Any goroutine may call it, and waits until the node is served or has stopped.
func (n *Node) MediaEvent(id media.ID, happened media.Event) {
	n.do(func(time.Time) {
		if !n.outage.certain.Load() { // an anchor repeats its events, so these would only pile up
			n.call(call{do: func(ctx context.Context, now time.Time) error { return n.host.MediaEvent(ctx, now, id, happened) }})
		}
	})
}
