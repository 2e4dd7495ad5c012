package location

import (
	"time"

	"github.com/mcx/mcx/internal/xmltree"
)

// Information says what a client puts in its reports, and how often it may send
// one. Each flag asks for the field of that name in a [Report].
type Information struct {
	// MinInterval is the least time between two reports: the length of the
	// minimumReportInterval timer of TS 24.282 17.3.2.1. It is required, and is
	// a whole number of seconds, at least one.
	MinInterval time.Duration

	Position, Velocity              bool
	ServingCell, NeighbourCells     bool
	ServingNRCell, NeighbourNRCells bool
	MBMSArea, MBSFNArea, MBSArea    bool

	extras extras
}

const minIntervalName = "minimumIntervalLength"

// flags are the empty elements that ask for something, in the schema's order.
var flags = [...]struct {
	name  string
	inExt bool
	field func(*Information) *bool
}{
	{"ServingEcgi", false, func(i *Information) *bool { return &i.ServingCell }},
	{"NeighbouringEcgi", false, func(i *Information) *bool { return &i.NeighbourCells }},
	{"MbmsSaId", false, func(i *Information) *bool { return &i.MBMSArea }},
	{"MbsfnArea", false, func(i *Information) *bool { return &i.MBSFNArea }},
	{"GeographicalCoordinate", false, func(i *Information) *bool { return &i.Position }},
	{"ServingNcgi", true, func(i *Information) *bool { return &i.ServingNRCell }},
	{"NeighbouringNcgi", true, func(i *Information) *bool { return &i.NeighbourNRCells }},
	{"NR5GMbsfsaArea", true, func(i *Information) *bool { return &i.MBSArea }},
	{"R_BearingAndSpeed", true, func(i *Information) *bool { return &i.Velocity }},
}

func (i *Information) read(n xmltree.Node) error {
	var interval required[time.Duration]
	err := i.extras.read(n, self, func(n xmltree.Node, name string) error {
		if is(name, minIntervalName) {
			return interval.read(n, minIntervalName, positivePeriod, &i.extras)
		}
		for _, flag := range flags {
			if is(name, flag.name) {
				*flag.field(i) = true
				return i.extras.read(n, place{name: flag.name}, noChildren)
			}
		}
		return errUnknown
	})
	if err == nil && !interval.found {
		return n.Malformed("needs <%s>", minIntervalName)
	}
	i.MinInterval = interval.value
	return err
}

func (i *Information) write(w *writer, name string) {
	if i == nil {
		return
	}
	e := i.extras[self]
	w.start(name, e)
	i.writeFlags(w, false)
	positivePeriod.write(w, minIntervalName, i.MinInterval, i.extras)
	w.ext(e, func() { i.writeFlags(w, true) })
	w.end()
}

func (i *Information) writeFlags(w *writer, inExt bool) {
	for _, flag := range flags {
		if flag.inExt == inExt && *flag.field(i) {
			w.leaf(flag.name, "", i.extras[place{name: flag.name}])
		}
	}
}

// updated adds next to i. Both are the caller's own, and either may be nil.
func (i *Information) updated(next *Information) *Information {
	switch {
	case i == nil:
		return next
	case next == nil:
		return i
	}
	i.MinInterval = next.MinInterval
	for _, flag := range flags {
		*flag.field(i) = *flag.field(i) || *flag.field(next)
	}
	i.extras.update(next.extras)
	return i
}

func (i *Information) visit(v visitor) { i.extras.visit(v) }
