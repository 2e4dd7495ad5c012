package location_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/xmlsec"
)

// withUnknownEverywhere returns the full document with a numbered attribute on
// every element, and a numbered child in every one that has children.
func withUnknownEverywhere(tb testing.TB) string {
	tb.Helper()
	text, n := marshal(tb, fullDocument(mcx.MCPTT), nil), 0
	text = regexp.MustCompile(`<\w[\w-]*`).ReplaceAllStringFunc(text, func(tag string) string {
		n++
		return fmt.Sprintf(`%s v:a="mark%d."`, tag, n)
	})
	text = regexp.MustCompile(`></`).ReplaceAllStringFunc(text, func(string) string {
		n++
		return fmt.Sprintf(`><v:e>mark%d.</v:e></`, n)
	})
	return strings.Replace(text, ` xmlns=`, ` xmlns:v="urn:vendor" xmlns=`, 1)
}

func TestUnknownContentSurvivesEverywhere(t *testing.T) {
	text := withUnknownEverywhere(t)
	d := parse(t, text)
	out := marshal(t, d, nil)
	marks := regexp.MustCompile(`mark\d+\.`)
	require.Greater(t, len(marks.FindAllString(text, -1)), 500)
	assert.ElementsMatch(t, marks.FindAllString(text, -1), marks.FindAllString(out, -1))
	assert.Equal(t, d, parse(t, out))

	received := decrypt(t, parse(t, marshal(t, d, annHop)), annHop)
	assert.Equal(t, out, marshal(t, received, xmlsec.Clear()))
}

func TestForeignElementIsNotOurs(t *testing.T) {
	d := parse(t, inLocation(`<v:CurrentCoordinate>`+coordinates+`</v:CurrentCoordinate>`))
	assert.True(t, d.Report.Position.IsZero())
	assert.Contains(t, marshal(t, d, nil), `<v:CurrentCoordinate xmlns:v="urn:vendor">`+coordinates)
}

func TestUnknownContentIsWrittenWhereTheSchemaAllowsIt(t *testing.T) {
	d := parse(t, inRoot(`<Future/><Configuration><plain xmlns=""/><v:first/><TriggeringCriteria>
		<CellChange><Future TriggerId="f"/></CellChange></TriggeringCriteria></Configuration>`))
	out := marshal(t, d, nil)
	assert.Contains(t, out, `<CellChange><anyExt><Future TriggerId="f"/></anyExt></CellChange>`)
	assert.Contains(t, out, `<v:first xmlns:v="urn:vendor"/><anyExt><plain xmlns=""/></anyExt></Configuration>`)
	testenv.Valid(t, testenv.MCPTTLocation, []byte(out))
}

func TestCoordinateInAFormOfItsOwn(t *testing.T) {
	d := parse(t, inPoint(`<longitude><v:degrees>151.2</v:degrees></longitude><latitude>2</latitude>`))
	_, _, err := d.Report.Position.Degrees()
	assert.ErrorIs(t, err, optional.ErrAbsent)
	assert.Contains(t, marshal(t, d, nil), "151.2")

	protected := marshal(t, d, annHop)
	assert.NotContains(t, protected, "151.2")
	opened := decrypt(t, parse(t, protected), annHop)
	assert.Equal(t, marshal(t, d, nil), marshal(t, opened, xmlsec.Clear()))

	opened.Report.Position.Latitude = optional.Value[location.Latitude]{}
	_, err = opened.Marshal(nil)
	assert.ErrorIs(t, err, xmlsec.ErrExposed)
}

func TestEmptyEmergencyCriteriaAreKept(t *testing.T) {
	d := parse(t, inConfiguration("Full", `<anyExt><EmergencyTriggeringCriteria/></anyExt>`))
	assert.Contains(t, marshal(t, d, nil), "<EmergencyTriggeringCriteria>")
	assert.NotContains(t, written(t, new(location.Configuration)), "Emergency")
}

func TestTriggerIDOfAReportedAreaIsKept(t *testing.T) {
	const area = `<MbmsSaId type="Normal"><SaId TriggerId="t">4</SaId></MbmsSaId>`
	assert.Contains(t, marshal(t, parse(t, inLocation(area)), nil), area)
}
