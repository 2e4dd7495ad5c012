package registration

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/mcx/mcx/sipmsg"
)

// A PUBLISH, and a call that follows it, are in no common dialog, so SIP does not keep them in
// order. Their Timestamp headers (RFC 3261 20.38) let the owner tell which is the later.

// StampOn adds a Timestamp that is no older than any PUBLISH which has gone to the user's
// owners. Put it on each call and alert that you send to a group for the user. An owner that
// passes it to [Policy.Called] then lets no older withdrawal end that call.
func (u User) StampOn(h *sipmsg.Header, now time.Time) {
	setStamp(h, max(u.logIns.Stamp, now.UnixMicro()))
}

func setStamp(h *sipmsg.Header, stamp int64) {
	h.Set("Timestamp", fmt.Sprintf("%d.%06d", stamp/1e6, stamp%1e6))
}

// stampIn returns a Timestamp of that form in microseconds, or else 0.
func stampIn(h sipmsg.Header) int64 {
	seconds, micros, _ := strings.Cut(h.Get("Timestamp"), ".")
	stamp, err := strconv.ParseInt(seconds+micros, 10, 64)
	if err != nil || len(micros) != 6 {
		return 0
	}
	return max(stamp, 0)
}

// overtaken reports whether a request is older than one that has come, and otherwise notes its
// Timestamp. No request is under way for minutes, so a larger gap is a clock that was set back.
func (c *contact) overtaken(h sipmsg.Header) bool {
	const longestWay = 4 * answerTime
	stamp := stampIn(h)
	if stamp == 0 {
		return false
	}
	if stamp <= c.Stamp && c.Stamp-stamp <= longestWay.Microseconds() {
		return true
	}
	c.Stamp = stamp
	return false
}
