package simulation

import (
	"cmp"
	"strconv"
	"time"

	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/sipmsg"
)

// A hosting is how a day's functions keep their state.
type hosting string

const (
	inMemory    hosting = "one host that forgets when it stops"
	hostByEvent hosting = "a new host for every event"
	twoNodes    hosting = "two nodes on one store"
	crashing    hosting = "a host that dies between commits and their sends"
)

var hostings = []hosting{inMemory, hostByEvent, twoNodes, crashing}

// A function is a server: a participating function, the controlling function, or both. This file
// and store_test.go are the only ones that know what runs in it.
type function struct {
	day       *day
	name      string
	controls  bool
	directory *directory.Directory
	ports     map[host.Role]*port

	store    *store
	nodes    []*host.Host // none while it is down
	stopping bool
	alarm    time.Time // when the clock will next call on it
	ids      int       // goes on counting over a restart
}

func (d *day) addFunctions() {
	for _, s := range []*server{north, south} {
		f := d.addFunction(s, s == north && d.northControls)
		f.addPort(host.Client, s, s.clients)
		f.addPort(host.Server, s, s.peers)
	}
	controlling := d.functions[0]
	if !d.northControls {
		controlling = d.addFunction(centre, true)
	}
	controlling.addPort(host.Controlling, centre, centre.peers)
	for _, f := range d.functions {
		f.start()
	}
}

func (d *day) addFunction(s *server, controls bool) *function {
	f := &function{day: d, name: s.name, controls: controls, directory: d.directoryOf(s, controls), ports: map[host.Role]*port{}}
	d.functions = append(d.functions, f)
	return f
}

func (f *function) addPort(role host.Role, s *server, address string) {
	f.ports[role] = &port{name: s.name, address: address, hop: f.day.serverHop(s, s)}
	f.day.ports[address] = f.ports[role]
}

func (f *function) forgets() bool { return f.day.hosting == inMemory }

// start starts it with what its store has. One that forgets has only what its directory says.
func (f *function) start() {
	if f.store == nil || f.forgets() {
		f.store = &store{day: f.day}
	}
	for role, p := range f.ports {
		p.receive = func(from *port, msg *sipmsg.Message) {
			f.day.expectFinal(f, packet{from, p, msg})
			f.run(func(h *host.Host) error {
				return h.Receive(f.day.t.Context(), f.day.now, host.Envelope{Role: role, Message: msg, Peer: host.Peer{Address: from.address}})
			})
		}
	}
	f.nodes, f.stopping = []*host.Host{f.newHost()}, false
	if f.day.hosting == twoNodes {
		f.nodes = append(f.nodes, f.newHost())
	}
	f.setAlarm()
}

func (f *function) newHost() *host.Host {
	config := host.Config{
		Store: f.store, Directory: f.directory, Addresses: map[host.Role]string{}, RegisterFrom: host.Server,
		Send: f.send, Observe: f.observe, NewID: f.newID,
	}
	for role, p := range f.ports {
		config.Addresses[role] = p.address
	}
	return host.New(config)
}

// run gives an event to any one of the nodes.
func (f *function) run(event func(*host.Host) error) {
	f.runAt(f.day.random.IntN(len(f.nodes)), event)
	f.setAlarm()
}

func (f *function) runAt(node int, event func(*host.Host) error) {
	if err := event(f.nodes[node]); err != nil && !f.store.died {
		f.day.fail("a host fails", []string{f.name}, "%v", err)
	}
	if f.day.hosting == hostByEvent || f.store.died {
		f.nodes[node], f.store.died = f.newHost(), false
	}
}

// shutDown lets one that forgets tell its peers that it is going to stop. Any other has nothing to tell.
func (f *function) shutDown() {
	if f.stopping = f.forgets(); f.stopping {
		f.run(func(h *host.Host) error { return h.Stop(f.day.t.Context(), f.day.now, f.store.Keys()) })
	}
}

// stop makes it fall silent.
func (f *function) stop() {
	f.nodes, f.alarm = nil, time.Time{}
	for _, p := range f.ports {
		p.receive = nil
	}
}

func (f *function) isRunning() bool { return f.nodes != nil && !f.stopping }

// held counts what it has, by kind.
func (f *function) held() memhost.Held {
	held := f.store.Held()
	for _, h := range f.nodes {
		if _, refusals := h.Local(); refusals > 0 {
			held["refusals"] += refusals
		}
	}
	return held
}

// callKinds are those of held that only a call or a pre-established session needs.
var callKinds = []string{"calls", "controlled calls", "sessions"}

func (f *function) newID() string {
	f.ids++
	return f.name + strconv.Itoa(f.ids)
}

func (f *function) setAlarm() {
	due := f.store.Next()
	for _, h := range f.nodes {
		if own, _ := h.Local(); due.IsZero() || !own.IsZero() && own.Before(due) {
			due = own
		}
	}
	if due.IsZero() || !f.alarm.IsZero() && !due.Before(f.alarm) {
		return
	}
	f.alarm = due
	f.day.after(due.Sub(f.day.now), func() {
		if f.alarm.Equal(due) {
			f.alarm = time.Time{}
			for _, node := range f.day.random.Perm(len(f.nodes)) {
				f.runAt(node, func(h *host.Host) error { return h.Tick(f.day.t.Context(), f.day.now) })
			}
			f.setAlarm()
		}
	})
}

func (f *function) send(e host.Envelope) {
	d, store := f.day, f.store
	p := packet{f.ports[e.Role], d.ports[cmp.Or(e.Peer.Address, addressIn(e.NextHop))], e.Message}
	if p.from == nil || p.to == nil {
		d.fail("a message has no way to go", []string{f.name}, "%s sends %v to %q in the role %s", f.name, e.Message, e.NextHop, e.Role)
		return
	}
	d.checkSecrets(p)
	if d.checkFinal(p); store.died { // over UDP that is a loss like any other
		d.record(p, "the host has died")
		return
	}
	d.noteInvitation(p)
	if up := d.transmit(p.from, p.to, p.msg); !up && d.reportsOutages {
		d.after(0, func() {
			if f.nodes != nil && f.store == store {
				f.run(func(h *host.Host) error { return h.Undelivered(d.t.Context(), d.now, e) })
			}
		})
	}
}

func (f *function) observe(r host.Record) {
	if r.Request == nil {
		return
	}
	verdict := r.Outcome.Verdict
	if verdict.Allowed {
		f.day.tally.allow(string(r.Procedure))
	}
	if r.Role == host.Controlling {
		f.day.decided(r.Request, verdict)
	}
}
