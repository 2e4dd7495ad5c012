package host

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/memory"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/procedure"
)

// An event is one transaction of the store, for one owner. It may be made again from the start, so until
// it is committed it changes nothing but itself.
type event struct {
	*Host
	ctx    context.Context //nolint:containedctx // an event ends within its caller's call
	site   *site
	users  map[identity.Key]*directory.User // that Config.Users has given
	now    time.Time
	owner  identity.Key
	tx     Tx
	stored *procedure.Stored
	agent  sip.Agent

	err        error        // the first of the store, after which nothing counts
	movedTo    identity.Key // the owner that the event has turned out to be for
	damages    []damage     // that it has met
	wrote      bool
	storeFails bool // its error is one of reading the store, and so not its own

	dialogs []*dialog
	byTag   map[string]*dialog // once there are many
	anchors []*anchor
	arrival *arrival // the message that the event is about, or nil
	from    *source  // of the log-in that the event follows from, or nil

	// These wait for the commit.
	records []Record
	told    []identity.Key // the other owners that have events
	after   []func()
}

func (h *Host) newEvent(ctx context.Context, now time.Time, owner identity.Key, tx Tx) *event {
	e := &event{Host: h, ctx: ctx, site: h.site.Load(), now: now, owner: owner, tx: tx}
	e.stored, e.agent = procedure.Through(e), sip.Agent{Config: &e.site.sip, Owner: e, Now: now, Stopping: h.stopping.Load()}
	if secret := h.secret.Load(); secret != nil {
		e.agent.Mark = (*secret)[:min(len(*secret)/2, 8)] // the other half stays unseen
	}
	return e
}

// publish does what has waited for the commit.
func (e *event) publish() {
	e.keepLocally()
	for _, r := range e.records {
		e.observe(r)
	}
	for _, out := range e.agent.Sent {
		e.send(out)
	}
	for _, do := range e.after {
		do()
	}
}

func (e *event) moveTo(owner identity.Key) { e.movedTo, e.err = owner, cmp.Or(e.err, errMoved) }

func (e *event) record(r Record) {
	if e.config.Observe != nil {
		e.records = append(e.records, r)
	}
}

func (e *event) noteRead(err error) {
	if err != nil && e.err == nil {
		e.err, e.storeFails = err, true
	}
}

// Get and List are the decisions' [procedure.Reader].
func (e *event) Get(key procedure.Key) (json.Marshaler, error) {
	if key.Owner == "" {
		return nil, e.err
	}
	value, err := e.tx.Get(key)
	e.noteRead(err)
	if raw, isRaw := value.(json.RawMessage); isRaw {
		value = &reading{raw, key, e}
	}
	return value, err
}

func (e *event) List(owner identity.Key, kind procedure.Kind) ([]procedure.Change, error) {
	if owner == "" {
		return nil, e.err
	}
	values, err := e.tx.List(owner, kind)
	e.noteRead(err)
	var read []procedure.Change // the store may share its list
	for i, c := range values {
		if raw, isRaw := c.Value.(json.RawMessage); isRaw {
			if read == nil {
				read = slices.Clone(values)
			}
			read[i].Value = &reading{raw, c.Key, e}
		}
	}
	if read != nil {
		return read, err
	}
	return values, err
}

func (e *event) put(key procedure.Key, value json.Marshaler, keep time.Duration) {
	e.wrote, e.err = true, cmp.Or(e.err, e.tx.Put(key, value, memory.After(e.now, keep)))
}

func (e *event) setTimer(key procedure.Key, at time.Time) {
	e.wrote, e.err = true, cmp.Or(e.err, e.tx.SetTimer(key, at))
}

func (e *event) store(out *procedure.Outcome) {
	for _, c := range out.Changes {
		if e.put(c.Key, c.Value, c.Keep); c.Value != nil && c.Key.Kind.Area() == "owner" {
			e.listGroup(c.Key.Owner)
		}
	}
	for _, t := range out.Timers {
		if t.After == 0 || !e.agent.Stopping {
			e.setTimer(t.Key, memory.After(e.now, t.After))
		}
	}
}

// get returns one of the host's own values, or the zero value. A damaged one fails the event.
func get[T any](e *event, shelf *engine.Shelf[T], owner identity.Key, id string) (v T) {
	if value, _ := e.Get(shelf.Key(owner, id)); value != nil {
		v = open(e, shelf, procedure.Change{Key: shelf.Key(owner, id), Value: value})
	}
	return v
}

func open[T any](e *event, shelf *engine.Shelf[T], c procedure.Change) T {
	v, err := shelf.Open(c.Value)
	if r, isRead := c.Value.(*reading); isRead && err != nil {
		r.Unreadable(err)
	}
	e.err = cmp.Or(e.err, err)
	return v
}

func put[T any](e *event, shelf *engine.Shelf[T], owner identity.Key, id string, v T, keep time.Duration) {
	e.put(shelf.Key(owner, id), shelf.Of(v), keep)
}
