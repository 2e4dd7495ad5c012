package registration

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/procedure"
)

// What a host looks up about its users, and the indexes that it finds them by.

// An indexed is a user in an index. Only that user's decisions write it.
type indexed struct {
	Service mcx.Service  `json:"service"`
	User    identity.URI `json:"user"`
	Since   time.Time    `json:"since,omitzero"` // of an alias
}

// tagKey hides what a request has written, which may be no fit text for a key.
func tagKey(value string) identity.Key { return identity.Key("tag:" + fresh(value, 0)) }

// reindex brings the indexes by public identity and by tag up to date.
func (e *edit) reindex() {
	keys := func(u *logIns) (all []procedure.Key) {
		for _, c := range u.Clients {
			all = append(all, byIdentity.of(e.Service).Key(c.PublicID.BindingKey(), string(e.ID.Key())))
			for _, t := range c.Tags {
				all = append(all, byTag.of(e.Service).Key(tagKey(t.Value), string(e.ID.Key())))
			}
		}
		return all
	}
	eachDifference(keys(&e.before), keys(&e.logIns), func(key procedure.Key, added bool) {
		putOrDelete(e.run, &indexCodec, key, indexed{Service: e.Service, User: e.ID}, added)
	})
}

// eachDifference visits what only one of two lists has.
func eachDifference[T comparable](before, after []T, visit func(v T, added bool)) {
	sides := make(map[T]int, len(after))
	for side, list := range [...][]T{before, after} {
		for _, v := range list {
			sides[v] |= 1 << side
		}
	}
	for _, v := range slices.Concat(before, after) {
		if sides[v] != 3 {
			visit(v, sides[v] == 2)
		}
	}
}

func findLogIns(r *engine.Run, service mcx.Service, user identity.Key) logIns {
	u, _ := users.Get(r, user, service.String())
	u.Service = service
	return u
}

// FindLogIns is [FindUser] less the groups and aliases, and reads only one value.
func FindLogIns(stored *procedure.Stored, service mcx.Service, user identity.Key) (User, error) {
	r := engine.Reading(stored)
	u := findLogIns(r, service, user)
	return u.public(), r.Err()
}

// FindUser looks a user up, with all groups and aliases. For one who is not stored it has only the Service.
func FindUser(stored *procedure.Stored, service mcx.Service, user identity.Key) (User, error) {
	r := engine.Reading(stored)
	found := findLogIns(r, service, user)
	u := found.public()
	if found.Links == 0 {
		return u, r.Err()
	}
	found.Clients = u.Clients
	for _, topic := range ownedTopics {
		var entries []entry
		for _, l := range links.of(topic, service).List(r, user) {
			if entries = append(entries, l.Entries...); l.Place > 0 {
				u.links = append(u.links, wholeLink{Topic: topic, ID: l.ID, exchange: l.exchange, place: l.Place})
			}
		}
		slices.SortFunc(entries, func(a, b entry) int { return cmp.Compare(a.Place, b.Place) })
		for _, e := range entries {
			if topic == OfAliases {
				u.Aliases = append(u.Aliases, e.Entry)
			} else if c := found.client(e.Client); c != nil {
				c.Groups = append(c.Groups, e.Entry)
			}
		}
	}
	slices.SortFunc(u.links, func(a, b wholeLink) int { return cmp.Compare(a.place, b.place) })
	return u, r.Err()
}

func usersAt(r *engine.Run, service mcx.Service, public []identity.URI) (all []User) {
	for _, id := range public {
		for _, found := range byIdentity.of(service).List(r, id.BindingKey()) {
			if !slices.ContainsFunc(all, func(u User) bool { return u.ID == found.User }) {
				u := findLogIns(r, service, found.User.Key())
				all = append(all, u.public())
			}
		}
	}
	return all
}

// FindUsersAt is [FindLogIns] for each user who has a client at one of these public identities.
func FindUsersAt(stored *procedure.Stored, service mcx.Service, public ...identity.URI) ([]User, error) {
	r := engine.Reading(stored)
	return usersAt(r, service, public), r.Err()
}

func sender(r *engine.Run, service mcx.Service, now time.Time, public []identity.URI) (found User, at Client) {
	for i, id := range public {
		for _, u := range usersAt(r, service, public[i:i+1]) {
			// The exact identity tells apart two users whose identities have one BindingKey.
			if c, bound := u.ClientAt(now, id); bound && (found.ID == "" || c.PublicID.Equal(id)) {
				found, at = u, c
			}
		}
		if found.ID != "" {
			break
		}
	}
	return found, at
}

// FindSender returns the user who is logged in at one of a request's asserted identities, as
// [FindLogIns] does, and that user's newest client there. Both are zero if nobody is.
func FindSender(stored *procedure.Stored, service mcx.Service, now time.Time, public ...identity.URI) (User, Client, error) {
	r := engine.Reading(stored)
	u, c := sender(r, service, now, public)
	return u, c, r.Err()
}

// FindAliasUsers returns our own users who have an alias, whoever owns it, the oldest first.
func FindAliasUsers(stored *procedure.Stored, service mcx.Service, alias identity.Key) (users []identity.URI, err error) {
	r := engine.Reading(stored)
	found := byAlias.of(service).List(r, alias)
	slices.SortStableFunc(found, func(a, b indexed) int { return a.Since.Compare(b.Since) })
	for _, u := range found {
		users = append(users, u.User)
	}
	return users, r.Err()
}

// byItsTag returns the user who has a request's SIP-If-Match, if any has, and the request's
// service, which one with no body cannot name.
func (a *arrival) byItsTag(r *engine.Run) (mcx.Service, identity.Key) {
	if a.tag != "" {
		for _, service := range [...]mcx.Service{a.reception.Service, mcx.MCData} {
			if found := byTag.of(service).List(r, tagKey(a.tag)); len(found) > 0 {
				return service, found[0].User.Key()
			}
		}
	}
	return a.reception.Service, ""
}

func (l *LogIn) findUser(r *engine.Run, now time.Time) (mcx.Service, identity.Key) {
	service, _ := l.byItsTag(r)
	u, _ := sender(r, service, now, l.PublicIDs())
	if u.ID == "" && l.to != "" { // a REGISTER is about both services
		if other, _ := sender(r, otherService(service), now, l.PublicIDs()); other.ID != "" {
			return other.Service, other.ID.Key()
		}
	}
	return service, u.ID.Key()
}

// FindUser returns whose log-in a request with no token is about, or "". The service is that of the request's
// info body, else that of its SIP-If-Match, else MCPTT. A REGISTER is about whichever has someone logged in.
func (l *LogIn) FindUser(facts procedure.HostFacts) (mcx.Service, identity.Key, error) {
	r := engine.Reading(facts.Stored)
	service, user := l.findUser(r, facts.Now)
	return service, user, r.Err()
}

func (p *Presence) findUser(r *engine.Run, dialog procedure.Key) (mcx.Service, identity.Key) {
	if dialog.Kind != "" {
		return serviceOf(dialog), dialog.Owner
	}
	service, tagged := p.byItsTag(r)
	return service, cmp.Or(p.Target().Key(), tagged)
}

// FindUser returns the user of [PresenceFacts], or "", and the service: that of the request's dialog,
// else the user whom it names, else the one who has its SIP-If-Match.
func (p *Presence) FindUser(facts procedure.HostFacts) (mcx.Service, identity.Key, error) {
	r := engine.Reading(facts.Stored)
	service, user := p.findUser(r, facts.Key)
	return service, user, r.Err()
}

func serviceOf(key procedure.Key) mcx.Service {
	if strings.HasSuffix(string(key.Kind), dataSuffix) || key.Kind == users.Kind && key.ID == mcx.MCData.String() {
		return mcx.MCData
	}
	return mcx.MCPTT
}

func otherService(service mcx.Service) mcx.Service {
	if service == mcx.MCData {
		return mcx.MCPTT
	}
	return mcx.MCData
}

// Count goes through a whole store, for a host's figures. The bindings are those of our users, the
// affiliations those that we have granted as an owner, and the subscriptions those that we serve.
func Count(stored *procedure.Stored) (bindings, affiliations, subscriptions int) {
	r := &run{Run: *engine.Reading(stored)}
	for key := range stored.All() {
		if key.Kind == users.Kind {
			u, _ := users.Get(&r.Run, key.Owner, key.ID)
			bindings, subscriptions = bindings+len(u.Clients), subscriptions+len(u.Subscriptions)
		} else if m, found := r.memberAt(key); found {
			affiliations, subscriptions = affiliations+len(m.Clients), subscriptions+len(m.Subscriptions)
		}
	}
	return bindings, affiliations, subscriptions
}
