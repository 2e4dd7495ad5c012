package host

import (
	"context"
	"slices"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/media"
	"github.com/mcx/mcx/procedure"
)

// Packets stay at the node that has their anchor. Other nodes leave word of what they have changed, and take the anchor over if that node dies.

// An anchorNote is stored under a node. It names one of that node's anchors, and perhaps some of its legs.
type anchorNote struct {
	Owner identity.Key `json:"owner"`
	Name  string       `json:"name"`
	Legs  []string     `json:"legs,omitempty"`
	Whole bool         `json:"whole,omitempty"`
}

var (
	anchorsOfNode = engine.NewShelf[anchorNote]("host.anchored", "the node's anchor", 1, nil)
	anchorChanges = engine.NewShelf[anchorNote]("host.anchor-change", "the change of an anchor", 1, nil)
)

// A node with anchors puts its timer of this kind off again and again. If that ever fires, the node counts as dead.
const (
	pulseKind  procedure.Kind = "host.pulse"
	pulseEvery                = 500 * time.Millisecond
	pulseLasts                = 2500 * time.Millisecond
)

func pulseKey(node string) procedure.Key {
	return procedure.Key{Owner: nodeOwner(node), Kind: pulseKind, ID: node}
}

func (e *event) index(a *anchor, there bool) {
	key := anchorsOfNode.Key(nodeOwner(a.Node), string(e.owner)+" "+a.name)
	if !there {
		e.put(key, nil, 0)
		return
	}
	if e.put(key, anchorsOfNode.Of(anchorNote{Owner: e.owner, Name: a.name}), 0); a.Node != "" {
		e.setTimer(pulseKey(a.Node), e.now.Add(pulseLasts))
	}
}

// handOver has an anchor's node read what this event has changed.
func (e *event) handOver(a *anchor) {
	note := anchorNote{Owner: e.owner, Name: a.name, Legs: slices.Clone(a.gone), Whole: a.whole}
	for _, d := range e.dialogs {
		if d.Leg.Anchor == a.name {
			note.Legs = append(note.Legs, d.LocalTag)
		}
	}
	if a.Node != e.config.Node && (a.changed || note.Legs != nil) {
		put(e, anchorChanges, nodeOwner(a.Node), e.newOrderedID(), note, time.Hour)
	}
}

// tendAnchors opens this node's anchors again after a start, reads what others have changed, and says that the node is alive.
func (h *Host) tendAnchors(ctx context.Context, now time.Time) error {
	starts := h.pulse.IsZero()
	if h.config.Media == nil || h.config.Node == "" && !starts {
		return nil
	}
	var changes, notes []procedure.Change
	beats := !now.Before(h.pulse) && h.config.Node != "" && h.hasAnchors()
	err := h.once(ctx, now, nodeOwner(h.config.Node), func(e *event) {
		changes, _ = e.List(e.owner, anchorChanges.Kind)
		if notes = changes; starts {
			ours, _ := e.List(e.owner, anchorsOfNode.Kind)
			notes = slices.Concat(changes, ours)
		}
		if beats || starts && len(notes) > 0 && e.config.Node != "" {
			e.setTimer(pulseKey(e.config.Node), now.Add(pulseLasts))
		}
	})
	if err == nil {
		err = h.forEachNote(ctx, now, notes, (*event).readAnchor)
	}
	if err == nil && len(changes) > 0 {
		err = h.once(ctx, now, nodeOwner(h.config.Node), func(e *event) {
			for _, c := range changes {
				e.put(c.Key, nil, 0)
			}
		})
	}
	if err == nil && (starts || beats) {
		h.pulse = now.Add(pulseEvery)
	}
	return err
}

func (h *Host) hasAnchors() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return len(h.anchored) > 0
}

func (h *Host) forEachNote(ctx context.Context, now time.Time, stored []procedure.Change, do func(*event, anchorNote)) error {
	return h.forEach(len(stored), func(i int) error {
		note, _ := anchorChanges.Open(stored[i].Value) // a damaged one names nothing
		if note.Owner == "" {
			return nil
		}
		return h.run(ctx, now, note.Owner, func(e *event) { do(e, note) })
	})
}

func (e *event) readAnchor(note anchorNote) {
	a := e.anchor(note.Name)
	if a == nil || a.Node != e.config.Node {
		e.forgetAnchor(media.ID{Owner: e.owner, Name: note.Name})
		return
	}
	a.whole = a.whole || note.Whole
	for _, tag := range note.Legs {
		if d := e.dialog(tag); d == nil || d.Leg.Anchor != a.name {
			a.gone = append(a.gone, tag)
		}
	}
}

// takeOver follows the end of a node's pulse. That is put off, so that it fires again if this node dies half-way.
func (e *event) takeOver(key procedure.Key) {
	theirs, _ := e.List(e.owner, anchorsOfNode.Kind)
	if len(theirs) == 0 {
		return
	}
	if e.setTimer(key, e.now.Add(pulseEvery)); key.ID == e.config.Node || e.config.Media == nil {
		return
	}
	for _, c := range theirs {
		if note, _ := anchorsOfNode.Open(c.Value); note.Owner != "" {
			e.tell(procedure.Event{Key: anchors.Key(note.Owner, note.Name), Name: procedure.EventName(key.ID)})
		}
	}
}

// rescue takes an anchor from the node that has been found dead, unless a third has been quicker.
func (e *event) rescue(name, dead string) {
	a := e.anchor(name)
	switch {
	case a == nil:
		e.index(&anchor{Node: dead, name: name}, false)
	case a.Node == dead && dead != e.config.Node && e.config.Media != nil:
		a.changed = true
		e.takeAnchor(a)
	}
}
