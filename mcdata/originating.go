package mcdata

import (
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/decision"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// OriginatingFacts are what the host knows of a message's sender, and of the route. The
// zero facts are those of an unknown user.
type OriginatingFacts struct {
	Now        time.Time
	Overloaded bool

	// Sender is the MCData binding of one of the request's asserted identities.
	Sender decide.Binding

	// Profile may be nil: the user then has no limit, and may send only to groups.
	Profile *profile.Data

	// Controlling is the controlling function of [Message.Group], or of the messages that
	// have no group.
	Controlling identity.URI

	ActiveAliases identity.Set
	File          File

	_ [0]func()
}

// Originating decides a client's message at its participating function (TS 24.282 9.2.2.3.1,
// 10.2.4.3.1 and 12.2.2.1). If it goes on, [Policy.PassBack] gives the reply.
func (p Policy) Originating(message *Message, facts OriginatingFacts) decide.Outcome {
	o := &origination{p.handle(message, facts.File), facts}
	steps := &sending
	if message.isNotification() {
		steps = &notifying
	}
	if o.opens(facts.Sender.ValidAt(facts.Now), false) {
		steps.Follow(o)
	}
	return o.finish()
}

type origination struct {
	handling
	facts OriginatingFacts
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
}}

var notifying = engine.Procedure[*origination]{Clause: "TS 24.282 12.2.2.1", Steps: engine.Table[*origination]{
	{"1", (*origination).notOverloaded},
	{"3", (*origination).senderBound},
	{engine.Unnumbered, (*origination).speaksForItself},
	{"5", (*origination).takeOrPassOn},
}}

func (o *origination) notOverloaded() engine.Outcome { return o.Load(o.facts.Overloaded, false) }

func (o *origination) senderBound() engine.Outcome {
	if o.facts.Profile != nil {
		o.NoteProblems(o.facts.Profile.Problems)
	}
	return decision.SenderBound(o.facts.Sender, o.facts.Now, o.message.header, engine.NotFound(warning.DataUserUnknown))
}

// speaksForItself looks into the binary parts, which go on unchanged and would be believed.
func (o *origination) speaksForItself() engine.Outcome {
	for _, m := range o.message.signalling {
		if named, err := m.Sender.Get(); err == nil && !named.Equal(o.facts.Sender.ID) {
			return engine.Forbidden(0).Because("the signalling names another sender than the bound user")
		}
	}
	return engine.Passed("the signalling names no other sender")
}

func (o *origination) controllingKnown() engine.Outcome {
	unknown, m := engine.NotFound(warning.DataControllingFunctionUnknown), o.message
	switch {
	case !m.isNotification() && m.body().RequestType == "":
		return unknown.Because("the mcdata-info has no request-type")
	case m.forGroup() && m.Group() == "", o.facts.Controlling == "":
		return unknown.Because("no controlling function is known")
	}
	return engine.Passed("the controlling function is known")
}

func (o *origination) mayTransmit() engine.Outcome {
	switch refused := engine.Forbidden(warning.DataTransmitNotAllowed); {
	case o.facts.Profile.IsDisabled():
		return refused.Because("the profile's Status is false")
	case o.message.forGroup():
		return engine.Skipped("the group's document says who may send to it")
	case !o.facts.Profile.Allows(profile.TransmitData):
		return refused.Because("the profile does not grant " + string(profile.TransmitData))
	}
	return engine.Passed(string(profile.TransmitData) + " is true")
}

func (o *origination) targetOnSendList() engine.Outcome {
	if !o.message.forGroup() && !o.facts.Profile.MaySendTo(o.message.Target()) {
		return engine.Forbidden(warning.DataRecipientNotAllowed).Because("the target is not on the profile's One-to-One-Communication list")
	}
	return engine.Passed("no list keeps the user from the target")
}

func (o *origination) withinProfileLimit() engine.Outcome {
	if o.message.forGroup() {
		return engine.Skipped("the message is for a group")
	}
	return o.within(o.facts.Profile.MaxOneToOneSize, "MaxData1To1", warning.DataOneToOneRequestTooLarge)
}

func (o *origination) fitsSignalling() engine.Outcome {
	if o.message.aboutFile() {
		return engine.Skipped("a file does not travel in the MESSAGE")
	}
	return o.within(o.policy.Service.MaxSignallingSDSSize, "max-payload-size-sds-cplane-bytes", warning.DataTooLargeForSignalling)
}

// toControlling removes mcdata-controller-psi, with which a client could choose a server
// that checks nothing.
func (o *origination) toControlling() engine.Outcome {
	m := o.message
	info := tidied(o.ForServer(m.info, mcx.MCData))
	info.CallingUser, info.Controller = optional.Of(o.facts.Sender.ID), nobody
	if !m.isNotification() {
		info.CallingGroup = nobody
	}
	if !o.facts.ActiveAliases.Contains(engine.URIIn(info.CallingAlias)) {
		info.CallingAlias = nobody
	}
	next := o.passOn(o.facts.Controlling, decide.Recipient{ID: o.facts.Controlling}, o.policy.header(m.aboutFile(), m.header, preferences...), info)
	if !m.forGroup() {
		next.Targets = m.targets
	}
	return engine.Done("the MESSAGE goes to the controlling function")
}

func (o *origination) takeOrPassOn() engine.Outcome {
	m := o.message
	timer := Timer{Timer: decide.Timer{Name: TDP1}, User: o.facts.Sender.ID, ID: m.ID()}
	switch disposition := m.Signalling().Disposition; {
	case disposition == datamsg.Undelivered:
		o.Status, timer.After = sipmsg.StatusOK, redeliveryPause
		o.Change(timer)
		return engine.Done("the message was not delivered, and is tried again after TDP1")
	case disposition == datamsg.DownloadCompleted && len(m.targets) == 0:
		o.Status = sipmsg.StatusOK
		return engine.Done("the download is complete, and nobody has asked to hear of it")
	case o.controllingKnown().Failed():
		return o.controllingKnown()
	case disposition == datamsg.Delivered || disposition == datamsg.Read || disposition == datamsg.DeliveredAndRead:
		o.Change(timer, HeldChange{Held: Held{r: heldRecord{User: timer.User, ID: timer.ID}}})
	}
	return o.toControlling()
}
