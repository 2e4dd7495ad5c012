package mcdata

import (
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// Originating decides a client's message at its participating function (TS 24.282 9.2.2.3.1,
// 10.2.4.3.1 and 12.2.2.1). If it goes on, the controlling function's response is the reply.
// What a notification changes of a held message is an event, since that belongs to its sender.
func (p Policy) Originating(message *Message, facts Facts) procedure.Outcome {
	u, steps := p.participate(message, facts), &sending
	if message.isNotification() {
		steps = &notifying
	}
	if u.opens(facts.User.ValidAt(facts.Now), false) {
		steps.Follow(u)
	}
	return u.finish()
}

var sending = engine.Procedure[*participation]{Clause: "TS 24.282 9.2.2.3.1 and 10.2.4.3.1", Steps: engine.Table[*participation]{
	{"1", (*participation).notOverloaded},
	{"3", (*participation).senderBound},
	{engine.Unnumbered, (*participation).speaksForItself},
	{"5", (*participation).controllingKnown},
	{"7a", (*participation).mayTransmit},
	{engine.Unnumbered, (*participation).oneTarget},
	{"7c", (*participation).targetOnSendList},
	{"7b", (*participation).withinProfileLimit},
	{"8", (*participation).fitsSignalling},
	{engine.Unnumbered, (*participation).toControlling},
}, Gives: engine.AtSender.Gives("short data, file distribution", warning.DataUserUnknown, warning.DataControllingFunctionUnknown, warning.DataTransmitNotAllowed,
	warning.DataRecipientNotAllowed, warning.DataOneToOneRequestTooLarge).
	And("short data", warning.DataSDSTargetUnknown, warning.DataTooLargeForSignalling).
	And("file distribution", warning.DataFDTargetUnknown)}

var notifying = engine.Procedure[*participation]{Clause: "TS 24.282 12.2.2.1", Steps: engine.Table[*participation]{
	{"1", (*participation).notOverloaded},
	{"3", (*participation).senderBound},
	{engine.Unnumbered, (*participation).speaksForItself},
	{engine.Unnumbered, (*participation).inService},
	{"5", (*participation).takeOrPassOn},
}, Gives: engine.AtSender.Gives("data notification", warning.DataUserUnknown, warning.DataTransmitNotAllowed, warning.DataControllingFunctionUnknown)}

func (u *participation) senderBound() engine.Finding {
	if u.facts.Profile != nil {
		u.NoteProblems(u.facts.Profile.Problems)
	}
	return engine.SenderBound(u.facts.User, u.facts.Now, u.message.header, engine.NotFound(warning.DataUserUnknown))
}

// speaksForItself looks into the binary parts, which go on unchanged and would be believed.
func (u *participation) speaksForItself() engine.Finding {
	for _, m := range u.message.signalling {
		if named, err := m.Sender.Get(); err == nil && !named.Equal(u.facts.User.ID) {
			return engine.Forbidden(0).Because("the signalling names another sender than the bound user")
		}
	}
	return engine.Passed("the signalling names no other sender")
}

func (u *participation) controllingKnown() engine.Finding {
	unknown, m := engine.NotFound(warning.DataControllingFunctionUnknown), u.message
	switch {
	case !m.isNotification() && m.body().RequestType == "":
		return unknown.Because("the mcdata-info has no request-type")
	case m.forGroup() && m.Group() == "", u.facts.Controlling == "":
		return unknown.Because("no controlling function is known")
	}
	return engine.Passed("the controlling function is known")
}

func (u *participation) inService() engine.Finding {
	return forbiddenIf(u.facts.Profile.IsDisabled(), warning.DataTransmitNotAllowed, "the profile's Status is false", "the profile is not disabled")
}

func (u *participation) mayTransmit() engine.Finding {
	switch refused := engine.Forbidden(warning.DataTransmitNotAllowed); {
	case u.facts.Profile.IsDisabled():
		return u.inService()
	case u.message.forGroup():
		return engine.Skipped("the group's document says who may send to it")
	case !u.facts.Profile.Allows(profile.TransmitData):
		return refused.Because("the profile does not grant " + string(profile.TransmitData))
	}
	return engine.Passed(string(profile.TransmitData) + " is true")
}

func (u *participation) targetOnSendList() engine.Finding {
	if !u.message.forGroup() && !u.facts.Profile.MaySendTo(u.message.Target()) {
		return engine.Forbidden(warning.DataRecipientNotAllowed).Because("the target is not on the profile's One-to-One-Communication list")
	}
	return engine.Passed("no list keeps the user from the target")
}

func (u *participation) withinProfileLimit() engine.Finding {
	if u.message.forGroup() {
		return engine.Skipped("the message is for a group")
	}
	return u.within(u.facts.Profile.MaxOneToOneSize, "MaxData1To1", warning.DataOneToOneRequestTooLarge)
}

func (u *participation) fitsSignalling() engine.Finding {
	if u.message.aboutFile() {
		return engine.Skipped("a file does not travel in the MESSAGE")
	}
	return u.within(u.policy.Service.MaxSignallingSDSSize, "max-payload-size-sds-cplane-bytes", warning.DataTooLargeForSignalling)
}

// toControlling removes mcdata-controller-psi, with which a client could choose a server
// that checks nothing.
func (u *participation) toControlling() engine.Finding {
	m := u.message
	info := tidied(u.ForServer(m.info, mcx.MCData))
	info.CallingUser, info.Controller = optional.Of(u.facts.User.ID), nobody
	if !m.isNotification() {
		info.CallingGroup = nobody
	}
	if !u.facts.ActiveAliases.Contains(mcmsg.URIIn(info.CallingAlias)) {
		info.CallingAlias = nobody
	}
	next := u.passOn(u.facts.Controlling, u.policy.header(m.aboutFile(), m.header, preferences...), info)
	if next.PassBack = procedure.AsItIs; !m.forGroup() {
		next.Targets = m.targets
	}
	return engine.Done("the MESSAGE goes to the controlling function")
}

func (u *participation) takeOrPassOn() engine.Finding {
	switch disposition := u.message.Signalling().Disposition; {
	case disposition == datamsg.Undelivered && u.tryAgain():
		u.Status = sipmsg.StatusOK
		return engine.Done("the message was not delivered, and is tried again after TDP1")
	case disposition == datamsg.DownloadCompleted && len(u.message.targets) == 0:
		u.Status = sipmsg.StatusOK
		return engine.Done("the download is complete, and nobody has asked to hear of it")
	case u.controllingKnown().Failed():
		return u.controllingKnown()
	case slices.Contains([]datamsg.Disposition{datamsg.Undelivered, datamsg.Delivered, datamsg.Read, datamsg.DeliveredAndRead}, disposition):
		for _, h := range u.held() {
			h.tell(&u.Run, settled, 0)
		}
	}
	return u.toControlling()
}

// held returns the messages that a notification is about. If it names no one sender, those
// are all that have its IDs.
func (u *participation) held() (found []held) {
	about := held{User: u.facts.User.ID, ID: u.message.ID(), sender: u.message.Target()}
	if about.sender == "" {
		found = heldMessages.List(&u.Run, about.place())
	} else if h, ok := about.stored(&u.Run); ok {
		found = append(found, h)
	}
	if len(found) == 0 && u.facts.AssumeHeld {
		return []held{about}
	}
	return found
}

// tryAgain starts TDP1, unless no message is held that has a try left. The report then goes on.
func (u *participation) tryAgain() bool {
	found := u.held()
	if !slices.ContainsFunc(found, func(h held) bool { return h.Tries < maxRedeliveries }) {
		return false
	}
	for _, h := range found {
		if !h.Waiting { // a second report, as from another client, does not put the try off
			h.tell(&u.Run, failed, redeliveryPause)
		}
	}
	return true
}
