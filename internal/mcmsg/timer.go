package mcmsg

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/sipmsg"
)

const (
	defaultInterval = 30 * time.Minute

	// ShortestInterval is the least session interval (RFC 4028 4).
	ShortestInterval = 90 * time.Second
)

// A SessionTimer is what a message says of the session timer of RFC 4028, by which
// both ends notice that a call has died. The zero SessionTimer is a sender who
// supports one, and leaves the interval to us.
type SessionTimer struct {
	Interval    time.Duration // Session-Expires; zero is absent
	Min         time.Duration // Min-SE; zero is absent
	UAS         bool          // refresher=uas: whoever answers the request refreshes
	Unsupported bool          // the sender has not said that it knows of session timers
}

// ReadSessionTimer reads the header of a request or a response. A value that is no
// number is absent.
func ReadSessionTimer(h sipmsg.Header) SessionTimer {
	expires := h.Get("Session-Expires")
	refresher, _ := sipsyntax.Param(expires, "refresher")
	return SessionTimer{
		Interval: deltaSeconds(expires), Min: deltaSeconds(h.Get("Min-SE")),
		UAS:         sipsyntax.EqualFold(refresher, "uas"),
		Unsupported: !h.Has("Supported", "timer") && !h.Has("Require", "timer"),
	}
}

// deltaSeconds reads the number in front of any parameters. Zero comes back as the
// least duration, since it is too short and not absent.
func deltaSeconds(value string) time.Duration {
	if value == "" {
		return 0
	}
	text, _, _ := strings.Cut(value, ";")
	n, ok := sipsyntax.Number(sipsyntax.Trim(text))
	if !ok {
		return 0
	}
	return max(time.Duration(n)*time.Second, time.Nanosecond)
}

// Within returns the timer with its interval settled: the shorter of its own and
// the longest, where zero is 30 minutes, but never under Min-SE (RFC 4028 9).
func (t SessionTimer) Within(longest time.Duration) SessionTimer {
	interval := cmp.Or(longest, defaultInterval)
	if t.Interval >= ShortestInterval {
		interval = min(interval, t.Interval)
	}
	t.Interval = max(interval, t.Min, ShortestInterval)
	return t
}

// Offer adds a settled timer to a request that goes on. The caller adds "timer" to
// Supported.
func (t SessionTimer) Offer(h *sipmsg.Header) {
	h.Add("Session-Expires", strconv.Itoa(Seconds(t.Interval)))
	if t.Min > 0 {
		h.Add("Min-SE", strconv.Itoa(Seconds(max(t.Min, ShortestInterval))))
	}
}

// WeRefresh reports whether we refresh the session, having answered this request.
func (t SessionTimer) WeRefresh() bool { return t.UAS || t.Unsupported }

// Answer adds a settled timer to the 200 that answers its request.
func (t SessionTimer) Answer(h *sipmsg.Header) {
	refresher := ";refresher=uac"
	if t.WeRefresh() {
		refresher = ";refresher=uas"
	}
	if !t.Unsupported {
		h.Add("Require", "timer")
	}
	h.Add("Session-Expires", strconv.Itoa(Seconds(t.Interval))+refresher)
}
