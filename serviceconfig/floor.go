package serviceconfig

import (
	"time"

	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/optional"
)

// Floor has the settings of floor control, which decides who may talk in a call. The timers and
// counters have the names of TS 24.380 11. One that is absent takes the default given here.
type Floor struct {
	T1 optional.Value[time.Duration] // the silence after which a talker loses the floor; 4 s
	T2 optional.Value[time.Duration] // transmit-time/time-limit: how long one may talk; 30 s
	T3 optional.Value[time.Duration] // how long a talker is still heard after Floor Revoke; 3 s

	// These are the times between the sendings of a message.
	T7       optional.Value[time.Duration] // Floor Idle; 1 s, and zero sends it once
	T8       optional.Value[time.Duration] // Floor Revoke; 1 s
	T20      optional.Value[time.Duration] // Floor Granted to one who was queued; 1 s
	T55, T56 optional.Value[time.Duration] // Connect and Disconnect in a pre-established session; 2 s

	// These bound the sendings for the timer of the same number. C7 is 10, and the others are 3.
	C7, C20, C55, C56 optional.Value[uint]

	// QueueDepth is floor-control-queue/depth: how many requests may wait for the floor; 10.
	QueueDepth optional.Value[uint]

	// PriorityLevels is num-levels-priority-hierarchy: the highest priority that a request
	// may have. If it is absent, only the member's own priority bounds that.
	PriorityLevels optional.Value[uint]
}

func (f *Floor) readers() readers {
	return readers{
		"t1-end-of-rtp-media":           into(&f.T1, xmlbind.Duration),
		"transmit-time/time-limit":      into(&f.T2, xmlbind.Duration),
		"t3-stop-talking-grace":         into(&f.T3, xmlbind.Duration),
		"t7-floor-idle":                 into(&f.T7, xmlbind.Duration),
		"t8-floor-revoke":               into(&f.T8, xmlbind.Duration),
		"t20-floor-granted":             into(&f.T20, xmlbind.Duration),
		"t55-connect":                   into(&f.T55, xmlbind.Duration),
		"t56-disconnect":                into(&f.T56, xmlbind.Duration),
		"c7-floor-idle":                 into(&f.C7, xmlbind.Count),
		"c20-floor-granted":             into(&f.C20, xmlbind.Count),
		"c55-connect":                   into(&f.C55, xmlbind.Count),
		"c56-disconnect":                into(&f.C56, xmlbind.Count),
		"floor-control-queue/depth":     into(&f.QueueDepth, xmlbind.Count),
		"num-levels-priority-hierarchy": into(&f.PriorityLevels, xmlbind.Count),
	}
}
