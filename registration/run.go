package registration

import (
	"cmp"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// A run is one decision.
type run struct {
	engine.Run
	policy Policy
	now    time.Time
	seed   string
	tokens int

	// At a participating function.
	user         identity.Key // whose values it may change
	owners       map[identity.Key]identity.URI
	defaultOwner identity.URI
	edits        []*edit
}

func (p Policy) newRun(f procedure.HostFacts) *run {
	return &run{Run: engine.Over(p.Policy, f.Stored), policy: p, now: f.Now, seed: f.Seed}
}

func (p Policy) runFor(user identity.Key, f *Facts) *run {
	r := p.newRun(f.HostFacts)
	r.user, r.owners, r.defaultOwner = user, f.Owners, f.DefaultOwner
	return r
}

func (r *run) ownerOf(subject identity.Key) identity.URI {
	return cmp.Or(r.owners[subject], r.defaultOwner)
}

func (r *run) fresh() string {
	r.tokens++
	return fresh(r.seed, r.tokens)
}

func (r *run) did(reason string) { r.Record(engine.Unnumbered, engine.Done(reason)) }

func (r *run) end(dialog procedure.DialogID) { r.Out.End = append(r.Out.End, dialog) }

func isEnd(event procedure.Event) bool {
	return event.Name == procedure.Lost || event.Name == procedure.Cancelled
}

// wakeAt sets a key's timer. The zero time stops it, and one that is past makes it run out at once.
func (r *run) wakeAt(key procedure.Key, due time.Time) {
	if due.IsZero() {
		r.SetTimer(key, 0)
	} else {
		r.SetTimer(key, max(due.Sub(r.now), time.Nanosecond))
	}
}

// ignore is the outcome of an event that nothing waits for.
func (r *run) ignore() procedure.Outcome {
	r.Record(engine.Unnumbered, engine.Skipped("nothing waits for this event"))
	return r.finish()
}

// finish turns the edits into changes and messages. A refusal has none.
func (r *run) finish() procedure.Outcome {
	if r.Allowed && (r.seed == "" || r.now.IsZero()) {
		r.Header = nil
		r.Record(engine.Unnumbered, engine.Refuse(sipmsg.StatusServerInternalError, 0).Because("the facts have no seed, or not the time"))
	}
	if !r.Allowed {
		return r.Bare()
	}
	for _, e := range r.edits {
		e.settle()
	}
	return r.Outcome()
}
