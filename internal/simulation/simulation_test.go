package simulation

import (
	"cmp"
	"flag"
	"iter"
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
	for d := range playedDays(t) {
		total.add(d.tally)
		for _, f := range d.failures {
			failures[f.kind] = append(failures[f.kind], f)
		}
		sawEverything := total.neverAllowed() == nil || total.days >= patience
		if *onlySeed != 0 || total.steps() >= *minSteps && sawEverything {
			break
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

// patience is for how many days a short run goes on, until it has seen every procedure allowed.
const patience = 30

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

// playedDays yields day after day, in the order of their seeds. It plays several at once.
func playedDays(t *testing.T) iter.Seq[*day] {
	t.Helper()
	return func(yield func(*day) bool) {
		batch := make([]*day, runtime.GOMAXPROCS(0))
		for seed := cmp.Or(*onlySeed, *firstSeed); ; {
			var playing sync.WaitGroup
			for i := range batch {
				batch[i] = newDay(t, seed)
				playing.Go(batch[i].play)
				seed++
			}
			playing.Wait()
			for _, d := range batch {
				if !yield(d) {
					return
				}
			}
		}
	}
}
