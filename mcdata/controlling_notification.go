package mcdata

import (
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

var correlate = engine.Procedure[*control]{Clause: "TS 24.282 12.2.3", Steps: controlSteps{
	{"1", (*control).notOverloaded},
	{"2", (*control).namesService},
	{"3", (*control).namesOriginalSender},
	{"4", (*control).recordExists},
	{"15", (*control).notifierIsMember},
	{engine.Unnumbered, (*control).notifierWasRecipient},
	{"6", (*control).followFile},
	{engine.Unnumbered, (*control).toOriginalSender},
}}

func (c *control) namesService() engine.Finding {
	h := c.message.header
	return forbiddenIf(!mcmsg.Accepts(h, mcx.ICSIMCDataSDS) && !mcmsg.Accepts(h, mcx.ICSIMCDataFD), 0,
		"Accept-Contact names neither short data nor file distribution", "Accept-Contact names the service")
}

func (c *control) namesOriginalSender() engine.Finding {
	return forbiddenIf(c.message.Target() == "", warning.DataCalledPartyUnknown, "the resource list does not name exactly one user", "the resource list names one user")
}

func (c *control) namesGroup() bool { return !c.message.body().CallingGroup.IsZero() }

func (c *control) recordExists() engine.Finding {
	m, r := c.message, &c.facts.Record
	found := r.ID == m.ID() && r.File == m.aboutFile() && r.Sender.Equal(m.Target()) && (!c.namesGroup() || r.Group.Equal(m.Group()))
	return forbiddenIf(!found, warning.DataDispositionNotCorrelated, "that user has sent no such message", "the message is on record")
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
	return forbiddenIf(!c.facts.Record.Recipients.Contains(c.message.sender()), warning.DataDispositionNotCorrelated,
		"the message was not sent to the notifier", "the message was sent to the notifier")
}

func (c *control) followFile() engine.Finding {
	r, notifier := c.facts.Record, mcmsg.Detached(c.message.sender())
	with := func(users []identity.URI) []identity.URI {
		if slices.ContainsFunc(users, notifier.Equal) {
			return users
		}
		return append(slices.Clip(users), notifier)
	}
	switch c.message.Signalling().Disposition {
	case datamsg.DownloadCompleted:
		r.Downloaded = with(r.Downloaded)
		c.OldChange(RecordChange{Record: r, quiet: true})
		return engine.Done("the download is noted")
	case datamsg.DownloadRejected:
		r.Rejected = with(r.Rejected)
		if len(r.Rejected) < r.Recipients.Len() {
			c.OldChange(RecordChange{Record: r})
		} else {
			r.Started = time.Time{}
			c.OldChange(RecordChange{Record: r}, r.timer(0))
			c.letGo(r)
		}
		return engine.Done("the rejection is noted")
	}
	return engine.Skipped("nothing changes for a file")
}

// letGo has nothing to say of a file whose URL is protected end to end.
func (c *control) letGo(r Record) {
	if r.URL != "" {
		c.OldChange(FileChange{r.URL})
	}
}

func (c *control) toOriginalSender() engine.Finding {
	c.Status = sipmsg.StatusAccepted
	c.stripNotification(ownWords(c.message.sender(), c.facts.Record))
	c.sendToEach([]UserFacts{{ID: c.message.Target(), Function: c.facts.Function}}, c.forRecipients())
	return engine.Done("the notification gets 202, and goes to the message's sender")
}

// ExpiryFacts are the facts of [Policy.FileExpired].
type ExpiryFacts struct {
	Now time.Time

	// Functions has the participating function of each of the record's recipients.
	Functions map[identity.Key]identity.URI
}

// FileExpired tells each recipient who has not downloaded a file that it is gone, when its
// [TDC2] has expired (TS 24.282 12.4). A timer that is not the one that runs changes nothing.
// There is no request, so the verdict is not for a reply.
func (p Policy) FileExpired(record Record, expired Timer, facts ExpiryFacts) procedure.Outcome {
	c := &control{handling: p.handle(new(Message), File{})}
	c.Begin("TS 24.282 12.4", 1)
	gone := &datamsg.Message{
		Type: datamsg.NetworkNotification, Disposition: datamsg.FileExpired, Time: facts.Now,
		Conversation: record.ID.Conversation, ID: record.ID.Message, Application: record.Application,
	}
	data, err := gone.Marshal()
	if err != nil || !record.File {
		c.Record(engine.Unnumbered, engine.Refuse(sipmsg.StatusServerInternalError, 0).Because("the record is of no file, or the facts lack the time"))
		return c.finish()
	}
	if !expired.Started.Equal(record.Started) {
		c.Record(engine.Unnumbered, engine.Skipped("this is not the file's timer"))
		return c.finish()
	}
	record.Started = time.Time{}
	c.OldChange(RecordChange{Record: record, quiet: true})
	c.message = &Message{signalling: []*datamsg.Message{gone}, parts: []sipmsg.Part{{Type: sipmsg.TypeMCDataSignalling, Body: data}}}
	c.message.reception.Source = record.Source

	var recipients []UserFacts
	downloaded := identity.NewSet(record.Downloaded...)
	for user := range record.Recipients.All() {
		if !downloaded.Contains(user) {
			recipients = append(recipients, UserFacts{ID: user, Function: facts.Functions[user.Key()]})
		}
	}
	info := &mcpttinfo.Info{Service: mcx.MCData, RequestType: notify, CallingUser: optional.Of(record.Sender)}
	if record.Group != "" {
		info.CallingGroup = optional.Of(record.Group)
	}
	c.sendToEach(recipients, info)
	c.letGo(record)
	c.Record(engine.Unnumbered, engine.Done("those who have not downloaded the file hear that it has expired"))
	return c.finish()
}
