// Package node puts a [memhost.Host] on UDP, TCP and TLS (RFC 3261 section 18). It knows no MCPTT
// rule and no procedure: it turns bytes into messages and back, keeps the time, and
// tells the host when it is overloaded.
//
// Start with node.go, whose one goroutine drives the host. receive.go feeds it,
// queue.go says whose turn it is, overload.go decides what overload is, and send.go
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

	"github.com/mcx/mcx/memhost"
)

const (
	tick      = 20 * time.Millisecond // the precision of the host's timers
	stopLimit = 2 * time.Second       // for the calls and subscriptions to end when the node stops
)

// A Config describes a node. Only Host.Directory is required.
type Config struct {
	// Host has its Addresses, RegisterFrom and Send set by the node. Each decision is
	// logged, or only counted if it sheds a call, and then given to its Observe.
	Host memhost.Config

	TLS TLS

	Log      *slog.Logger     // nil is slog.Default
	Now      func() time.Time // the host's clock; nil is time.Now
	Resolver Resolver         // nil is net.DefaultResolver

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
	host    *memhost.Host

	queue  *queue
	chores chan func(now time.Time) // the node's own work, such as for a connection that has closed

	ours     sync.Map // the endpoints that we send from
	notSIP   throttle
	closings throttle
	ctx      context.Context // it ends when the node has stopped
	closing  context.CancelFunc
	workers  sync.WaitGroup

	// These belong to the goroutine of Serve.
	outbox      []memhost.Envelope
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
		connections: map[connectionKey]*connection{}, pools: map[netip.Prefix]*pool{},
		routes: map[string]*route{}, failures: failures{}, lookups: map[query][]*request{},
	}
	n.ctx, n.closing = context.WithCancel(context.Background())

	host := config.Host
	host.Addresses = map[memhost.Role]string{}
	for role, s := range sockets {
		config.TLS.protect(s)
		host.Addresses[role] = s.Addr.String()
		n.ours.Store(endpoint{s.Addr, false}, true)
		n.ours.Store(endpoint{s.Addr, true}, true) // for the responses over a connection to ourselves
	}
	host.RegisterFrom = memhost.Server // it can log anyone off, so never at the clients' address
	host.Send = func(e memhost.Envelope) { n.outbox = append(n.outbox, e) }
	host.Observe = n.observe
	n.host = memhost.New(host)
	return n
}

// Held counts what the host holds, such as dialogs and timers.
func (n *Node) Held() memhost.Held { return n.host.Held() }

// Serve runs until the context ends or a socket fails. Then it ends the calls and
// subscriptions, waits briefly for the answers, and closes the sockets.
func (n *Node) Serve(ctx context.Context) (err error) {
	running, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	for _, s := range n.sockets {
		n.workers.Go(func() { fail(n.readDatagrams(s)) })
		n.workers.Go(func() { fail(n.accept(s)) })
	}
	n.drive(func() bool { return running.Err() != nil })
	if ctx.Err() == nil {
		err = context.Cause(running)
	}

	n.stopping = true
	n.host.Shutdown(n.config.Now())
	n.flush()
	end := time.Now().Add(stopLimit)
	n.drive(func() bool { return n.Held()["dialogs"] == 0 && !n.isParting() || time.Now().After(end) })
	n.reportShed()

	n.closing()
	err = errors.Join(err, n.sockets.Close())
	n.workers.Wait()
	n.log.Info("stopped")
	return err
}

// drive gives the host its events one at a time, and asks at each tick whether to stop.
func (n *Node) drive(stop func() bool) {
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for ticks := 0; ; {
		n.host.SetOverloaded(false) // what a timer or a chore causes was admitted long ago
		select {
		case <-n.queue.ready:
			if e, overloaded, ok := n.queue.take(time.Now()); ok {
				e.handle(n.config.Now(), overloaded)
			}
		case chore := <-n.chores:
			chore(n.config.Now())
		case <-ticker.C:
			if stop() {
				return
			}
			n.host.Tick(n.config.Now())
			if ticks++; ticks%int(time.Second/tick) == 0 {
				n.sweep(n.config.Now())
			}
			if time.Since(n.reported) >= time.Second {
				n.reportShed()
			}
		}
		n.flush()
	}
}

// do has the goroutine of Serve do a chore, unless the node has stopped.
func (n *Node) do(chore func(now time.Time)) {
	select {
	case n.chores <- chore:
	case <-n.ctx.Done():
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
func (n *Node) observe(r memhost.Record) {
	debug := n.log.Enabled(context.Background(), slog.LevelDebug)
	if r.Shed && !debug {
		n.shed++ // a line for each would cost as much as the refusal
	} else {
		n.log.Info("verdict", "", r)
	}
	if debug {
		n.log.Debug("trace", "steps", r.Outcome.Verdict.Trace)
	}
	if n.config.Host.Observe != nil {
		n.config.Host.Observe(r)
	}
}
