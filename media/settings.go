package media

import (
	"math"
	"time"

	"github.com/mcx/mcx/floor"
	"github.com/mcx/mcx/optional"
)

func (s Settings) config() floor.Config {
	return floor.Config{
		Timers: s.timers(), Kind: s.kind(), Condition: condition(s.Emergency, s.ImminentPeril),
		QueueDepth: count(s.Floor.QueueDepth), AudioCutIn: s.AudioCutIn,
	}
}

func (s Settings) timers() floor.Timers {
	f := s.Floor
	return floor.Timers{
		T1: period(f.T1), T2: period(f.T2), T3: period(f.T3), T4: period(optional.Of(s.Silence)), T7: period(f.T7), T8: period(f.T8), T20: period(f.T20),
		T55: period(f.T55), T56: period(f.T56), C7: count(f.C7), C20: count(f.C20), C55: count(f.C55), C56: count(f.C56),
	}
}

func (s Settings) kind() floor.Kind {
	switch {
	case s.Ambient:
		return floor.Ambient
	case s.Broadcast:
		return floor.Broadcast
	}
	return floor.Conversation
}

func condition(emergency, imminentPeril bool) floor.Condition {
	switch {
	case emergency:
		return floor.Emergency
	case imminentPeril:
		return floor.ImminentPeril
	}
	return floor.Normal
}

// period tells a timer that is absent, and so has its default, from one that is zero.
func period(v optional.Value[time.Duration]) time.Duration {
	d, err := v.Get()
	if err == nil && d <= 0 {
		return floor.Off
	}
	return d
}

// count gives zero for one that is absent, and otherwise at least one.
func count(v optional.Value[uint]) int {
	n, err := v.Get()
	if err != nil {
		return 0
	}
	return int(min(max(n, 1), math.MaxInt32))
}
