package simulation

import (
	"fmt"
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A user's participating function and the controlling function agree on every affiliation, and
// on every functional alias. An auditor asks both, as any other server could.

// affiliations has the clients that are affiliated, by their participating functions' word.
type affiliations struct {
	day     *day
	clients map[membership][]pidf.ClientID
}

type membership struct {
	service mcx.Service
	user    *user
	group   *group
}

func (a affiliations) has(service mcx.Service, u *user, g *group) bool {
	return len(a.clients[membership{service, u, g}]) > 0
}

// reachable returns the radios that are affiliated to a group, and are on.
func (a affiliations) reachable(service mcx.Service, g *group) []*radio {
	return those(a.day.radios, func(r *radio) bool {
		return r.on && slices.Contains(a.clients[membership{service, r.owner, g}], r.client)
	})
}

func (d *day) checkFunctionsAgree() affiliations {
	found := affiliations{d, map[membership][]pidf.ClientID{}}
	auditors := map[*server]*auditor{north: d.newAuditor(north, 1), south: d.newAuditor(south, 2), centre: d.newAuditor(centre, 3)}
	for _, u := range d.users {
		for _, service := range services {
			atHome := auditors[u.home].fetch(service, registration.OfAffiliations, u, u.id)
			for _, g := range d.groups {
				here, there := d.settledClients(u, atHome, g.id), []pidf.ClientID(nil)
				if g.has(u) {
					there = clientsIn(auditors[centre].fetch(service, registration.OfAffiliations, u, g.id))
				}
				found.clients[membership{service, u, g}] = here
				if !slices.Equal(here, there) {
					d.fail("the functions disagree on an affiliation: "+whoHasMore(len(here), len(there)), []string{u.name, g.name},
						"%s in %s for %v: %s has %v, and %s has %v", u.name, g.name, service, u.home.name, here, centre.name, there)
				}
			}
			atHome = auditors[u.home].fetch(service, registration.OfAliases, u, u.id)
			for _, alias := range aliases {
				here := min(len(d.settledClients(u, atHome, alias)), 1)
				there := min(len(clientsIn(auditors[centre].fetch(service, registration.OfAliases, u, alias))), 1)
				if here != there {
					d.fail("the functions disagree on an alias: "+whoHasMore(here, there), []string{u.name, words(alias)}, "%s as %s for %v", u.name, words(alias), service)
				}
			}
		}
	}
	return found
}

// checkRadiosKnowTheirGroups demands that each radio has last been told what is so, and has the
// groups that it is owed.
func (d *day) checkRadiosKnowTheirGroups(affiliated affiliations) {
	for _, r := range those(d.radios, func(r *radio) bool { return r.on && !r.owner.disabled }) {
		for _, service := range services {
			a := &r.accounts[service]
			for _, g := range d.groups {
				is := slices.Contains(affiliated.reachable(service, g), r)
				told := a.status != nil && slices.Contains(a.status.Entries, registration.StatusEntry{ID: g.id, Client: r.client, Status: pidf.Affiliated})
				if told != is {
					d.fail("a radio is wrong about its groups", []string{r.owner.name, g.name}, "%s in %s for %v: it is told %t, and it is %t", r.name, g.name, service, told, is)
				}
				if !is && r.isOwed(service, g) {
					d.fail("a radio lacks a group that it has asked for", []string{r.owner.name, g.name}, "%s in %s for %v", r.name, g.name, service)
				}
			}
		}
	}
}

// isOwed reports a group that the radio must have had ever since it last published its list. A
// request that its owner never answers is dropped, and a dispatcher may replace the list.
func (r *radio) isOwed(service mcx.Service, g *group) bool {
	a := &r.accounts[service]
	undisturbed := a.published.Sub(r.lastOutage) > 2*timeout && a.published.Sub(a.overruled) > 2*timeout
	return undisturbed && g.has(r.owner) && slices.Contains(a.groups, g.id) && r.owner.maxGroups == 0
}

func whoHasMore(here, there int) string {
	if here > there {
		return "its owner lacks it"
	}
	return "only its owner has it"
}

// settledClients returns the clients that have a group or an alias, in a participating function's
// document. Nothing may still be waiting for its owner.
func (d *day) settledClients(u *user, doc *pidf.Document, id identity.URI) (clients []pidf.ClientID) {
	for _, tuple := range doc.Tuples {
		for _, item := range tuple.Items {
			switch {
			case item.Group != id && item.Alias != id, item.Status == pidf.TakeOverPossible:
			case item.Status == pidf.Affiliated, item.Status == pidf.Activated:
				clients = append(clients, tuple.Client())
			default:
				d.fail("a record waits for its owner for ever", []string{u.name, words(id)}, "%s is still %s for %s", tuple.ID, item.Status, words(id))
			}
		}
	}
	slices.Sort(clients)
	return clients
}

// clientsIn returns the clients in an owner's document. An alias has none, and gives an empty ID.
func clientsIn(doc *pidf.Document) (clients []pidf.ClientID) {
	for _, tuple := range doc.Tuples {
		for _, item := range tuple.Items {
			clients = append(clients, item.Client)
		}
	}
	slices.Sort(clients)
	return clients
}

// An auditor asks one server, in the name of another.
type auditor struct {
	agent
	asked *server
	last  *pidf.Document
}

func (d *day) newAuditor(asked *server, number int) *auditor {
	a, posesAs := &auditor{asked: asked}, asked.other()
	p := &port{name: "auditor", address: fmt.Sprintf("203.0.113.%d:5060", number), isAuditor: true, hop: d.serverHop(asked, posesAs), receive: a.receive}
	a.agent = agent{day: d, port: p, server: d.ports[asked.peers], uri: posesAs.psi(), onRequest: a.take, serial: d.scheduled}
	a.reset()
	d.ports[p.address] = p
	return a
}

// fetch gets what the server has on a user, by a subscription that lasts no time (RFC 6665 4.4.3).
// The document is empty if the server refuses to say.
func (a *auditor) fetch(service mcx.Service, topic registration.Topic, u *user, about identity.URI) *pidf.Document {
	request := registration.Account{Service: service, Server: a.asked.psi()}.Watch(topic, about, 0)
	request.Info.CallingUser, request.Info.ClientID = optional.Of(u.id), optional.Value[string]{}
	msg, err := request.Encode(a.port.hop)
	a.must(err)
	a.last, a.dialogs = nil, nil
	a.ask(a.newDialog(a.asked.psi()), msg, func(response *sipmsg.Message) {
		if response.Status == sipmsg.StatusForbidden {
			a.last = new(pidf.Document)
		}
	})
	if a.wait(0); a.last == nil {
		a.fail("a function does not say who is affiliated", []string{a.asked.name}, "%s, of %s and %s", a.asked.name, u.name, about)
		return new(pidf.Document)
	}
	return a.last
}

func (a *auditor) take(in *incoming) {
	a.reply(in, sipmsg.StatusOK)
	a.last = presenceIn(in.msg, a.port.hop)
}

// presenceIn returns the pidf of a message, or nil.
func presenceIn(msg *sipmsg.Message, hop *xmlsec.Hop) *pidf.Document {
	parts, _ := msg.Parts()
	doc, _ := pidf.Find(parts)
	if doc != nil {
		doc, _ = doc.Decrypt(hop)
	}
	return doc
}
