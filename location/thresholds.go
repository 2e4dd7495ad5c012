package location

import (
	"time"

	"github.com/mcx/mcx/optional"
)

// Thresholds are the settings of an [Adaptive] trigger, which weighs time against
// distance. Any of them may be absent.
type Thresholds struct {
	MinPeriod         Threshold[time.Duration]
	MinDistance       optional.Value[Metres] // at least 1 m
	PersistencePeriod Threshold[time.Duration]
	AdditionalTime    optional.Value[time.Duration] // at least 1 s

	// The same, for a 5G device in the state RRC_INACTIVE.
	InactiveMinPeriod         Threshold[time.Duration]
	InactiveMinDistance       Threshold[Metres]
	InactivePersistencePeriod Threshold[time.Duration]
	InactiveAdditionalTime    Threshold[time.Duration]
}

// A Threshold is a setting to which the schema gives a TriggerId of its own. The
// zero Threshold is absent.
type Threshold[T time.Duration | Metres] struct {
	Value optional.Value[T]
	ID    string
}

var thresholdMembers = members[Thresholds]{
	threshold("MinPeriod", period, func(t *Thresholds) *Threshold[time.Duration] { return &t.MinPeriod }),
	&member[Thresholds, Metres]{
		name: "MinDistance", scalar: positiveDistance,
		one: func(t *Thresholds) *optional.Value[Metres] { return &t.MinDistance },
	},
	threshold("PersistencePeriod", period, func(t *Thresholds) *Threshold[time.Duration] { return &t.PersistencePeriod }),
	&member[Thresholds, time.Duration]{
		name: "AdditionalTime", scalar: positivePeriod,
		one: func(t *Thresholds) *optional.Value[time.Duration] { return &t.AdditionalTime },
	},
	threshold("RRC_INACTIVE_MinPeriod", period, func(t *Thresholds) *Threshold[time.Duration] { return &t.InactiveMinPeriod }),
	threshold("RRC_INACTIVE_MinDistance", distance, func(t *Thresholds) *Threshold[Metres] { return &t.InactiveMinDistance }),
	// The schema starts this name with a space, so libxml2 accepts no element in
	// its place. In anyExt it is valid for every validator.
	&member[Thresholds, time.Duration]{
		name: "RRC_INACTIVE_PersistencePeriod", scalar: period, shape: extension,
		one: func(t *Thresholds) *optional.Value[time.Duration] { return &t.InactivePersistencePeriod.Value },
		id:  func(t *Thresholds) *string { return &t.InactivePersistencePeriod.ID },
	},
	threshold("RRC_INACTIVE_AdditionalTime", period, func(t *Thresholds) *Threshold[time.Duration] { return &t.InactiveAdditionalTime }),
}

func threshold[T time.Duration | Metres](name string, s *scalar[T], field func(*Thresholds) *Threshold[T]) *member[Thresholds, T] {
	return &member[Thresholds, T]{
		name: name, scalar: s,
		one: func(t *Thresholds) *optional.Value[T] { return &field(t).Value },
		id:  func(t *Thresholds) *string { return &field(t).ID },
	}
}

func (t *Thresholds) editIDs(edit idEditor) {
	t.MinPeriod.editID(edit)
	t.PersistencePeriod.editID(edit)
	t.InactiveMinPeriod.editID(edit)
	t.InactiveMinDistance.editID(edit)
	t.InactivePersistencePeriod.editID(edit)
	t.InactiveAdditionalTime.editID(edit)
}

func (t *Threshold[T]) editID(edit idEditor) {
	if !t.Value.IsZero() && !edit(&t.ID) {
		*t = Threshold[T]{}
	}
}
