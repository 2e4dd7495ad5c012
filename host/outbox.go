package host

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// What is committed happens even if the node dies first. SIP itself repeats what goes by UDP, from the
// transaction that is stored. This file has the rest: events for other owners, and messages over connections.

// grace is how long the node that has stored such a thing has, before any other may step in.
const grace = 2 * time.Second

// A pendingEvent waits for its owner.
type pendingEvent struct {
	Kind   procedure.Kind      `json:"kind"`
	ID     string              `json:"id,omitempty"`
	Name   procedure.EventName `json:"name"`
	Value  anyValue            `json:"value,omitzero"`
	Method sipmsg.Method       `json:"method,omitempty"` // and Status, of a response
	Status sipmsg.Status       `json:"status,omitempty"`
	From   *source             `json:"from,omitempty"` // of the log-in that it follows from
}

type anyValue struct{ json.Marshaler }

func (v *anyValue) UnmarshalJSON(data []byte) error {
	v.Marshaler = json.RawMessage(slices.Clone(data))
	return nil
}

var pendingEvents = engine.NewShelf[pendingEvent]("host.event", "the event", 1, nil)

// newOrderedID returns an ID that sorts after those of earlier times, and of earlier parts of this event.
func (e *event) newOrderedID() string {
	return fmt.Sprintf("%020d %06d %s", e.now.UnixNano(), len(e.told), e.NewID())
}

func (e *event) tell(happened procedure.Event) {
	key := pendingEvents.Key(happened.Key.Owner, e.newOrderedID())
	pending := pendingEvent{Kind: happened.Key.Kind, ID: happened.Key.ID, Name: happened.Name, Value: anyValue{happened.Value}, Method: happened.Method, From: e.sourceOfEvent()}
	if happened.Response != nil {
		pending.Status = happened.Response.Status
	}
	e.put(key, pendingEvents.Of(pending), 0)
	e.setTimer(key, e.now.Add(grace))
	e.told = append(e.told, key.Owner)
}

func (e *event) takeEvents() {
	all, _ := e.List(e.owner, pendingEvents.Kind)
	for _, c := range all {
		p := open(e, pendingEvents, c)
		e.put(c.Key, nil, 0)
		e.setTimer(c.Key, time.Time{})
		happened := procedure.Event{Key: procedure.Key{Owner: e.owner, Kind: p.Kind, ID: p.ID}, Name: p.Name, Value: p.Value.Marshaler, Method: p.Method}
		if e.from = p.From; p.Status != 0 {
			happened.Response = procedure.Source{}.NewResponse(p.Status, procedure.Recipient{})
		}
		e.deliver(happened)
		e.agent.Finish()
	}
}

// A parcel has messages that go over connections.
type parcel struct {
	Messages []sip.Envelope `json:"messages"`
}

var (
	// unsent are those of the node that has stored them, until it has noted that they are sent.
	unsent = engine.NewShelf("host.unsent", "the messages to send", 1, func(p *parcel) error {
		if slices.ContainsFunc(p.Messages, func(e sip.Envelope) bool { return e.Message.Message == nil }) {
			return errors.New("one is missing")
		}
		return nil
	})
	// handedOver are those for the node that holds their connection.
	handedOver = engine.Shelf[parcel]{Kind: "host.handed-over", Codec: unsent.Codec}
)

func nodeOwner(node string) identity.Key { return identity.Key("node " + node) }

func (e *event) storeUnsent() {
	if !slices.ContainsFunc(e.agent.Sent, func(out sip.Envelope) bool { return out.Peer.Reliable }) {
		return
	}
	byNode := map[string][]sip.Envelope{}
	e.agent.Sent = slices.DeleteFunc(e.agent.Sent, func(out sip.Envelope) bool {
		node := cmp.Or(out.Peer.Node, e.config.Node)
		if out.Peer.Reliable && (e.wrote || node != e.config.Node) {
			byNode[node] = append(byNode[node], out)
		}
		return node != e.config.Node
	})
	for _, node := range slices.Sorted(maps.Keys(byNode)) {
		key := handedOver.Key(nodeOwner(node), e.newOrderedID())
		if node == e.config.Node {
			key.Kind = unsent.Kind
			e.after = append(e.after, func() { e.noteSent(key) })
		}
		e.put(key, unsent.Of(parcel{byNode[node]}), 0)
		e.setTimer(key, e.now.Add(grace))
	}
}

func (h *Host) noteSent(keys ...procedure.Key) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.sent = append(h.sent, keys...)
}

// tendOutbox deletes the parcels that this node has sent, and sends those that others have handed over.
func (h *Host) tendOutbox(ctx context.Context, now time.Time) error {
	h.mu.Lock()
	sent := h.sent
	h.sent = nil
	h.mu.Unlock()
	if sent == nil && h.config.Node == "" {
		return nil
	}
	err := h.once(ctx, now, nodeOwner(h.config.Node), func(e *event) {
		for _, key := range sent {
			e.dropParcel(key)
		}
		parcels, _ := e.List(e.owner, handedOver.Kind)
		for _, c := range parcels {
			p, err := unsent.Open(c.Value)
			if err != nil { // its timer deals with it; one of a newer release must not stop this node's other timers
				continue
			}
			e.dropParcel(c.Key)
			for _, out := range p.Messages {
				if out.Message.Method != "" {
					out = e.agent.Rerouted(out, out.Peer) // from our own address
				}
				e.agent.Sent = append(e.agent.Sent, out)
			}
		}
	})
	if err != nil {
		h.noteSent(sent...)
	}
	return err
}

func (e *event) dropParcel(key procedure.Key) {
	e.put(key, nil, 0)
	e.setTimer(key, time.Time{})
}

// sendOverdue steps in for a node that seems to have died. Its connections are gone, so the transport will
// report a request for one as undelivered, and find another way for a response.
func (e *event) sendOverdue(key procedure.Key) {
	value, _ := e.Get(key)
	if e.dropParcel(key); value == nil { // another node has been quicker
		return
	}
	for _, out := range open(e, unsent, procedure.Change{Key: key, Value: value}).Messages {
		out.Peer.Node = ""
		e.agent.Sent = append(e.agent.Sent, out)
	}
}
