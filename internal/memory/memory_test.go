package memory_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/memory"
	"github.com/mcx/mcx/procedure"
)

// A naive list has values or timers in the order in which they were written.
type naive []item

type item struct {
	key   procedure.Key
	value json.Marshaler
	at    time.Time
}

func (n naive) without(drop func(item) bool) naive { return slices.DeleteFunc(slices.Clone(n), drop) }

func (n naive) set(key procedure.Key, value json.Marshaler, at time.Time, keep bool) naive {
	n = n.without(func(it item) bool { return it.key == key })
	if keep {
		n = append(n, item{key, value, at})
	}
	return n
}

func (n naive) get(key procedure.Key) item {
	return append(n.without(func(it item) bool { return it.key != key }), item{})[0]
}

// byTime ends with the zero item.
func (n naive) byTime() naive {
	n = n.without(func(it item) bool { return it.at.IsZero() })
	slices.SortStableFunc(n, func(a, b item) int { return a.at.Compare(b.at) })
	return append(n, item{})
}

func TestAStoreAgreesWithANaiveOne(t *testing.T) {
	random, now := rand.New(rand.NewPCG(1, 2)), time.Unix(1e9, 0)
	var s memory.Store
	var values, timers naive
	for step := range 2000 {
		key := procedure.Key{Owner: identity.Key(fmt.Sprint(random.IntN(2))), Kind: procedure.Kind(fmt.Sprint(random.IntN(2))), ID: fmt.Sprint(random.IntN(6))}
		lasts := time.Duration(random.IntN(6)) * time.Second
		at := memory.After(now, lasts)
		switch random.IntN(8) {
		case 0:
			now = now.Add(time.Second)
			s.Expire(now)
			values = values.without(func(it item) bool { return !it.at.IsZero() && !it.at.After(now) })
		case 1:
			s.Put(key, nil, at)
			values = values.set(key, nil, at, false)
		case 2, 3, 4:
			value := json.RawMessage(fmt.Sprint(step))
			s.Apply(now, &procedure.Outcome{Changes: []procedure.Change{{Key: key, Value: value, Keep: lasts}}})
			values = values.set(key, value, at, true)
		default:
			s.Apply(now, &procedure.Outcome{Timers: []procedure.Timer{{Key: key, After: lasts}}})
			timers = timers.set(key, nil, at, lasts > 0)
		}

		all, shelf := map[procedure.Key]json.Marshaler{}, []procedure.Change{}
		for _, it := range values {
			all[it.key] = it.value
			if it.key.Owner == key.Owner && it.key.Kind == key.Kind {
				shelf = append(shelf, procedure.Change{Key: it.key, Value: it.value})
			}
		}
		slices.SortFunc(shelf, func(a, b procedure.Change) int { return strings.Compare(a.Key.ID, b.Key.ID) })
		value, _ := s.Get(key)
		listed, _ := s.List(key.Owner, key.Kind)
		require.Equal(t, values.get(key).value, value, step)
		require.Equal(t, shelf, listed, step)
		require.Equal(t, all, maps.Collect(s.All()), step)
		require.Equal(t, []int{len(values), len(timers)}, []int{s.Len(), s.Timers()}, step)

		var due []procedure.Key
		for _, it := range timers.byTime() {
			if !it.at.IsZero() && !it.at.After(now) && len(due) < 3 {
				due = append(due, it.key)
			}
		}
		require.Equal(t, due, s.Due(now, 3), step)
		next, when := s.Next()
		first := item{key: next, at: when}
		require.Equal(t, timers.byTime()[0], first, step)
		require.Equal(t, timers.get(key).at, s.Timer(key), step)
		require.Equal(t, slices.Concat(values, timers).byTime()[0].at, s.NextChange(), step)
	}
}

func TestATimeTooLateForNanosecondsNeverComes(t *testing.T) {
	var s memory.Store
	key, now := procedure.Key{ID: "late"}, time.Unix(2e9, 0)
	s.Put(key, json.RawMessage("1"), now.AddDate(1000, 0, 0))
	s.SetTimer(key, now.AddDate(1000, 0, 0))
	s.Expire(now)
	assert.Equal(t, 1, s.Len())
	assert.Empty(t, s.Due(now, 1))
}
