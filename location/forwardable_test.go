package location_test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/xmlsec"
)

const position = `<CurrentCoordinate>` + coordinates + `</CurrentCoordinate>`

func TestAnUnreadableValueCostsOnlyItself(t *testing.T) {
	const cell = `<NeighbouringEcgi><Ecgi>2620010000000000000000000000000001</Ecgi></NeighbouringEcgi>`
	want := marshal(t, parse(t, inLocation(cell+position)), nil)
	for content, name := range map[string]string{
		`<NeighbouringEcgi v:a=""><Ecgi>000</Ecgi></NeighbouringEcgi>`: "NeighbouringEcgi",
		sealed("NeighbouringEcgi", `<Ecgi>000</Ecgi>`):                 "NeighbouringEcgi",
		`<CurrentServingEcgi v:a="">000</CurrentServingEcgi>`:          "CurrentServingEcgi",
		`<MbmsSaId><SaId><v:a/></SaId></MbmsSaId>`:                     "MbmsSaId",
		`<CL_BearingAndSpeed>0011</CL_BearingAndSpeed>`:                "CL_BearingAndSpeed",
		sealed("locTimestamp", "noon"):                                 "locTimestamp",
	} {
		d := decrypt(t, parse(t, inLocation(content+cell+position)), annHop)
		assert.Equal(t, []string{name}, d.LeftOut())
		clean, removed := d.Forwardable()
		assert.Equal(t, []string{"an unreadable <" + name + ">"}, removed)
		assert.Equal(t, want, marshal(t, clean, nil))
	}

	d := parse(t, inRoot(`<Report/><Report><CurrentCoordinate><longitude>-121.5</longitude><latitude>2</latitude></CurrentCoordinate></Report>`))
	assert.Equal(t, []string{"longitude"}, d.LeftOut())
	_, _, err := d.MoreReports[0].Position.Degrees()
	assert.Error(t, err)

	_, err = parse(t, inLocation(sealed("NeighbouringEcgi", "000")+position)).Decrypt(bobHop)
	assert.ErrorIs(t, err, xmlsec.ErrDecrypt)
}

func TestForwardable(t *testing.T) {
	const aToken = "the access token"
	for text, want := range map[string]string{
		inLocation(`<v:a><MCPTT-access-token>CLAIM</MCPTT-access-token></v:a>`):         aToken,
		inLocation(`<FunctionalAlias>sip:a?mcptt-access-token=CLAIM</FunctionalAlias>`): aToken,
		inRoot(`<Request v:mcptt-access-token="CLAIM"/>`):                               aToken,
		inPoint(coordinates + `<v:latitude>CLAIM</v:latitude>`):                         "a look-alike of <latitude>",
		inPoint(`<latitude>1<v:threebytes>CLAIM</v:threebytes></latitude>`):             "a look-alike of <threebytes>",
		inLocation(`<v:MCPTT-reporting-uri>CLAIM</v:MCPTT-reporting-uri>`):              "a look-alike of <mcptt-reporting-uri>",
		inRoot(`<Report/><later><Request RequestId="CLAIM"/></later>`):                  "a look-alike of <Request>",
		inRoot(`<Report/><Report v:ReportID="CLAIM"/>`):                                 "a look-alike of the attribute ReportID",
		inCriteria(`<v:PeriodicReport>CLAIM</v:PeriodicReport>`):                        "a look-alike of <PeriodicReport>",
	} {
		d := parse(t, strings.Replace(text, "</location-info>", "<v:kept/></location-info>", 1))
		clean, removed := d.Forwardable()
		assert.Equal(t, []string{want}, removed, text)
		assert.NotContains(t, marshal(t, clean, nil), "CLAIM")
		assert.Contains(t, marshal(t, clean, nil), "<v:kept")
		assert.Contains(t, marshal(t, d, nil), "CLAIM", "the original keeps everything")
	}

	for _, d := range []*location.Document{nil, {Report: fullReport()}} {
		clean, removed := d.Forwardable()
		assert.Same(t, d, clean)
		assert.Empty(t, removed)
	}
}

func TestNothingGrows(t *testing.T) {
	many := func(s string) string { return strings.Repeat(s, 1000) }
	for name, text := range map[string]string{
		"elements":  inLocation(many(`<p:a/>`)),
		"triggers":  inCriteria(many(`<AnyCellChange p:a=""><p:b/></AnyCellChange>`)),
		"encrypted": inLocation(many(sealed("NeighbouringEcgi", `<p:a/>`))),
		"reports":   inRoot(many(`<Report/>`)),
	} {
		text = strings.Replace(text, ">", ` xmlns:p="urn:`+strings.Repeat("x", 240)+`">`, 1)
		clean, _ := decrypt(t, parse(t, text), annHop).Forwardable()
		for _, hop := range []*xmlsec.Hop{xmlsec.Clear(), bobHop} {
			out := marshal(t, clean, hop)
			assert.LessOrEqual(t, len(out), 2*len(text)+2048, name)
			assert.False(t, decrypt(t, parse(t, out), bobHop).IsEncrypted())
		}
	}
}

func TestCloneKeepsNothingOfTheText(t *testing.T) {
	const padding = 4 << 20
	heap := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC() // the second empties the pools
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	whole := &location.Document{
		Configuration: &location.Configuration{Scope: "Merge", Triggers: everyTrigger()},
		Request:       &location.Request{ID: "1", Filters: []location.Filter{{Area: "a"}}},
		Report:        fullReport(), MoreReports: []location.Report{{ID: "2", Type: "Drill"}},
	}
	for _, text := range []string{
		marshal(t, whole, nil), marshal(t, whole, annHop),
		inPoint(`<latitude v:a="b"><threebytes v:c="d">1</threebytes><v:e f="g">h<v:i/>j</v:e><anyExt k="l"><m/></anyExt></latitude>`),
	} {
		before := heap()
		clone := parse(t, text+"<!--"+strings.Repeat("x", padding)+"-->").Clone()
		require.Less(t, heap()-before, padding/2)
		assert.Equal(t, parse(t, text), clone)
	}
	assert.Equal(t, whole.Configuration, whole.Configuration.Clone())
	assert.Nil(t, (*location.Configuration)(nil).Clone())
}

func ExampleDocument_LeftOut() {
	doc, _ := location.Parse([]byte(`<location-info><Report><CurrentLocation>
		<NeighbouringEcgi>000</NeighbouringEcgi>
		<CurrentCoordinate><longitude>0</longitude><latitude>4194304</latitude></CurrentCoordinate>
	</CurrentLocation></Report></location-info>`))
	fmt.Println(doc.LeftOut(), doc.Report.Position.Latitude)
	// Output: [NeighbouringEcgi] 45.00000°N
}
