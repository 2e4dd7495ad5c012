package memhost

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// claimRegistration prepares what a judge takes for granted about a request, and returns what undoes it.
func (e *event) claimRegistration() (undo func()) {
	if e.msg.Method == sipmsg.REGISTER {
		return e.claimOneBinding()
	}
	request, err := registration.ReadPresence(e.msg, e.hop)
	if err != nil || e.in.dialog() != nil {
		return func() {}
	}
	service, _, _ := request.FindUser(procedure.HostFacts{Stored: e.stored})
	switch {
	case e.role == Controlling && e.msg.InDialog():
		e.key = procedure.Key{Owner: request.Target().Key(), Kind: kindIn(service, "owner.member"), ID: string(request.Sender().Key())}
		if e.claimed = statedDialog(request.Target(), request.Sender()); e.aliases[e.key.Owner] != nil {
			e.key.Kind = kindIn(service, "owner.holder")
		}
	case e.role == Server && e.msg.Method == sipmsg.NOTIFY:
		e.claimNotify(request, service)
	case e.msg.Method != sipmsg.NOTIFY && e.msg.InDialog():
		user := e.sender(service).logIns(service)
		e.key = engine.UserKey(service, user.ID.Key())
		amended(user, func(fields object) {
			if known, _ := fields["subscriptions"].([]any); len(known) > 0 {
				e.claimed = procedure.DialogID(fmt.Sprint(known[0].(object)["dialog"]))
			}
		})
	}
	return func() {}
}

func kindIn(service mcx.Service, kind procedure.Kind) procedure.Kind {
	if service == mcx.MCData {
		return kind + "-data"
	}
	return kind
}

// claimNotify takes an owner's NOTIFY to be in a subscription of ours.
func (e *event) claimNotify(notify *registration.Presence, service mcx.Service) {
	user, of := e.account(notify.Sender()).user(service), cmp.Or(notify.Target(), "sip:nothing.invalid")
	topic, kind := registration.OfAffiliations, procedure.Kind("registration.group")
	if slices.ContainsFunc(user.Aliases, func(alias registration.Entry) bool { return alias.ID.Equal(of) }) {
		topic, kind = registration.OfAliases, "registration.alias"
	}
	user.ID, e.claimed = cmp.Or(user.ID, "sip:nobody.invalid"), "claimed"
	user = amended(user, func(fields object) { fields["owners"] = []object{{"topic": topic, "id": of, "dialog": e.claimed}} })
	e.stored.Apply(e.registration.Restore(user, procedure.HostFacts{Now: e.clock.Now, Stored: e.stored}).Changes...)
	e.key = procedure.Key{Owner: user.ID.Key(), Kind: kindIn(user.Service, kind), ID: string(of.Key())}
}

// claimOneBinding hides the other service from a REGISTER. In a directory one binding serves both,
// so the feature tag of either keeps it.
func (e *event) claimOneBinding() (undo func()) {
	var hidden []procedure.Change
	if request, err := registration.ReadLogIn(e.msg, e.hop); err == nil {
		_, voice := request.Token(mcx.MCPTT)
		_, data := request.Token(mcx.MCData)
		other := mcx.MCData
		if named, _, _ := request.FindUser(procedure.HostFacts{Stored: procedure.NewMemory()}); named == mcx.MCData || !voice && request.Withdraws(mcx.MCPTT) && !request.Withdraws(mcx.MCData) {
			other = mcx.MCPTT
		}
		if !voice || !data {
			hidden, _ = e.stored.List(request.PublicIDs()[0].BindingKey(), kindIn(other, "registration.by-identity"))
		}
	}
	for _, c := range hidden {
		e.stored.Apply(procedure.Change{Key: c.Key})
	}
	return func() { e.stored.Apply(hidden...) }
}

// onceEach leaves out the notes that a REGISTER for both services has made twice.
func onceEach(notes []procedure.Note) []procedure.Note {
	said := map[string]bool{}
	return slices.DeleteFunc(slices.Clone(notes), func(n procedure.Note) bool {
		repeated := said[n.String()]
		said[n.String()] = true
		return repeated
	})
}
