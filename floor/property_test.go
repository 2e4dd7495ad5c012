package floor_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/floor"
)

const (
	stepMS = 100
	radios = 4
	nobody = floor.Handle(radios)
)

// A flight is a packet on its way to or from a radio. One with no bytes is speech.
type flight struct {
	radio  floor.Handle
	up     bool
	packet []byte
}

// A world is one call of our clients and our server, on a bad network.
type world struct {
	*testing.T
	random       *rand.Rand
	ms           int
	loss         float64
	maxDelay     int // in steps; delays differ, so packets overtake each other
	flights      map[int][]flight
	server       *floor.Server
	clients      [radios]*floor.Client
	participants [radios]floor.Participant

	// What an observer of the server's packets knows.
	granted   floor.Handle
	grantedAt int
	heardAt   int
	mayPass   bool // the talker has released the floor, or was revoked

	inDanger floor.Handle
	owedBy   int // when the server must have granted its request, or 0
	heard    [radios]bool
}

func newWorld(t *testing.T, seed uint64) *world {
	t.Helper()
	r := rand.New(rand.NewPCG(seed, 0))
	w := &world{T: t, random: r, flights: map[int][]flight{}, granted: nobody, inDanger: nobody}
	if seed%4 != 0 {
		w.loss, w.maxDelay = r.Float64()*0.3, r.IntN(8)
	}
	config := floor.Config{QueueDepth: 1 + r.IntN(3), PreemptPriority: uint8(r.IntN(4)), AudioCutIn: r.IntN(8) == 0}
	config.Timers.T2 = at(5000).Sub(at(0))
	w.server = floor.NewServer(at(0), config)
	for h := range nobody {
		p := floor.Participant{AudioSSRC: uint32(h), Queueing: r.IntN(2) == 0, MaxPriority: uint8(r.IntN(4)), ReceiveOnly: h == radios-1 && r.IntN(2) == 0}
		w.participants[h] = p
		w.clients[h] = floor.NewClient(floor.ClientConfig{Queueing: p.Queueing, MaxPriority: p.MaxPriority, PreemptPriority: config.PreemptPriority, AudioCutIn: config.AudioCutIn})
		w.join(h)
	}
	return w
}

func (w *world) check(ok bool, what string) {
	if !ok {
		w.Fatalf("at %d ms: %s", w.ms, what)
	}
}

func (w *world) join(h floor.Handle) {
	implicit := w.random.IntN(3) == 0
	w.fromServer(w.server.Join(at(w.ms), h, w.participants[h], implicit))
	w.fromClient(h, w.clients[h].Start(at(w.ms), floor.Setup{Implicit: implicit}))
}

func (w *world) post(f flight) {
	for copies := 1; copies > 0 || w.random.Float64() < w.loss/4; copies-- {
		if w.random.Float64() >= w.loss {
			arrival := w.ms + stepMS*w.random.IntN(w.maxDelay+1)
			w.flights[arrival] = append(w.flights[arrival], f)
		}
	}
}

func (w *world) fromClient(h floor.Handle, out floor.ClientOutput) {
	for _, m := range out.Sends {
		w.post(flight{h, true, marshal(w, &m)})
	}
}

func (w *world) fromServer(out floor.Output) {
	for _, send := range out.Sends {
		to := send.To[0]
		switch t := send.Message.Type; {
		case t == floor.Granted && (to != w.granted || w.mayPass):
			w.check(w.granted == nobody || w.mayPass || w.ms-w.heardAt >= 4000, "a second talker is granted")
			w.check(!w.participants[to].ReceiveOnly, "a listener is granted")
			w.granted, w.grantedAt, w.heardAt, w.mayPass = to, w.ms, w.ms, false
		case t == floor.Revoke && to == w.granted:
			w.mayPass = true
		}
		for _, to := range send.To {
			w.post(flight{to, false, marshal(w, &send.Message)})
		}
	}
	talker, _, held := w.server.Talker()
	if !held {
		w.granted = nobody
	}
	w.check(!held || talker == w.granted, "the talker was not granted")
	if w.granted == w.inDanger {
		w.owedBy = 0
	}
}

// owe notes that a request of the radio in danger has reached the server.
func (w *world) owe() {
	if w.owedBy == 0 && w.granted != w.inDanger {
		w.owedBy = w.ms + 3000
	}
}

func (w *world) deliver(f flight) {
	now := at(w.ms)
	switch {
	case f.up && f.packet == nil:
		forward, out := w.server.RTP(now, f.radio, 20)
		w.fromServer(out)
		w.check(forward == (f.radio == w.granted), "not just the talker is heard")
		for h := range nobody {
			if forward && h != f.radio {
				w.heard[f.radio], w.heardAt = true, w.ms
				w.post(flight{radio: h})
			}
		}
	case f.up:
		m := unmarshal(w, f.packet)
		w.mayPass = w.mayPass || m.Type == floor.Release && f.radio == w.granted
		if f.radio == w.inDanger && m.Type == floor.Request {
			w.owe()
		} else if f.radio == w.inDanger && m.Type == floor.Release {
			w.owedBy = 0
		}
		w.fromServer(w.server.Receive(now, f.radio, m))
	case f.packet == nil:
		_, out := w.clients[f.radio].RTP(now)
		w.fromClient(f.radio, out)
	default:
		w.fromClient(f.radio, w.clients[f.radio].Receive(now, unmarshal(w, f.packet)))
	}
}

// step lets 100 ms pass, in which user says what each radio's user does.
func (w *world) step(user func(h floor.Handle, c *floor.Client) floor.ClientOutput) {
	w.ms += stepMS
	now := at(w.ms)
	if due, ok := w.server.Due(); ok && !due.After(now) {
		w.fromServer(w.server.Tick(now))
		w.flush() // on a perfect network no two packets cross
	}
	for h := range nobody {
		c := w.clients[h]
		if due, ok := c.Due(); ok && !due.After(now) {
			w.fromClient(h, c.Tick(now))
		}
		w.fromClient(h, user(h, c))
		if _, ok := c.MayTalk(); ok {
			w.post(flight{radio: h, up: true})
		}
		w.flush()
	}
	w.check(w.owedBy == 0 || w.ms < w.owedBy, "an emergency has waited longer than T3")
	w.check(w.granted == nobody || w.ms-w.grantedAt <= 4000+5000+3000, "the floor is held past T1, T2 and T3")
}

func (w *world) flush() {
	for len(w.flights[w.ms]) > 0 { // a delivery may post more
		f := w.flights[w.ms][0]
		w.flights[w.ms] = w.flights[w.ms][1:]
		w.deliver(f)
	}
	delete(w.flights, w.ms)
}

func (w *world) fidget(_ floor.Handle, c *floor.Client) floor.ClientOutput {
	switch n := w.random.IntN(60); {
	case n < 5:
		return c.Press(at(w.ms), floor.Talk{Priority: uint8(n)})
	case n == 5:
		return c.LetGo(at(w.ms))
	case n == 6:
		return c.AskPlace(at(w.ms))
	}
	return floor.ClientOutput{}
}

func (w *world) play() {
	w.flush()
	perfect := w.loss == 0
	for range 300 {
		w.step(w.fidget)
		talking := 0
		for _, c := range w.clients {
			if c.State() == floor.Talking {
				talking++
			}
		}
		w.check(talking <= 1 || !perfect, "two microphones are open, though nothing was lost")
	}

	// One user is in danger, and keeps the button down. After ten seconds in
	// vain she lets go and tries again. The others go on as before.
	w.inDanger, w.heard = floor.Handle(w.random.IntN(radios-1)), [radios]bool{}
	w.owe()
	w.fromServer(w.server.Upgrade(at(w.ms), w.inDanger, floor.Emergency, true))
	w.fromClient(w.inDanger, w.clients[w.inDanger].Upgrade(at(w.ms), floor.Emergency, true))
	w.flush()
	for steps := 1; !w.heard[w.inDanger]; steps++ {
		w.check(steps < 300 && (steps < 50 || !perfect), "the emergency is not heard")
		w.step(func(h floor.Handle, c *floor.Client) floor.ClientOutput {
			switch {
			case h != w.inDanger:
				return w.fidget(h, c)
			case steps%100 == 0:
				return c.LetGo(at(w.ms))
			}
			return c.Press(at(w.ms), floor.Talk{})
		})
	}

	// All let go, and the network stays as bad. The call must come to rest.
	for range 250 {
		w.step(func(_ floor.Handle, c *floor.Client) floor.ClientOutput { return c.LetGo(at(w.ms)) })
	}
	require.Equal(w, nobody, w.granted)
	w.loss, w.maxDelay = 0, 0
	for range 10 {
		w.step(func(floor.Handle, *floor.Client) floor.ClientOutput { return floor.ClientOutput{} })
	}
	for h := range nobody - 1 {
		c := w.clients[h]
		require.Equal(w, floor.Quiet, c.State())
		w.fromClient(h, c.Press(at(w.ms), floor.Talk{}))
		w.flush()
		require.Equal(w, floor.Talking, c.State())
		w.fromClient(h, c.LetGo(at(w.ms)))
		w.flush()
	}
}

// Whatever is lost, repeated or overtaken, there are never two talkers, an
// emergency gets the floor, and the floor is never stuck.
func TestClientsAgainstTheServer(t *testing.T) {
	for seed := range uint64(300) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { newWorld(t, seed).play() })
	}
}
