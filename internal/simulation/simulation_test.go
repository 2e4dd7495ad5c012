package simulation

import (
	"flag"
	"maps"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	onlySeed  = flag.Uint64("seed", 0, "play only the day with this seed")
	firstSeed = flag.Uint64("from", 1, "the seed of the first day; each further day has the next")
	minSteps  = flag.Int("steps", 100_000, "play days until they have this many steps: actions, faults and delivered messages")
	maxLines  = flag.Int("lines", 40, "the length of a failure's transcript")
)

func TestSimulation(t *testing.T) {
	var total tally
	failures := map[string][]failure{}
	for _, result := range playDays(t) {
		total.add(result.tally)
		for _, f := range result.failures {
			failures[f.kind] = append(failures[f.kind], f)
		}
	}
	t.Log("\n", total.report())
	for _, kind := range slices.Sorted(maps.Keys(failures)) {
		t.Error(report(failures[kind]))
	}
	if *onlySeed == 0 {
		assert.Empty(t, total.neverAllowed(), "these were never allowed, so nothing about them was checked")
	}
}

// If this fails, a function's messages follow the order of a map.
func TestASeedGivesOneDay(t *testing.T) {
	first, second := newDay(t, *firstSeed), newDay(t, *firstSeed)
	first.play()
	second.play()
	require.Greater(t, len(first.transcript), 1000)
	for i := range min(len(first.transcript), len(second.transcript)) {
		require.Equal(t, first.transcript[i].String(), second.transcript[i].String())
	}
	require.Equal(t, first.tally, second.tally)
}

// A result is what is kept of a day.
type result struct {
	tally    tally
	failures []failure
}

// playDays plays the days that the flags ask for, several at once.
func playDays(t *testing.T) (results []result) {
	t.Helper()
	play := func(seed uint64) result {
		d := newDay(t, seed)
		d.play()
		return result{d.tally, d.failures}
	}
	if *onlySeed != 0 {
		return []result{play(*onlySeed)}
	}
	for steps := 0; steps < *minSteps; {
		var playing sync.WaitGroup
		batch, seed := make([]result, runtime.GOMAXPROCS(0)), *firstSeed+uint64(len(results))
		for i := range batch {
			playing.Go(func() { batch[i] = play(seed + uint64(i)) })
		}
		playing.Wait()
		for _, r := range batch {
			if steps < *minSteps { // so that the number of processors changes nothing
				results, steps = append(results, r), steps+r.tally.steps()
			}
		}
	}
	return results
}
