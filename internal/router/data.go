package router

import (
	"cmp"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/procedure"
)

// Short data and files, at all three functions. A message's sender owns what is stored of it.

func (e *Event) dataFacts(user party, group identity.URI) mcdata.Facts {
	facts := mcdata.Facts{HostFacts: e.hostFacts(), User: user.binding, OtherClients: user.others, Profile: user.DataProfile, Controlling: e.Config.OneToOneData}
	if group != "" {
		facts.Controlling = e.route(group)
	}
	return amended(facts, e.Amend.Data)
}

func (e *Event) dataEvent(happened procedure.Event) procedure.Outcome {
	user, group, _ := mcdata.FindRecipient(e.Stored, happened.Key) // the decision meets the same error
	return e.data.Event(happened, e.dataFacts(e.recipient(mcx.MCData, user, group), group))
}

func (e *Event) controlledDataEvent(happened procedure.Event) procedure.Outcome {
	return e.controlledData.ControllingEvent(happened, mcdata.ControllingFacts{HostFacts: e.hostFacts(), Functions: e.functionsOf(e.User(happened.Key.Owner).Binding.ID)})
}

// dataOwner returns who has sent the message that this one is, or is a notification about.
func (e *Event) dataOwner(sender, addressee identity.URI) identity.Key {
	if e.Procedure == decide.ForDataNotification {
		return cmp.Or(addressee, sender).Key()
	}
	return sender.Key()
}

func (e *Event) sendData() Plan {
	return with(e, mcdata.ReadMessage, func(message *mcdata.Message) Plan {
		return e.plan(e.dataOwner(e.sender(mcx.MCData).binding.ID, message.Target()), func() procedure.Outcome {
			sender := e.sender(mcx.MCData)
			facts := e.dataFacts(sender, message.Group())
			facts.ActiveAliases, facts.File = e.stored(sender.binding.ID, mcx.MCData).ActiveAliases(e.Now), e.Config.Files[message.FileURL()]
			return e.data.Originating(message, facts)
		})
	})
}

func (e *Event) deliverData() Plan {
	return with(e, mcdata.ReadMessage, func(message *mcdata.Message) Plan {
		sender, group := message.From()
		return e.plan(e.dataOwner(sender, message.Recipient()), func() procedure.Outcome {
			return e.data.Terminating(message, e.dataFacts(e.recipient(mcx.MCData, message.Recipient(), group), group))
		})
	})
}

func (e *Event) controlData() Plan {
	return with(e, mcdata.ReadMessage, func(message *mcdata.Message) Plan {
		sender, _ := message.From()
		return e.plan(e.dataOwner(sender, message.Target()), func() procedure.Outcome {
			g := e.group(message.Group().Key())
			facts := mcdata.ControllingFacts{
				HostFacts: e.hostFacts(), Group: g.Document, Unavailable: g.Unavailable, File: e.Config.Files[message.FileURL()], Queue: e.Config.QueueFiles,
			}
			if message.ToAlias() {
				facts.Holders = e.holdersOf(mcx.MCData, message.Target())
			}
			facts.Functions = e.functionsOf(append([]identity.URI{sender, message.Target()}, facts.Holders...)...)
			return e.controlledData.Controlling(message, amended(facts, e.Amend.ControlledData))
		})
	})
}
