package location_test

import (
	"flag"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/mcx/mcx/location"
)

// check runs a property with a fixed seed, unless -rapid.seed gives another.
func check(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		require.NoError(t, seed.Set("1"))
	}
	rapid.Check(t, property)
}

// configurations have few ids to choose from, so that they collide.
var configurations = rapid.Custom(func(t *rapid.T) *location.Configuration {
	c := &location.Configuration{Scope: location.Update}
	ids := rapid.SampledFrom([]string{"", "a", "b", "c", "d", "e", "f", "g"})
	for range rapid.IntRange(1, 8).Draw(t, "count") {
		all := everyTrigger()
		trigger := all[rapid.IntRange(0, len(all)-1).Draw(t, "kind")]
		trigger.ID, trigger.Emergency = ids.Draw(t, "id"), rapid.Bool().Draw(t, "emergency")
		c.Triggers = append(c.Triggers, trigger)
	}
	return c
})

func TestAnyTriggersReadBack(t *testing.T) {
	check(t, func(t *rapid.T) {
		c := configurations.Draw(t, "configuration")
		got := must(location.Parse(must((&location.Document{Configuration: c}).Marshal(nil))))
		require.ElementsMatch(t, c.Triggers, got.Configuration.Triggers)
	})
}

func TestUpdateAgreesWithNaiveOne(t *testing.T) {
	check(t, func(t *rapid.T) {
		stored := configurations.Draw(t, "stored").WithTriggerIDs("first")
		next := configurations.Draw(t, "next").WithTriggerIDs("second")
		want := slices.Clone(stored.Triggers)
		for _, trigger := range next.Triggers {
			if i := slices.IndexFunc(want, func(old location.Trigger) bool { return old.ID == trigger.ID }); i >= 0 {
				want[i] = trigger
			} else {
				want = append(want, trigger)
			}
		}
		got := must(stored.Apply(next))
		require.Equal(t, want, got.Triggers)
		require.Equal(t, got, must(got.Apply(next)))
		require.True(t, allValid(idsIn(string(must((&location.Document{Configuration: got}).Marshal(nil))))))
	})
}

// Changing bytes seldom moves or repeats a whole element, so this does it.
func TestElementsInAnyPlace(t *testing.T) {
	parents := []string{
		"anyExt", "Report", "CurrentLocation", "CurrentCoordinate", "latitude", "NeighbouringEcgi", "CurrentServingNcgi", "MbmsSaId",
		"FunctionalAlias", "Configuration", "TriggeringCriteria", "EmergencyTriggeringCriteria", "CellChange", "RatTypeChange",
		"InitialLogOn", "AddaptiveTrigger", "EnterSpecificAreaType", "GeographicalArea", "Request", "Future", "v:x",
	}
	leaves := []string{
		coordinates, "<threebytes>1</threebytes>", `<SaId TriggerId="a">1</SaId>`, "<mcpttURI>sip:a@b</mcpttURI>", "<TriggerId>t</TriggerId>",
		"<PeriodicReport>1</PeriodicReport>", `<MinPeriod TriggerId="a">1</MinPeriod>`, "<PolygonArea>" + corners(3) + "</PolygonArea>",
		"<GeographicalArea/>", `<plain xmlns=""/>`, sealed("latitude", "<v:x/>"), sealed("longitude", "1"), sealed("v:y", "z"),
	}
	var content func(t *rapid.T, depth int) string
	content = func(t *rapid.T, depth int) (text string) {
		for range rapid.IntRange(0, 3).Draw(t, "count") {
			if depth == 0 || rapid.Bool().Draw(t, "leaf") {
				text += rapid.SampledFrom(leaves).Draw(t, "element")
				continue
			}
			name := rapid.SampledFrom(parents).Draw(t, "parent")
			attr := rapid.SampledFrom([]string{"", ` v:a="1"`, ` TriggerId="a"`, ` TriggerId=""`, ` type="Normal"`}).Draw(t, "attribute")
			text += "<" + name + attr + ">" + content(t, depth-1) + "</" + name + ">"
		}
		return text
	}
	check(t, func(t *rapid.T) {
		text := content(t, 3)
		for _, place := range []func(string) string{inRoot, inLocation, inPoint, inCriteria, inArea} {
			requireSound(t, []byte(place(text)))
		}
	})
}
