package host

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// What one node keeps by itself. The refusal of a stranger's request is not stored, or anyone could make the
// store work. If this is lost, a repeat of that request is just decided again.

// A localValue is a dialog, or a request that waits for a probe and has its access token still.
type localValue struct {
	dialog  *dialog
	answers []sip.Answer // of a dialog that is over
	waiting *arrival
}

func (*localValue) MarshalJSON() ([]byte, error) { return nil, errors.ErrUnsupported }

func localKey(id string) procedure.Key { return procedure.Key{ID: id} }

func (h *Host) locally(id string) localValue {
	h.mu.Lock()
	defer h.mu.Unlock()
	value, _ := h.local.Get(localKey(id))
	if v, found := value.(*localValue); found {
		return *v
	}
	return localValue{}
}

func localIDOf(arrived sip.Envelope) string {
	key := sip.KeyOf(arrived)
	return string(key[:])
}

// resumeLocal returns an event with no store, for one of this node's own dialogs.
func (h *Host) resumeLocal(now time.Time, id string, kept localValue) (*event, *dialog) {
	d, e := *cmp.Or(kept.dialog, &dialog{Usage: sip.Usage{Answers: kept.answers}}), h.newEvent(context.Background(), now, "", nil)
	d.localID = id
	e.agent.Resume(&d.Usage)
	return e, e.hold(&d)
}

func (e *event) finishLocally() {
	e.agent.Finish()
	e.dialogs[0].Suspend()
	e.publish()
}

// takeLocally reports whether a request is a repeat of one that this node has refused, or its ACK or CANCEL.
func (h *Host) takeLocally(now time.Time, r *arrival) bool {
	r.localID = localIDOf(r.Envelope)
	h.locals.Lock(r.localID)
	defer h.locals.Unlock(r.localID)
	kept := h.locally(r.localID)
	if kept.dialog == nil && kept.answers == nil {
		return false
	}
	e, d := h.resumeLocal(now, r.localID, kept)
	if !d.Knows(r.Envelope) {
		return false
	}
	if d.LocalTag == "" {
		d.LocalTag = h.tagFor(r.Envelope)
	}
	d.Receive(r.Envelope, r.unreadable)
	e.finishLocally()
	return true
}

// refuseForNow answers a request whose event has failed.
func (h *Host) refuseForNow(now time.Time, r *arrival, err error) {
	v := h.site.Load().PolicyOf(Role(r.Side)).Refuse(sipmsg.StatusServiceUnavailable, 0, "the store or a look-up has failed")
	v.Header.Add("Retry-After", "5")
	h.observe(Record{Role: Role(r.Side), Request: r.Message.Message, Outcome: procedure.Outcome{Verdict: v}, Err: err})
	h.answerStatelessly(now, r, v.Reply(r.Message.Message))
}

// answerStatelessly starts no transaction: the sender repeats its request until it has the response
// (RFC 3261 8.2.7). The answer is kept, or a late repeat could start what its sender has given up.
func (h *Host) answerStatelessly(now time.Time, r *arrival, refusal *sipmsg.Message) {
	answer := sip.Keep(sip.KeyOf(r.Envelope), refusal, now)
	if !r.Peer.Reliable && r.Message.Method != sipmsg.CANCEL {
		h.mu.Lock()
		h.local.Put(localKey(r.localID), &localValue{answers: []sip.Answer{answer}}, now.Add(sip.TransactionLimit))
		h.mu.Unlock()
	}
	h.send(sip.Envelope{Side: r.Side, Peer: r.Peer, Message: sip.Wire{Message: answer.To(r.Message.Message, h.tagFor(r.Envelope))}})
}

// tagFor works even if the store has never been read.
func (h *Host) tagFor(arrived sip.Envelope) string {
	return sip.TagFor(arrived, *cmp.Or(h.secret.Load(), new(string)))
}

// mostRoutes bounds the cache, whose entries stay if another node ends their dialogs.
const mostRoutes = 1 << 17

// keepLocally follows an event's commit.
func (e *event) keepLocally() {
	e.mu.Lock()
	defer e.mu.Unlock()
	if len(e.routes) >= mostRoutes {
		clear(e.routes)
	}
	if r := e.arrival; r != nil && r.claim != "" && r.sender.Key() == e.owner && e.owner != "" {
		e.routes[r.claim] = e.owner
	}
	for _, d := range e.dialogs {
		key := localKey(d.localID)
		switch over := d.IsOver(); {
		case d.localID == "" && over:
			delete(e.routes, d.LocalTag)
		case d.localID == "":
			e.routes[d.LocalTag] = e.owner
		case !over:
			e.local.Put(key, &localValue{dialog: d}, time.Time{})
			e.local.SetTimer(key, d.Due())
		case len(d.Answers) > 0:
			e.local.Put(key, &localValue{answers: d.Answers}, e.now.Add(sip.TransactionLimit))
			e.local.SetTimer(key, time.Time{})
		default:
			e.local.Put(key, nil, time.Time{})
			e.local.SetTimer(key, time.Time{})
		}
	}
}

func (h *Host) ownerOf(tag string) identity.Key {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.routes[tag]
}

// guessOwner returns the user who has last sent a new request like this one, or "". A right guess spares the
// transaction that would find the owner.
func (h *Host) guessOwner(r *arrival) identity.Key {
	if msg := r.Message; Role(r.Side) == Client && msg.Method != "" && !msg.InDialog() {
		if from, _, _ := strings.Cut(msg.Header.Get("From"), ";"); len(from) < 256 {
			r.claim = r.Peer.Address + " " + from
			return h.ownerOf(r.claim)
		}
	}
	return ""
}

func (h *Host) tickLocally(now time.Time) {
	for {
		h.mu.Lock()
		h.local.Expire(now)
		key, due := h.local.Next()
		if due.IsZero() || due.After(now) {
			h.mu.Unlock()
			return
		}
		h.local.SetTimer(key, time.Time{})
		h.mu.Unlock()
		h.expireLocal(now, key.ID)
	}
}

func (h *Host) expireLocal(now time.Time, id string) {
	h.locals.Lock(id)
	defer h.locals.Unlock(id)
	e, d := h.resumeLocal(now, id, h.locally(id))
	d.Tick()
	e.finishLocally()
}

// Local returns when [Host.Tick] next has something to do beside the store's timers, or the zero
// time, and how many refused requests this node still remembers.
func (h *Host) Local() (due time.Time, refusals int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.local.NextChange(), h.local.Len()
}
