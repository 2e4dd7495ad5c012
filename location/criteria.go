package location

import (
	"cmp"
	"math"
	"slices"

	"github.com/mcx/mcx/internal/xmltree"
)

// A slot is where the schema puts the triggers of one kind, or a group of slots.
type slot struct {
	kind Kind

	group    string
	slots    []slot
	required bool

	// room is how many may stand in the parent. The rest go into its anyExt,
	// as the schema itself provides for further broadcast areas.
	room int
}

func once(k Kind) slot     { return slot{kind: k, room: 1} }
func repeated(k Kind) slot { return slot{kind: k, room: math.MaxInt} }
func extended(k Kind) slot { return slot{kind: k} }

// criteria is the schema's TriggeringCriteriaType.
var criteria = []slot{
	{group: "CellChange", room: 1, slots: []slot{
		once(AnyCellChange), repeated(EnterCell), repeated(ExitCell), extended(EnterNRCell), extended(ExitNRCell),
	}},
	{group: "TrackingAreaChange", room: 1, slots: []slot{
		once(AnyTrackingAreaChange), repeated(EnterTrackingArea), repeated(ExitTrackingArea),
	}},
	{group: "PlmnChange", room: 1, slots: []slot{
		once(AnyPLMNChange), repeated(EnterPLMN), repeated(ExitPLMN),
	}},
	{group: "MbmsSaChange", room: 1, slots: []slot{
		once(AnyMBMSAreaChange), once(EnterMBMSArea), once(ExitMBMSArea),
	}},
	{group: "MbsfnAreaChange", room: 1, slots: []slot{
		extended(AnyMBSFNAreaChange), once(EnterMBSFNArea), once(ExitMBSFNArea),
	}},
	once(Periodic),
	once(TravelledDistance),
	{group: mcpttSignalling, room: 1, slots: []slot{
		once(InitialLogOn), once(GroupCallNonEmergency), once(PrivateCallNonEmergency), once(LocationConfigurationReceived),
		extended(FunctionalAliasActivation), extended(FunctionalAliasDeactivation),
		extended(GroupCallEmergency), extended(GroupCallImminentPeril), extended(PrivateCallEmergency), extended(InitiateEmergencyAlert),
	}},
	{group: "GeographicalAreaChange", room: 1, required: true, slots: []slot{
		once(AnyAreaChange), once(EnterArea), once(ExitArea),
	}},
	{group: "RatTypeChange", slots: []slot{
		once(AnyRATChange),
	}},
	{group: "NR5GMbsfsaAreaChange", slots: []slot{
		extended(AnyMBSAreaChange), once(EnterMBSArea), once(ExitMBSArea),
	}},
	{group: "NR5GTrackingAreaChange", slots: []slot{
		once(AnyNRTrackingAreaChange), repeated(EnterNRTrackingArea), repeated(ExitNRTrackingArea),
	}},
	extended(Adaptive),
}

// A configuration has two sets of criteria. The index of the set is also that of
// the place of each group in it.
const (
	ordinarySet = iota
	emergencySet
)

var criteriaNames = [...]string{ordinarySet: "TriggeringCriteria", emergencySet: "EmergencyTriggeringCriteria"}

func (t *Trigger) set() int {
	if t.Emergency {
		return emergencySet
	}
	return ordinarySet
}

func compareTriggers(a, b *Trigger) int {
	return cmp.Or(cmp.Compare(a.set(), b.set()), cmp.Compare(a.Kind, b.Kind))
}

// sorted returns the triggers by set and kind, and otherwise in their own order.
func sorted(triggers []Trigger) []*Trigger {
	order := make([]*Trigger, len(triggers))
	for i := range triggers {
		order[i] = &triggers[i]
	}
	slices.SortStableFunc(order, compareTriggers)
	return order
}

// A criteriaReader collects the triggers of a configuration. No two kinds share
// a name, so a trigger counts in whichever group it is found.
type criteriaReader struct {
	triggers  []Trigger
	extras    *extras
	emergency bool // there are emergency criteria, if only empty ones
}

func (r *criteriaReader) read(n xmltree.Node, name string, set int) error {
	if kind := kindOf(name); kind != 0 {
		if len(r.triggers) == cap(r.triggers) {
			r.triggers = slices.Grow(r.triggers, len(r.triggers)) // append grows a large slice by only a quarter
		}
		r.triggers = append(r.triggers, Trigger{Kind: kind, Emergency: set == emergencySet})
		return r.triggers[len(r.triggers)-1].read(n)
	}
	var group string
	switch i := slices.IndexFunc(criteria, func(s slot) bool { return is(name, s.group) }); {
	case i >= 0:
		group = criteria[i].group
	case is(name, criteriaNames[emergencySet]):
		group, set, r.emergency = criteriaNames[emergencySet], emergencySet, true
	case is(name, criteriaNames[ordinarySet]):
		group = criteriaNames[set]
	default:
		return errUnknown
	}
	return r.extras.read(n, place{group, set}, func(n xmltree.Node, name string) error { return r.read(n, name, set) })
}

// finish returns the triggers in an order that survives a round trip.
func (r *criteriaReader) finish() []Trigger {
	order := sorted(r.triggers)
	if r.emergency && (len(order) == 0 || !order[len(order)-1].Emergency) {
		// An empty set need not mean what a missing one means, so it is kept.
		at := place{criteriaNames[emergencySet], emergencySet}
		r.extras.set(at, (*r.extras)[at])
	}
	if slices.IsSortedFunc(r.triggers, func(a, b Trigger) int { return compareTriggers(&a, &b) }) {
		return r.triggers
	}
	triggers := make([]Trigger, len(order))
	for i, t := range order {
		triggers[i] = *t
	}
	return triggers
}

// A criteriaWriter writes one set of criteria.
type criteriaWriter struct {
	*writer
	set    int
	extras extras
	byKind [kindCount][]*Trigger
}

// writeCriteria writes the set that the sorted triggers are all in.
func writeCriteria(w *writer, set int, triggers []*Trigger, x extras) {
	kept := func(s slot) bool { return s.group != "" && x.has(place{s.group, set}) }
	whole := slot{group: criteriaNames[set], slots: criteria, required: true}
	if set == emergencySet && len(triggers) == 0 && !kept(whole) && !slices.ContainsFunc(criteria, kept) {
		return
	}
	cw := criteriaWriter{writer: w, set: set, extras: x}
	for i, t := range triggers {
		cw.byKind[t.Kind] = triggers[i-len(cw.byKind[t.Kind]) : i+1]
	}
	cw.writeGroup(&whole)
}

func (w *criteriaWriter) writeGroup(g *slot) {
	at := place{g.group, w.set}
	e := w.extras[at]
	if g.required {
		w.start(g.group, e)
	} else {
		w.startIfUsed(g.group, w.extras, at)
	}
	w.writeSlots(g.slots, false)
	w.ext(e, func() { w.writeSlots(g.slots, true) })
	w.end()
}

func (w *criteriaWriter) writeSlots(slots []slot, inExt bool) {
	for i := range slots {
		s := &slots[i]
		if s.group != "" && inExt == (s.room == 0) {
			w.writeGroup(s)
		}
		for n, t := range w.byKind[s.kind] {
			if inExt == (n >= s.room) {
				t.write(w.writer)
			}
		}
	}
}
