package mcdata

import (
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

var correlate = engine.Procedure[*control]{Clause: "TS 24.282 12.2.3", Steps: controlSteps{
	{"1", (*control).notOverloaded},
	{"2", (*control).namesService},
	{"3", (*control).namesOriginalSender},
	{"4", (*control).messageIsKept},
	{"15", (*control).notifierIsMember},
	{engine.Unnumbered, (*control).notifierWasRecipient},
	{"6", (*control).followFile},
	{engine.Unnumbered, (*control).toOriginalSender},
}, Gives: engine.AtController.Gives("data notification", warning.DataCalledPartyUnknown, warning.DataDispositionNotCorrelated, warning.DataNoGroupDocument,
	warning.DataGroupDocumentUnavailable, warning.DataNotGroupMember)}

func (c *control) namesService() engine.Finding {
	h := c.message.header
	return forbiddenIf(!mcmsg.Accepts(h, mcx.ICSIMCDataSDS) && !mcmsg.Accepts(h, mcx.ICSIMCDataFD), 0,
		"Accept-Contact names neither short data nor file distribution", "Accept-Contact names the service")
}

func (c *control) namesOriginalSender() engine.Finding {
	return forbiddenIf(c.message.Target() == "", warning.DataCalledPartyUnknown, "the resource list does not name exactly one user", "the resource list names one user")
}

func (c *control) namesGroup() bool { return !c.message.body().CallingGroup.IsZero() }

func (c *control) messageIsKept() engine.Finding {
	m := c.message
	s, found := sentMessages.Get(&c.Run, m.Target().Key(), m.ID().key())
	c.sent, found = s, found && s.File == m.aboutFile() && (!c.namesGroup() || s.Group.Equal(m.Group()))
	return forbiddenIf(!found, warning.DataDispositionNotCorrelated, "that user has sent no such message", "that user has sent the message")
}

func (c *control) notifierIsMember() engine.Finding {
	if !c.namesGroup() {
		return engine.Skipped("the notification names no group")
	}
	if o := c.groupExists(); o.Failed() {
		return o
	}
	return c.senderIsMember()
}

func (c *control) notifierWasRecipient() engine.Finding {
	notifier := c.message.sender()
	listed := slices.ContainsFunc(c.sent.recipientsOn(&c.Run, c.sent.pageOf(notifier)), func(r recipient) bool { return r.ID.Equal(notifier) })
	return forbiddenIf(!listed, warning.DataDispositionNotCorrelated, "the message was not sent to the notifier", "the message was sent to the notifier")
}

func (c *control) followFile() engine.Finding {
	s, notifier := &c.sent, mcmsg.Detached(c.message.sender())
	switch c.message.Signalling().Disposition {
	case datamsg.DownloadCompleted:
		s.note(&c.Run, notifier, false)
		return engine.Done("the download is noted")
	case datamsg.DownloadRejected:
		s.note(&c.Run, notifier, true)
		c.announceRejection(notifier)
		if s.Rejections >= s.Recipients {
			s.Available = false
			s.put(&c.Run)
			c.SetTimer(s.timer(fileKind), 0)
			s.announceTimer(&c.Run, 0)
			s.letGo(&c.Run)
		}
		return engine.Done("the rejection is noted")
	}
	return engine.Skipped("nothing changes for a file")
}

func (c *control) announceRejection(notifier identity.URI) {
	var recipients []recipient
	rejected := []identity.URI{notifier}
	if c.facts.WholeNotes {
		rejected = nil
		for n := range c.sent.pages() {
			recipients, rejected = append(recipients, c.sent.recipientsOn(&c.Run, n)...), append(rejected, c.sent.downloadsOn(&c.Run, n).Rejected...)
		}
	}
	c.sent.announce(&c.Run, recipients, rejected)
}

func (c *control) toOriginalSender() engine.Finding {
	c.Status = sipmsg.StatusAccepted
	c.stripNotification(ownWords(c.message.sender(), c.sent.NameDigest))
	c.sendToEach([]recipient{c.route(c.message.Target())}, c.forRecipients())
	return engine.Done("the notification gets 202, and goes to the message's sender")
}
