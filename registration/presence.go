package registration

import (
	"cmp"
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// PresenceFacts are the facts of [Policy.Presence] and [Policy.PeerPresence].
type PresenceFacts struct {
	// Facts.User is the one whom [Presence.FindUser] names. A SUBSCRIBE needs the name of its Dialog.
	Facts

	// Sender is the user whom [FindSender] finds at a client's asserted identities, or that of
	// [Presence.Sender]. In a dialog it is the user who made that, whatever the request asserts.
	// A request that goes on to another server is this user's decision.
	Sender UserFacts
}

// Presence decides a client's PUBLISH or SUBSCRIBE (TS 24.379 9.2.2.2 and 9A.2.2.2). A
// PUBLISH lists all the groups or aliases that the client wants. Its 200 promises none of
// them: a NOTIFY tells what the owners have granted. One about another server's user goes
// on to that server.
func (p Policy) Presence(request *Presence, facts PresenceFacts) procedure.Outcome {
	a := p.ask(request, &facts, true)
	w, _ := a.watchAt(facts.Key)
	if s := findDialog(a.Subscriptions, facts.Dialog); s != nil && s.Subscriber.Client {
		w.User, w.Address = s.User, s.Address
	}
	if request.inDialog && w.Address != "" && w.User.Equal(facts.Sender.ID) {
		own := *request
		own.header, a.request = slices.Clone(own.header), &own
		mcmsg.Assert(&own.header, w.Address)
	}
	a.senders = findLogIns(&a.Run, a.Service, facts.Sender.ID.Key())
	if client, bound := a.senders.public().ClientAt(facts.Now, mcmsg.Asserted(a.request.header)...); bound && !a.request.namesOtherService(a.Service) {
		a.sender, a.senderClient = a.senders.ID, client
	}
	return a.decide(a.sender != "")
}

// PeerPresence decides the same request from another server, and never passes it on
// again. It believes the sender that the server names, so the host must have
// authenticated that server.
//
// It also takes a NOTIFY in a subscription of ours: an owner's, or one for a client whose SUBSCRIBE has gone on.
func (p Policy) PeerPresence(request *Presence, facts PresenceFacts) procedure.Outcome {
	if facts.Key != (procedure.Key{}) && facts.Key.Kind != users.Kind { // the dialog is one that we have started
		return p.notified(request, &facts.Facts)
	}
	a := p.ask(request, &facts, false)
	a.sender = mcmsg.Detached(a.request.Sender())
	return a.decide(true)
}

func (p Policy) notified(notify *Presence, facts *Facts) procedure.Outcome {
	r := p.runFor(facts.Key.Owner, facts)
	switch w, relayed := r.watchAt(facts.Key); {
	case notify.method != sipmsg.NOTIFY:
		r.RefuseError(mcmsg.OtherProcedure("no NOTIFY"))
	case !r.Admit(&notify.reception, nil, true):
	case relayed && w.Onward == facts.Dialog:
		r.Begin("TS 24.379 9.2.2.2.10", 1)
		r.Record(engine.Unnumbered, r.relayNotify(notify, w))
	default:
		e := r.editAt(facts.Key, notify.reception.Source)
		r.Begin("TS 24.379 9.2.2.2.7 and 9A.2.2.2.7", 1)
		r.Status = sipmsg.StatusOK
		r.Record(engine.Unnumbered, e.hearOwner(notify, e.linkAt(facts.Key), facts.Dialog))
	}
	return r.finish()
}

// An asking is one decision on a PUBLISH or a SUBSCRIBE about a user.
type asking struct {
	*edit
	request      *Presence
	facts        *PresenceFacts
	fromClient   bool
	sender       identity.URI
	senders      logIns
	senderClient Client

	target identity.URI
	topic  Topic
	at     *Client // the target's

	// servedBy is the server that has the target, if it is not ours, and onward our dialog with it.
	servedBy identity.URI
	onward   procedure.DialogID

	// renewed is the subscription that a SUBSCRIBE in a dialog extends or ends.
	renewed *subscription
}

func (p Policy) ask(request *Presence, facts *PresenceFacts, fromClient bool) *asking {
	r, user := p.runFor(facts.User.ID.Key(), &facts.Facts), facts.User.ID
	a := &asking{request: request, facts: facts, fromClient: fromClient, servedBy: facts.User.ServedBy}
	if w, forwarded := r.watchAt(facts.Key); forwarded {
		user, a.servedBy, a.onward = w.Target, w.Server, w.Onward
	}
	if a.servedBy != "" {
		r.user = facts.Sender.ID.Key()
	}
	service, _ := request.findUser(&r.Run, facts.Key)
	a.edit = r.edit(service, user, request.reception.Source)
	return a
}

func (a *asking) decide(hasKeys bool) procedure.Outcome {
	r := a.request
	switch {
	case r.method != sipmsg.PUBLISH && r.method != sipmsg.SUBSCRIBE:
		a.RefuseError(mcmsg.OtherProcedure("no PUBLISH or SUBSCRIBE"))
	case !a.Admit(&r.reception, mcmsg.StillEncrypted(r.info, nil), hasKeys) || !identify.Follow(a):
	case a.servedBy != "" && a.fromClient:
		a.Record(engine.Unnumbered, a.forward())
	case r.method == sipmsg.SUBSCRIBE:
		subscribe.Follow(a)
	default:
		publish.Follow(a)
	}
	return a.finish()
}

type askingSteps = engine.Table[*asking]

var identify = engine.Procedure[*asking]{Clause: "TS 24.379 9.2.2.2 and 9A.2.2.2", Steps: askingSteps{
	{engine.Unnumbered, (*asking).targetNamed},
	{engine.Unnumbered, (*asking).senderBound},
	{"4", (*asking).mayActForTarget},
	{"4A", (*asking).aliasesInProfile},
	{engine.Unnumbered, (*asking).belowWatchingLimit},
}, Gives: engine.AtSender.Gives("affiliation, functional alias", warning.UserUnknown, warning.DataUserUnknown).
	And("functional alias", warning.AliasStatusChangeNotAllowed)}

var publish = engine.Procedure[*asking]{Clause: "TS 24.379 9.2.2.2.3 and 9A.2.2.2.3", Steps: askingSteps{
	{engine.Unnumbered, (*asking).targetOurs},
	{"5", func(a *asking) engine.Finding { return a.checkForever(&a.request.arrival) }},
	{engine.Unnumbered, (*asking).oneTuple},
	{engine.Unnumbered, (*asking).targetClientBound},
	{"6", func(a *asking) engine.Finding { return a.request.checkTag(a.at, a.sender, a.topic) }},
	{"9", (*asking).applyList},
}}

var subscribe = engine.Procedure[*asking]{Clause: "TS 24.379 9.2.2.2.4 and 9A.2.2.2.4", Steps: askingSteps{
	{engine.Unnumbered, (*asking).targetOurs},
	{engine.Unnumbered, (*asking).keepSubscription},
}}

// targetNamed also settles the topic, which a request with no pidf takes from its tag or
// its dialog.
func (a *asking) targetNamed() engine.Finding {
	r := a.request
	_, byTag := a.tagged(a.sender, r.tag)
	if byTag == OfSettings {
		byTag = ""
	}
	a.target, a.topic = r.Target(), cmp.Or(r.topic(), byTag, OfAffiliations)
	publishes := r.method == sipmsg.PUBLISH
	switch old := findDialog(a.Subscriptions, a.facts.Dialog); {
	case !publishes && r.inDialog && old != nil && !lapsed(old.Expires, a.now):
		a.target, a.topic, a.renewed = a.ID, old.Topic, old
	case !publishes && r.inDialog && a.servedBy == "":
		return noSuchDialog.Because("the dialog is no subscription to the user")
	case publishes && r.tag == "" && (r.bodiless || r.document == nil && r.lasts() > 0):
		return engine.Failure(fault.Malformed("the PUBLISH has neither something to publish nor SIP-If-Match"))
	case publishes && r.bodiless && byTag == "":
		return staleTag.Because("SIP-If-Match is not a tag that the sender holds")
	case a.target == "" && (byTag != "" || r.inDialog):
		a.target = a.ID
	case a.target == "" && !r.info.RequestURI.IsEncrypted():
		return engine.Failure(fault.Malformed("the request names no user in its info body, or by a tag"))
	}
	return engine.Passed("the request is about the user's " + string(a.topic))
}

func (a *asking) senderBound() engine.Finding {
	if !a.fromClient {
		return engine.Skipped("a server has sent the request")
	}
	unknown := engine.NotFound(mcmsg.Code(a.request.service(), warning.UserUnknown))
	return engine.SenderBound(procedure.Binding{ID: a.sender, PublicID: a.senderClient.PublicID}, a.now, a.request.header, unknown)
}

func (a *asking) mayActForTarget() engine.Finding {
	right := profile.AffiliateOtherUsers
	if a.topic == OfAliases {
		right = profile.QueryAliasOfOtherUser
	}
	switch active, _ := a.facts.Sender.Profiles.active(a.Service, a.sender, a.senderClient.Settings, a.now); {
	case a.renewed != nil && a.sender == "" && !a.renewed.Subscriber.Client: // RFC 6665 asks for no body here
		a.sender = a.renewed.User
		return engine.Passed("the server goes on with a subscription that it was granted")
	case a.renewed != nil && !a.renewed.User.Equal(a.sender):
		return engine.Forbidden(0).Because("the subscription is another user's")
	case a.renewed != nil && a.request.lasts() == 0:
		return engine.Passed("a subscriber needs no right to end its subscription")
	case a.sender.Equal(a.target):
		return engine.Passed("the sender acts for itself")
	case a.topic == OfAliases && a.request.method == sipmsg.PUBLISH:
		return engine.Forbidden(0).Because("nobody takes an alias for another user")
	case a.sender == "" || !active.Allows(right):
		return engine.Forbidden(0).Because("the request is about another user, and the sender's profile does not grant " + string(right))
	}
	return engine.Passed(string(right) + " is true")
}

func (a *asking) aliasesInProfile() engine.Finding {
	r := a.request
	if a.topic != OfAliases || r.document == nil || r.method != sipmsg.PUBLISH || r.lasts() == 0 || r.service() != mcx.MCPTT {
		return engine.Skipped("no MCPTT alias is asked for")
	}
	active := profile.Active(a.facts.Sender.Profiles.MCPTT, a.senderClient.Settings.ProfileIndex)
	for _, tuple := range r.document.Tuples {
		for _, item := range tuple.Items {
			if !active.HasAlias(item.Alias) {
				return engine.Forbidden(warning.AliasStatusChangeNotAllowed).Because("an alias is not on the profile's FunctionalAliasList")
			}
		}
	}
	return engine.Passed("every alias is on the profile's FunctionalAliasList")
}

func (a *asking) targetOurs() engine.Finding {
	if a.servedBy != "" || !a.ID.Equal(a.target) || a.request.namesOtherService(a.Service) {
		return engine.NotFound(0).Because("the user is not one of ours")
	}
	return engine.Passed("the user is one of ours")
}

func (a *asking) oneTuple() engine.Finding {
	if doc := a.request.document; doc != nil && len(doc.Tuples) != 1 {
		return engine.Failure(fault.Malformed("the pidf does not have exactly one tuple"))
	}
	return engine.Passed("the request is about one client")
}

func (a *asking) targetClientBound() engine.Finding {
	named, own := a.request.clientID(), []*Client(nil)
	if doc := a.request.document; doc != nil {
		named = doc.Tuples[0].Client()
	}
	if a.fromClient && a.sender.Equal(a.target) {
		own = a.clientsAt(a.now, mcmsg.Asserted(a.request.header))
	}
	a.at = a.pick(named, a.sender, a.request.tag, own)
	if a.at == nil {
		return engine.Forbidden(0).Because("the user is not logged in at this client")
	}
	if a.profile().IsDisabled() {
		return engine.Forbidden(0).Because("the Status of the user's profile is false")
	}
	return engine.Passed("the user is logged in at this client")
}

// profile returns the target's.
func (a *asking) profile() rules {
	active, _ := a.facts.User.Profiles.active(a.Service, a.ID, a.at.Settings, a.now)
	return active
}

func (a *asking) applyList() engine.Finding {
	r, list := a.request, a.at.ID
	if a.topic == OfAliases {
		list = "" // they are the user's, and no client's
	}
	a.acceptAt(a.at, r.lasts(), a.sender, a.topic)
	var listed []identity.URI
	var takeOver bool
	switch {
	case r.document != nil && !r.document.Entity.Equal(a.target):
		return engine.Skipped("the pidf is about another entity, so nothing changes")
	case r.document == nil && r.lasts() > 0:
		a.renew(a.topic, list)
		return engine.Done("what the client has is extended")
	case r.lasts() > 0:
		takeOver = r.document.Tuples[0].TakeOver
		for _, item := range r.document.Tuples[0].Items {
			listed = append(listed, cmp.Or(item.Group, item.Alias))
		}
	}
	a.published = a.topic
	if r.document != nil {
		a.echo = r.document.PID
	}
	a.keepOnly(a.topic, list, identity.NewSet(listed...))
	a.add(a.topic, list, listed, a.profile(), takeOver)
	return engine.Done("the client's list replaces its last")
}

func (a *asking) keepSubscription() engine.Finding {
	return a.subscribe(&a.Subscriptions, a.subscription(), a.key(), a.request, a.notify)
}

func (a *asking) subscription() subscription {
	c := a.senderClient
	if !a.fromClient {
		s := serverSubscription(a.facts.Dialog, a.topic, a.request.from(), a.sender)
		s.Client = mcmsg.Detached(a.request.clientID())
		return s
	}
	if own := a.senders.client(a.request.clientID()); own != nil && own.isAt([]identity.URI{c.PublicID}) {
		c.ID = own.ID
	}
	return clientSubscription(a.facts.Dialog, a.topic, a.sender, c)
}
