package memhost

import (
	"cmp"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
)

// Affiliations and aliases at their owner.

func init() {
	areas["owner"] = area{role: Controlling, procedure: decide.ForAffiliation, request: (*event).own,
		event: func(e *event, happened procedure.Event) procedure.Outcome {
			return e.owner.OwnerEvent(happened, e.hostFacts())
		},
	}
}

func (e *event) own() {
	request, err := registration.ReadPresence(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	facts := registration.OwnerFacts{HostFacts: e.hostFacts()}
	target := cmp.Or(facts.Key.Owner, request.Target().Key())
	user := e.accountOf(cmp.Or(identity.Key(facts.Key.ID), request.Sender().Key()))
	facts.Function, facts.Profiles, facts.Alias, facts.KeptInBy = e.functionOf(user.Binding.ID), user.profiles(), e.aliases[target], e.keptInBy[target]
	if g := e.groups[target]; g != nil && g.Unavailable == 0 {
		facts.Group = g.Document
	}
	e.do(e.owner.Owner(request, facts))
}
