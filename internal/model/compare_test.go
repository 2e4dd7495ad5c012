package model

import (
	"encoding/json"
	"flag"
	"iter"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	count = flag.Int("scenarios", 10000, "how many scenarios to compare")
	seed  = flag.Uint64("seed", 1, "the seed of the scenarios")
)

func scenarios() iter.Seq2[int, scenario] {
	return func(yield func(int, scenario) bool) {
		g := generator{rand.New(rand.NewPCG(*seed, 24379))}
		for i := range *count {
			if !yield(i, g.scenario()) {
				return
			}
		}
	}
}

func TestLibraryAgreesWithModel(t *testing.T) {
	// One mistake spoils many scenarios, so only the first of a kind is shown.
	disagreements := map[string]int{}
	for i, s := range scenarios() {
		procedure, want := expect(s)
		got, trace := observe(t, s)
		if assert.ObjectsAreEqual(want, got) {
			continue
		}
		kind := procedure + ": model " + want.Verdict + ", library " + got.Verdict
		if disagreements[kind]++; disagreements[kind] == 1 {
			text, err := json.Marshal(s)
			require.NoError(t, err)
			assert.Equal(t, want, got, "%s\nscenario %d: %s\n%s", kind, i, text, trace)
		}
	}
	for _, kind := range slices.Sorted(maps.Keys(disagreements)) {
		t.Logf("%d times %s", disagreements[kind], kind)
	}
}

// Agreement says nothing of a step that no scenario ends at.
func TestScenariosReachEveryVerdict(t *testing.T) {
	want := map[string][]string{
		"private INVITE":         {"417", "500", "404/141", "404/142", "403/145", "403/107", "403/125", "403/126", "403/144", "488", "403/143", allowed},
		"first-to-answer INVITE": {"417", "500", "404/141", "404/142", "403/145", "403/107", "403/153", "403/171", "403/156", "488", allowed},
		"private REFER":          {"500", "404/141", "403/145", "404/142", "403/107", "403/125", "403/126", "403/143", "403/144", allowed},
		"first-to-answer REFER":  {"500", "404/141", "403/145", "404/142", "403/107", "403/153", "403/171", "403/156", allowed},
		"prearranged INVITE":     {"500", "404/141", "403/109", "486/102", "488", "486/103", "404/142", allowed},
		"prearranged REFER":      {"500", "404/141", "486/103", "403/109", "404/142", allowed},
		"chat INVITE":            {"500", "404/141", "403/108", "486/102", "488", "486/103", "404/142", allowed},
		"chat REFER":             {"500", "404/141", "403/108", "486/102", "486/103", "404/142", allowed},
		"terminating":            {"500", "403/104", "480/146", "404", "403/127", "403/159", "403/172", allowed},
		"unclear REFER":          {"500", "404/141", "403/145"},
		"none":                   {"400", otherProcedure},
	}
	reached := map[string][]string{}
	for _, s := range scenarios() {
		if procedure, o := expect(s); !slices.Contains(reached[procedure], o.Verdict) {
			reached[procedure] = append(reached[procedure], o.Verdict)
		}
	}
	for procedure, verdicts := range want {
		assert.ElementsMatch(t, verdicts, reached[procedure], procedure)
	}
}
