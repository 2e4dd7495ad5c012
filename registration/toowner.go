package registration

import (
	"strings"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

// The participating function's side of the exchange with an owner (TS 24.379 9.2.2.2.6
// and 9.2.2.2.7, and 9A.2.2.2.6 and 9A.2.2.2.7).

// publish asks for no end, or for 0 when nothing is wanted any more. The text has 0
// whenever a client leaves, which would drop the user's other clients too.
func (e *edit) publish(l *openLink) {
	l.Awaited, l.Outdated, l.Accepted, l.Differs, l.TakeOver = e.fresh(), false, false, false, false
	l.PublishAt = e.now.Add(answerTime + time.Second) // the host's own 408 comes first
	l.PID, l.Unheard = l.Awaited, true
	if l.Dialog == "" {
		l.SubscribeAt = time.Time{}
	}
	coming, _, _ := l.topic.statuses()
	for i, of := range l.Entries {
		if of.Status == coming {
			l.Entries[i].PID, l.TakeOver = l.Awaited, l.TakeOver || of.TakeOver
		}
	}
	var clients []pidf.ClientID
	for _, c := range e.Clients {
		if of := l.entry(c.ID); c.ID != "" && of != nil && isWanted(of.Status) {
			clients = append(clients, c.ID)
		}
	}
	lasts := time.Duration(0)
	if l.wanted() {
		lasts = Forever
	}
	doc := ownersDocument(e.Service, subject{l.topic, l.ID}, e.ID, clients, l.wanted(), time.Time{})
	doc.PID, doc.Tuples[0].TakeOver, l.Asked = l.Awaited, l.TakeOver, len(doc.Tuples[0].Items) > 0
	e.Stamp = max(e.Stamp, e.now.UnixMicro()) + 1
	r := e.toOwner(sipmsg.PUBLISH, l, lasts)
	r.Dialog, r.Documents = procedure.DialogID(l.Awaited), presenceBody(doc)
	setStamp(&r.Header, e.Stamp)
}

// subscribeTo starts the link's subscription, or refreshes it.
func (e *edit) subscribeTo(l *openLink) {
	refresh := l.Dialog != ""
	switch {
	case !refresh:
		l.Dialog = procedure.DialogID(e.fresh())
		l.Unheard = true // so what the first NOTIFY lacks is published again
	case l.PublishAt.IsZero() && !l.Unheard:
		l.Failures = 0
	}
	l.Listening, l.SubscribeAt = true, e.now.Add(answerTime)
	e.toOwner(sipmsg.SUBSCRIBE, l, Forever).InDialog = refresh
}

// ownersDocument returns the pidf between servers: one user's clients in a group, or
// whether that user holds an alias.
func ownersDocument(service mcx.Service, s subject, user identity.URI, clients []pidf.ClientID, holds bool, expires time.Time) *pidf.Document {
	tuple := pidf.Tuple{ID: string(user)}
	for _, client := range clients {
		tuple.Items = append(tuple.Items, pidf.Item{Client: client, Expires: expires})
	}
	if s.topic == OfAliases && holds {
		tuple.Items = []pidf.Item{{User: user, Expires: expires}}
	}
	return &pidf.Document{Service: service, Kind: s.topic.kind(), Entity: s.id, Tuples: []pidf.Tuple{tuple}}
}

func (e *edit) toOwner(method sipmsg.Method, l *openLink, lasts time.Duration) *procedure.Request {
	owner := e.ownerOf(l.key)
	r := e.Source.NewRequest(method, owner, procedure.Recipient{ID: owner})
	e.fillPresence(r, e.Service, subject{l.topic, l.ID}, e.ID, lasts)
	if r.Key = e.linkKey(l); method == sipmsg.SUBSCRIBE {
		filter := &pidf.Filter{Tuples: []string{string(e.ID)}}
		r.Dialog, r.Documents = l.Dialog, []procedure.Document{{Type: sipmsg.TypeSimpleFilter, Content: filter}}
	}
	e.Send(r)
	return r
}

// fillPresence makes a request between servers be about something, on a user's behalf.
func (r *run) fillPresence(request *procedure.Request, service mcx.Service, about subject, user identity.URI, lasts time.Duration) {
	request.Header = presenceHeader(r.policy.PSI, service)
	request.Header.Add("Expires", formatSeconds(lasts))
	request.Info = &mcpttinfo.Info{Service: service, RequestURI: optional.Of(about.id), CallingUser: optional.Of(user)}
	if request.Method == sipmsg.SUBSCRIBE {
		request.Header.Add("Accept", string(sipmsg.TypePIDF))
		if about.topic == OfAliases {
			request.Info.RequestType = mcpttinfo.AliasStatusRequest
		}
	}
}

// hearResponse takes an owner's final response to a PUBLISH or a SUBSCRIBE.
func (e *edit) hearResponse(l *openLink, event procedure.Event, facts *Facts) engine.Finding {
	status, subscribed := event.Response.Status, event.Dialog == l.Dialog
	switch {
	case event.Dialog == "" || !subscribed && string(event.Dialog) != l.Awaited:
		return engine.Skipped("nothing waits for this response")
	case subscribed && status.IsSuccess():
	case subscribed && mayPass(status):
		e.subscriptionLost(l)
	case subscribed:
		e.dropSubscription(l)
		l.Entries = nil
		e.tell(l)
	case status.IsSuccess():
		e.publishAccepted(l)
	case mayPass(status) || l.Outdated:
		e.publishFailed(l)
	case !l.Asked && l.Dialog != "":
		e.withdrawalRefused(l)
	default:
		l.Awaited, l.PublishAt, l.Entries = "", time.Time{}, nil
		if l.topic == OfAliases && status == sipmsg.StatusForbidden && l.Asked && !l.TakeOver && e.mayTakeOver(facts.Aliases[l.key], &facts.User) {
			e.set(l, "", Entry{ID: l.ID, Status: pidf.TakeOverPossible})
		}
	}
	return engine.Done("the owner has answered the " + string(event.Method) + " with " + status.String())
}

func (e *edit) mayTakeOver(alias *AliasRules, user *UserFacts) bool {
	active, _ := user.Profiles.active(e.Service, e.ID, Settings{}, e.now)
	return alias != nil && alias.AllowTakeOver && alias.Users.Contains(e.ID) && active.Allows(profile.TakeOverAlias)
}

// mayPass reports a failure that says nothing against the user.
func mayPass(status sipmsg.Status) bool {
	return status == sipmsg.StatusRequestTimeout || status == sipmsg.StatusTemporarilyUnavailable || status == sipmsg.StatusCallDoesNotExist || status/100 == 5
}

func (e *edit) publishAccepted(link *openLink) {
	link.Awaited, link.Accepted, link.PublishAt = "", true, time.Time{}
	if link.Outdated {
		link.PublishAt = e.now
	}
	link.mendDifference(e.now)
	switch {
	case link.Dialog == "" && link.Asked:
		link.SubscribeAt = e.now
	case link.Dialog != "" && link.Unheard && !link.Listening: // without its NOTIFY, the owner may have lost the subscription
		link.SubscribeAt = earlier(link.SubscribeAt, e.now.Add(answerTime))
	}
}

// withdrawalRefused is for an owner that keeps the user, as when an alias forbids leaving a
// group (TS 24.379 9.2.2.3.3 step 10a0). A client that is still there then stays too. For
// one that has logged off we try a few times more, since its aliases are on their way out.
func (e *edit) withdrawalRefused(link *openLink) {
	const tries = 5
	link.Awaited, link.PublishAt = "", time.Time{}
	coming, _, _ := link.topic.statuses()
	for i := range link.Entries {
		link.Entries[i].become(coming, e.now.Add(Forever))
	}
	if len(link.Entries) > 0 || link.Failures < tries {
		link.tryAgain(e.now)
	}
}

// hearOwner takes an owner's word on a user's affiliation or alias (TS 24.379 9.2.2.2.7
// and 9A.2.2.2.7). A NOTIFY that may be older than our last PUBLISH takes nothing away.
// Where the owner and our records still differ, it is told again what the user wants.
//
// A subscription that the owner ends is made again. If its reason is "rejected" or
// "noresource", the records go instead (RFC 6665 4.1.3).
func (e *edit) hearOwner(r *Presence, link *openLink, dialog procedure.DialogID) engine.Finding {
	over, known := mcmsg.Terminates(r.header), link != nil && dialog != "" && link.Dialog == dialog
	switch {
	case !known && over:
		return engine.Skipped("the subscription has ended")
	case !known:
		return noSuchDialog.Because("the dialog is no subscription of ours")
	}
	outcome := engine.Skipped("the NOTIFY says nothing of the subscription's group or alias")
	link.Listening, link.SubscribeAt = false, e.now.Add(refreshEvery)
	if r.document != nil && r.document.Entity.Equal(link.ID) {
		e.followOwner(link, r.document)
		outcome = engine.Done("the entries follow the owner's word")
	}
	if !over {
		return outcome
	}
	reason, wait := termination(r.header)
	if reason == "rejected" || reason == "noresource" {
		e.dropSubscription(link)
		link.Entries = nil
		link.Outdated = link.Outdated || link.Awaited != ""
		link.mendDifference(e.now)
		return engine.Done("the owner has ended the subscription for good, so the entries are removed")
	}
	e.subscriptionLost(link)
	if after := e.now.Add(wait); link.Awaited == "" && link.PublishAt.Before(after) {
		link.PublishAt = after
	}
	return engine.Done("the owner has ended the subscription, so it is made again")
}

// termination returns the reason and the retry-after of a Subscription-State. An owner
// cannot put us off for longer than we would wait to ask anyway.
func termination(h sipmsg.Header) (reason string, wait time.Duration) {
	for param := range strings.SplitSeq(strings.ToLower(h.Get("Subscription-State")), ";") {
		name, value, _ := strings.Cut(param, "=")
		switch sipsyntax.Trim(name) {
		case "reason":
			reason = sipsyntax.Trim(value)
		case "retry-after":
			asked, _ := parseSeconds(value) // what is no number asks for no wait
			wait = min(asked, refreshEvery)
		}
	}
	return reason, wait
}

func (e *edit) followOwner(link *openLink, doc *pidf.Document) {
	// A NOTIFY with no p-id is taken to be new, unless it is the first since our last PUBLISH.
	echoes := !link.Unheard && (link.PID == "" || doc.PID == "") || doc.PID != "" && doc.PID == link.PID
	if echoes || link.Awaited == "" && doc.PID == "" {
		link.Unheard = false
	}
	tuple, _ := doc.OfUser(e.ID)
	listed := map[pidf.ClientID]time.Time{}
	for _, item := range tuple.Items {
		listed[item.Client] = item.Expires
	}
	coming, there, going := link.topic.statuses()
	current, lacking := echoes && !link.Outdated, false
	link.keep(func(r *entry) bool {
		expires, isListed := listed[r.Client]
		if isWanted(r.Status) {
			delete(listed, r.Client)
		}
		switch {
		case r.ByCall: // the call's answer decides
		case isListed && r.Status == coming && !expires.IsZero():
			r.become(there, r.Expires)
		case isListed:
		case r.Status == going, r.Status == there && current, r.Status == coming && r.PID != "" && r.PID == doc.PID:
			return false
		default:
			lacking = lacking || isWanted(r.Status)
		}
		return true
	})
	link.Differs = (lacking || len(listed) > 0) && (current || link.Awaited == "")
	link.mendDifference(e.now)
}
