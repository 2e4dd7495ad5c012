package host

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/router"
	"github.com/mcx/mcx/internal/stored"
	"github.com/mcx/mcx/media"
	"github.com/mcx/mcx/procedure"
)

// An event that meets a damaged value fails. The value is then set aside, whatever has rested on it is
// ended or rebuilt in the same transaction, and the event is made again. A value of a newer release is never touched.

// ErrNewer means that an event needs a value which a newer release has written. The store itself works.
var ErrNewer = stored.ErrNewer

// A reading is a value as the store has given it, which hears if it cannot be opened.
type reading struct {
	json.RawMessage
	key   procedure.Key
	event *event
}

// Unreadable implements [engine.Witness].
func (r *reading) Unreadable(err error) {
	e, key := r.event, r.key
	what := fmt.Sprintf(`%s "%s" of %s`, key.Kind, fault.Name(key.ID), fault.Name(string(key.Owner)))
	if errors.Is(err, ErrNewer) {
		e.err = cmp.Or(e.err, fmt.Errorf("%s cannot be read: %w", what, err))
		return
	}
	d := damage{key, r.RawMessage, fmt.Errorf("%s is damaged, and is set aside: %w", what, err)}
	if e.damages = append(e.damages, d); e.err == nil {
		e.err = errDamaged
	}
}

var errDamaged = errors.New("a stored value is damaged")

type damage struct {
	key   procedure.Key
	bytes []byte
	err   error
}

// A damagedValue is kept for inspection, under its owner. Its ID is the kind that it had, a space and its ID.
type damagedValue struct {
	Bytes []byte `json:"bytes"`
}

var damagedValues = engine.NewShelf[damagedValue]("host.damaged", "the damaged value", 1, nil)

const keepDamaged = 30 * 24 * time.Hour

// setAside takes all values at once, with any more that it meets, since mending after one may need another.
func (h *Host) setAside(ctx context.Context, now time.Time, all []damage) error {
	for {
		e, err := h.attempt(ctx, now, all[0].key.Owner, func(e *event) {
			for _, d := range slices.DeleteFunc(slices.Clone(all), func(d damage) bool { return !e.setAside(d) }) {
				e.deliver(procedure.Event{Key: d.key, Name: engine.Forgotten})
			}
		})
		switch {
		case err == nil:
			h.runTold(ctx, now, e)
			return nil
		case !errors.Is(err, errDamaged) || len(all) > mostDamages:
			return err
		}
		all = append(all, e.damages...)
	}
}

// mostDamages ends the mending for a store that does not give back what was put.
const mostDamages = 1 << 16

// setAside reports whether the value was still there.
func (e *event) setAside(d damage) bool {
	value, _ := e.Get(d.key)
	if r, isRead := value.(*reading); !isRead || !bytes.Equal(r.RawMessage, d.bytes) {
		return false
	}
	put(e, damagedValues, d.key.Owner, string(d.key.Kind)+" "+d.key.ID, damagedValue{d.bytes}, keepDamaged)
	e.put(d.key, nil, 0)
	e.record(Record{Err: d.err})
	return true
}

// forget does the host's part after a value is lost, and reports whether a procedure has a part too.
func (e *event) forget(key procedure.Key) bool {
	switch key.Kind {
	case sources.Kind: // without it, the log-in would count as one that the directory states
		service, client := engine.ClientOf(key)
		e.administer(func(by *router.Event) procedure.Outcome { return by.LogOff(service, e.owner, client) })
	case dialogs.Kind:
		index := routeKey(key.ID)
		r := get(e, routes, index.Owner, index.ID)
		if a := e.anchor(r.Anchor); a != nil {
			a.Legs, a.changed, a.gone = a.Legs-1, true, append(a.gone, key.ID)
		}
		if e.put(index, nil, 0); r.Kind != "" {
			e.deliver(procedure.Event{Key: procedure.Key{Owner: e.owner, Kind: r.Kind, ID: r.ID}, Name: procedure.Lost, Dialog: r.Name})
		}
	case anchors.Kind:
		e.forgetAnchor(media.ID{Owner: e.owner, Name: key.ID})
		e.loseDialogs(func(d *dialog) bool { return d.Leg.Anchor == key.ID })
	case engine.UserKey(0, "").Kind:
		e.endSources(key.ID)
		e.loseDialogs(func(*dialog) bool { return true })
	case engine.StoredSessionKind: // the calls on it have no dialog of their own with the client
		e.loseDialogs(func(d *dialog) bool { return d.Kind.Area() == engine.SessionKind.Area() })
	default:
		e.loseDialogs(func(d *dialog) bool { return d.key(e.owner) == key })
	}
	return key.Kind.Area() != dialogs.Kind.Area()
}

// endSources follows the loss of a user's log-ins to a service.
func (e *event) endSources(service string) {
	all, _ := e.List(e.owner, sources.Kind)
	for _, c := range all {
		if strings.HasPrefix(c.Key.ID, service+" ") {
			e.noteSources([]procedure.Event{{Key: procedure.Key{Owner: e.owner, Kind: engine.ClientKind, ID: c.Key.ID}, Name: engine.LoggedOff}})
		}
	}
}

// loseDialogs ends some of the owner's dialogs. A subscriber is asked to subscribe again.
func (e *event) loseDialogs(lost func(*dialog) bool) {
	all, _ := e.List(e.owner, dialogs.Kind)
	for _, c := range all {
		if kept := open(e, dialogs, c); kept != nil && kept.Kept && lost(kept) {
			d := e.dialog(c.Key.ID)
			if d.Lose(); d.Event != "" && !d.Initiator {
				d.Terminate("deactivated")
			}
		}
	}
}

// hasLost reports whether a value of this owner has been set aside lately.
func (e *event) hasLost(owner identity.Key) bool {
	all, _ := e.List(owner, damagedValues.Kind)
	return len(all) > 0
}
