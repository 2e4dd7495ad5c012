package plane

import (
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/mcx/mcx/floor"
	"github.com/mcx/mcx/media"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/serviceconfig"
)

// unhurried keeps timers from ending a turn or repeating a message.
var unhurried = media.Settings{Floor: serviceconfig.Floor{T1: optional.Of(time.Hour), T2: optional.Of(time.Hour), T7: optional.Of[time.Duration](0)}}

func addressOf(c *net.UDPConn) netip.AddrPort { return netip.AddrPortFrom(loopback, portOf(c)) }

func percentile(times []time.Duration, p int) float64 {
	slices.Sort(times)
	return float64(times[(len(times)-1)*p/100]) / float64(time.Millisecond)
}

// BenchmarkFloorTaken times a request until the last of 1,000 members has its Floor Taken. In turn with that, it times
// a bare loop that sends them as many datagrams. It reports the medians.
func BenchmarkFloorTaken(b *testing.B) {
	radios, bare := newCall(b, newPlane(b, Config{}), id(0), unhurried, 1000), listen(b)
	talker, last := radios[0], radios[len(radios)-1]
	var to []netip.AddrPort
	for _, r := range radios {
		to = append(to, addressOf(r.control))
	}
	drain := func(radios []*radio) {
		for _, r := range radios {
			r.read(b, r.control)
		}
	}
	var ours, loops []time.Duration
	for b.Loop() {
		start := time.Now()
		talker.signal(floor.Request)
		taken := slices.Clone(last.read(b, last.control))
		ours = append(ours, time.Since(start))
		drain(radios[:len(radios)-1])
		talker.signal(floor.Release)
		drain(radios)

		start = time.Now()
		for _, address := range to {
			send(bare, address, taken)
		}
		last.read(b, last.control)
		loops = append(loops, time.Since(start))
		drain(radios[:len(radios)-1])
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(percentile(ours, 50), "ms")
	b.ReportMetric(percentile(loops, 50), "bare-ms")
	b.ReportMetric(percentile(ours, 50)/percentile(loops, 50), "x-bare")
}

// BenchmarkSpeech relays bursts of RTP, in turn with a bare loop that sends the listeners as many datagrams and receives
// none. It reports the packets a second that reach listeners, for the median burst. The talker's own sending is on our side's clock.
func BenchmarkSpeech(b *testing.B) {
	for _, c := range []struct {
		name    string
		members int
	}{{"2 members", 2}, {"10 members", 10}, {"1000 members", 1000}} {
		b.Run(c.name, func(b *testing.B) {
			const burst = 50 // which every socket's buffer holds
			radios, bare, packet := newCall(b, newPlane(b, Config{}), id(0), unhurried, c.members), listen(b), frame()
			talker, listeners := radios[0], radios[1:]
			talker.signal(floor.Request)
			talker.await(b, floor.Granted)
			var to []netip.AddrPort
			for _, r := range listeners {
				to = append(to, addressOf(r.speech))
			}
			drain := func(radios []*radio) {
				for _, r := range radios {
					for range burst {
						r.read(b, r.speech)
					}
				}
			}
			timed := func(sendOne func()) time.Duration {
				start := time.Now()
				for range burst {
					sendOne()
				}
				drain(listeners[len(listeners)-1:])
				took := time.Since(start)
				drain(listeners[:len(listeners)-1])
				return took
			}
			var ours, loops []time.Duration
			for b.Loop() {
				ours = append(ours, timed(func() { talker.speak(packet) }))
				loops = append(loops, timed(func() {
					for _, address := range to {
						send(bare, address, packet)
					}
				}))
			}
			packets := float64(1000 * burst * len(to))
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(packets/percentile(ours, 50), "packets/s")
			b.ReportMetric(packets/percentile(loops, 50), "bare-packets/s")
			b.ReportMetric(100*percentile(loops, 50)/percentile(ours, 50), "%-of-bare")
		})
	}
}

// BenchmarkGrantUnderLoad runs 200 calls of 10 members for five seconds. In each a radio asks for the floor, speaks a frame
// every 20 ms for a second, lets go and asks again. That is 90,000 relayed packets a second. The radios share the
// process with the plane. Nobody reads the listeners' sockets, so the system drops what comes there once their buffers are full.
func BenchmarkGrantUnderLoad(b *testing.B) {
	const calls, members, turns, frames, every = 200, 10, 5, 50, 20 * time.Millisecond
	p, packet, random := newPlane(b, Config{}), frame(), rand.New(rand.NewPCG(1, 2))
	var talkers []*radio
	for n := range calls {
		talkers = append(talkers, newCall(b, p, id(n), unhurried, members)[0])
	}
	var mu sync.Mutex
	var waits []time.Duration
	for b.Loop() {
		var all sync.WaitGroup
		for _, talker := range talkers {
			offset := time.Duration(random.Int64N(int64(frames * every)))
			all.Go(func() {
				time.Sleep(offset)
				next := time.Now()
				for range turns {
					start := time.Now()
					talker.signal(floor.Request)
					talker.await(b, floor.Granted)
					took := time.Since(start)
					mu.Lock()
					waits = append(waits, took)
					mu.Unlock()
					for range frames {
						talker.speak(packet)
						next = next.Add(every)
						time.Sleep(time.Until(next))
					}
					talker.signal(floor.Release)
					talker.await(b, floor.Idle)
				}
			})
		}
		all.Wait()
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(percentile(waits, 50), "p50-ms")
	b.ReportMetric(percentile(waits, 99), "p99-ms")
	b.ReportMetric(float64(p.Dropped(media.Unwanted)), "late-frames")
}
