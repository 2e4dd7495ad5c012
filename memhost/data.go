package memhost

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/procedure"
)

// Short data and files, at all three functions.

func init() {
	areas["mcdata"] = area{role: Server, procedure: decide.ForShortData, event: func(e *event, happened procedure.Event) procedure.Outcome {
		user, group, _ := mcdata.FindRecipient(e.stored, happened.Key) // the decision meets the same error
		return e.data.Event(happened, e.dataFacts(e.recipient(mcx.MCData, user, group), group))
	}}
	areas["mcdata-controlling"] = area{role: Controlling, procedure: decide.ForDataNotification, event: func(e *event, happened procedure.Event) procedure.Outcome {
		return e.controlledData.ControllingEvent(happened, mcdata.ControllingFacts{HostFacts: e.hostFacts(), Functions: e.functions})
	}}
}

func (e *event) dataFacts(user party, group identity.URI) mcdata.Facts {
	facts := mcdata.Facts{HostFacts: e.hostFacts(), User: user.binding, OtherClients: user.others, Profile: user.DataProfile, Controlling: e.site.OneToOneData}
	if group != "" {
		facts.Controlling = e.routes[group.Key()]
	}
	return facts
}

func (e *event) sendData() {
	if message, err := mcdata.ReadMessage(e.msg, e.hop); !e.failed(err) {
		sender := e.sender(mcx.MCData)
		facts := e.dataFacts(sender, message.Group())
		facts.ActiveAliases, facts.File, facts.AssumeHeld = sender.user(mcx.MCData).ActiveAliases(facts.Now), e.site.Files[message.FileURL()], e.dataShortCuts.assumeHeld
		e.do(e.data.Originating(message, facts))
	}
}

func (e *event) deliverData() {
	if message, err := mcdata.ReadMessage(e.msg, e.hop); !e.failed(err) {
		_, group := message.From()
		e.do(e.data.Terminating(message, e.dataFacts(e.recipient(mcx.MCData, message.Recipient(), group), group)))
	}
}

func (e *event) controlData() {
	message, err := mcdata.ReadMessage(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	facts := mcdata.ControllingFacts{
		HostFacts: e.hostFacts(), Functions: e.functions, Holders: e.holdersOf(mcx.MCData, message.Target()),
		File: e.site.Files[message.FileURL()], Queue: e.site.QueueFiles, WholeNotes: e.dataShortCuts.wholeNotes,
	}
	if g := e.groups[message.Group().Key()]; g != nil {
		facts.Group, facts.Unavailable = g.Document, g.Unavailable
	}
	e.do(e.controlledData.Controlling(message, facts))
}
