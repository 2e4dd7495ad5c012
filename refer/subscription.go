package refer

import (
	"strconv"
	"strings"

	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/sipmsg"
)

// Subscription says whether the sender wants the NOTIFY of RFC 3515. The zero
// Subscription is [Implicit].
type Subscription uint8

// The states of Refer-Sub (RFC 4488).
const (
	// Implicit is the default: no Refer-Sub, or one that is not false.
	Implicit Subscription = iota

	// Declined is Refer-Sub: false, with norefersub in Supported or in Require.
	Declined

	// DeclinedWithoutTag is Refer-Sub: false alone. A NOTIFY is still owed.
	DeclinedWithoutTag
)

// String returns "implicit", "declined" or "declined without norefersub".
func (s Subscription) String() string {
	switch s {
	case Implicit:
		return "implicit"
	case Declined:
		return "declined"
	case DeclinedWithoutTag:
		return "declined without " + noReferSub
	}
	return "Subscription(" + strconv.Itoa(int(s)) + ")"
}

const noReferSub = "norefersub"

// readSubscription keeps the default unless every Refer-Sub is false: a NOTIFY
// too many harms nobody, and a client may wait for one that is missing.
func readSubscription(h sipmsg.Header) Subscription {
	s := Implicit
	for item := range h.List("Refer-Sub") {
		if value, _, _ := strings.Cut(item, ";"); !sipsyntax.EqualFold(sipsyntax.Trim(value), "false") {
			return Implicit
		}
		s = DeclinedWithoutTag
	}
	if s != Implicit && (h.Has("Supported", noReferSub) || h.Has("Require", noReferSub)) {
		return Declined
	}
	return s
}

func (s Subscription) addTo(h *sipmsg.Header) {
	if s != Implicit {
		h.Add("Refer-Sub", "false")
	}
	if s == Declined {
		h.Add("Supported", noReferSub)
	}
}
