package registration

import (
	"slices"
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
	"github.com/mcx/mcx/sipmsg"
)

// The participating function's side of the exchange with an owner (TS 24.379 9.2.2.2.6
// and 9.2.2.2.7, and 9A.2.2.2.6 and 9A.2.2.2.7).

// publish asks for no end, or for 0 when nothing is wanted any more. The text has 0
// whenever a client leaves, which would drop the user's other clients too.
func (e *edit) publish(link *OwnerLink, w *intent) {
	link.Awaited, link.Outdated, link.Accepted, link.Differs = e.fresh(), false, false, false
	link.PublishAt = e.now.Add(answerTime + time.Second) // the host's own 408 comes first
	link.PID, link.Unheard = link.Awaited, true
	if link.Dialog == "" {
		link.SubscribeAt = time.Time{}
	}
	for _, r := range w.waiting {
		r.PID = link.Awaited
	}
	lasts := time.Duration(0)
	if w.wanted {
		lasts = Forever
	}
	doc := ownersDocument(e.user.Service, link.subject(), e.user.ID, w.clients, w.wanted, time.Time{})
	doc.PID, doc.Tuples[0].TakeOver = link.Awaited, w.takeOver
	e.user.Stamp = max(e.user.Stamp, e.now.UnixMicro()) + 1
	r := e.toOwner(sipmsg.PUBLISH, link, lasts)
	r.Documents = presenceBody(doc)
	e.user.StampOn(&r.Header, e.now)
}

// subscribeTo starts the link's subscription, or refreshes it.
func (e *edit) subscribeTo(link *OwnerLink) {
	refresh := link.Dialog != ""
	switch {
	case !refresh:
		link.Dialog = procedure.DialogID(e.fresh())
		link.Unheard = true // so what the first NOTIFY lacks is published again
	case link.PublishAt.IsZero() && !link.Unheard:
		link.Failures = 0
	}
	link.Listening, link.SubscribeAt = true, e.now.Add(answerTime)
	e.toOwner(sipmsg.SUBSCRIBE, link, Forever).InDialog = refresh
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

func (e *edit) toOwner(method sipmsg.Method, link *OwnerLink, lasts time.Duration) *procedure.Request {
	owner := e.owners[link.ID.Key()]
	r := e.user.Source.NewRequest(method, owner, procedure.Recipient{ID: owner})
	e.fillPresence(r, e.user.Service, link.subject(), e.user.ID, lasts)
	if method == sipmsg.SUBSCRIBE {
		filter := &pidf.Filter{Tuples: []string{string(e.user.ID)}}
		r.Dialog, r.Documents = link.Dialog, []procedure.Document{{Type: sipmsg.TypeSimpleFilter, Content: filter}}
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

func (e *edit) linkIn(dialog procedure.DialogID) *OwnerLink {
	return e.link(func(link OwnerLink) bool { return dialog != "" && link.Dialog == dialog })
}

func (e *edit) link(is func(OwnerLink) bool) *OwnerLink {
	if i := slices.IndexFunc(e.user.Owners, is); i >= 0 {
		return &e.user.Owners[i]
	}
	return nil
}

// SentFor returns the user on whose behalf an outcome has sent a PUBLISH or a SUBSCRIBE to an
// owner. The host looks that user up for [Policy.OwnerResponse]. The ID is "" if the request
// names nobody.
func SentFor(sent *procedure.Request) (service mcx.Service, user identity.URI) {
	if sent == nil || sent.Info == nil {
		return mcx.MCPTT, ""
	}
	user, _ = sent.Info.CallingUser.Get()
	return sent.Info.Service, user
}

// OwnerResponseFacts are the facts of [Policy.OwnerResponse].
type OwnerResponseFacts struct {
	// Facts.User is the user whom [SentFor] names.
	Facts

	// MayTakeOver means that the alias can be taken over, and that the user has the right
	// to. If the owner refuses it, the user is then told that taking over is possible.
	MayTakeOver bool
}

// OwnerResponse says what follows from an owner's final status for a PUBLISH or a
// SUBSCRIBE that an outcome of this package has sent. If none comes, pass 408, or leave it
// to [Policy.Expire].
//
// A refusal removes the group or the alias at all of the user's clients. A time-out or a
// server's failure removes only what was not granted yet, and the owner is then told what
// is true, with back-off, until it answers.
func (p Policy) OwnerResponse(sent *procedure.Request, status sipmsg.Status, facts OwnerResponseFacts) procedure.Outcome {
	e := p.event(&facts.Facts, "TS 24.379 9.2.2.2.6 and 9A.2.2.2.6")
	link, doc := e.linkOf(sent)
	if link == nil || status.IsProvisional() {
		e.Record(engine.Unnumbered, engine.Skipped("nothing waits for this response"))
		return e.finish()
	}
	e.did("the owner has answered the " + string(sent.Method) + " with " + status.String())
	switch {
	case doc == nil && status.IsSuccess():
	case doc == nil && mayPass(status):
		e.subscriptionLost(link)
	case doc == nil:
		e.dropSubscription(link)
		e.remove(link.subject())
		e.tell(link.Topic, link.ID)
	case status.IsSuccess():
		e.publishAccepted(link, doc.Tuples[0])
	case mayPass(status) || link.Outdated:
		e.publishFailed(link)
	case len(doc.Tuples[0].Items) == 0 && link.Dialog != "":
		e.withdrawalRefused(link)
	default:
		link.Awaited, link.PublishAt = "", time.Time{}
		e.remove(link.subject())
		if tuple := doc.Tuples[0]; link.Topic == OfAliases && status == sipmsg.StatusForbidden && facts.MayTakeOver && len(tuple.Items) > 0 && !tuple.TakeOver {
			e.user.Aliases = append(e.user.Aliases, Record{ID: link.ID, Status: pidf.TakeOverPossible})
		}
	}
	return e.finish()
}

// mayPass reports a failure that says nothing against the user.
func mayPass(status sipmsg.Status) bool {
	return status == sipmsg.StatusRequestTimeout || status == sipmsg.StatusTemporarilyUnavailable || status == sipmsg.StatusCallDoesNotExist || status/100 == 5
}

// linkOf returns the link that waits for the response to a request, and the pidf of a PUBLISH.
func (e *edit) linkOf(sent *procedure.Request) (*OwnerLink, *pidf.Document) {
	switch {
	case sent == nil || len(sent.Documents) == 0:
		return nil, nil
	case sent.Method == sipmsg.SUBSCRIBE:
		return e.linkIn(sent.Dialog), nil
	}
	doc, _ := sent.Documents[0].Content.(*pidf.Document)
	return e.link(func(link OwnerLink) bool { return doc != nil && link.Awaited != "" && link.Awaited == doc.PID }), doc
}

func (e *edit) publishAccepted(link *OwnerLink, published pidf.Tuple) {
	link.Awaited, link.Accepted, link.PublishAt = "", true, time.Time{}
	if link.Outdated {
		link.PublishAt = e.now
	}
	link.mendDifference(e.now)
	switch {
	case link.Dialog == "" && len(published.Items) > 0:
		link.SubscribeAt = e.now
	case link.Dialog != "" && link.Unheard && !link.Listening: // without its NOTIFY, the owner may have lost the subscription
		link.SubscribeAt = earlier(link.SubscribeAt, e.now.Add(answerTime))
	}
}

// withdrawalRefused is for an owner that keeps the user, as when an alias forbids leaving a
// group (TS 24.379 9.2.2.3.3 step 10a0). A client that is still there then stays too. For
// one that has logged off we try a few times more, since its aliases are on their way out.
func (e *edit) withdrawalRefused(link *OwnerLink) {
	const tries = 5
	link.Awaited, link.PublishAt = "", time.Time{}
	coming, _, _ := link.Topic.statuses()
	stays := false
	e.eachRecord(link.subject(), func(_ pidf.ClientID, r *Record) bool {
		*r, stays = Record{ID: r.ID, Status: coming, Expires: e.now.Add(Forever)}, true
		return true
	})
	if stays || link.Failures < tries {
		link.tryAgain(e.now)
	}
}

// NotifyFacts are the facts of [Policy.OwnerNotify].
type NotifyFacts struct {
	// Facts.User is the user whose outcome has sent the SUBSCRIBE.
	Facts

	// Dialog is the one that the NOTIFY came in, by the name that the SUBSCRIBE gave it.
	Dialog procedure.DialogID
}

// OwnerNotify takes an owner's word on a user's affiliation or alias (TS 24.379 9.2.2.2.7
// and 9A.2.2.2.7). A NOTIFY that may be older than our last PUBLISH takes nothing away.
// Where the owner and our records still differ, it is told again what the user wants.
//
// A subscription that the owner ends is made again. If its reason is "rejected" or
// "noresource", the records go instead (RFC 6665 4.1.3).
func (p Policy) OwnerNotify(request *Presence, facts NotifyFacts) procedure.Outcome {
	r := request
	e := p.oldRun(&facts.Facts).edit(facts.User, r.reception.Source)
	if r.method != sipmsg.NOTIFY {
		e.RefuseError(mcmsg.OtherProcedure("no NOTIFY"))
	} else if e.Admit(&r.reception, nil, true) {
		e.Begin("TS 24.379 9.2.2.2.7 and 9A.2.2.2.7", 1)
		e.Status = sipmsg.StatusOK
		e.Record(engine.Unnumbered, e.hearOwner(r, e.linkIn(facts.Dialog)))
	}
	return e.finish()
}

func (e *edit) hearOwner(r *Presence, link *OwnerLink) engine.Finding {
	over := mcmsg.Terminates(r.header)
	switch {
	case link == nil && over:
		return engine.Skipped("the subscription has ended")
	case link == nil:
		return noSuchDialog.Because("the dialog is no subscription of ours")
	}
	outcome := engine.Skipped("the NOTIFY says nothing of the subscription's group or alias")
	link.Listening, link.SubscribeAt = false, e.now.Add(refreshEvery)
	if r.document != nil && r.document.Entity.Equal(link.ID) {
		e.followOwner(link, r.document)
		outcome = engine.Done("the records follow the owner's word")
	}
	if !over {
		return outcome
	}
	reason, wait := termination(r.header)
	if reason == "rejected" || reason == "noresource" {
		e.dropSubscription(link)
		e.remove(link.subject())
		link.Outdated = link.Outdated || link.Awaited != ""
		link.mendDifference(e.now)
		return engine.Done("the owner has ended the subscription for good, so the records are removed")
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

func (e *edit) followOwner(link *OwnerLink, doc *pidf.Document) {
	// A NOTIFY with no p-id is taken to be new, unless it is the first since our last PUBLISH.
	echoes := !link.Unheard && (link.PID == "" || doc.PID == "") || doc.PID != "" && doc.PID == link.PID
	if echoes || link.Awaited == "" && doc.PID == "" {
		link.Unheard = false
	}
	tuple, _ := doc.OfUser(e.user.ID)
	listed := map[pidf.ClientID]time.Time{}
	for _, item := range tuple.Items {
		listed[item.Client] = item.Expires
	}
	coming, there, going := link.Topic.statuses()
	current, lacking := echoes && !link.Outdated, false
	e.eachRecord(link.subject(), func(client pidf.ClientID, r *Record) bool {
		expires, isListed := listed[client]
		if r.wanted() {
			delete(listed, client)
		}
		switch {
		case r.ByCall: // the call's answer decides
		case isListed && r.Status == coming && !expires.IsZero():
			*r = Record{ID: r.ID, Status: there, Expires: r.Expires}
		case isListed:
		case r.Status == going, r.Status == there && current, r.Status == coming && r.PID != "" && r.PID == doc.PID:
			return false
		default:
			lacking = lacking || r.wanted()
		}
		return true
	})
	link.Differs = (lacking || len(listed) > 0) && (current || link.Awaited == "")
	link.mendDifference(e.now)
}
