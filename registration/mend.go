package registration

import (
	"cmp"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
)

// After a stored value is lost (see [engine.Forgotten]), the others are made to agree with each other again.

// unindexed tells a user that one of its index entries is lost.
const unindexed procedure.EventName = "unindexed"

func (r *run) mend(event procedure.Event, user *UserFacts) procedure.Outcome {
	key, service := event.Key, serviceOf(event.Key)
	switch key.Kind {
	case byIdentity.of(service).Kind, byTag.of(service).Kind, byAlias.of(service).Kind, sessionsByURI.Kind:
		r.Tell(engine.UserKey(service, identity.Key(key.ID)), unindexed)
		r.did("the user writes the index entry again")
		return r.finish()
	case sessions.Kind:
		sessionsByURI.Delete(&r.Run, mcmsg.SessionKey(identity.URI(key.ID)), string(key.Owner))
	case watchCounts.Kind:
		if key.ID == mcx.MCData.String() {
			service = mcx.MCData
		}
	}
	for _, s := range sessions.List(&r.Run, r.user) {
		Session(s).store(&r.Run)
	}
	r.Out.Accept = procedure.Key{}
	e := r.edit(service, cmp.Or(user.ID, identity.URI(key.Owner)), procedure.Source{})
	e.before.Clients, e.woken = nil, true // so each is indexed anew
	e.mendLinks(key)
	e.mendWatches()
	e.did("the user's values agree again")
	return e.finish()
}

// mendLinks counts them, and withdraws at their owners the link that is lost and the entries that have no client.
func (e *edit) mendLinks(lost procedure.Key) {
	e.Links = 0
	for _, topic := range ownedTopics {
		shelf := links.of(topic, e.Service)
		for _, stored := range shelf.List(&e.Run, e.user) {
			l := e.open(topic, stored)
			had := len(l.Entries)
			l.keep(func(of *entry) bool { return e.client(of.Client) != nil || topic == OfAliases && len(e.Clients) > 0 })
			if e.Links++; len(l.Entries) < had {
				e.tell(l)
			}
			if of := l.entry(""); topic == OfAliases && of != nil && of.Status == pidf.Activated {
				e.indexAlias(l.key)
			}
		}
		if e.listed[topic] = true; lost.Kind == shelf.Kind {
			e.tell(e.linkTo(topic, identity.URI(lost.ID)))
			byAlias.of(e.Service).Delete(&e.Run, identity.Key(lost.ID), string(e.user))
			e.published = topic
		}
	}
}

// indexAlias keeps an entry that is there, since it says how long the user has had the alias.
func (e *edit) indexAlias(alias identity.Key) {
	if index := byAlias.of(e.Service); !e.Has(index.Key(alias, string(e.user))) {
		index.Put(&e.Run, alias, string(e.user), indexed{e.Service, e.ID, e.now})
	}
}

func (e *edit) mendWatches() {
	all := watches.of(e.Service).List(&e.Run, e.user)
	putOrDelete(e.run, &watchCounts.Codec, watchCounts.Key(e.user, e.Service.String()), watchCount{len(all)}, len(all) > 0)
	for _, w := range all {
		if e.client(w.Client) == nil {
			e.endWatch(w, "noresource")
		}
	}
}

// mendOwned counts an alias's holders again, or its limit could be passed. A user whose record is lost gets it back
// from the participating function, which publishes again when its subscription ends.
func (r *run) mendOwned(alias identity.Key) procedure.Outcome {
	for _, service := range services {
		var t tally
		for _, m := range holders.of(service).List(&r.Run, alias) {
			t = tally{t.Holders + min(m.Place, 1), max(t.LastPlace, m.Place)}
		}
		putOrDelete(r, &tallies.Codec, tallies.Key(alias, service.String()), t, t.Holders > 0)
	}
	r.did("the holders are counted again")
	return r.finish()
}
