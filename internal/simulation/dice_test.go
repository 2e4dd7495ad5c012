package simulation

import (
	"math/rand/v2"
	"time"
)

// dice are a day's one source of chance.
type dice struct{ random *rand.Rand }

func newDice(seed uint64) dice { return dice{rand.New(rand.NewPCG(seed, 0))} }

func (d dice) chance(percent int) bool { return d.random.IntN(100) < percent }

func (d dice) between(least, most int) int { return least + d.random.IntN(most-least+1) }

func (d dice) upTo(most time.Duration) time.Duration {
	return time.Duration(d.random.Int64N(int64(most) + 1))
}

// pick returns one of the choices, or the zero value if there is none.
func pick[T any](d dice, choices []T) (choice T) {
	if len(choices) == 0 {
		return choice
	}
	return choices[d.random.IntN(len(choices))]
}

// some returns about so many percent of the choices.
func some[T any](d dice, choices []T, percent int) []T {
	return those(choices, func(T) bool { return d.chance(percent) })
}

func those[T any](all []T, fits func(T) bool) (chosen []T) {
	for _, item := range all {
		if fits(item) {
			chosen = append(chosen, item)
		}
	}
	return chosen
}
