package location

import (
	"math"

	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// An Area is a shape on the earth (TS 23.032 5.4 and 5.7). It has neither a
// polygon nor an arc if its sender used a shape that this package does not know.
type Area struct {
	// Polygon has 3 to 15 corners, or none.
	Polygon []Point

	Arc *Arc

	// The widths of the border on either side of the edge, up to 127 m.
	InnerBorder, OuterBorder optional.Value[Metres]

	extras extras
}

// An Arc is a sector around a point.
type Arc struct {
	Center        Point
	Radius        Radius
	OffsetAngle   Angle // from north, clockwise, to the first edge
	IncludedAngle Angle // from there to the second
}

// A Radius is the size of an [Arc] as it is written. The schema gives no unit.
type Radius uint32

// An Angle is the one-byte code of TS 23.032 6.7, not a number of degrees.
type Angle uint8

const (
	minCorners, maxCorners = 3, 15

	badCorners    = "needs 3 to 15 corners"
	badCoordinate = "needs a latitude and a longitude"
)

var (
	polygonArea = place{name: "PolygonArea"}
	arcArea     = place{name: "EllipsoidArcArea"}

	radius      = integer[Radius](0, math.MaxUint32)
	angle       = integer[Angle](0, math.MaxUint8)
	borderWidth = integer[Metres](0, 127)

	areaMembers = members[Area]{
		&member[Area, Metres]{
			name: "InnerBorderWidth", scalar: borderWidth, shape: extension,
			one: func(a *Area) *optional.Value[Metres] { return &a.InnerBorder },
		},
		&member[Area, Metres]{
			name: "OuterBorderWidth", scalar: borderWidth, shape: extension,
			one: func(a *Area) *optional.Value[Metres] { return &a.OuterBorder },
		},
	}
)

func (a *Area) read(n xmltree.Node) error {
	return a.extras.read(n, self, func(n xmltree.Node, name string) error {
		switch {
		case is(name, polygonArea.name) && a.Polygon == nil:
			return a.readPolygon(n)
		case is(name, arcArea.name) && a.Arc == nil:
			return a.readArc(n)
		case is(name, polygonArea.name), is(name, arcArea.name):
			return n.Malformed("is repeated")
		}
		return areaMembers.read(a, &a.extras, n, name)
	})
}

func (a *Area) readPolygon(n xmltree.Node) error {
	err := a.extras.read(n, polygonArea, func(n xmltree.Node, name string) error {
		if is(name, "Corner") {
			return readAnother(&a.Polygon, n, readVertex)
		}
		return errUnknown
	})
	if err == nil && !a.hasPolygon() {
		return n.Malformed(badCorners)
	}
	return err
}

func (a *Area) hasPolygon() bool { return minCorners <= len(a.Polygon) && len(a.Polygon) <= maxCorners }

func (a *Area) readArc(n xmltree.Node) error {
	var (
		center           *Point
		size             required[Radius]
		offset, included required[Angle]
	)
	err := a.extras.read(n, arcArea, func(n xmltree.Node, name string) error {
		switch {
		case is(name, "Center"):
			return readOnce(&center, n, readVertex)
		case is(name, "Radius"):
			return size.read(n, "Radius", radius, &a.extras)
		case is(name, "OffsetAngle"):
			return offset.read(n, "OffsetAngle", angle, &a.extras)
		case is(name, "IncludedAngle"):
			return included.read(n, "IncludedAngle", angle, &a.extras)
		}
		return errUnknown
	})
	switch {
	case err != nil:
		return err
	case center == nil || !size.found || !offset.found || !included.found:
		return n.Malformed("needs <Center>, <Radius>, <OffsetAngle> and <IncludedAngle>")
	}
	a.Arc = &Arc{*center, size.value, offset.value, included.value}
	return nil
}

// readVertex reads a point of a shape, which unlike a report's cannot be unknown.
func readVertex(p *Point, n xmltree.Node) error {
	err := p.read(n)
	if err == nil && !p.isComplete() {
		return n.Malformed(badCoordinate)
	}
	return err
}

func writeVertex(w *writer, p *Point, name string) {
	if !p.isComplete() {
		w.malformed(name, badCoordinate)
	}
	p.write(w, name)
}

func (a *Area) write(w *writer) {
	e := a.extras[self]
	w.start("GeographicalArea", e)
	if len(a.Polygon) > 0 {
		if !a.hasPolygon() {
			w.malformed(polygonArea.name, badCorners)
		}
		w.start(polygonArea.name, a.extras[polygonArea])
		for i := range a.Polygon {
			writeVertex(w, &a.Polygon[i], "Corner")
		}
		w.close(a.extras[polygonArea])
	}
	if a.Arc != nil {
		w.start(arcArea.name, a.extras[arcArea])
		writeVertex(w, &a.Arc.Center, "Center")
		radius.write(w, "Radius", a.Arc.Radius, a.extras)
		angle.write(w, "OffsetAngle", a.Arc.OffsetAngle, a.extras)
		angle.write(w, "IncludedAngle", a.Arc.IncludedAngle, a.extras)
		w.close(a.extras[arcArea])
	}
	w.ext(e, func() { areaMembers.write(w, a, a.extras, true) })
	w.end()
}

func (a *Area) visit(v visitor) {
	visitEach(v, &a.Polygon, (*Point).visit)
	visitOptional(v, &a.Arc, func(arc *Arc, v visitor) { arc.Center.visit(v) })
	areaMembers.visit(v, a, &a.extras)
	a.extras.visit(v)
}
