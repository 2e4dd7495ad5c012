package mcdata

import (
	"cmp"
	"fmt"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// What one sender can make the controlling function keep.
const (
	defaultMaxRecords   = 10_000
	defaultAvailability = 30 * day
	day                 = 24 * time.Hour

	// The bytes of what a sender chooses in a record.
	maxURL = 2048
	maxID  = 256
)

func (c *control) needsRecord() bool { return c.message.aboutFile() || c.message.asksForReport() }

// replaces reports whether the sender has used the message's IDs before.
func (c *control) replaces() bool {
	return c.facts.Record.ID == c.message.ID() && c.facts.Record.Sender.Equal(c.message.sender())
}

func (c *control) maxRecords() int { return cmp.Or(c.policy.MaxRecords, defaultMaxRecords) }

func (c *control) roomForRecord() engine.Finding {
	switch m := c.message; {
	case !c.needsRecord():
		return engine.Skipped("the message needs no record")
	case len(m.FileURL()) > maxURL || len(m.Target()) > maxID:
		return engine.Failure(fault.TooLarge("a file's URL of more than %d bytes, or a target of more than %d", maxURL, maxID))
	case c.facts.Records < c.maxRecords() || c.replaces():
		return engine.Passed("the sender has room for a record")
	case c.mayAlert() && mcmsg.RaisesDistress(m.body()):
		return engine.Passed("a granted emergency passes the limit on records")
	}
	return engine.Refuse(sipmsg.StatusBusyHere, 0).Because(fmt.Sprintf("the sender has %d messages on record, which is the limit", c.facts.Records))
}

func (c *control) keepRecord() {
	m := c.message
	// Emergencies are never refused, so past twice the limit they go unrecorded.
	if !c.needsRecord() || c.facts.Records/2 >= c.maxRecords() && !c.replaces() {
		return
	}
	if old := c.facts.Record; c.replaces() && old.URL != m.FileURL() {
		c.letGo(old)
	}
	ids := make([]identity.URI, len(c.recipients))
	for i, r := range c.recipients {
		ids[i] = r.ID
	}
	record := Record{Sender: mcmsg.Detached(m.sender()), ID: m.ID(), Recipients: identity.NewSet(ids...), NameDigest: nameDigest(m.Signalling()), Source: m.Source()}
	if m.forGroup() {
		record.Group = c.facts.Group.ID
	}
	if !m.aboutFile() {
		c.OldChange(RecordChange{Record: record, Keep: day})
		return
	}
	available := c.availability()
	record.File, record.URL, record.Application, record.Started = true, m.FileURL(), m.Signalling().Application, c.facts.Now
	c.OldChange(RecordChange{Record: record, Keep: max(day, available)}, record.timer(available))
}

func (r Record) timer(after time.Duration) Timer {
	return Timer{OldTimer: procedure.OldTimer{Name: TDC2, After: after}, User: r.Sender, ID: r.ID, Started: r.Started}
}

// availability returns how long the file is kept.
func (c *control) availability() time.Duration {
	longest, _ := c.policy.Service.MaxFileAvailability.Or(defaultAvailability)
	lasts, _ := c.policy.Service.DefaultFileAvailability.Or(longest)
	described, _ := c.message.Signalling().Metadata.Get()
	if until, dated := described.AvailableUntil(); dated {
		lasts = until.Sub(c.facts.Now)
	}
	return max(min(lasts, longest), time.Second)
}
