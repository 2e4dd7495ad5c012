package location_test

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/xmlsec"
)

func TestRoundTrip(t *testing.T) {
	for _, service := range services {
		want := fullDocument(service)
		assert.Equal(t, want, parse(t, marshal(t, want, nil)))
	}
}

func TestValidAgainstSchema(t *testing.T) {
	schemas := map[mcx.Service]testenv.Schema{mcx.MCPTT: testenv.MCPTTLocation, mcx.MCData: testenv.MCDataLocation}
	for _, service := range services {
		for name, hop := range map[string]*xmlsec.Hop{"clear": nil, "protected": annHop} {
			t.Run(service.String()+"/"+name, func(t *testing.T) {
				// Three patterns in the schema refuse every value. They are all that it refuses.
				d := fullDocument(service)
				complaints := strings.Split(strings.TrimSpace(testenv.Lint(t, schemas[service], []byte(marshal(t, d, hop)))), "\n")
				for _, line := range complaints[:len(complaints)-1] {
					assert.Regexp(t, `is not accepted by the pattern '\(?\^\[A-Fa-f0-9\]`, line)
				}

				d.MoreReports = []location.Report{{}, {Position: location.Point{Altitude: optional.Of[location.Altitude](3)}}}
				d.Configuration.Triggers = slices.DeleteFunc(d.Configuration.Triggers, func(t location.Trigger) bool {
					return t.NRTrackingArea != "" || t.MBSArea != 0
				})
				testenv.Valid(t, schemas[service], []byte(marshal(t, d, hop)))

				zero := &location.Document{Service: service, Configuration: new(location.Configuration), Request: new(location.Request)}
				testenv.Valid(t, schemas[service], []byte(marshal(t, zero, hop)))
			})
		}
	}
}

func TestSamples(t *testing.T) {
	t.Run("a TriggerId out of order", func(t *testing.T) {
		d := parse(t, string(testenv.Sample(t, "anon-location-report.xml")))
		assert.Equal(t, "r-0042", d.Report.ID)
		assert.Equal(t, location.NonEmergency, d.Report.Type)
		assert.Len(t, d.Report.TriggerIDs, 1)
		assert.Equal(t, optional.Of[location.Longitude](977091), d.Report.Position.Longitude)
		assert.Equal(t, optional.Of[location.Latitude](4873827), d.Report.Position.Latitude)
		lat, lon, err := d.Report.Position.Degrees()
		require.NoError(t, err)
		assert.InDelta(t, 52.2905, lat, 5e-5)
		assert.InDelta(t, 20.9661, lon, 5e-5)
		testenv.Valid(t, testenv.MCPTTLocation, []byte(marshal(t, d, nil)))
	})
	t.Run("degrees in an element of the sender's own", func(t *testing.T) {
		d := parse(t, string(testenv.Sample(t, "vectorcore-location-degrees.xml")))
		assert.Equal(t, location.NonEmergency, d.Report.Type)
		_, _, err := d.Report.Position.Degrees()
		assert.ErrorIs(t, err, optional.ErrAbsent)
		out := marshal(t, d, nil)
		assert.Contains(t, out, "<anyExt><PointCoordinate>")
		testenv.Valid(t, testenv.MCPTTLocation, []byte(out))
	})
}

func TestService(t *testing.T) {
	const bare = `<location-info><Request RequestId="1"/></location-info>`
	assert.Equal(t, mcx.MCPTT, parse(t, bare).Service)

	d, err := location.ParseAs([]byte(bare), mcx.MCData)
	require.NoError(t, err)
	assert.Equal(t, &location.Document{Service: mcx.MCData, Request: &location.Request{ID: "1"}}, d)
	assert.EqualValues(t, "application/vnd.3gpp.mcdata-location-info+xml", location.MediaType(d.Service))
	out := marshal(t, d, nil)
	assert.Contains(t, out, mcdataSpace)
	assert.Equal(t, d, parse(t, out))

	for service, text := range map[mcx.Service]string{mcx.MCPTT: out, mcx.MCData: "<", 7: bare} {
		_, err = location.ParseAs([]byte(text), service)
		assert.ErrorIs(t, err, mcx.ErrMalformed)
	}
}

func TestSeveralInOneRoot(t *testing.T) {
	const request, configuration = `<Request RequestId="q"/>`, `<Configuration ConfigScope="Full"/>`
	d := parse(t, inRoot(`<Report ReportID="1"/>`+request+configuration+`<Report ReportID="2"/>`+request+configuration))
	assert.Equal(t, &location.Document{
		Configuration: &location.Configuration{Scope: location.Full},
		Request:       &location.Request{ID: "q"},
		Report:        &location.Report{ID: "1", Type: location.NonEmergency},
		MoreReports:   []location.Report{{ID: "2", Type: location.NonEmergency}},
	}, d)
}

func TestLooseSpelling(t *testing.T) {
	d := parse(t, `<p:location-info xmlns:p="`+mcpttSpace+`"><p:report reportid=" 7 " ReportType="EMERGENCY">
		<p:anyExt><p:locTimestamp>2026-03-04T07:06:07+02:00</p:locTimestamp></p:anyExt>
		<p:CurrentLocation>
			<p:InterRatType>lte-mbms-to-5g-mbs</p:InterRatType>
			<p:locTimestamp>2026-03-04T05:06:07</p:locTimestamp>
			<p:NeighbouringEcgi/>
			<p:CurrentCoordinate><p:altitude> +5 </p:altitude><p:latitude>2</p:latitude>
				<p:longitude><p:threebytes> 1 </p:threebytes></p:longitude><p:longitude>01</p:longitude>
			</p:CurrentCoordinate>
		</p:CurrentLocation>
		<p:mcdata-reporting-uri><p:mcdataURI>sip:ann@mc.example</p:mcdataURI></p:mcdata-reporting-uri>
		<p:TriggerId> t </p:TriggerId>
	</p:report>
	<p:Configuration ConfigScope="update">
		<p:EmergencyTriggeringCriteria><p:PeriodicReport TriggerID="e">5</p:PeriodicReport></p:EmergencyTriggeringCriteria>
		<p:TriggeringCriteria><p:AdaptiveTrigger/><p:anyExt><p:anyCellChange/></p:anyExt></p:TriggeringCriteria>
		<p:EmergencyLocationInformation><p:minimumReportInterval>3</p:minimumReportInterval><p:ServingNcgi/></p:EmergencyLocationInformation>
	</p:Configuration><p:Request RequestID="q" refresh="1"/></p:location-info>`)

	assert.Equal(t, &location.Report{
		ID: "7", Type: location.Emergency, TriggerIDs: []string{"t"},
		ReportingURI: optional.Of[identity.URI]("sip:ann@mc.example"),
		Time:         optional.Of(time.Date(2026, 3, 4, 5, 6, 7, 0, time.UTC)),
		RATChange:    optional.Of(location.MBMSToMBS),
		Position: location.Point{
			Longitude: optional.Of[location.Longitude](1), Latitude: optional.Of[location.Latitude](2),
			Altitude: optional.Of[location.Altitude](5),
		},
	}, d.Report)
	assert.Equal(t, &location.Configuration{
		Scope:     location.Update,
		Emergency: &location.Information{MinInterval: 3 * time.Second, ServingNRCell: true},
		Triggers: []location.Trigger{
			{Kind: location.AnyCellChange},
			{Kind: location.Adaptive, Thresholds: new(location.Thresholds)},
			{Kind: location.Periodic, ID: "e", Emergency: true, Period: 5 * time.Second},
		},
	}, d.Configuration)
	assert.Equal(t, &location.Request{ID: "q", Refresh: optional.Of(true)}, d.Request)
}

func TestEnumerationsAreOpen(t *testing.T) {
	d := parse(t, inRoot(`<Configuration ConfigScope="Merge"/><Report ReportType="Drill"><InterRatType>6G</InterRatType></Report>`))
	d = parse(t, marshal(t, d, nil))
	assert.Equal(t, location.Scope("Merge"), d.Configuration.Scope)
	assert.Equal(t, location.ReportType("Drill"), d.Report.Type)
	assert.Equal(t, optional.Of[location.RATChange]("6G"), d.Report.RATChange)
}

// malformed pairs a document with a part of its error, which must not quote SECRET.
var malformed = [][2]string{
	{`<location-info`, "start tag"},
	{`<other/>`, "<other> stands where <location-info>"},
	{`<location-info xmlns="urn:other"/>`, "is in namespace"},
	{inRoot(`SECRET`), "<location-info> holds text"},
	{inRoot(`<anyExt>SECRET</anyExt>`), "<anyExt> holds text"},
	{inRoot(`<anyExt a="1"/><anyExt a="SECRET"/>`), "<anyExt> is repeated with another a"},
	{inRoot(`<Configuration ConfigScope="Full"/><Configuration ConfigScope="SECRET"/>`), "<Configuration> is repeated"},
	{inRoot(`<Request RequestId="1"/><Request RequestId="SECRET"/>`), "<Request> is repeated"},
	{inRoot(`<Request RequestId="1" RequestID="SECRET"/>`), "RequestId in two spellings"},
	{inRoot(`<Request refresh="SECRET"/>`), "refresh that is not a boolean"},
	{inRoot(`<Request><LocationFilter><AreaIn>1</AreaIn></LocationFilter></Request>`), "needs <AreaIdentifier>"},
	{inRoot(`<Request><LocationFilter><AreaIn>1</AreaIn><AreaIn>0</AreaIn></LocationFilter></Request>`), "<AreaIn> is repeated"},
	{inRoot(`<Report type="Encrypted"/>`), "<Report> cannot be encrypted"},
	{inArea(`<PolygonArea><Corner><longitude>-121.5</longitude></Corner></PolygonArea>`), "<longitude> is not a number"},
	{inArea(`<PolygonArea><Corner><longitude>-1</longitude></Corner></PolygonArea>`), "<longitude> is not a number"},
	{inArea(`<PolygonArea><Corner><latitude><threebytes>16777216</threebytes></latitude></Corner></PolygonArea>`), "<latitude> is not a number"},
	{inArea(`<PolygonArea><Corner><latitude><threebytes/></latitude></Corner></PolygonArea>`), "<latitude> is not a number"},
	{inArea(`<PolygonArea><Corner><latitude><threebytes>1<v:x/></threebytes></latitude></Corner></PolygonArea>`), "<latitude> is not a number"},
	{inPoint(`<latitude>1<threebytes>2</threebytes></latitude>`), "<latitude> holds two values"},
	{inPoint(`<latitude><threebytes a="1">2</threebytes><threebytes a="2">2</threebytes></latitude>`), "<threebytes> is repeated"},
	{inPoint(`<latitude a="1">1</latitude><latitude a="2">1</latitude>`), "<latitude> is repeated"},
	{inPoint(`<latitude>1</latitude><latitude>2</latitude>`), "<latitude> is repeated"},
	{inPoint(`<latitude>1</latitude><latitude type="Encrypted"/>`), "repeated and encrypted"},
	{inPoint(`<latitude type="Encrypted"/><latitude>1</latitude>`), "repeated and encrypted"},
	{inArea(`<PolygonArea><Corner><verticalaccuracy>128</verticalaccuracy></Corner></PolygonArea>`), "from 0 to 127"},
	{inLocation(`<CurrentCoordinate><latitude>1</latitude></CurrentCoordinate><CurrentCoordinate><longitude>1</longitude></CurrentCoordinate>`), "<CurrentCoordinate> is repeated"},
	{inConfiguration("", `<EmergencyLocationInformation/>`), "needs <minimumIntervalLength>"},
	{inConfiguration("", `<EmergencyLocationInformation><MbsfnArea>false</MbsfnArea></EmergencyLocationInformation>`), "<MbsfnArea> holds text"},
	{inCriteria(`<EnterSpecificCell>SECRET` + strings.Repeat("0", 28) + `</EnterSpecificCell>`), "28 bits"},
	{inCriteria(`<PeriodicReport>0</PeriodicReport>`), "<PeriodicReport> is not a whole number"},
	{inCriteria(`<PeriodicReport>9223372037</PeriodicReport>`), "<PeriodicReport> is not a whole number"},
	{inCriteria(`<PeriodicReport type="Encrypted">5</PeriodicReport>`), "cannot be encrypted"},
	{inCriteria(`<CellChange a="1"/><CellChange a="SECRET"/>`), "<CellChange> is repeated"},
	{inCriteria(`<AddaptiveTrigger><MinPeriod TriggerId="a"/></AddaptiveTrigger>`), "<MinPeriod> is not"},
	{inCriteria(`<AddaptiveTrigger><MinPeriod TriggerId="a">1</MinPeriod><MinPeriod>1</MinPeriod></AddaptiveTrigger>`), "<MinPeriod> is repeated"},
	{inCriteria(`<ExitSpecificAreaType/>`), "needs <GeographicalArea>"},
	{inArea(`<PolygonArea>` + corners(2) + `</PolygonArea>`), "3 to 15"},
	{inArea(`<PolygonArea>` + corners(16) + `</PolygonArea>`), "3 to 15"},
	{inArea(`<PolygonArea>` + corners(3) + `</PolygonArea><PolygonArea/>`), "<PolygonArea> is repeated"},
	{inArea(`<PolygonArea><Corner><latitude>1</latitude></Corner></PolygonArea>`), "<Corner> needs a latitude and a longitude"},
	{inArea(`<EllipsoidArcArea><Radius>1</Radius></EllipsoidArcArea>`), "needs <Center>"},
	{inArea(`<EllipsoidArcArea><OffsetAngle>256</OffsetAngle></EllipsoidArcArea>`), "<OffsetAngle> is not"},
}

func TestMalformed(t *testing.T) {
	for _, c := range malformed {
		d, err := location.Parse([]byte(c[0]))
		require.ErrorIs(t, err, mcx.ErrMalformed, c[0])
		assert.Nil(t, d)
		assert.ErrorContains(t, err, c[1])
		assert.ErrorContains(t, err, "line 1")
		assert.NotContains(t, err.Error(), "SECRET")
	}
}

func TestRepeatedElementsCannotPileUpAttributes(t *testing.T) {
	var groups strings.Builder
	for i := range 257 {
		fmt.Fprintf(&groups, `<CellChange a%d=""/>`, i)
	}
	_, err := location.Parse([]byte(inCriteria(groups.String())))
	assert.ErrorIs(t, err, mcx.ErrTooLarge)
}

func TestImpossibleLiterals(t *testing.T) {
	trigger := func(t location.Trigger) *location.Document {
		return &location.Document{Configuration: &location.Configuration{Triggers: []location.Trigger{{Kind: location.InitialLogOn}, t}}}
	}
	area := func(a location.Area) *location.Document {
		return trigger(location.Trigger{Kind: location.EnterArea, Area: &a})
	}
	report := func(r location.Report) *location.Document { return &location.Document{Report: &r} }
	for want, d := range map[string]*location.Document{
		"only defined for MCPTT and MCData":    {Service: 9},
		"<minimumIntervalLength> is not":       {Configuration: &location.Configuration{Emergency: new(location.Information)}},
		"Triggers[1] has no known Kind":        trigger(location.Trigger{}),
		"Triggers[1] has a Distance":           trigger(location.Trigger{Kind: location.Periodic, Period: time.Second, Distance: 5}),
		"<PeriodicReport> is not a whole":      trigger(location.Trigger{Kind: location.Periodic, Period: 1500 * time.Millisecond}),
		"<TravelledDistance> is not":           trigger(location.Trigger{Kind: location.TravelledDistance}),
		"<EnterSpecificCell> is not":           trigger(location.Trigger{Kind: location.EnterCell, Cell: location.ECGI{PLMN: "23415", Cell: 1 << 28}}),
		"<ExitSpecificCell> is not":            trigger(location.Trigger{Kind: location.ExitCell, Cell: location.ECGI{PLMN: "234015", Cell: 1 << 28}}),
		"<EnterSpecificPlmn> is not":           trigger(location.Trigger{Kind: location.EnterPLMN, PLMN: "23x015"}),
		"<EnterSpecific5GTrackingArea> is not": trigger(location.Trigger{Kind: location.EnterNRTrackingArea, NRTrackingArea: "12345"}),
		"<EnterSpecific5GMbsfsaArea> is not":   trigger(location.Trigger{Kind: location.EnterMBSArea, MBSArea: 1 << 24}),
		"needs an Area":                        trigger(location.Trigger{Kind: location.ExitArea}),
		"needs Thresholds":                     trigger(location.Trigger{Kind: location.Adaptive}),
		"a character that XML cannot hold":     trigger(location.Trigger{Kind: location.InitialLogOn, ID: "\x00"}),
		"3 to 15":                              area(location.Area{Polygon: []location.Point{at(1, 1)}}),
		"<Center> needs a latitude":            area(location.Area{Arc: new(location.Arc)}),
		"<InnerBorderWidth> is not":            area(location.Area{InnerBorder: optional.Of[location.Metres](128)}),
		"<latitude> is not":                    report(location.Report{Position: location.Point{Latitude: optional.Of[location.Latitude](1 << 24)}}),
		"<locTimestamp> is not":                report(location.Report{Time: optional.Of(time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC))}),
		"<mcptt-reporting-uri> is not a URI":   report(location.Report{ReportingURI: optional.Of[identity.URI](" ")}),
	} {
		for _, hop := range []*xmlsec.Hop{nil, annHop} {
			data, err := d.Marshal(hop)
			assert.ErrorIs(t, err, mcx.ErrMalformed, want)
			assert.ErrorContains(t, err, want)
			assert.Nil(t, data)
		}
	}
}

func TestAbsentDocumentIsInClear(t *testing.T) {
	var d *location.Document
	assert.False(t, d.IsEncrypted())
	assert.EqualValues(t, "application/vnd.3gpp.mcptt-location-info+xml", location.MediaType(mcx.MCPTT))
	assert.Nil(t, decrypt(t, d, annHop))
}

func TestSharedByGoroutines(t *testing.T) {
	d := decrypt(t, parse(t, marshal(t, parse(t, withUnknownEverywhere(t)), annHop)), annHop)
	want := marshal(t, d, xmlsec.Clear())
	update := *d.Configuration
	update.Scope = location.Update
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			received := must(location.Parse(must(d.Marshal(bobHop))))
			assert.Equal(t, want, string(must(must(received.Decrypt(bobHop)).Marshal(xmlsec.Clear()))))
			assert.Len(t, must(d.Configuration.WithTriggerIDs("s").Apply(&update)).Triggers, len(update.Triggers))
			assert.Len(t, must(d.Configuration.Apply(&update)).Triggers, len(update.Triggers))
		})
	}
	wg.Wait()
	assert.Equal(t, want, marshal(t, d, xmlsec.Clear()))
}
