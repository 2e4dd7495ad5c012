package mcdata

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// ControllingEvent decides an event of the area "mcdata-controlling", and needs only the facts'
// HostFacts and Functions. The key's owner is a message's sender.
//
// If a copy of short data that asked for a notification gets no 2xx, the sender is told of that
// recipient. When a file's timer TDC2 ends, each recipient who has not downloaded it is told that
// it is gone (TS 24.282 12.4).
func (p Policy) ControllingEvent(event procedure.Event, facts ControllingFacts) procedure.Outcome {
	c := &control{handling: p.handle(new(Message), File{}, facts.HostFacts), facts: &facts}
	id, user, _ := strings.Cut(event.Key.ID, " ")
	if event.Key.Kind == deliveries.Kind {
		c.Begin(shortDataClause, 1)
		if !hasFailed(event) {
			return c.Outcome()
		}
		if d, found := deliveries.Get(&c.Run, event.Key.Owner, id); found {
			c.reportFailure(d, identity.URI(user))
		}
		return c.Outcome()
	}
	c.Begin("TS 24.282 12.4", 1)
	s, found := sentMessages.Get(&c.Run, event.Key.Owner, id)
	if !found || event.Name != procedure.Expired || event.Key != s.timer(event.Key.Kind) {
		c.Record(engine.Unnumbered, engine.Skipped("the message is gone, or this is not its timer"))
		return c.Outcome()
	}
	if s.Available && !c.Record(engine.Unnumbered, c.expire(&s)) { // of two timers that end together, either may come first
		return c.Bare()
	}
	if event.Key.Kind == sentMessages.Kind {
		s.forget(&c.Run)
	}
	return c.Outcome()
}

func (c *control) expire(s *sent) engine.Finding {
	gone := &datamsg.Message{
		Type: datamsg.NetworkNotification, Disposition: datamsg.FileExpired, Time: c.facts.Now,
		Conversation: s.ID.Conversation, ID: s.ID.Message, Application: s.Application,
	}
	var err error
	if c.message, err = ownNotification(gone, s.Sender, s.Group, s.Source); err != nil {
		return engine.Refuse(sipmsg.StatusServerInternalError, 0).Because("the facts lack the time")
	}
	s.Available = false
	s.put(&c.Run)

	var recipients []recipient
	for n := range s.pages() {
		downloaded := s.downloadsOn(&c.Run, n).Downloaded
		for _, to := range s.recipientsOn(&c.Run, n) {
			if !slices.ContainsFunc(downloaded, to.ID.Equal) {
				recipients = append(recipients, recipient{to.ID, cmp.Or(c.route(to.ID).Function, to.Function)})
			}
		}
	}
	slices.SortFunc(recipients, func(a, b recipient) int { return cmp.Compare(a.ID, b.ID) })
	c.message.info.RequestType = notify
	c.sendToEach(recipients, c.message.info)
	s.letGo(&c.Run)
	return engine.Done("those who have not downloaded the file hear that it has expired")
}

func (c *control) reportFailure(d delivery, user identity.URI) {
	m := c.message
	c.message = d.failure(user, c.facts.Now)
	c.RecordFor(user, engine.Unnumbered, engine.Done("the sender is told that the message has not been delivered"))
	c.sendToEach([]recipient{c.route(d.Sender)}, c.message.info)
	c.message = m
}
