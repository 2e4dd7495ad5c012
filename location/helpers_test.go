package location_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/xmlsec"
)

const (
	mcpttSpace  = "urn:3gpp:ns:mcpttLocationInfo:1.0"
	mcdataSpace = "urn:3gpp:ns:mcdataLocationInfo:1.0"
)

var (
	services = []mcx.Service{mcx.MCPTT, mcx.MCData}

	annHop = newHop(1, "sip:ann@mc.example")
	bobHop = newHop(2, "sip:bob@mc.example")
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func newHop(id xmlsec.KeyID, user identity.URI) *xmlsec.Hop {
	key := must(xmlsec.NewKey(id, []byte("0123456789abcdef")))
	return must(xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{key}, ReadAs: user}))
}

// These put content in its place. The prefix v is a vendor's.
func inRoot(s string) string {
	return `<location-info xmlns="` + mcpttSpace + `" xmlns:v="urn:vendor">` + s + `</location-info>`
}

func inLocation(s string) string {
	return inRoot(`<Report ReportType="NonEmergency"><CurrentLocation>` + s + `</CurrentLocation></Report>`)
}

func inPoint(s string) string { return inLocation(`<CurrentCoordinate>` + s + `</CurrentCoordinate>`) }

func inConfiguration(scope location.Scope, s string) string {
	return inRoot(fmt.Sprintf(`<Configuration ConfigScope="%s">%s</Configuration>`, scope, s))
}

func inCriteria(s string) string {
	return inConfiguration(location.Update, `<TriggeringCriteria>`+s+`</TriggeringCriteria>`)
}

func inArea(s string) string {
	return inCriteria(`<EnterSpecificAreaType TriggerId="a"><GeographicalArea>` + s + `</GeographicalArea></EnterSpecificAreaType>`)
}

const coordinates = `<longitude>1</longitude><latitude>2</latitude>`

func corners(n int) string { return strings.Repeat(`<Corner>`+coordinates+`</Corner>`, n) }

// sealed returns an element whose content is encrypted for annHop.
func sealed(name, plaintext string) string {
	return fmt.Sprintf(`<%s type="Encrypted">%s</%[1]s>`, name, encrypt(plaintext))
}

func parse(tb testing.TB, text string) *location.Document {
	tb.Helper()
	d, err := location.Parse([]byte(text))
	require.NoError(tb, err, text)
	return d
}

func marshal(tb testing.TB, d *location.Document, hop *xmlsec.Hop) string {
	tb.Helper()
	data, err := d.Marshal(hop)
	require.NoError(tb, err)
	return string(data)
}

func decrypt(tb testing.TB, d *location.Document, hop *xmlsec.Hop) *location.Document {
	tb.Helper()
	opened, err := d.Decrypt(hop)
	require.NoError(tb, err)
	require.False(tb, opened.IsEncrypted())
	return opened
}

func written(tb testing.TB, c *location.Configuration) string {
	tb.Helper()
	return marshal(tb, &location.Document{Configuration: c}, nil)
}

func at(latitude, longitude float64) location.Point {
	return must(location.PointAt(latitude, longitude))
}

// fullReport has every value but those whose patterns in the schema are broken.
func fullReport() *location.Report {
	position := at(-33.8568, 151.2153)
	position.Altitude = optional.Of[location.Altitude](-12)
	position.HorizontalAccuracy = optional.Of[location.Accuracy](0)
	position.VerticalAccuracy = optional.Of[location.Accuracy](127)
	return &location.Report{
		ID: "r<1>", Type: location.Emergency, TriggerIDs: []string{"a", "b"},
		ReportingURI:      optional.Of[identity.URI]("sip:ann@mc.example"),
		Position:          position,
		Time:              optional.Of(time.Date(2026, 3, 4, 5, 6, 7, 5e8, time.UTC)),
		ServingCell:       optional.Of(location.ECGI{PLMN: "505001", Cell: 1<<28 - 1}),
		NeighbourCells:    []optional.Value[location.ECGI]{optional.Of(location.ECGI{PLMN: "505001"}), optional.Of(location.ECGI{PLMN: "505002", Cell: 5})},
		ServingNRCell:     optional.Of(location.NCGI{PLMN: "505001", Cell: 1<<36 - 1}),
		NeighbourNRCells:  []optional.Value[location.NCGI]{optional.Of(location.NCGI{PLMN: "505003", Cell: 9})},
		MBMSArea:          optional.Of[location.MBMSArea](65535),
		MBSFNArea:         optional.Of[location.MBSFNArea](0),
		FunctionalAliases: []optional.Value[identity.URI]{optional.Of[identity.URI]("sip:medic@mc.example")},
		RATChange:         optional.Of(location.MBMSToMBS),
	}
}

func fullInformation() *location.Information {
	return &location.Information{
		MinInterval: 10 * time.Second, Position: true, Velocity: true, ServingCell: true, NeighbourCells: true,
		ServingNRCell: true, NeighbourNRCells: true, MBMSArea: true, MBSFNArea: true, MBSArea: true,
	}
}

func fullArea() *location.Area {
	return &location.Area{
		Polygon:     []location.Point{at(1, 1), at(-1, 1), at(-1, -1)},
		Arc:         &location.Arc{Center: at(1, -1), Radius: 900, OffsetAngle: 10, IncludedAngle: 45},
		InnerBorder: optional.Of[location.Metres](0), OuterBorder: optional.Of[location.Metres](127),
	}
}

func fullThresholds() *location.Thresholds {
	seconds := func(n time.Duration) location.Threshold[time.Duration] {
		return location.Threshold[time.Duration]{Value: optional.Of(n * time.Second)}
	}
	return &location.Thresholds{
		MinPeriod: seconds(1), MinDistance: optional.Of[location.Metres](2),
		PersistencePeriod: seconds(3), AdditionalTime: optional.Of(4 * time.Second),
		InactiveMinPeriod: seconds(5), InactiveMinDistance: location.Threshold[location.Metres]{Value: optional.Of[location.Metres](6)},
		InactivePersistencePeriod: seconds(7), InactiveAdditionalTime: seconds(8),
	}
}

// everyTrigger has one trigger of each kind, in order and without ids.
func everyTrigger() (all []location.Trigger) {
	for kind := location.AnyCellChange; kind <= location.InitiateEmergencyAlert; kind++ {
		t := location.Trigger{Kind: kind}
		switch kind {
		case location.EnterCell, location.ExitCell:
			t.Cell = location.ECGI{PLMN: "234015", Cell: 5}
		case location.EnterNRCell, location.ExitNRCell:
			t.NRCell = location.NCGI{PLMN: "234015", Cell: 6}
		case location.EnterTrackingArea, location.ExitTrackingArea:
			t.TrackingArea = location.TAI{PLMN: "234015", Code: 7}
		case location.EnterNRTrackingArea, location.ExitNRTrackingArea:
			t.NRTrackingArea = "0a1B"
		case location.EnterPLMN, location.ExitPLMN:
			t.PLMN = "234015"
		case location.EnterMBMSArea, location.ExitMBMSArea:
			t.MBMSArea = 300
		case location.EnterMBSFNArea, location.ExitMBSFNArea:
			t.MBSFNArea = 30
		case location.EnterMBSArea, location.ExitMBSArea:
			t.MBSArea = 0xAB
		case location.EnterArea, location.ExitArea:
			t.Area = fullArea()
		case location.Periodic:
			t.Period = time.Minute
		case location.TravelledDistance:
			t.Distance = 500
		case location.Adaptive:
			t.Thresholds = fullThresholds()
		}
		all = append(all, t)
	}
	return all
}

// fullDocument has all that the package knows, with each trigger twice in each set.
func fullDocument(service mcx.Service) *location.Document {
	c := &location.Configuration{Scope: location.Full, NonEmergency: fullInformation(), Emergency: &location.Information{MinInterval: time.Second}}
	for _, emergency := range []bool{false, true} {
		for _, t := range everyTrigger() {
			t.Emergency = emergency
			c.Triggers = append(c.Triggers, t, t)
		}
	}
	second := fullReport()
	second.Velocity = optional.Of(location.Velocity{0x30, 1, 2, 3, 4, 5, 0xff})
	second.MBSArea = optional.Of[location.MBSArea](0xFFFFFF)
	return &location.Document{
		Service:       service,
		Configuration: c.WithTriggerIDs("full"),
		Request:       &location.Request{ID: "q", Refresh: optional.Of(false), Filters: []location.Filter{{Area: "north", Inside: true}, {Area: "port"}}},
		Report:        fullReport(),
		MoreReports:   []location.Report{*second},
	}
}
