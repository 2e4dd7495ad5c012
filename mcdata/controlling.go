package mcdata

import (
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/serviceconfig"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// ControllingFacts are what the controlling function knows of a [Message]. Who is affiliated to a
// group it reads from the store, where package registration keeps that.
type ControllingFacts struct {
	procedure.HostFacts

	// Functions has users' participating functions, and is only read. It needs those of a message's
	// sender and of [Message.Target], or that of the owner of an event's key. The file of a restored
	// [SentMessage] needs its recipients' too. A user who has none gets nothing.
	Functions map[identity.Key]identity.URI

	// Holders are the users who have activated that target, if [Message.ToAlias].
	Holders []identity.URI

	// Group is the document of [Message.Group], or nil. Unavailable is the status with which
	// fetching it failed, or zero.
	Group       *group.Document
	Unavailable sipmsg.Status

	File File

	// Queue means that the host holds a file's announcement back, and decides it again later.
	Queue bool

	// WholeNotes is for a tool that shows each change in full. The note of a file's rejection then
	// lists all recipients and all who have rejected it, so that it costs as much as the file did.
	WholeNotes bool
}

// Controlling decides a message at the controlling function, and sends it to each
// recipient's participating function (TS 24.282 9.2.2.4.2, 10.2.4.4.2 and 12.2.3). It answers
// 202, whatever they answer. A message to one user who has no participating function gets 404.
// A message to a functional alias gets a 300 that names its holder.
//
// It believes what the sender's function wrote, so the host must have authenticated that. The
// decision's owner is the message's sender, or for a notification its [Message.Target].
func (p Policy) Controlling(message *Message, facts ControllingFacts) procedure.Outcome {
	c := &control{handling: p.handle(message, facts.File, facts.HostFacts), facts: &facts}
	switch m := c.message; {
	case !c.opens(true, false):
	case m.isNotification():
		correlate.Follow(c)
	case m.aboutFile() && c.queued():
	case m.aboutFile() && !checkFile.Follow(c), !m.aboutFile() && !checkShortData.Follow(c):
	case !m.forGroup():
		toUser.Follow(c)
	case m.aboutFile():
		fileToGroup.Follow(c)
	default:
		shortDataToGroup.Follow(c)
	}
	return c.finish()
}

type control struct {
	handling
	facts      *ControllingFacts
	recipients []recipient
	sent       sent // that a notification is about
}

func (c *control) route(user identity.URI) recipient {
	return recipient{user, c.facts.Functions[user.Key()]}
}

type controlSteps = engine.Table[*control]

const (
	shortDataClause = "TS 24.282 9.2.2.4.2"
	fileClause      = "TS 24.282 10.2.4.4.2"
)

var checkShortData = engine.Procedure[*control]{Clause: shortDataClause, Steps: controlSteps{
	{"1", (*control).notOverloaded},
	{"2", (*control).hasBodies},
	{engine.Unnumbered, (*control).oneSignallingMessage},
}, Gives: engine.AtController.Gives("short data", warning.DataBodiesMissing)}

var checkFile = engine.Procedure[*control]{Clause: fileClause, Steps: controlSteps{
	{"1", (*control).notOverloaded},
	{"3", (*control).hasBodies},
	{"4", (*control).oneSignallingMessage},
	{"7", (*control).namesFile},
}, Gives: engine.AtController.Gives("file distribution", warning.DataTransmitQueued, warning.DataBodiesMissing, warning.DataOneFDMessageRequired, warning.DataOneFileURLRequired,
	warning.DataPayloadNotFileURL, warning.DataNoSuchFile)}

var toUser = engine.Procedure[*control]{Clause: shortDataClause + " step 5, 10.2.4.4.2 step 10", Steps: controlSteps{
	{"a", (*control).withinServiceLimit},
	{"b", (*control).oneTarget},
	{"b", (*control).redirectToHolder},
	{engine.Unnumbered, (*control).targetHasFunction},
	{engine.Unnumbered, (*control).withinSendersLimit},
	{engine.Unnumbered, (*control).distribute},
}, Gives: engine.AtController.Gives("short data", warning.DataOneToOneSDSTooLarge, warning.DataSDSTargetUnknown, warning.DataCalledPartyUnknown).
	And("file distribution", warning.DataFileTooLarge, warning.DataFDTargetUnknown, warning.DataCalledPartyUnknown)}

var shortDataToGroup = engine.Procedure[*control]{Clause: shortDataClause, Steps: controlSteps{
	{"6a", (*control).groupExists},
	{engine.Unnumbered, (*control).notRegrouped},
	{"6c", (*control).notPreconfigured},
	{"6d", (*control).groupEnabled},
	{"6e", (*control).senderIsMember},
	{"6f", (*control).groupAllowsService},
	{"6g", (*control).groupSupportsService},
	{"6i", (*control).mayTransmitInGroup},
	{"6i", (*control).withinMemberLimit},
	{"6i", (*control).withinGroupLimit},
	{"6j", (*control).senderAffiliated},
	{"6k", (*control).findRecipients},
	{engine.Unnumbered, (*control).withinSendersLimit},
	{engine.Unnumbered, (*control).distribute},
}, Gives: engine.AtController.Gives("short data", warning.DataNoGroupDocument, warning.DataGroupDocumentUnavailable, warning.DataGroupDisabled, warning.DataNotGroupMember,
	warning.DataNotAffiliated, warning.DataNoAffiliatedUsers, warning.DataPreconfiguredGroupCallNotAllowed, warning.DataGroupTransmitNotAllowed,
	warning.DataGroupRequestTooLarge, warning.DataGroupSDSNotAllowed, warning.DataGroupSDSNotSupported, warning.DataGroupSDSTooLarge)}

var fileToGroup = engine.Procedure[*control]{Clause: fileClause, Steps: controlSteps{
	{"12a", (*control).groupExists},
	{engine.Unnumbered, (*control).notRegrouped},
	{"12b", (*control).groupEnabled},
	{"12b", (*control).notPreconfigured},
	{"12c", (*control).senderIsMember},
	{"12d", (*control).groupAllowsService},
	{"12e", (*control).groupSupportsService},
	{"12f", (*control).mayTransmitInGroup},
	{"12f", (*control).withinMemberLimit},
	{"12f", (*control).withinGroupLimit},
	{"12g", (*control).senderAffiliated},
	{"12i", (*control).findRecipients},
	{engine.Unnumbered, (*control).withinSendersLimit},
	{engine.Unnumbered, (*control).distribute},
}, Gives: engine.AtController.Gives("file distribution", warning.DataNoGroupDocument, warning.DataGroupDocumentUnavailable, warning.DataGroupDisabled,
	warning.DataNotGroupMember, warning.DataNotAffiliated, warning.DataNoAffiliatedUsers, warning.DataPreconfiguredGroupCallNotAllowed, warning.DataGroupTransmitNotAllowed,
	warning.DataGroupRequestTooLarge, warning.DataGroupFDNotAllowed, warning.DataGroupFDNotSupported)}

// queued is step 2 of a file's procedure, the one step that ends it without refusing.
func (c *control) queued() bool {
	if !c.facts.Queue || c.facts.Overloaded {
		return false
	}
	c.Begin(fileClause, 1)
	c.Status = sipmsg.StatusAccepted
	c.Warn(warning.DataTransmitQueued)
	return c.Record("2", engine.Done("the host queues the request, and nothing is sent"))
}

func (c *control) hasBodies() engine.Finding {
	m := c.message
	if m.sender() == "" || m.body().RequestType == "" || len(m.signalling) == 0 || !m.aboutFile() && m.payload == nil {
		return engine.Forbidden(warning.DataBodiesMissing).Because("the MESSAGE lacks a sender, a request-type, its signalling or its payload")
	}
	return engine.Passed("the MESSAGE has its bodies")
}

func (c *control) oneSignallingMessage() engine.Finding {
	m, expected := c.message, datamsg.SDS
	if m.aboutFile() {
		expected = datamsg.FD
	}
	if len(m.signalling) != 1 || m.Signalling().Type != expected {
		return engine.Forbidden(c.either(warning.DataBodiesMissing, warning.DataOneFDMessageRequired)).Because("the signalling is not exactly one " + expected.String() + " message")
	}
	return engine.Passed("the signalling is one " + expected.String() + " message")
}

func (c *control) namesFile() engine.Finding {
	switch fd := c.message.Signalling(); {
	case hidesURL(fd):
		return engine.Skipped("the file's URL is protected end to end")
	case len(fd.Payloads) != 1:
		return engine.Forbidden(warning.DataOneFileURLRequired).Because("the signalling does not have exactly one payload")
	case fd.Payloads[0].Type != datamsg.ContentFileURL:
		return engine.Forbidden(warning.DataPayloadNotFileURL).Because("the payload is no file URL")
	case c.file.Missing:
		return engine.Forbidden(warning.DataNoSuchFile).Because("the host says that there is no such file")
	}
	return engine.Passed("the signalling names one file")
}

// hidesURL reports an FD with a protected payload, an element that its type does not list.
func hidesURL(fd *datamsg.Message) bool {
	const protectedPayload = 0x7a
	return slices.ContainsFunc(fd.Unknown, func(element []byte) bool { return element[0] == protectedPayload })
}

func (c *control) withinServiceLimit() engine.Finding {
	if c.message.aboutFile() {
		return c.within(c.policy.Service.MaxFileSize, "max-data-size-fd-bytes", warning.DataFileTooLarge)
	}
	return c.within(c.policy.Service.MaxSDSSize, "max-data-size-sds-bytes", warning.DataOneToOneSDSTooLarge)
}

func (c *control) redirectToHolder() engine.Finding {
	switch {
	case !c.message.ToAlias():
		c.recipients = []recipient{c.route(mcmsg.Detached(c.message.Target()))}
		return engine.Skipped("the target is a user")
	case len(c.facts.Holders) == 0:
		return engine.Forbidden(warning.DataCalledPartyUnknown).Because("nobody holds the functional alias")
	}
	c.refusal = c.message.Source().NewResponse(sipmsg.StatusMultipleChoices, procedure.Recipient{})
	c.refusal.Info = &mcpttinfo.Info{Service: mcx.MCData, RequestURI: optional.Of(c.facts.Holders[0])}
	return engine.Refuse(sipmsg.StatusMultipleChoices, 0).Because("the client is to send to the alias's holder")
}

func (c *control) targetHasFunction() engine.Finding {
	if c.recipients[0].Function == "" {
		return engine.NotFound(0).Because("the target has no known participating function")
	}
	return engine.Passed("the target's participating function is known")
}

// mayAlert reports whether the group's document lets the sender speak of an emergency.
func (c *control) mayAlert() bool {
	return c.message.forGroup() && c.facts.Group.AllowsData(c.message.sender(), group.DataEmergencyAlert)
}

// forRecipients returns the info body without the indicators that the sender has no right to.
// They are removed and not refused, because some clients send them as false in everything.
func (c *control) forRecipients() *mcpttinfo.Info {
	info := tidied(c.ForServer(c.message.info, mcx.MCData))
	said := *info
	mcmsg.DropIndicators(info)
	if c.mayAlert() {
		info.Alert, info.Emergency, info.ImminentPeril, info.OriginatedBy, info.Org = said.Alert, said.Emergency, said.ImminentPeril, said.OriginatedBy, said.Org
	} else if mcmsg.RaisesDistress(&said) {
		c.Record(engine.Unnumbered, engine.Skipped("the emergency indicators are left out: no group's document gives the sender mcdata-allow-emergency-alert"))
	}
	return info
}

func (c *control) distribute() engine.Finding {
	m := *c.message
	if c.downloadIsMandatory() {
		m.parts = slices.Clone(m.parts)
		i := slices.IndexFunc(m.parts, isSignalling)
		m.parts[i].Body, c.message = datamsg.WithMandatoryDownload(m.parts[i].Body), &m
	}
	shared := c.forRecipients()
	shared.CallingGroup = engine.Present(m.Group())
	c.Status = sipmsg.StatusAccepted
	c.keepMessage()
	c.sendToEach(c.recipients, shared)
	return engine.Done("the MESSAGE gets 202, and goes to its recipients")
}

func (c *control) sendToEach(recipients []recipient, shared *mcpttinfo.Info) {
	m := c.message
	header, reported := c.policy.header(m.aboutFile(), m.header), m.asksForReport()
	var d delivery
	id := m.ID().key()
	if reported {
		d = deliveryOf(m, m.Group())
		deliveries.Keep(&c.Run, d.Sender.Key(), id, d, deliveryLasts)
	}
	c.Out.Send = slices.Grow(c.Out.Send, len(recipients))
	for _, to := range recipients {
		if to.Function == "" {
			c.RecordFor(to.ID, engine.Unnumbered, engine.Ignored("the user's participating function is unknown"))
			if reported {
				c.reportFailure(d, to.ID)
			}
			continue
		}
		info := *shared
		info.RequestURI = optional.Of(to.ID)
		if request := c.passOn(to.Function, header, &info); reported {
			request.Key = deliveries.Key(d.Sender.Key(), id+" "+string(to.ID))
		}
	}
}

// downloadIsMandatory is TS 24.282 11.2: a small file is fetched without asking the user.
func (c *control) downloadIsMandatory() bool {
	limit := c.policy.Service.MaxAutoReceiveSize
	if c.message.forGroup() {
		limit = c.facts.Group.MaxAutoReceiveSize
	}
	size, known := c.message.size(c.file)
	return c.message.aboutFile() && known && !limit.IsZero() && !serviceconfig.Exceeds(size, limit)
}
