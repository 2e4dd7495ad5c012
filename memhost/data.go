package memhost

import (
	"math"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcdata"
)

// Short data and files, at all three functions.

// A dataKey is that of a record, with its sender, or of a held message, with its recipient.
type dataKey struct {
	user identity.Key
	id   mcdata.ID
}

// A timed value may have one of package mcdata's timers running.
type timed[T any] struct {
	kept[T]
	running *timer
}

func (e *event) sendData() {
	message, err := mcdata.ReadMessage(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	sender := e.sender(mcx.MCData)
	facts := mcdata.OriginatingFacts{
		Now: e.now, Overloaded: e.overloaded(), Sender: sender.binding, Profile: sender.DataProfile, Controlling: e.site.OneToOneData,
		ActiveAliases: sender.records[mcx.MCData].ActiveAliases(e.now), File: e.site.Files[message.FileURL()],
	}
	if group := message.Group(); group != "" {
		facts.Controlling = e.routes[group.Key()]
	}
	e.carry(e.data.Originating(message, facts), e.data.PassBack)
}

func (e *event) dataRecipient(user, group identity.URI) mcdata.TerminatingFacts {
	recipient := e.recipient(mcx.MCData, user, group)
	return mcdata.TerminatingFacts{Now: e.now, Overloaded: e.overloaded(), Recipient: recipient.binding, Profile: recipient.DataProfile}
}

func (e *event) deliverData() {
	if message, err := mcdata.ReadMessage(e.msg, e.hop); !e.failed(err) {
		_, group := message.From()
		e.carry(e.data.Terminating(message, e.dataRecipient(message.Recipient(), group)), e.data.PassBack)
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
		Now: e.now, Overloaded: e.overloaded(), Function: e.functionOf(target), Holders: e.holdersOf(mcx.MCData, target),
		Group: r.Document, Unavailable: r.Unavailable, SenderClients: r.members[mcx.MCData][sender.Key()].Affiliated(e.now),
		File: e.site.Files[message.FileURL()], Queue: e.site.QueueFiles,
	}
	if record := e.sent[dataKey{target.Key(), message.ID()}]; record != nil {
		facts.Record = record.value
	}
	if e.procedure != decide.ForDataNotification {
		for _, m := range r.affiliated(mcx.MCData) {
			facts.Affiliated = append(facts.Affiliated, mcdata.UserFacts{ID: m.ID, Function: m.Function})
		}
	}
	e.carry(e.controlledData.Controlling(message, facts), nil)
}

func (h *Host) storeData(change decide.Change) {
	switch c := change.(type) {
	case mcdata.RecordChange:
		key := dataKey{c.Record.Sender.Key(), c.Record.ID}
		if old := h.sent[key]; old != nil && c.Keep == 0 {
			old.value = c.Record
		} else {
			keepFor(h, h.sent, key, c.Record, c.Keep)
		}
	case mcdata.HeldChange:
		keepFor(h, h.held, dataKey{c.Held.User().Key(), c.Held.ID()}, c.Held, c.Keep)
	case mcdata.Timer:
		key := dataKey{c.User.Key(), c.ID}
		if c.Name == mcdata.TDC2 {
			runTimer(h, h.sent[key], c.After, h.fileExpired)
		} else {
			runTimer(h, h.held[key], c.After, h.redeliver)
		}
	}
}

// keepFor replaces a value for so long, or deletes it. Its own timer fires first.
func keepFor[T any](h *Host, all map[dataKey]*timed[T], key dataKey, value T, lasts time.Duration) {
	if old := all[key]; old != nil {
		old.end.stop()
		old.running.stop()
		delete(all, key)
	}
	if lasts > 0 {
		all[key] = &timed[T]{kept: kept[T]{value, h.schedule(lasts+min(time.Second, math.MaxInt64-lasts), func() { delete(all, key) })}}
	}
}

func runTimer[T any](h *Host, of *timed[T], after time.Duration, expired func(T)) {
	if of == nil {
		return
	}
	of.running.stop()
	if after > 0 {
		of.running = h.schedule(after, func() { expired(of.value) })
	}
}

func (h *Host) fileExpired(record mcdata.Record) {
	facts := mcdata.ExpiryFacts{Now: h.now, Functions: map[identity.Key]identity.URI{}}
	for user := range record.Recipients.All() {
		facts.Functions[user.Key()] = h.room(record.Group).member(mcx.MCData, user).Function
	}
	h.as(Controlling, decide.ForFileDistribution).carry(h.controlledData.FileExpired(record, facts), nil)
}

func (h *Host) redeliver(held mcdata.Held) {
	e := h.as(Server, decide.ForShortData)
	e.carry(h.data.Redeliver(held, e.dataRecipient(held.User(), "")), nil)
}
