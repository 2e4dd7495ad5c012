package decide

import (
	"strconv"
	"time"

	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/sipmsg"
)

// Refresh is what a request says of the session timer (RFC 4028), beside its
// interval. The zero Refresh is a sender who refreshes the session itself.
type Refresh struct {
	// Min is Min-SE, the shortest interval that the path accepts. Zero is absent.
	Min time.Duration

	// ByAnswerer is refresher=uas: the sender asks us to refresh.
	ByAnswerer bool

	// Unsupported means that Supported lacks "timer". We then refresh, and the 200
	// requires nothing of the sender.
	Unsupported bool
}

func readSessionTimer(h sipmsg.Header) (time.Duration, Refresh) {
	t := mcmsg.ReadSessionTimer(h)
	return t.Interval, Refresh{t.Min, t.UAS, t.Unsupported}
}

func sessionTimer(interval time.Duration, r Refresh) mcmsg.SessionTimer {
	return mcmsg.SessionTimer{Interval: interval, Min: r.Min, UAS: r.ByAnswerer, Unsupported: r.Unsupported}
}

// askForSessionTimer is the reverse of readSessionTimer. With no interval and the
// zero Refresh it adds nothing.
func askForSessionTimer(h *sipmsg.Header, interval time.Duration, r Refresh) {
	if !r.Unsupported && (interval > 0 || r != Refresh{}) {
		h.Add("Supported", "timer")
	}
	if interval > 0 {
		value := strconv.Itoa(mcmsg.Seconds(interval))
		if r.ByAnswerer {
			value += ";refresher=uas"
		}
		h.Add("Session-Expires", value)
	}
	if r.Min > 0 {
		h.Add("Min-SE", strconv.Itoa(mcmsg.Seconds(r.Min)))
	}
}
