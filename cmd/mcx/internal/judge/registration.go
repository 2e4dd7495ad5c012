package judge

import (
	"cmp"
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/router"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// claimRegistration prepares what a judge takes for granted about a request, and returns what undoes it.
func (e *request) claimRegistration() (undo func()) {
	if e.Msg.Method == sipmsg.REGISTER {
		return e.claimOneBinding()
	}
	read, err := registration.ReadPresence(e.Msg, e.Hop)
	if err != nil || e.Key.Kind != "" {
		return func() {}
	}
	switch service, _, _ := read.FindUser(procedure.HostFacts{Stored: e.Stored}); {
	case e.Role == router.Controlling && e.Msg.InDialog():
		e.Key = procedure.Key{Owner: read.Target().Key(), Kind: kindIn(service, "owner.member"), ID: string(read.Sender().Key())}
		if e.Dialog = router.StatedDialog(read.Target(), read.Sender()); slices.ContainsFunc(e.Config.Aliases, func(a directory.Alias) bool { return a.ID.Equal(read.Target()) }) {
			e.Key.Kind = kindIn(service, "owner.holder")
		}
	case e.Role == router.Server && e.Msg.Method == sipmsg.NOTIFY:
		e.claimNotify(read, service)
	case e.Msg.Method != sipmsg.NOTIFY && e.Msg.InDialog():
		user, _, _ := registration.FindSender(e.Stored, service, e.Now, e.Msg.AssertedIdentities()...)
		e.Key = engine.UserKey(service, user.ID.Key())
		if known := user.Subscriptions(); len(known) > 0 {
			e.Dialog = known[0]
		}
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
func (e *request) claimNotify(notify *registration.Presence, service mcx.Service) {
	user, _ := registration.FindUser(e.Stored, service, notify.Sender().Key())
	user.ID = e.User(notify.Sender().Key()).Binding.ID
	of := cmp.Or(notify.Target(), "sip:nothing.invalid")
	topic, kind := registration.OfAffiliations, procedure.Kind("registration.group")
	if slices.ContainsFunc(user.Aliases, func(alias registration.Entry) bool { return alias.ID.Equal(of) }) {
		topic, kind = registration.OfAliases, "registration.alias"
	}
	user.ID, e.Dialog = cmp.Or(user.ID, "sip:nobody.invalid"), "claimed"
	e.store(e.Registration.Restore(user.WithOwnerDialog(e.Dialog, topic, of), procedure.HostFacts{Now: e.Now, Stored: e.Stored}).Changes...)
	e.Key = procedure.Key{Owner: user.ID.Key(), Kind: kindIn(user.Service, kind), ID: string(of.Key())}
}

// claimOneBinding hides the other service from a REGISTER. In a directory one binding serves both,
// so the feature tag of either keeps it.
func (e *request) claimOneBinding() (undo func()) {
	var hidden []procedure.Change
	if read, err := registration.ReadLogIn(e.Msg, e.Hop); err == nil {
		_, voice := read.Token(mcx.MCPTT)
		_, data := read.Token(mcx.MCData)
		other := mcx.MCData
		if named, _, _ := read.FindUser(procedure.HostFacts{Stored: procedure.NewMemory()}); named == mcx.MCData || !voice && read.Withdraws(mcx.MCPTT) && !read.Withdraws(mcx.MCData) {
			other = mcx.MCPTT
		}
		if !voice || !data {
			hidden, _ = e.Stored.List(read.PublicIDs()[0].BindingKey(), kindIn(other, "registration.by-identity"))
		}
	}
	for _, c := range hidden {
		e.store(procedure.Change{Key: c.Key})
	}
	return func() { e.store(hidden...) }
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
