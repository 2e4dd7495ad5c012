package mcdata

import (
	"cmp"
	"fmt"
	"time"

	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/sipmsg"
)

// What one sender can make the controlling function keep.
const (
	defaultMaxSent      = 10_000
	defaultAvailability = 30 * day
	day                 = 24 * time.Hour

	// The bytes of what a sender chooses in what is kept.
	maxURL = 2048
	maxID  = 256
)

func (c *control) mustKeep() bool { return c.message.aboutFile() || c.message.asksForReport() }

// kept returns how many of the sender's messages are kept, and the one with the same IDs, which this one replaces.
func (c *control) kept() (count int, old sent, replaces bool) {
	owner := c.message.sender().Key()
	old, replaces = sentMessages.Get(&c.Run, owner, c.message.ID().key())
	return sentCount.of(&c.Run, owner), old, replaces
}

func (c *control) maxSent() int { return cmp.Or(c.policy.MaxSent, defaultMaxSent) }

func (c *control) withinSendersLimit() engine.Finding {
	if !c.mustKeep() {
		return engine.Skipped("the message need not be kept")
	}
	count, _, replaces := c.kept()
	switch m := c.message; {
	case len(m.FileURL()) > maxURL || len(m.Target()) > maxID:
		return engine.Failure(fault.TooLarge("a file's URL of more than %d bytes, or a target of more than %d", maxURL, maxID))
	case count < c.maxSent() || replaces:
		return engine.Passed("the sender is within the limit on messages that are kept")
	case c.mayAlert() && mcmsg.RaisesDistress(m.body()):
		return engine.Passed("a granted emergency passes the limit on messages that are kept")
	}
	return engine.Refuse(sipmsg.StatusBusyHere, 0).Because(fmt.Sprintf("%d of the sender's messages are kept, which is the limit", count))
}

func (c *control) keepMessage() {
	if !c.mustKeep() {
		return
	}
	m := c.message
	switch count, old, replaces := c.kept(); {
	case !replaces && count/2 >= c.maxSent(): // emergencies are never refused, so past twice the limit they are not kept
		return
	case old.URL != m.FileURL():
		old.letGo(&c.Run)
	}
	s := sent{Sender: mcmsg.Detached(m.sender()), ID: m.ID(), At: c.facts.Now, File: m.aboutFile(), NameDigest: nameDigest(m.Signalling())}
	if s.Source = m.Source(); m.forGroup() {
		s.Group = c.facts.Group.ID
	}
	s.announce(&c.Run, c.recipients, nil)
	var available time.Duration
	if s.File {
		available, s.URL, s.Application = c.availability(), m.FileURL(), m.Signalling().Application
		s.announceTimer(&c.Run, available)
	}
	s.keep(&c.Run, c.recipients, available)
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
