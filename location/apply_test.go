package location_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/optional"
)

func periodic(id string, period time.Duration) location.Trigger {
	return location.Trigger{Kind: location.Periodic, ID: id, Period: period}
}

func storedConfiguration() *location.Configuration {
	return &location.Configuration{
		NonEmergency: &location.Information{MinInterval: time.Minute, Position: true},
		Triggers: []location.Trigger{
			periodic("tick", time.Minute),
			{Kind: location.EnterArea, ID: "fence", Area: fullArea()},
			{Kind: location.AnyCellChange, ID: "cell"},
			{Kind: location.InitialLogOn},
		},
	}
}

func TestApplyReplaces(t *testing.T) {
	want := &location.Configuration{Scope: location.Full, Triggers: []location.Trigger{periodic("new", time.Hour)}}
	for scope, stored := range map[location.Scope]*location.Configuration{location.Full: storedConfiguration(), "": storedConfiguration(), location.Update: nil} {
		got, err := stored.Apply(&location.Configuration{Scope: scope, Triggers: want.Triggers})
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
}

func TestApplyUpdates(t *testing.T) {
	newUpdate := func() *location.Configuration {
		return &location.Configuration{
			Scope:        location.Update,
			NonEmergency: &location.Information{MinInterval: time.Second, ServingCell: true},
			Emergency:    &location.Information{MinInterval: 2 * time.Second},
			Triggers: []location.Trigger{
				periodic("slow", time.Hour),
				{Kind: location.ExitPLMN, ID: "cell", Emergency: true, PLMN: "234015"},
				periodic("tick", 5*time.Second),
			},
		}
	}
	stored, update := storedConfiguration(), newUpdate()
	got, err := stored.Apply(update)
	require.NoError(t, err)
	assert.Equal(t, &location.Configuration{
		Scope:        location.Full,
		NonEmergency: &location.Information{MinInterval: time.Second, Position: true, ServingCell: true},
		Emergency:    update.Emergency,
		Triggers:     []location.Trigger{update.Triggers[2], stored.Triggers[1], update.Triggers[1], stored.Triggers[3], update.Triggers[0]},
	}, got)
	assert.Equal(t, got, must(got.Apply(&location.Configuration{Scope: location.Update})))

	text := written(t, got.WithTriggerIDs("seed"))
	assert.Equal(t, "PeriodicReport 5", pathOf(text, "tick"))
	assert.Equal(t, "anyExt/PeriodicReport 3600", pathOf(text, "slow"))

	got.Emergency.Position, got.NonEmergency.Velocity = true, true
	got.Triggers[1].Area.Polygon[0], got.Triggers[1].Area.Arc.Radius = at(5, 5), 1
	assert.Equal(t, storedConfiguration(), stored, "the result shares nothing")
	assert.Equal(t, newUpdate(), update)

	testenv.Valid(t, testenv.MCPTTLocation, []byte(text))
}

func TestApplyUpdatesUnknownContent(t *testing.T) {
	stored := parse(t, inConfiguration("Full", `<TriggeringCriteria v:mode="old" v:owner="kept">
		<PeriodicReport TriggerId="a">60</PeriodicReport>
		<v:Fall TriggerId="b"/><v:Fall TriggerId="c"/><v:Group><v:Heat TriggerId="d"/></v:Group>
		<v:Battery>old</v:Battery><v:Radio>kept</v:Radio>
	</TriggeringCriteria><EmergencyTriggeringCriteria><CellChange v:note="kept"><AnyCellChange TriggerId="e"/></CellChange></EmergencyTriggeringCriteria>`)).Configuration
	update := parse(t, inConfiguration("Update", `<TriggeringCriteria v:mode="new">
		<v:Fall TriggerId="a"/><InitialLogOn TriggerId="b"/><v:Cold TriggerId="d"/><AnyCellChange TriggerId="e"/><v:Battery>new</v:Battery>
	</TriggeringCriteria>`)).Configuration
	before := written(t, stored) + written(t, update)

	got := must(stored.Apply(update))
	text := written(t, got)
	assert.Equal(t, []location.Trigger{{Kind: location.AnyCellChange, ID: "e"}, {Kind: location.InitialLogOn, ID: "b"}}, got.Triggers)
	assert.ElementsMatch(t, []string{"a", "b", "c", "d", "e"}, idsIn(text))
	assert.Equal(t, 3, strings.Count(text, "kept"))
	assert.Equal(t, 2, strings.Count(text, "new"))
	assert.NotRegexp(t, `\bold|Group`, text)
	assert.Equal(t, text, written(t, must(got.Apply(update))), "the same update again adds nothing")
	assert.Equal(t, before, written(t, stored)+written(t, update))
}

func TestUpdateTakesTheIDOfAThreshold(t *testing.T) {
	thresholds := &location.Thresholds{MinDistance: optional.Of[location.Metres](9)}
	thresholds.MinPeriod = location.Threshold[time.Duration]{ID: "inner", Value: optional.Of(time.Second)}
	stored := &location.Configuration{Triggers: []location.Trigger{{Kind: location.Adaptive, ID: "outer", Thresholds: thresholds}}}

	got := must(stored.Apply(&location.Configuration{Scope: location.Update, Triggers: []location.Trigger{periodic("inner", time.Hour)}}))
	assert.Equal(t, []location.Trigger{
		{Kind: location.Adaptive, ID: "outer", Thresholds: &location.Thresholds{MinDistance: thresholds.MinDistance}},
		periodic("inner", time.Hour),
	}, got.Triggers)
	assert.Equal(t, "inner", thresholds.MinPeriod.ID)
}

func TestApplyRefuses(t *testing.T) {
	for want, next := range map[string]*location.Configuration{
		"no <Configuration>":      nil,
		"neither Full nor Update": {Scope: "SECRET"},
		"<PeriodicReport> is not": {Scope: location.Update, Triggers: []location.Trigger{periodic("tick", 0)}},
	} {
		stored := storedConfiguration()
		got, err := stored.Apply(next)
		require.ErrorIs(t, err, mcx.ErrMalformed)
		assert.ErrorContains(t, err, want)
		assert.NotContains(t, err.Error(), "SECRET")
		assert.Nil(t, got)
		assert.Equal(t, storedConfiguration(), stored)
	}
}
