package memhost

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/clock"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/procedure"
)

// Short data and files, at all three functions.

// A dataKey is that of a user's message. The user is the sender of a record, and the recipient
// of a held message.
type dataKey struct {
	user identity.Key
	id   mcdata.ID
}

// dataStore has the records and the held messages, and what each sender has made us keep.
type dataStore struct {
	sent    map[dataKey]*timed[mcdata.Record]
	held    map[dataKey]map[identity.Key]*timed[mcdata.Held] // by sender
	senders map[identity.Key]*dataSender
}

type dataSender struct {
	records, held, heldSize int

	// recipients are those of the last message to each group. Records share the set while it
	// stays the same, so that their size does not grow with the group's.
	recipients map[identity.Key]identity.Set
}

func newDataStore() dataStore {
	return dataStore{map[dataKey]*timed[mcdata.Record]{}, map[dataKey]map[identity.Key]*timed[mcdata.Held]{}, map[identity.Key]*dataSender{}}
}

func (s *dataStore) keptFor(sender identity.URI) dataSender {
	return *cmp.Or(s.senders[sender.Key()], new(dataSender))
}

// charge adds to what is kept of a sender's, and forgets a sender of whom nothing is.
func (s *dataStore) charge(sender identity.URI, records, held, heldSize int) {
	kept := s.keptFor(sender)
	kept.records, kept.held, kept.heldSize = kept.records+records, kept.held+held, kept.heldSize+heldSize
	if s.senders[sender.Key()] = &kept; kept.records+kept.held == 0 {
		delete(s.senders, sender.Key())
	}
}

func (s *dataStore) messages() (count int) {
	for _, kept := range s.senders {
		count += kept.records + kept.held
	}
	return count
}

// A timed value may have one of package mcdata's timers running.
type timed[T any] struct {
	kept[T]
	running *clock.Timer
}

func (t *timed[T]) stop() {
	t.end.Stop()
	t.running.Stop()
}

func (e *event) sendData() {
	message, err := mcdata.ReadMessage(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	sender := e.sender(mcx.MCData)
	facts := mcdata.OriginatingFacts{
		Now: e.clock.Now, Overloaded: e.overloaded(), Sender: sender.binding, Profile: sender.DataProfile, Controlling: e.dataController(message.Group()),
		ActiveAliases: sender.records[mcx.MCData].ActiveAliases(e.clock.Now), File: e.site.Files[message.FileURL()], AssumeHeld: e.standIn,
	}
	for _, held := range e.held[dataKey{sender.binding.ID.Key(), message.ID()}] {
		facts.Held = append(facts.Held, held.value)
	}
	slices.SortFunc(facts.Held, func(a, b mcdata.Held) int { return cmp.Compare(a.Sender(), b.Sender()) })
	e.carry(e.data.Originating(message, facts), e.data.PassBack)
}

func (h *Host) dataController(group identity.URI) identity.URI {
	if group == "" {
		return h.site.OneToOneData
	}
	return h.routes[group.Key()]
}

func (e *event) dataRecipient(user, sender, group identity.URI) mcdata.TerminatingFacts {
	recipient := e.recipient(mcx.MCData, user, group)
	return mcdata.TerminatingFacts{
		Now: e.clock.Now, Overloaded: e.overloaded(), Recipient: recipient.binding, OtherClients: recipient.others, Profile: recipient.DataProfile,
		HeldSize: e.keptFor(sender).heldSize,
	}
}

func (e *event) deliverData() {
	if message, err := mcdata.ReadMessage(e.msg, e.hop); !e.failed(err) {
		sender, group := message.From()
		e.carry(e.data.Terminating(message, e.dataRecipient(message.Recipient(), sender, group)), e.data.PassBack)
	}
}

func (e *event) controlData() {
	message, err := mcdata.ReadMessage(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	sender, _ := message.From()
	target, r := message.Target(), e.room(message.Group())
	facts := mcdata.ControllingFacts{
		Now: e.clock.Now, Overloaded: e.overloaded(), Function: e.functionOf(target), Holders: e.holdersOf(mcx.MCData, target),
		Group: r.Document, Unavailable: r.Unavailable, SenderClients: r.member(mcx.MCData, sender).Clients,
		File: e.site.Files[message.FileURL()], Queue: e.site.QueueFiles, SenderFunction: e.functionOf(sender), Records: e.keptFor(sender).records,
	}
	owner := target
	if e.procedure != decide.ForDataNotification {
		owner = sender
		for _, m := range r.affiliated(mcx.MCData) {
			facts.Affiliated = append(facts.Affiliated, mcdata.UserFacts{ID: m.ID, Function: m.Function})
		}
	}
	if record := e.sent[dataKey{owner.Key(), message.ID()}]; record != nil {
		facts.Record = record.value
	}
	out := e.controlledData.Controlling(message, facts)
	if !e.writable(out.Send...) {
		return
	}
	e.settle(out)
	for _, request := range out.Send {
		e.send(request, final(func(r *event) {
			if r.msg.Status.IsSuccess() {
				return
			}
			if report := r.controlledData.Undelivered(message, request, mcdata.UndeliveredFacts{Now: r.clock.Now, SenderFunction: r.functionOf(sender)}); len(report.Send) > 0 {
				r.as(Controlling, decide.ForDataNotification).carry(report, nil)
			}
		}))
	}
}

func (h *Host) storeData(change procedure.OldChange) {
	switch c := change.(type) {
	case mcdata.RecordChange:
		h.storeRecord(c)
	case mcdata.HeldChange:
		h.storeHeld(c)
	case mcdata.Timer:
		key := dataKey{c.User.Key(), c.ID}
		if c.Name == mcdata.TDC2 {
			runTimer(h, h.sent[key], c, h.fileExpired)
		} else {
			runTimer(h, h.held[key][c.Sender.Key()], c, h.redeliver)
		}
	}
}

func (h *Host) storeRecord(c mcdata.RecordChange) {
	sender := c.Record.Sender
	key := dataKey{sender.Key(), c.Record.ID}
	switch old := h.sent[key]; {
	case c.Keep == 0 && old == nil:
		return
	case c.Keep == 0:
		old.value = c.Record
		return
	case old == nil:
		h.charge(sender, 1, 0, 0)
	default:
		old.stop()
	}
	if c.Record.Group != "" {
		c.Record.Recipients = h.senders[key.user].share(c.Record.Group.Key(), c.Record.Recipients)
	}
	h.sent[key] = keepFor(h, c.Record, c.Keep, func() {
		delete(h.sent, key)
		h.charge(sender, -1, 0, 0)
	})
}

func (s *dataSender) share(group identity.Key, recipients identity.Set) identity.Set {
	if s.recipients == nil {
		s.recipients = map[identity.Key]identity.Set{}
	}
	if !slices.Equal(slices.Collect(s.recipients[group].All()), slices.Collect(recipients.All())) {
		s.recipients[group] = recipients
	}
	return s.recipients[group]
}

func (h *Host) storeHeld(c mcdata.HeldChange) {
	key, sender := dataKey{c.Held.User().Key(), c.Held.ID()}, c.Held.Sender()
	drop := func() {
		if old := h.held[key][sender.Key()]; old != nil {
			old.stop()
			h.charge(sender, 0, -1, -old.value.Size())
			if delete(h.held[key], sender.Key()); len(h.held[key]) == 0 {
				delete(h.held, key)
			}
		}
	}
	if drop(); c.Keep == 0 {
		return
	}
	if h.held[key] == nil {
		h.held[key] = map[identity.Key]*timed[mcdata.Held]{}
	}
	h.held[key][sender.Key()] = keepFor(h, c.Held, c.Keep, drop)
	h.charge(sender, 0, 1, c.Held.Size())
}

// keepFor calls drop a moment after the time is up, so that the value's own timer fires first.
func keepFor[T any](h *Host, value T, lasts time.Duration, drop func()) *timed[T] {
	return &timed[T]{kept: kept[T]{value, h.clock.Schedule(lasts+min(time.Second, math.MaxInt64-lasts), drop)}}
}

func runTimer[T any](h *Host, of *timed[T], t mcdata.Timer, expired func(T, mcdata.Timer)) {
	if of == nil {
		return
	}
	of.running.Stop()
	if t.After > 0 {
		of.running = h.clock.Schedule(t.After, func() { expired(of.value, t) })
	}
}

func (h *Host) fileExpired(record mcdata.Record, expired mcdata.Timer) {
	facts := mcdata.ExpiryFacts{Now: h.clock.Now, Functions: map[identity.Key]identity.URI{}}
	for user := range record.Recipients.All() {
		facts.Functions[user.Key()] = h.room(record.Group).member(mcx.MCData, user).Function
	}
	h.as(Controlling, decide.ForFileDistribution).carry(h.controlledData.FileExpired(record, expired, facts), nil)
}

func (e *event) redeliveryFacts(held mcdata.Held) mcdata.RedeliveryFacts {
	return mcdata.RedeliveryFacts{TerminatingFacts: e.dataRecipient(held.User(), held.Sender(), held.Group()), Controlling: e.dataController(held.Group())}
}

func (h *Host) redeliver(held mcdata.Held, expired mcdata.Timer) {
	e := h.as(Server, decide.ForShortData)
	out := h.data.Redeliver(held, expired, e.redeliveryFacts(held))
	e.settle(out)
	left := len(out.Send)
	for _, request := range out.Send {
		e.send(request, final(func(r *event) {
			if r.msg.Status.IsSuccess() {
				return
			}
			// The message is held no longer if a client has reported it delivered meanwhile.
			if left--; left == 0 && h.held[dataKey{held.User().Key(), held.ID()}][held.Sender().Key()] != nil {
				h.as(Server, decide.ForDataNotification).carry(h.data.GiveUp(held, e.redeliveryFacts(held)), nil)
			}
		}))
	}
}
