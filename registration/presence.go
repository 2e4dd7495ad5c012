package registration

import (
	"cmp"
	"slices"
	"strconv"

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
	// Facts.User is the user of [Presence.Target]. Leave it zero for one who is unknown
	// or not ours.
	Facts

	// ServedBy is the participating function that has that user, if it is not ours.
	ServedBy identity.URI

	// Sender is the user who is logged in at one of a client's asserted identities.
	Sender User

	// SenderProfiles are those of that user, or of [Presence.Sender].
	SenderProfiles Profiles

	// Dialog is the host's name for the dialog of a SUBSCRIBE. It is required there.
	Dialog procedure.DialogID

	// DialogWith is, for a client's request within that dialog, the public identity that made
	// the dialog. It says who sends, whatever the request asserts.
	DialogWith identity.URI

	// Watching counts the subscriptions that the sender's clients hold, to any user.
	Watching int
}

// Presence decides a client's PUBLISH or SUBSCRIBE (TS 24.379 9.2.2.2 and 9A.2.2.2). A
// PUBLISH lists all the groups or aliases that the client wants. Its 200 promises none of
// them: a NOTIFY tells what the owners have granted.
//
// One about another server's user goes on to that server. [Policy.PassBack] then gives
// the reply, and [Policy.RelayNotify] passes the NOTIFYs back.
func (p Policy) Presence(request *Presence, facts PresenceFacts) procedure.Outcome {
	a := p.ask(request, &facts)
	a.fromClient = true
	if a.request.inDialog && facts.DialogWith != "" {
		own := *a.request
		own.header, a.request = slices.Clone(own.header), &own
		mcmsg.Assert(&own.header, facts.DialogWith)
	}
	if client, bound := facts.Sender.ClientAt(facts.Now, mcmsg.Asserted(a.request.header)...); bound && !a.request.namesOtherService(facts.Sender.Service) {
		a.sender, a.senderClient = facts.Sender.ID, client
	}
	return a.decide(a.sender != "")
}

// PeerPresence decides the same request from another server, and never passes it on
// again. It believes the sender that the server names, so the host must have
// authenticated that server.
func (p Policy) PeerPresence(request *Presence, facts PresenceFacts) procedure.Outcome {
	a := p.ask(request, &facts)
	a.sender = mcmsg.Detached(a.request.Sender())
	return a.decide(true)
}

// An asking is one decision on a PUBLISH or a SUBSCRIBE about a user.
type asking struct {
	*edit
	request      *Presence
	facts        *PresenceFacts
	fromClient   bool
	sender       identity.URI
	senderClient Client

	target identity.URI
	topic  Topic
	client *Client // the target's

	// renewed is the subscription that a SUBSCRIBE in a dialog extends or ends.
	renewed *Subscription
}

func (p Policy) ask(request *Presence, facts *PresenceFacts) *asking {
	return &asking{edit: p.oldRun(&facts.Facts).edit(facts.User, request.reception.Source), request: request, facts: facts}
}

func (a *asking) decide(hasKeys bool) procedure.Outcome {
	r := a.request
	switch {
	case r.method != sipmsg.PUBLISH && r.method != sipmsg.SUBSCRIBE:
		a.RefuseError(mcmsg.OtherProcedure("no PUBLISH or SUBSCRIBE"))
	case !a.Admit(&r.reception, mcmsg.StillEncrypted(r.info, nil), hasKeys) || !identify.Follow(a):
	case a.facts.ServedBy != "" && a.fromClient:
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
}}

var publish = engine.Procedure[*asking]{Clause: "TS 24.379 9.2.2.2.3 and 9A.2.2.2.3", Steps: askingSteps{
	{engine.Unnumbered, (*asking).targetOurs},
	{"5", func(a *asking) engine.Finding { return a.checkForever(&a.request.arrival) }},
	{engine.Unnumbered, (*asking).oneTuple},
	{engine.Unnumbered, (*asking).targetClientBound},
	{"6", func(a *asking) engine.Finding { return a.request.checkTag(a.client, a.sender, a.topic) }},
	{"9", (*asking).applyList},
}}

var subscribe = engine.Procedure[*asking]{Clause: "TS 24.379 9.2.2.2.4 and 9A.2.2.2.4", Steps: askingSteps{
	{engine.Unnumbered, (*asking).targetOurs},
	{engine.Unnumbered, (*asking).keepSubscription},
}}

var noSuchDialog = engine.Refuse(sipmsg.StatusCallDoesNotExist, 0)

// targetNamed also settles the topic, which a request with no pidf takes from its tag or
// its dialog.
func (a *asking) targetNamed() engine.Finding {
	r := a.request
	_, byTag := a.user.tagged(a.sender, r.tag)
	if byTag == OfSettings {
		byTag = ""
	}
	a.target, a.topic = r.Target(), cmp.Or(r.topic(), byTag, OfAffiliations)
	publishes := r.method == sipmsg.PUBLISH
	switch old := findDialog(a.user.Subscriptions, a.facts.Dialog); {
	case !publishes && r.inDialog && old != nil && !lapsed(old.Expires, a.now):
		a.target, a.topic, a.renewed = a.user.ID, old.Topic, old
	case !publishes && r.inDialog && a.facts.ServedBy == "":
		return noSuchDialog.Because("the dialog is no subscription to the user")
	case publishes && r.tag == "" && (r.bodiless || r.document == nil && r.lasts() > 0):
		return engine.Failure(fault.Malformed("the PUBLISH has neither something to publish nor SIP-If-Match"))
	case publishes && r.bodiless && byTag == "":
		return staleTag.Because("SIP-If-Match is not a tag that the sender holds")
	case a.target == "" && (byTag != "" || r.inDialog):
		a.target = a.user.ID
	case a.target == "" && !r.info.RequestURI.IsEncrypted():
		return engine.Failure(fault.Malformed("the request names no user in its info body, or by a tag"))
	}
	return engine.Passed("the request is about the user's " + string(a.topic))
}

func (a *asking) senderBound() engine.Finding {
	if !a.fromClient {
		return engine.Skipped("a server has sent the request")
	}
	unknown := engine.NotFound(mcmsg.Code(a.request.Service(), warning.UserUnknown))
	return engine.SenderBound(procedure.Binding{ID: a.sender, PublicID: a.senderClient.PublicID}, a.now, a.request.header, unknown)
}

func (a *asking) mayActForTarget() engine.Finding {
	right := profile.AffiliateOtherUsers
	if a.topic == OfAliases {
		right = profile.QueryAliasOfOtherUser
	}
	switch active, _ := a.facts.SenderProfiles.active(a.facts.service(a.request), a.sender, a.senderClient.Settings, a.now); {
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

// service is that of the user whom the host has found, perhaps by a tag alone.
func (f *PresenceFacts) service(r *Presence) mcx.Service {
	if f.User.ID != "" {
		return f.User.Service
	}
	return r.Service()
}

func (a *asking) aliasesInProfile() engine.Finding {
	r := a.request
	if a.topic != OfAliases || r.document == nil || r.method != sipmsg.PUBLISH || r.lasts() == 0 || r.Service() != mcx.MCPTT {
		return engine.Skipped("no MCPTT alias is asked for")
	}
	active := profile.Active(a.facts.SenderProfiles.MCPTT, a.senderClient.Settings.ProfileIndex)
	for _, tuple := range r.document.Tuples {
		for _, item := range tuple.Items {
			if !active.HasAlias(item.Alias) {
				return engine.Forbidden(warning.AliasStatusChangeNotAllowed).Because("an alias is not on the profile's FunctionalAliasList")
			}
		}
	}
	return engine.Passed("every alias is on the profile's FunctionalAliasList")
}

func (a *asking) belowWatchingLimit() engine.Finding {
	if r := a.request; r.method == sipmsg.SUBSCRIBE && !r.inDialog && a.facts.Watching >= MaxWatching {
		return tooMany.Because("the sender has " + strconv.Itoa(MaxWatching) + " subscriptions already")
	}
	return engine.Passed("the sender is below the limit on subscriptions")
}

func (a *asking) targetOurs() engine.Finding {
	if a.facts.ServedBy != "" || !a.user.ID.Equal(a.target) || a.request.namesOtherService(a.user.Service) {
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
		own = a.user.clientsAt(a.now, mcmsg.Asserted(a.request.header))
	}
	a.client = a.user.pick(named, a.sender, a.request.tag, own)
	if a.client == nil {
		return engine.Forbidden(0).Because("the user is not logged in at this client")
	}
	if a.profile().IsDisabled() {
		return engine.Forbidden(0).Because("the Status of the user's profile is false")
	}
	return engine.Passed("the user is logged in at this client")
}

// profile returns the target's.
func (a *asking) profile() rules {
	active, _ := a.facts.Profiles.active(a.user.Service, a.user.ID, a.client.Settings, a.now)
	return active
}

func (a *asking) applyList() engine.Finding {
	r, list := a.request, &a.client.Groups
	if a.topic == OfAliases {
		list = &a.user.Aliases
	}
	a.acceptAt(r.lasts(), a.client, a.sender, a.topic)
	var listed []identity.URI
	var takeOver bool
	switch {
	case r.document != nil && !r.document.Entity.Equal(a.target):
		return engine.Skipped("the pidf is about another entity, so nothing changes")
	case r.document == nil && r.lasts() > 0:
		a.renew(*list)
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
	s := Subscription{Dialog: a.facts.Dialog, Topic: a.topic, User: a.sender, Client: cmp.Or(mcmsg.Detached(a.request.clientID()), a.senderClient.ID)}
	if a.fromClient {
		s.Subscriber, s.Address, s.Client = procedure.Recipient{ID: a.sender, Client: true}, a.senderClient.PublicID, a.senderClient.ID
		if own := a.facts.Sender.client(a.request.clientID()); own != nil && own.isAt([]identity.URI{s.Address}) {
			s.Client = own.ID
		}
	} else {
		s.Address = a.request.from()
		s.Subscriber.ID = s.Address
	}
	return a.subscribe(&a.user.Subscriptions, s, procedure.Key{}, a.request, a.notify)
}
