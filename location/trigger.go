package location

import (
	"time"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmltree"
)

// A Trigger is one reason to send a report:
//
//	location.Trigger{Kind: location.Periodic, Period: time.Minute}
//
// Its [Kind] says which one of the fields from Period down it needs. The others
// must be zero.
type Trigger struct {
	Kind Kind

	// ID is how reports and updates name the trigger. A client may leave it
	// empty, for its server to assign.
	ID string

	// Emergency puts the trigger among the criteria for a client that is in an
	// emergency, not among the ordinary ones.
	Emergency bool

	Period     time.Duration // whole seconds, at least one
	Distance   Metres        // at least one
	Thresholds *Thresholds
	Area       *Area

	Cell           ECGI
	NRCell         NCGI
	TrackingArea   TAI
	NRTrackingArea NRTAC
	PLMN           PLMN
	MBMSArea       MBMSArea
	MBSFNArea      MBSFNArea
	MBSArea        MBSArea

	extras extras
}

// A parameter is the field of a Trigger that some kinds need.
type parameter struct {
	field string
	isSet func(*Trigger) bool
	read  func(*Trigger, xmltree.Node) error
	write func(w *writer, t *Trigger, element string)
}

var (
	byPeriod         = simple("Period", positivePeriod, func(t *Trigger) *time.Duration { return &t.Period })
	byDistance       = simple("Distance", positiveDistance, func(t *Trigger) *Metres { return &t.Distance })
	byCell           = simple("Cell", ecgi, func(t *Trigger) *ECGI { return &t.Cell })
	byNRCell         = simple("NRCell", ncgi, func(t *Trigger) *NCGI { return &t.NRCell })
	byTrackingArea   = simple("TrackingArea", tai, func(t *Trigger) *TAI { return &t.TrackingArea })
	byNRTrackingArea = simple("NRTrackingArea", nrTAC, func(t *Trigger) *NRTAC { return &t.NRTrackingArea })
	byPLMN           = simple("PLMN", plmn, func(t *Trigger) *PLMN { return &t.PLMN })
	byMBMSArea       = simple("MBMSArea", mbmsArea, func(t *Trigger) *MBMSArea { return &t.MBMSArea })
	byMBSFNArea      = simple("MBSFNArea", mbsfnArea, func(t *Trigger) *MBSFNArea { return &t.MBSFNArea })
	byMBSArea        = simple("MBSArea", mbsArea, func(t *Trigger) *MBSArea { return &t.MBSArea })

	byArea       = &parameter{"Area", func(t *Trigger) bool { return t.Area != nil }, (*Trigger).readArea, writeArea}
	byThresholds = &parameter{"Thresholds", func(t *Trigger) bool { return t.Thresholds != nil }, (*Trigger).readThresholds, writeThresholds}

	parameters = [...]*parameter{
		byPeriod, byDistance, byThresholds, byArea, byCell, byNRCell,
		byTrackingArea, byNRTrackingArea, byPLMN, byMBMSArea, byMBSFNArea, byMBSArea,
	}
)

// simple is a parameter that is the text of the trigger's element.
func simple[T comparable](name string, s *scalar[T], field func(*Trigger) *T) *parameter {
	var zero T
	return &parameter{
		field: name,
		isSet: func(t *Trigger) bool { return *field(t) != zero },
		read: func(t *Trigger, n xmltree.Node) (err error) {
			*field(t), err = s.read(n, &t.extras, self, triggerID)
			return err
		},
		write: func(w *writer, t *Trigger, element string) { w.Text(s.text(w, element, *field(t))) },
	}
}

func (t *Trigger) readArea(n xmltree.Node) error {
	err := t.extras.read(n, self, func(n xmltree.Node, name string) error {
		if is(name, "GeographicalArea") {
			return readOnce(&t.Area, n, (*Area).read)
		}
		return errUnknown
	}, triggerID)
	if err == nil && t.Area == nil {
		return n.Malformed("needs <GeographicalArea>")
	}
	return err
}

func writeArea(w *writer, t *Trigger, element string) {
	if t.Area == nil {
		w.malformed(element, "needs an Area")
		return
	}
	t.Area.write(w)
}

func (t *Trigger) readThresholds(n xmltree.Node) error {
	t.Thresholds = new(Thresholds)
	return t.extras.read(n, self, func(n xmltree.Node, name string) error {
		return thresholdMembers.read(t.Thresholds, &t.extras, n, name)
	}, triggerID)
}

func writeThresholds(w *writer, t *Trigger, element string) {
	if t.Thresholds == nil {
		w.malformed(element, "needs Thresholds")
		return
	}
	thresholdMembers.write(w, t.Thresholds, t.extras, false)
}

// read reads a trigger whose Kind is set.
func (t *Trigger) read(n xmltree.Node) error {
	t.ID = attr(n, triggerID)
	if p := kinds[t.Kind].parameter; p != nil {
		return p.read(t, n)
	}
	return t.extras.read(n, self, noChildren, triggerID)
}

// check finds what write would drop in silence.
func (t *Trigger) check(index int) error {
	if !t.Kind.isValid() {
		return fault.Malformed("Triggers[%d] has no known Kind", index)
	}
	for _, p := range parameters {
		if p != kinds[t.Kind].parameter && p.isSet(t) {
			return fault.Malformed("Triggers[%d] has a %s, which <%s> does not take", index, p.field, t.Kind)
		}
	}
	return nil
}

func (t *Trigger) write(w *writer) {
	kind, e := kinds[t.Kind], t.extras[self]
	w.start(kind.element, e)
	w.optionalAttr(triggerID, t.ID)
	if kind.parameter != nil {
		kind.parameter.write(w, t, kind.element)
	}
	w.ext(e, func() {
		if t.Thresholds != nil {
			thresholdMembers.write(w, t.Thresholds, t.extras, true)
		}
	})
	w.end()
}

func (t *Trigger) visit(v visitor) {
	visitText(&t.ID, v)
	visitText(&t.Cell.PLMN, v)
	visitText(&t.NRCell.PLMN, v)
	visitText(&t.TrackingArea.PLMN, v)
	visitText(&t.NRTrackingArea, v)
	visitText(&t.PLMN, v)
	visitOptional(v, &t.Area, (*Area).visit)
	visitOptional(v, &t.Thresholds, func(th *Thresholds, v visitor) { thresholdMembers.visit(v, th, &t.extras) })
	t.extras.visit(v)
}
