package node

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/sipmsg"
)

var (
	noon = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)
	core = netip.MustParseAddrPort("127.0.0.2:5060")
)

func radio(n int) source {
	return source{link: link{endpoint: endpoint{address: netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), uint16(n))}}}
}

// offer offers an event that has come over its source's own link.
func offer(q *queue, e event) bool {
	e.flow.link = e.source.link
	return q.offer(e)
}

// flood offers an event until it is refused, and returns how often it was taken.
func flood(q *queue, e event) (count int) {
	for offer(q, e) {
		count++
	}
	return count
}

// turnsUntil counts the events that are taken before one of this source.
func turnsUntil(t *testing.T, q *queue, from source, now time.Time) (turns int, overloaded bool) {
	t.Helper()
	for ; ; turns++ {
		e, overloaded, ok := q.take(now)
		require.True(t, ok)
		q.done(e)
		if e.source == from {
			return turns, overloaded
		}
	}
}

func TestAFloodHoldsUpNobodyElse(t *testing.T) {
	for _, floodIsFresh := range []bool{true, false} {
		for _, otherIsFresh := range []bool{true, false} {
			q := newQueue()
			assert.InDelta(t, queueBytes/leastWeight/3, flood(q, event{source: radio(1), fresh: floodIsFresh, arrived: noon}), 1)
			assert.False(t, q.hasRoom(radio(1).link, 0))
			for i := range 2 * crowd { // a burst, which waits for longer than it may under overload
				require.True(t, offer(q, event{source: radio(2 + i), fresh: otherIsFresh, arrived: noon.Add(time.Minute - burstDelay)}))
			}
			for i := range 2 * crowd {
				turns, overloaded := turnsUntil(t, q, radio(2+i), noon.Add(time.Minute))
				assert.Less(t, turns, freshEvery)
				assert.False(t, overloaded)
			}
			_, overloaded := turnsUntil(t, q, radio(1), noon.Add(time.Minute))
			assert.True(t, overloaded, "it has overloaded itself")
		}
	}
}

func TestManyFloodsLeaveRoom(t *testing.T) {
	q := newQueue()
	for i := range 200 {
		for size := sipmsg.MaxSize; size > 8<<10; size /= 2 {
			flood(q, event{source: radio(i), size: size})
		}
	}
	assert.Less(t, q.weight, queueBytes)
	assert.True(t, offer(q, event{source: radio(200), size: 4 << 10}))
}

func TestALongMessageCostsTurns(t *testing.T) {
	q := newQueue()
	flood(q, event{source: radio(1), size: 10 * turnBytes})
	flood(q, event{source: radio(2)})
	turnsUntil(t, q, radio(1), noon)
	turns, _ := turnsUntil(t, q, radio(1), noon)
	assert.Equal(t, 11, turns)
}

func TestOurOtherFunctionGoesFirstAndIsNeverShed(t *testing.T) {
	q, ours := newQueue(), source{link: link{own: true}}
	flood(q, event{source: radio(1)})
	for range flood(q, event{source: ours}) {
		turns, overloaded := turnsUntil(t, q, ours, noon)
		require.Zero(t, turns)
		require.False(t, overloaded)
	}
}

func TestEachSourceKeepsItsOrderAndNothingIsLeft(t *testing.T) {
	random, q := rand.New(rand.NewPCG(1, 2)), newQueue()
	offered, taken := map[source]int{}, map[source]int{}
	take := func() bool {
		e, _, ok := q.take(noon)
		if ok {
			e.handle(noon, false, nil)
			q.done(e)
		}
		return ok
	}
	for range 10_000 {
		if random.IntN(5) < 2 {
			take()
			continue
		}
		from := radio(random.IntN(20))
		place := offered[from]
		e := event{source: from, flow: flow{from.link, strconv.Itoa(random.IntN(3))}, fresh: random.IntN(2) == 0, size: random.IntN(3 * turnBytes)}
		e.handle = func(time.Time, bool, func()) {
			require.Equal(t, place, taken[from])
			taken[from]++
		}
		require.True(t, q.offer(e))
		offered[from]++
	}
	for more := true; more; {
		more = take()
	}
	assert.Equal(t, offered, taken)
	assert.Zero(t, q.weight+len(q.flows)+len(q.backlogs))
}

func TestAGaugeKnowsOverloadFromAPause(t *testing.T) {
	var g gauge
	waited := func(from int, d time.Duration, others int) bool {
		return g.overloaded(&event{source: radio(from), arrived: noon.Add(-d)}, noon, 0, others)
	}
	for i := range crowd {
		assert.False(t, waited(i, time.Minute, crowd-1), "few wait behind it")
	}
	for i := range crowd {
		assert.Equal(t, i == crowd-1, waited(i, 2*burstDelay, crowd), "it takes a crowd")
	}
	assert.True(t, waited(0, 2*overloadDelay, crowd), "it is stricter for a while")
	assert.False(t, waited(0, overloadDelay, crowd))
	later := noon.Add(calmAfter)
	assert.False(t, g.overloaded(&event{arrived: later.Add(-burstDelay)}, later, crowd, crowd))
}

// message returns a request, or for a status a response. It asserts an identity if it has a name.
func message(start, name, callID, toTag string) []byte {
	line := start + " sip:pf@mc.example SIP/2.0"
	if start == "200" {
		line = "SIP/2.0 200 OK"
	}
	if name != "" {
		line += "\r\nP-Asserted-Identity: <sip:" + name + "@mc.example>"
	}
	return fmt.Appendf(nil, "%s\r\nTo: <sip:pf@mc.example>%s\r\nCall-ID: %s\r\nContent-Length: 0\r\n\r\n", line, toTag, callID)
}

func behindCore() *Node {
	return New(Sockets{}, Config{Host: host.Config{Cores: []netip.Addr{core.Addr()}}})
}

func TestWhatASourceIs(t *testing.T) {
	const tag = ";tag=1"
	elsewhere := radio(1).address
	for name, c := range map[string]struct {
		role     host.Role
		from     netip.AddrPort
		messages [2][]byte
		sources  int
	}{
		"a radio cannot make up names":     {host.Client, elsewhere, [2][]byte{message("INVITE", "ann", "1", ""), message("INVITE", "bob", "2", "")}, 1},
		"identities behind a core":         {host.Client, core, [2][]byte{message("INVITE", "ann", "1", ""), message("INVITE", "bob", "2", "")}, 2},
		"identities behind a server":       {host.Controlling, elsewhere, [2][]byte{message("INVITE", "ann", "1", ""), message("INVITE", "bob", "2", "")}, 2},
		"all that one identity sends":      {host.Client, core, [2][]byte{message("BYE", "ann", "1", tag), message("200", "ann", "2", tag)}, 1},
		"dialogs with no identity":         {host.Client, core, [2][]byte{message("INFO", "", "1", tag), message("200", "", "2", tag)}, 2},
		"new requests with no identity":    {host.Client, core, [2][]byte{message("INVITE", "", "1", ""), message("INVITE", "", "2", "")}, 1},
		"a CANCEL stays behind its INVITE": {host.Client, core, [2][]byte{message("INVITE", "ann", "1", ""), message("CANCEL", "", "1", "")}, 1},
	} {
		n := behindCore()
		for _, wire := range c.messages {
			n.receive(c.role, c.from, nil, wire)
		}
		assert.Len(t, n.queue.backlogs, c.sources, name)
	}
}

func TestARadioIsOneSourceOnAnyPort(t *testing.T) {
	n := behindCore()
	from := func(port int, sentBy string) int {
		wire := strings.Replace(string(message("MESSAGE", "", "1", "")), "To:", "Via: SIP/2.0/UDP "+sentBy+";branch=z9hG4bK"+strconv.Itoa(port)+"\r\nTo:", 1)
		n.receive(host.Client, radio(port).address, nil, []byte(wire))
		return len(n.queue.backlogs)
	}
	assert.Equal(t, 1, from(1, "ann.example"))
	assert.Equal(t, 1, from(2, "ann.example"))
	assert.Equal(t, 1, from(2, "made-up.example"))
	assert.Equal(t, 2, from(3, "bob.example"), "another radio behind the same NAT")
}

func TestAFullQueueStillTakesWhatNobodyRepeats(t *testing.T) {
	n := behindCore()
	n.queue.weight = queueBytes
	c := n.newConnection(connectionKey{remote: core})
	n.receive(host.Client, core, nil, message("200", "", "datagram", ""))
	n.receive(host.Client, core, c, message("INVITE", "ann", "new", ""))
	assert.Empty(t, n.queue.backlogs)
	n.receive(host.Client, core, c, message("200", "", "response", ""))
	n.receive(host.Server, core, c, message("NOTIFY", "bob", "server", ""))
	assert.Len(t, n.queue.backlogs, 2)
}

func TestOneIdentityDoesNotBlockACoresConnection(t *testing.T) {
	n := behindCore()
	c := n.newConnection(connectionKey{remote: core})
	for i := 0; len(c.unwritten) == 0; i++ {
		n.receive(host.Client, core, c, message("MESSAGE", "cat", strconv.Itoa(i), ""))
	}
	n.receive(host.Client, core, c, message("200", "cat", "response", ""))
	n.receive(host.Client, core, c, message("MESSAGE", "ann", "alert", ""))
	assert.Len(t, n.queue.backlogs, 2)
	assert.Equal(t, 1, strings.Count(string(c.unwritten), "SIP/2.0 "))
	assert.Regexp(t, `(?s)^SIP/2.0 500 .*Retry-After: 5`, string(c.unwritten))
}
