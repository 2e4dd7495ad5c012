package location

import (
	"cmp"
	"encoding/hex"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// A Report is a client's word on where it is. The zero Report is a non-emergency
// one that tells nothing.
//
// A value is absent if the client left it out, or gave it in a form of its own.
// That form is kept, and written again.
type Report struct {
	// ID is that of the Request that this answers, or empty.
	ID string

	// Type is taken as NonEmergency if it is empty or missing.
	Type ReportType

	// TriggerIDs name the triggers that caused the report.
	TriggerIDs []string

	// ReportingURI is the user whom the report is about.
	ReportingURI optional.Value[identity.URI]

	Position Point
	Velocity optional.Value[Velocity]

	// Time is when the location was measured, in UTC. A time that comes with no
	// zone is taken as UTC.
	Time optional.Value[time.Time]

	ServingCell      optional.Value[ECGI]
	NeighbourCells   []optional.Value[ECGI]
	ServingNRCell    optional.Value[NCGI]
	NeighbourNRCells []optional.Value[NCGI]

	MBMSArea  optional.Value[MBMSArea]
	MBSFNArea optional.Value[MBSFNArea]
	MBSArea   optional.Value[MBSArea]

	FunctionalAliases []optional.Value[identity.URI]
	RATChange         optional.Value[RATChange]

	extras  extras
	leftOut []string // the names of the elements whose values could not be read
}

// A ReportType says whether the client is in an emergency. Types that are not
// listed here are carried as they are.
type ReportType string

// The types of report.
const (
	Emergency    ReportType = "Emergency"
	NonEmergency ReportType = "NonEmergency"
)

// A Velocity is a bearing, two speeds and their uncertainties, in the seven
// octets of TS 23.032 8.15.
type Velocity [7]byte

// String returns the octets in hexadecimal, as they are written.
func (v Velocity) String() string { return hex.EncodeToString(v[:]) }

// A RATChange is a move between LTE and 5G by a client that was receiving a
// broadcast. Changes that are not listed here are carried as they are.
type RATChange string

// The changes of radio access technology.
const (
	MBSToMBMS       RATChange = "5G-MBS-to-LTE-MBMS"
	MBSToLTEUnicast RATChange = "5G-MBS-to-LTE-unicast"
	MBMSToMBS       RATChange = "LTE-MBMS-to-5G-MBS"
	MBMSToNRUnicast RATChange = "LTE-MBMS-to-5G-unicast"
)

var velocity = &scalar[Velocity]{
	What: "14 hexadecimal digits",
	Parse: func(text string) (v Velocity, ok bool) {
		octets, err := hex.DecodeString(text)
		copy(v[:], octets)
		return v, err == nil && len(octets) == len(v)
	},
	Format: Velocity.String,
}

var ratChange = &scalar[RATChange]{
	What: "a change of radio access technology",
	Parse: func(text string) (RATChange, bool) {
		return xmlbind.Enum(text, MBSToMBMS, MBSToLTEUnicast, MBMSToMBS, MBMSToNRUnicast), text != ""
	},
	Format: func(c RATChange) string { return string(c) },
}

var reportMembers = members[Report]{
	&member[Report, identity.URI]{
		name: mcpttReportingURI, child: "mcpttURI", scalar: anyURI, shape: bare | likeURI,
		one: func(r *Report) *optional.Value[identity.URI] { return &r.ReportingURI },
	},
}

var currentLocation = place{name: "CurrentLocation"}

var locationMembers = members[Report]{
	&member[Report, ECGI]{
		name: "CurrentServingEcgi", child: "Ecgi", scalar: ecgi, shape: typed,
		one: func(r *Report) *optional.Value[ECGI] { return &r.ServingCell },
	},
	&member[Report, ECGI]{
		name: "NeighbouringEcgi", child: "Ecgi", scalar: ecgi, shape: typed,
		many: func(r *Report) *[]optional.Value[ECGI] { return &r.NeighbourCells },
	},
	&member[Report, MBMSArea]{
		name: "MbmsSaId", child: "SaId", scalar: mbmsArea, shape: typed | childHasID,
		one: func(r *Report) *optional.Value[MBMSArea] { return &r.MBMSArea },
	},
	&member[Report, MBSFNArea]{
		name: "MbsfnArea", child: "MbsfnAreaId", scalar: mbsfnArea, shape: typed | childHasID,
		one: func(r *Report) *optional.Value[MBSFNArea] { return &r.MBSFNArea },
	},
	&member[Report, NCGI]{
		name: "CurrentServingNcgi", child: "Ncgi", scalar: ncgi, shape: typed | extension | childInExt,
		one: func(r *Report) *optional.Value[NCGI] { return &r.ServingNRCell },
	},
	&member[Report, NCGI]{
		name: "CL_NeighbouringNcgi", child: "Ncgi", scalar: ncgi, shape: typed | extension | childInExt,
		many: func(r *Report) *[]optional.Value[NCGI] { return &r.NeighbourNRCells },
	},
	&member[Report, MBSArea]{
		name: "CL_5GMbsfsaArea", child: "NR5GMbsfsaAreaId", scalar: mbsArea, shape: typed | extension | childInExt | childHasID,
		one: func(r *Report) *optional.Value[MBSArea] { return &r.MBSArea },
	},
	&member[Report, Velocity]{
		name: "CL_BearingAndSpeed", child: "BearingAndSpeed", scalar: velocity, shape: extension,
		one: func(r *Report) *optional.Value[Velocity] { return &r.Velocity },
	},
	&member[Report, time.Time]{
		name: "locTimestamp", scalar: dateTime, shape: extension,
		one: func(r *Report) *optional.Value[time.Time] { return &r.Time },
	},
	&member[Report, identity.URI]{
		name: "FunctionalAlias", child: "mcpttURI", scalar: anyURI, shape: extension | bare,
		many: func(r *Report) *[]optional.Value[identity.URI] { return &r.FunctionalAliases },
	},
	&member[Report, RATChange]{
		name: "InterRatType", scalar: ratChange, shape: extension,
		one: func(r *Report) *optional.Value[RATChange] { return &r.RATChange },
	},
}

func (r *Report) read(n xmltree.Node) error {
	r.ID = attr(n, "ReportID")
	r.Type = cmp.Or(xmlbind.Enum(attr(n, "ReportType"), Emergency, NonEmergency), NonEmergency)
	var position *Point
	var child childReader // one for both levels: senders differ on where the extensions stand
	child = func(n xmltree.Node, name string) error {
		switch {
		case is(name, currentLocation.name):
			return r.extras.read(n, currentLocation, child)
		case is(name, "CurrentCoordinate"):
			return readOnce(&position, n, r.readPosition)
		case is(name, triggerID):
			id, err := r.extras.readText(n, place{triggerID, len(r.TriggerIDs)})
			r.TriggerIDs = append(r.TriggerIDs, id)
			return err
		case is(name, mcpttReportingURI):
			return r.tolerate(reportMembers.read(r, &r.extras, n, name))
		}
		return r.tolerate(locationMembers.read(r, &r.extras, n, name))
	}
	err := r.extras.read(n, self, child, "ReportID", "ReportType")
	if position != nil {
		r.Position = *position
	}
	r.extras.trim()
	return err
}

func (r *Report) readPosition(p *Point, n xmltree.Node) error {
	defer p.extras.trim()
	return p.extras.read(n, self, func(n xmltree.Node, name string) error {
		return r.tolerate(pointMembers.read(p, &p.extras, n, name))
	})
}

func (r *Report) write(w *writer) {
	w.start("Report", r.extras[self])
	w.optionalAttr("ReportID", r.ID)
	w.Attr("ReportType", string(cmp.Or(r.Type, NonEmergency)))
	for i, id := range r.TriggerIDs {
		w.leaf(triggerID, id, r.extras[place{triggerID, i}])
	}
	reportMembers.write(w, r, r.extras, false)

	e := r.extras[currentLocation]
	w.start(currentLocation.name, e)
	locationMembers.write(w, r, r.extras, false)
	if !r.Position.IsZero() {
		r.Position.write(w, "CurrentCoordinate")
	}
	w.ext(e, func() { locationMembers.write(w, r, r.extras, true) })
	w.end()

	w.close(r.extras[self])
}

func (r *Report) visit(v visitor) {
	if sealed := v.sealed; sealed != nil {
		v.sealed = func(decrypt func(*xmlenc.Hop) error) {
			sealed(func(hop *xmlenc.Hop) error { return r.tolerate(decrypt(hop)) })
		}
	}
	visitText(&r.ID, v)
	visitText(&r.Type, v)
	visitEach(v, &r.TriggerIDs, visitText)
	visitEach(v, &r.leftOut, visitText)
	reportMembers.visit(v, r, &r.extras)
	locationMembers.visit(v, r, &r.extras)
	r.Position.visit(v)
	r.extras.visit(v)
}
