package location_test

import (
	"encoding/json"
	"encoding/xml"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/location"
)

// pathOf finds, with another XML reader, the element with a TriggerId, and returns
// its path below the criteria and its text.
func pathOf(text, id string) string {
	var path []string
	for decoder := xml.NewDecoder(strings.NewReader(text)); ; {
		switch token := must(decoder.Token()).(type) {
		case xml.EndElement:
			path = path[:len(path)-1]
		case xml.StartElement:
			path = append(path, token.Name.Local)
			if len(token.Attr) == 1 && token.Attr[0].Value == id {
				value, _ := must(decoder.Token()).(xml.CharData)
				return strings.TrimSpace(strings.Join(path[3:], "/") + " " + string(value))
			}
		}
	}
}

func TestEveryKindOnTheWire(t *testing.T) {
	const cell, nrCell, area = "2340150000000000000000000000000101", "234015000000000000000000000000000000000110", "2340150000000000000111"
	want := []string{
		"CellChange/AnyCellChange", "CellChange/EnterSpecificCell " + cell, "CellChange/ExitSpecificCell " + cell,
		"CellChange/anyExt/EnterSpecificNRCell " + nrCell, "CellChange/anyExt/ExitSpecificNRCell " + nrCell,
		"TrackingAreaChange/AnyTrackingAreaChange",
		"TrackingAreaChange/EnterSpecificTrackingArea " + area, "TrackingAreaChange/ExitSpecificTrackingArea " + area,
		"anyExt/NR5GTrackingAreaChange/Any5GTrackingAreaChange",
		"anyExt/NR5GTrackingAreaChange/EnterSpecific5GTrackingArea 0a1B", "anyExt/NR5GTrackingAreaChange/ExitSpecific5GTrackingArea 0a1B",
		"PlmnChange/AnyPlmnChange", "PlmnChange/EnterSpecificPlmn 234015", "PlmnChange/ExitSpecificPlmn 234015",
		"anyExt/RatTypeChange/AnyRatTypeChange",
		"MbmsSaChange/AnyMbmsSaChange", "MbmsSaChange/EnterSpecificMbmsSa 300", "MbmsSaChange/ExitSpecificMbmsSa 300",
		"MbsfnAreaChange/anyExt/AnyMbsfnAreaChange", "MbsfnAreaChange/EnterSpecificMbsfnArea 30", "MbsfnAreaChange/ExitSpecificMbsfnArea 30",
		"anyExt/NR5GMbsfsaAreaChange/anyExt/Any5GMbsfsaAreaChange",
		"anyExt/NR5GMbsfsaAreaChange/EnterSpecific5GMbsfsaArea 0000AB", "anyExt/NR5GMbsfsaAreaChange/ExitSpecific5GMbsfsaArea 0000AB",
		"GeographicalAreaChange/AnyAreaChange", "GeographicalAreaChange/EnterSpecificAreaType", "GeographicalAreaChange/ExitSpecificAreaType",
		"PeriodicReport 60", "TravelledDistance 500", "anyExt/AddaptiveTrigger",
		"McdataSignallingEvent/InitialLogOn", "McdataSignallingEvent/GroupCallNonEmergency",
		"McdataSignallingEvent/PrivateCallNonEmergency", "McdataSignallingEvent/LocationConfigurationReceived",
		"McdataSignallingEvent/anyExt/FunctionalAliasActivation", "McdataSignallingEvent/anyExt/FunctionalAliasDeactivation",
		"McdataSignallingEvent/anyExt/GroupCallEmergency", "McdataSignallingEvent/anyExt/GroupCallImminentPeril",
		"McdataSignallingEvent/anyExt/PrivateCallEmergency", "McdataSignallingEvent/anyExt/InitiateEmergencyAlert",
	}
	var got []string
	for _, trigger := range everyTrigger() {
		trigger.ID = "id"
		d := &location.Document{Service: mcx.MCData, Configuration: &location.Configuration{Triggers: []location.Trigger{trigger}}}
		text := marshal(t, d, nil)
		got = append(got, pathOf(text, "id"))
		assert.Equal(t, d, parse(t, text))
	}
	assert.Equal(t, want, got)
}

func TestEveryElementOfTheSchemaIsWritten(t *testing.T) {
	schema, err := os.ReadFile(filepath.Join(testenv.Path(t, "MCX_SCHEMAS"), "mcpttlocation.xsd"))
	require.NoError(t, err)
	names := func(pattern, text string) map[string]bool {
		set := make(map[string]bool)
		for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
			set[match[1]] = true
		}
		return set
	}
	assert.Equal(t, names(`element name=" *([\w-]+)"`, string(schema)), names(`<([\w-]+)`, marshal(t, fullDocument(mcx.MCPTT), nil)))
}

func TestKindAsText(t *testing.T) {
	for _, trigger := range everyTrigger() {
		var kind location.Kind
		require.NoError(t, json.Unmarshal(must(json.Marshal(trigger.Kind)), &kind))
		assert.Equal(t, trigger.Kind, kind)
	}
	assert.Equal(t, "Kind(0)", location.Kind(0).String())
	assert.Equal(t, "Kind(41)", (location.InitiateEmergencyAlert + 1).String())
	assert.ErrorIs(t, new(location.Kind).UnmarshalText([]byte("Never")), mcx.ErrMalformed)
}
