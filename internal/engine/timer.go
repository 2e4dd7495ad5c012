package engine

import (
	"strconv"

	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/sipmsg"
)

// CheckInterval gives 422 for a session interval that is too short. It follows a
// procedure's own checks. A sender who does not support timers could not react, so
// its interval is ignored instead (RFC 4028 8.1).
func (r *Run) CheckInterval(t mcmsg.SessionTimer) Finding {
	if t.Interval <= 0 || t.Interval >= mcmsg.ShortestInterval || t.Unsupported {
		return Passed("no session interval is too short")
	}
	r.Header.Add("Min-SE", strconv.Itoa(mcmsg.Seconds(max(mcmsg.ShortestInterval, t.Min))))
	return Refuse(sipmsg.StatusSessionIntervalTooSmall, 0).Because("Session-Expires is under 90 seconds (RFC 4028 9)")
}

// AcceptsInterval is [Run.CheckInterval] after a table. It adds to the trace only if
// it refuses, and reports whether it did not.
func (r *Run) AcceptsInterval(t mcmsg.SessionTimer) bool {
	o := r.CheckInterval(t)
	return !o.Failed() || r.Record(Unnumbered, o)
}
