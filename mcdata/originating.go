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
	facts.Profile = facts.Profile.At(facts.User.ID, facts.Now)
	o := &origination{p.handle(message, facts.File, facts.Stored), facts}
	steps := &sending
	if message.isNotification() {
		steps = &notifying
	}
	if o.opens(facts.User.ValidAt(facts.Now), false) {
		steps.Follow(o)
	}
	return o.finish()
}

type origination struct {
	handling
	facts Facts
}

var sending = engine.Procedure[*origination]{Clause: "TS 24.282 9.2.2.3.1 and 10.2.4.3.1", Steps: engine.Table[*origination]{
	{"1", (*origination).notOverloaded},
	{"3", (*origination).senderBound},
	{engine.Unnumbered, (*origination).speaksForItself},
	{"5", (*origination).controllingKnown},
	{"7a", (*origination).mayTransmit},
	{engine.Unnumbered, (*origination).oneTarget},
	{"7c", (*origination).targetOnSendList},
	{"7b", (*origination).withinProfileLimit},
	{"8", (*origination).fitsSignalling},
	{engine.Unnumbered, (*origination).toControlling},
}, Gives: engine.AtSender.Gives("short data, file distribution", warning.DataUserUnknown, warning.DataControllingFunctionUnknown, warning.DataTransmitNotAllowed,
	warning.DataRecipientNotAllowed, warning.DataOneToOneRequestTooLarge).
	And("short data", warning.DataSDSTargetUnknown, warning.DataTooLargeForSignalling).
	And("file distribution", warning.DataFDTargetUnknown)}

var notifying = engine.Procedure[*origination]{Clause: "TS 24.282 12.2.2.1", Steps: engine.Table[*origination]{
	{"1", (*origination).notOverloaded},
	{"3", (*origination).senderBound},
	{engine.Unnumbered, (*origination).speaksForItself},
	{engine.Unnumbered, (*origination).inService},
	{"5", (*origination).takeOrPassOn},
}, Gives: engine.AtSender.Gives("data notification", warning.DataUserUnknown, warning.DataTransmitNotAllowed, warning.DataControllingFunctionUnknown)}

func (o *origination) notOverloaded() engine.Finding { return o.Load(o.facts.Overloaded, false) }

func (o *origination) senderBound() engine.Finding {
	if o.facts.Profile != nil {
		o.NoteProblems(o.facts.Profile.Problems)
	}
	return engine.SenderBound(o.facts.User, o.facts.Now, o.message.header, engine.NotFound(warning.DataUserUnknown))
}

// speaksForItself looks into the binary parts, which go on unchanged and would be believed.
func (o *origination) speaksForItself() engine.Finding {
	for _, m := range o.message.signalling {
		if named, err := m.Sender.Get(); err == nil && !named.Equal(o.facts.User.ID) {
			return engine.Forbidden(0).Because("the signalling names another sender than the bound user")
		}
	}
	return engine.Passed("the signalling names no other sender")
}

func (o *origination) controllingKnown() engine.Finding {
	unknown, m := engine.NotFound(warning.DataControllingFunctionUnknown), o.message
	switch {
	case !m.isNotification() && m.body().RequestType == "":
		return unknown.Because("the mcdata-info has no request-type")
	case m.forGroup() && m.Group() == "", o.facts.Controlling == "":
		return unknown.Because("no controlling function is known")
	}
	return engine.Passed("the controlling function is known")
}

func (o *origination) inService() engine.Finding {
	return forbiddenIf(o.facts.Profile.IsDisabled(), warning.DataTransmitNotAllowed, "the profile's Status is false", "the profile is not disabled")
}

func (o *origination) mayTransmit() engine.Finding {
	switch refused := engine.Forbidden(warning.DataTransmitNotAllowed); {
	case o.facts.Profile.IsDisabled():
		return o.inService()
	case o.message.forGroup():
		return engine.Skipped("the group's document says who may send to it")
	case !o.facts.Profile.Allows(profile.TransmitData):
		return refused.Because("the profile does not grant " + string(profile.TransmitData))
	}
	return engine.Passed(string(profile.TransmitData) + " is true")
}

func (o *origination) targetOnSendList() engine.Finding {
	if !o.message.forGroup() && !o.facts.Profile.MaySendTo(o.message.Target()) {
		return engine.Forbidden(warning.DataRecipientNotAllowed).Because("the target is not on the profile's One-to-One-Communication list")
	}
	return engine.Passed("no list keeps the user from the target")
}

func (o *origination) withinProfileLimit() engine.Finding {
	if o.message.forGroup() {
		return engine.Skipped("the message is for a group")
	}
	return o.within(o.facts.Profile.MaxOneToOneSize, "MaxData1To1", warning.DataOneToOneRequestTooLarge)
}

func (o *origination) fitsSignalling() engine.Finding {
	if o.message.aboutFile() {
		return engine.Skipped("a file does not travel in the MESSAGE")
	}
	return o.within(o.policy.Service.MaxSignallingSDSSize, "max-payload-size-sds-cplane-bytes", warning.DataTooLargeForSignalling)
}

// toControlling removes mcdata-controller-psi, with which a client could choose a server
// that checks nothing.
func (o *origination) toControlling() engine.Finding {
	m := o.message
	info := tidied(o.ForServer(m.info, mcx.MCData))
	info.CallingUser, info.Controller = optional.Of(o.facts.User.ID), nobody
	if !m.isNotification() {
		info.CallingGroup = nobody
	}
	if !o.facts.ActiveAliases.Contains(mcmsg.URIIn(info.CallingAlias)) {
		info.CallingAlias = nobody
	}
	next := o.passOn(o.facts.Controlling, o.policy.header(m.aboutFile(), m.header, preferences...), info)
	if next.PassBack = procedure.AsItIs; !m.forGroup() {
		next.Targets = m.targets
	}
	return engine.Done("the MESSAGE goes to the controlling function")
}

func (o *origination) takeOrPassOn() engine.Finding {
	switch disposition := o.message.Signalling().Disposition; {
	case disposition == datamsg.Undelivered && o.tryAgain():
		o.Status = sipmsg.StatusOK
		return engine.Done("the message was not delivered, and is tried again after TDP1")
	case disposition == datamsg.DownloadCompleted && len(o.message.targets) == 0:
		o.Status = sipmsg.StatusOK
		return engine.Done("the download is complete, and nobody has asked to hear of it")
	case o.controllingKnown().Failed():
		return o.controllingKnown()
	case slices.Contains([]datamsg.Disposition{datamsg.Undelivered, datamsg.Delivered, datamsg.Read, datamsg.DeliveredAndRead}, disposition):
		for _, h := range o.held() {
			h.tell(&o.Run, settled, 0)
		}
	}
	return o.toControlling()
}

// held returns the messages that a notification is about. If it names no one sender, those
// are all that have its IDs.
func (o *origination) held() (found []held) {
	about := held{User: o.facts.User.ID, ID: o.message.ID(), sender: o.message.Target()}
	if about.sender == "" {
		found = heldMessages.List(&o.Run, about.place())
	} else if h, ok := about.stored(&o.Run); ok {
		found = append(found, h)
	}
	if len(found) == 0 && o.facts.AssumeHeld {
		return []held{about}
	}
	return found
}

// tryAgain starts TDP1, unless no message is held that has a try left. The report then goes on.
func (o *origination) tryAgain() bool {
	found := o.held()
	if !slices.ContainsFunc(found, func(h held) bool { return h.Tries < maxRedeliveries }) {
		return false
	}
	for _, h := range found {
		if !h.Waiting { // a second report, as from another client, does not put the try off
			h.tell(&o.Run, failed, redeliveryPause)
		}
	}
	return true
}
