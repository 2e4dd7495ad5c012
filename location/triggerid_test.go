package location_test

import (
	"regexp"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/location"
)

var idAttribute = regexp.MustCompile(`TriggerId="([^"]*)"`)

// idsIn lists the ids in a written document.
func idsIn(text string) (ids []string) {
	for _, match := range idAttribute.FindAllStringSubmatch(text, -1) {
		ids = append(ids, match[1])
	}
	return ids
}

func allValid(ids []string) bool {
	return !slices.Contains(ids, "") && len(slices.Compact(slices.Sorted(slices.Values(ids)))) == len(ids)
}

func TestWithTriggerIDs(t *testing.T) {
	text := inConfiguration("Full", `<TriggeringCriteria>
		<CellChange><AnyCellChange TriggerId="good"/></CellChange>
		<PeriodicReport TriggerId="twice">60</PeriodicReport>
		<TravelledDistance TriggerId="shared">500</TravelledDistance>
		<InitialLogOn TriggerId=" "/>
		<AddaptiveTrigger><MinPeriod TriggerId="inner">5</MinPeriod><PersistencePeriod>5</PersistencePeriod></AddaptiveTrigger>
		<v:Group><v:Fall TriggerId="shared"/><v:Heat TriggerId="vendor"/><v:Cold TriggerId=""/></v:Group>
	</TriggeringCriteria><EmergencyTriggeringCriteria><PeriodicReport TriggerId="twice">5</PeriodicReport></EmergencyTriggeringCriteria>`)
	c := parse(t, text).Configuration

	got := c.WithTriggerIDs("one")
	ids := idsIn(written(t, got))
	assert.Len(t, ids, 11)
	assert.True(t, allValid(ids), ids)
	assert.Subset(t, ids, []string{"good", "inner", "vendor"})
	assert.NotContains(t, ids, "twice")
	assert.NotContains(t, ids, "shared")

	assert.Equal(t, parse(t, text).Configuration, c, "the receiver is unchanged")
	assert.Equal(t, got, c.WithTriggerIDs("one"))
	assert.Equal(t, got, got.WithTriggerIDs("two"), "a second server keeps them")
	for _, id := range idsIn(written(t, c.WithTriggerIDs("two\x00"))) {
		assert.Equal(t, slices.Contains([]string{"good", "inner", "vendor"}, id), slices.Contains(ids, id), id)
	}
}

func TestNewIDAvoidsOneInUse(t *testing.T) {
	c := (&location.Configuration{Triggers: []location.Trigger{{Kind: location.InitialLogOn}}}).WithTriggerIDs("seed")
	first := c.Triggers[0].ID
	c.Triggers = slices.Insert(c.Triggers, 0, location.Trigger{Kind: location.AnyCellChange})

	got := c.WithTriggerIDs("seed").Triggers
	require.Equal(t, first, got[1].ID)
	assert.True(t, allValid([]string{got[0].ID, got[1].ID}))
}
