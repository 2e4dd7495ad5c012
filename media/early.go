package media

import (
	"net/netip"
	"slices"
	"time"

	"github.com/mcx/mcx/floor"
)

// The controlling function tells a new participant the floor's state once, and grants its implicit request once. Those
// messages can overtake the SIP response from which a relay learns the sender's address, so a few wait for that.
const (
	mostEarly = 8
	earlyFor  = 4 * time.Second
)

type early []earlyMessage

type earlyMessage struct {
	until  time.Time
	from   netip.AddrPort
	packet []byte
}

func (e *early) hold(now time.Time, from netip.AddrPort, m *floor.Message, out Outlet) {
	packet, err := m.Marshal()
	if err != nil {
		out.Dropped(Malformed)
		return
	}
	if len(*e) == mostEarly {
		e.dropFirst(out)
	}
	*e = append(*e, earlyMessage{now.Add(earlyFor), from, packet})
}

func (e *early) expire(now time.Time, out Outlet) {
	for len(*e) > 0 && !e.due().After(now) {
		e.dropFirst(out)
	}
}

func (e *early) dropFirst(out Outlet) {
	*e = slices.Delete(*e, 0, 1)
	out.Dropped(Stranger)
}

func (e *early) due() time.Time {
	if len(*e) == 0 {
		return time.Time{}
	}
	return (*e)[0].until
}
