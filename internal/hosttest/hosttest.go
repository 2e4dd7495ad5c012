// Package hosttest is the least host that can carry out any outcome, for the tests of the procedures.
package hosttest

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/mcx/mcx/procedure"
)

// TB is the part of testing.TB that a Host uses.
type TB interface {
	Helper()
	Fatalf(format string, args ...any)
}

// A Host keeps values and timers, and sends nothing. Use [New] to make one.
type Host struct {
	Now    time.Time
	Stored *procedure.Stored
	Timers map[procedure.Key]time.Time
	// Bytes stores each value as JSON, and shows a decision only what it has asked for.
	Bytes bool
	// Read and Written count the bytes that have been looked up and stored that way.
	Read, Written int

	t     TB
	keeps map[procedure.Key]time.Time
	seeds int
}

// New returns a host with an empty store.
func New(t TB, now time.Time) *Host {
	return &Host{t: t, Now: now, Stored: procedure.NewMemory(), Timers: map[procedure.Key]time.Time{}, keeps: map[procedure.Key]time.Time{}}
}

// Do asks for a decision until it needs nothing more, stores what it says, and returns it.
// The events of the outcome are left to the test.
func (h *Host) Do(decide func(procedure.HostFacts) procedure.Outcome) procedure.Outcome {
	h.t.Helper()
	h.seeds++
	facts := procedure.HostFacts{Now: h.Now, Seed: "seed" + strconv.Itoa(h.seeds), Stored: h.Stored}
	if h.Bytes {
		facts.Stored = new(procedure.Stored)
	}
	out := decide(facts)
	for round := 0; len(out.Needs) > 0; round++ {
		if round == 8 {
			h.t.Fatalf("the decision still needs %v", []procedure.Key(out.Needs))
		}
		for _, need := range out.Needs {
			facts.Stored.Found(need, h.lookUp(need)...)
		}
		out = decide(facts)
	}
	h.Apply(out)
	return out
}

func (h *Host) lookUp(need procedure.Key) (found []procedure.Change) {
	if need.ID == "" {
		found, _ = h.Stored.List(need.Owner, need.Kind)
	} else if value, _ := h.Stored.Get(need); value != nil {
		found = append(found, procedure.Change{Key: need, Value: value})
	}
	for _, c := range found {
		h.Read += len(h.marshal(c.Value))
	}
	return found
}

func (h *Host) marshal(value json.Marshaler) json.RawMessage {
	h.t.Helper()
	data, err := value.MarshalJSON()
	if err != nil {
		h.t.Fatalf("a value cannot be stored: %v", err)
	}
	return data
}

// Apply stores an outcome's changes and timers.
func (h *Host) Apply(out procedure.Outcome) {
	h.t.Helper()
	for _, c := range out.Changes {
		if h.Bytes && c.Value != nil {
			data := h.marshal(c.Value)
			c.Value, h.Written = data, h.Written+len(data)
		}
		h.Stored.Apply(c)
		h.set(h.keeps, c.Key, c.Keep)
	}
	for _, t := range out.Timers {
		h.set(h.Timers, t.Key, t.After)
	}
}

func (h *Host) set(times map[procedure.Key]time.Time, key procedure.Key, after time.Duration) {
	if delete(times, key); after > 0 {
		times[key] = h.Now.Add(after)
	}
}

// Wait lets time pass, and calls expired for each timer at its time.
func (h *Host) Wait(d time.Duration, expired func(procedure.Event)) {
	until := h.Now.Add(d)
	for len(h.Timers) > 0 {
		key := slices.MinFunc(slices.Collect(maps.Keys(h.Timers)), func(a, b procedure.Key) int {
			return cmp.Or(h.Timers[a].Compare(h.Timers[b]), cmp.Compare(a.Owner, b.Owner), cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.ID, b.ID))
		})
		if h.Timers[key].After(until) {
			break
		}
		h.moveTo(h.Timers[key])
		delete(h.Timers, key)
		expired(procedure.Event{Key: key, Name: procedure.Expired})
	}
	h.moveTo(until)
}

func (h *Host) moveTo(now time.Time) {
	h.Now = now
	for key, end := range h.keeps {
		if !end.After(now) {
			h.Stored.Apply(procedure.Change{Key: key})
			delete(h.keeps, key)
		}
	}
}

// Len returns how many values are stored.
func (h *Host) Len() (n int) {
	for range h.Stored.All() {
		n++
	}
	return n
}
