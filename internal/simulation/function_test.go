package simulation

import (
	"cmp"
	"strconv"
	"time"

	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/sipmsg"
)

// A function is a server: a participating function, the controlling function, or both. This is
// the only file that knows what runs in it.
type function struct {
	day       *day
	name      string
	controls  bool
	directory *directory.Directory
	ports     map[memhost.Role]*port

	host     *memhost.Host // nil while it is down
	stopping bool
	alarm    time.Time // when the clock will next call on it
	ids      int       // goes on counting over a restart
}

func (d *day) addFunctions() {
	for _, s := range []*server{north, south} {
		f := d.addFunction(s, s == north && d.northControls)
		f.addPort(memhost.Client, s, s.clients)
		f.addPort(memhost.Server, s, s.peers)
	}
	controlling := d.functions[0]
	if !d.northControls {
		controlling = d.addFunction(centre, true)
	}
	controlling.addPort(memhost.Controlling, centre, centre.peers)
	for _, f := range d.functions {
		f.start()
	}
}

func (d *day) addFunction(s *server, controls bool) *function {
	f := &function{day: d, name: s.name, controls: controls, directory: d.directoryOf(s, controls), ports: map[memhost.Role]*port{}}
	d.functions = append(d.functions, f)
	return f
}

func (f *function) addPort(role memhost.Role, s *server, address string) {
	f.ports[role] = &port{name: s.name, address: address, hop: f.day.serverHop(s, s)}
	f.day.ports[address] = f.ports[role]
}

// start starts it afresh, with only what its directory says.
func (f *function) start() {
	config := memhost.Config{
		Directory: f.directory, Addresses: map[memhost.Role]string{}, RegisterFrom: memhost.Server,
		Send: f.send, Observe: f.observe, NewID: f.newID,
	}
	for role, p := range f.ports {
		config.Addresses[role] = p.address
		p.receive = func(from *port, msg *sipmsg.Message) {
			f.day.expectFinal(f, packet{from, p, msg})
			f.host.Receive(f.day.now, memhost.Envelope{Role: role, Message: msg, Peer: memhost.Peer{Address: from.address}})
			f.setAlarm()
		}
	}
	f.host, f.stopping = memhost.New(config), false
}

// shutDown lets it tell its peers that it is going to stop.
func (f *function) shutDown() {
	f.stopping = true
	f.host.Shutdown(f.day.now)
	f.setAlarm()
}

// stop makes it forget everything, and fall silent.
func (f *function) stop() {
	f.host, f.alarm = nil, time.Time{}
	for _, p := range f.ports {
		p.receive = nil
	}
}

func (f *function) isRunning() bool { return f.host != nil && !f.stopping }

// held counts what it has in memory, by kind.
func (f *function) held() map[string]int { return f.host.Held() }

// callKinds are those of held that only a call or a pre-established session needs.
var callKinds = []string{"calls", "controlled calls", "sessions"}

func (f *function) newID() string {
	f.ids++
	return f.name + strconv.Itoa(f.ids)
}

func (f *function) setAlarm() {
	due, ok := f.host.Next()
	if !ok || !f.alarm.IsZero() && !due.Before(f.alarm) {
		return
	}
	f.alarm = due
	f.day.after(due.Sub(f.day.now), func() {
		if f.alarm.Equal(due) {
			f.alarm = time.Time{}
			f.host.Tick(f.day.now)
			f.setAlarm()
		}
	})
}

func (f *function) send(e memhost.Envelope) {
	d, host := f.day, f.host
	p := packet{f.ports[e.Role], d.ports[cmp.Or(e.Peer.Address, addressIn(e.NextHop))], e.Message}
	if p.from == nil || p.to == nil {
		d.fail("a message has no way to go", []string{f.name}, "%s sends %v to %q in the role %s", f.name, e.Message, e.NextHop, e.Role)
		return
	}
	d.checkSecrets(p)
	d.checkFinal(p)
	d.noteInvitation(p)
	if up := d.transmit(p.from, p.to, p.msg); !up && d.reportsOutages {
		d.after(0, func() {
			if f.host == host {
				host.Undelivered(d.now, e)
				f.setAlarm()
			}
		})
	}
}

func (f *function) observe(r memhost.Record) {
	if r.Request == nil {
		return
	}
	verdict := r.Outcome.Verdict
	if verdict.Allowed {
		f.day.tally.allow(string(r.Procedure))
	}
	if r.Role == memhost.Controlling {
		f.day.decided(r.Request, verdict)
	}
}
