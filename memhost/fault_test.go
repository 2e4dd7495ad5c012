package memhost_test

import (
	"flag"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// A fault befalls the packets of one party, from some step of a scene on.
type fault func(w *world, p *packet) (arrives bool)

var faults = map[string]fault{
	"falls silent": func(*world, *packet) bool { return false },
	"drops its connection": func(_ *world, p *packet) bool {
		if p.bounce != nil {
			p.bounce()
		}
		return false
	},
	"sends garbage": func(_ *world, p *packet) bool {
		head, _, _ := strings.Cut(string(p.wire), "Content-")
		p.wire = []byte(head + "Content-Type: application/vnd.3gpp.mcptt-info+xml\r\nContent-Length: 4\r\n\r\n<\x00\xff>")
		return true
	},
}

// cutShort ends a scene at the first thing that goes otherwise than it expects.
type cutShort struct{}

func (cutShort) Helper()               {}
func (cutShort) Errorf(string, ...any) {}
func (cutShort) Fatalf(string, ...any) { panic(cutShort{}) }
func (cutShort) FailNow()              { panic(cutShort{}) }

func (w *world) playAsFarAsItGoes(s scene) {
	t := w.t
	defer func() {
		w.t = t
		if r := recover(); r != nil && r != (cutShort{}) {
			panic(r)
		}
	}()
	w.t = cutShort{}
	s.play(w)
}

// sessionsEnd is when the session timers have ended every call. The log-ins last little longer,
// since the functions compare their affiliations for as long as they do.
const sessionsEnd = 33 * time.Minute

// Each scene is played once for each packet, or each so many. From that packet on, the link that
// it travels over has a fault.
func TestAFaultAtAnyStepLeavesNothing(t *testing.T) {
	for name, befall := range faults {
		l := layout{tcp: name == "drops its connection", unlogged: true, logInLasts: sessionsEnd + 2*time.Minute}
		dir := l.directory(t)
		for _, s := range day {
			t.Run(name+"/"+s.name, func(t *testing.T) {
				t.Parallel()
				for step := 1; playWithFault(t, newWorld(t, l, dir), s, step, befall); {
					step += *stride
				}
			})
		}
	}
}

var stride = flag.Int("stride", 20, "with 1, a fault starts at every packet of a scene")

// playWithFault reports whether the scene has so many packets.
func playWithFault(t *testing.T, w *world, s scene, step int, befall fault) (reached bool) {
	t.Helper()
	w.comeOnDuty()
	var broken packet
	at := fmt.Sprint("from packet ", step, " on")
	w.tamper = func(p *packet) bool {
		step--
		if step == 0 {
			broken = *p
		}
		onLink := p.from == broken.from && p.to == broken.to || p.from == broken.to && p.to == broken.from
		return !onLink || befall(w, p)
	}
	w.playAsFarAsItGoes(s)

	// A radio that still answers may rightly stay in a call, so all are switched off.
	for _, r := range append(w.radios(), &radio{address: "pf2.test"}) {
		w.at[r.address] = func(packet) {}
	}
	w.wait(sessionsEnd)
	assert.Empty(t, w.held("calls", "controlled calls", "sessions"), at)
	w.tamper = nil
	w.wait(48 * time.Hour)
	assert.Empty(t, w.held(), "%s: %.40q from %s", at, broken.wire, broken.from)
	return step <= 0
}
