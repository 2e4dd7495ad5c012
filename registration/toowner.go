package registration

import (
	"cmp"
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/sipmsg"
)

// The participating function's side of the exchange with an owner (TS 24.379 9.2.2.2.6
// and 9.2.2.2.7, and 9A.2.2.2.6 and 9A.2.2.2.7).

// A wish is what a user wants of one group or alias.
type wish struct {
	clients  []pidf.ClientID // of a group
	waiting  []*Record       // those that wait for the owner's word
	wanted   bool
	takeOver bool
}

// wishes has an entry for each group and alias that the user has any record of.
func (e *edit) wishes() map[subjectKey]*wish {
	all := map[subjectKey]*wish{}
	for _, topic := range [...]Topic{OfAffiliations, OfAliases} {
		coming, _, _ := topic.statuses()
		e.eachList(topic, func(c *Client, list *[]Record) {
			for i := range *list {
				r := &(*list)[i]
				key := subject{topic, r.ID}.key()
				w := cmp.Or(all[key], new(wish))
				all[key], w.wanted, w.takeOver = w, w.wanted || r.wanted(), w.takeOver || r.TakeOver && r.Status == coming
				if r.wanted() && c != nil && c.ID != "" {
					w.clients = append(w.clients, c.ID)
				}
				if r.Status == coming {
					w.waiting = append(w.waiting, r)
				}
			}
		})
	}
	return all
}

func (e *edit) remove(gone func(subject) bool) {
	for _, topic := range [...]Topic{OfAffiliations, OfAliases} {
		e.eachList(topic, func(_ *Client, list *[]Record) {
			*list = slices.DeleteFunc(*list, func(r Record) bool { return gone(subject{topic, r.ID}) })
		})
	}
}

// tellOwners sends one PUBLISH for each group or alias that has changed, and ends the
// links that have nothing left to do.
func (e *edit) tellOwners() {
	unowned := map[subjectKey]bool{}
	for _, s := range e.untold {
		unowned[s.key()] = e.owners[s.id.Key()] == ""
	}
	e.remove(func(s subject) bool { return len(unowned) > 0 && unowned[s.key()] })

	wishes, links := e.wishes(), make(map[subjectKey]int, len(e.user.Owners))
	for i, link := range e.user.Owners {
		links[subject{link.Topic, link.ID}.key()] = i
	}
	for _, s := range e.untold {
		key := s.key()
		if noOwner, due := unowned[key]; noOwner || !due {
			continue
		}
		delete(unowned, key)
		i, linked := links[key]
		if !linked {
			i, e.user.Owners = len(e.user.Owners), append(e.user.Owners, OwnerLink{Topic: s.topic, ID: s.id})
		}
		e.publish(&e.user.Owners[i], cmp.Or(wishes[key], new(wish)))
	}
	e.user.Owners = slices.DeleteFunc(e.user.Owners, func(link OwnerLink) bool {
		over := link.Awaited == "" && wishes[subject{link.Topic, link.ID}.key()] == nil
		if over && link.Dialog != "" && link.Accepted {
			e.toOwner(sipmsg.SUBSCRIBE, &link, 0).InDialog = true
		} else if over && link.Dialog != "" {
			e.Change(DialogChange{link.Dialog})
		}
		return over
	})
}

// publish asks for no end, or for 0 when nothing is wanted any more. The text has 0
// whenever a client leaves, which would drop the user's other clients too.
func (e *edit) publish(link *OwnerLink, w *wish) {
	if link.Awaited != "" {
		link.Outdated = true
		return
	}
	link.Awaited, link.Outdated, link.Accepted = e.fresh(), false, false
	for _, r := range w.waiting {
		r.PID = link.Awaited
	}
	lasts := time.Duration(0)
	if w.wanted {
		lasts = Forever
	}
	doc := ownersDocument(e.user.Service, subject{link.Topic, link.ID}, e.user.ID, w.clients, w.wanted, time.Time{})
	doc.PID, doc.Tuples[0].TakeOver = link.Awaited, w.takeOver
	e.toOwner(sipmsg.PUBLISH, link, lasts).Documents = presenceBody(doc)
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

func (e *edit) toOwner(method sipmsg.Method, link *OwnerLink, lasts time.Duration) *decide.Request {
	owner := e.owners[link.ID.Key()]
	r := e.user.Source.NewRequest(method, owner, decide.Recipient{ID: owner})
	r.Header = presenceHeader(e.policy.PSI, e.user.Service)
	r.Header.Add("Expires", formatSeconds(lasts))
	r.Info = &mcpttinfo.Info{Service: e.user.Service, RequestURI: optional.Of(link.ID), CallingUser: optional.Of(e.user.ID)}
	if method == sipmsg.SUBSCRIBE {
		r.Dialog = link.Dialog
		r.Header.Add("Accept", string(sipmsg.TypePIDF))
		if link.Topic == OfAliases {
			r.Info.RequestType = mcpttinfo.AliasStatusRequest
		}
		filter := &pidf.Filter{Tuples: []string{string(e.user.ID)}}
		r.Documents = []decide.Document{{Type: sipmsg.TypeSimpleFilter, Content: filter}}
	}
	e.Send(r)
	return r
}

func (e *edit) linkIn(dialog decide.DialogID) *OwnerLink {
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
func SentFor(sent *decide.Request) (service mcx.Service, user identity.URI) {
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

	_ [0]func()
}

// OwnerResponse says what follows from an owner's final status for a PUBLISH or a
// SUBSCRIBE that an outcome of this package has sent. If none comes, pass 408.
//
// A failure removes the group or the alias at all of the user's clients. If the owner may
// have stored it all the same, one more PUBLISH tells it what is now true.
func (p Policy) OwnerResponse(sent *decide.Request, status sipmsg.Status, facts OwnerResponseFacts) decide.Outcome {
	e := p.event(&facts.Facts, "TS 24.379 9.2.2.2.6 and 9A.2.2.2.6")
	link, doc := e.linkOf(sent)
	switch {
	case link == nil || status.IsProvisional():
		e.Record(engine.Unnumbered, engine.Skipped("nothing waits for this response"))
	case !status.IsSuccess():
		e.ownerFailed(link, doc, status, facts.MayTakeOver)
	case doc == nil:
		e.did("the owner has accepted the subscription")
	default:
		e.ownerAccepted(link, doc)
	}
	return e.finish()
}

// linkOf returns the link that waits for the response to a request, and the pidf of a PUBLISH.
func (e *edit) linkOf(sent *decide.Request) (*OwnerLink, *pidf.Document) {
	switch {
	case sent == nil || len(sent.Documents) == 0 || sent.InDialog:
		return nil, nil
	case sent.Method == sipmsg.SUBSCRIBE:
		return e.linkIn(sent.Dialog), nil
	}
	doc, _ := sent.Documents[0].Content.(*pidf.Document)
	return e.link(func(link OwnerLink) bool { return doc != nil && link.Awaited != "" && link.Awaited == doc.PID }), doc
}

func (e *edit) ownerAccepted(link *OwnerLink, doc *pidf.Document) {
	e.did("the owner has accepted the PUBLISH")
	link.Awaited, link.Correcting, link.Accepted = "", false, true
	if link.Dialog == "" && len(doc.Tuples[0].Items) > 0 {
		link.Dialog = decide.DialogID(e.fresh())
		e.toOwner(sipmsg.SUBSCRIBE, link, Forever)
	}
	if link.Outdated {
		e.tell(link.Topic, link.ID)
	}
}

func (e *edit) ownerFailed(link *OwnerLink, doc *pidf.Document, status sipmsg.Status, mayTakeOver bool) {
	e.did("the owner has answered " + status.String() + ", so the records are removed")
	s := subject{link.Topic, link.ID}
	key := s.key()
	e.remove(func(other subject) bool { return other.key() == key })
	if doc == nil {
		e.Change(DialogChange{link.Dialog})
		link.Dialog = ""
		e.tell(s.topic, s.id)
		return
	}
	if tuple := doc.Tuples[0]; s.topic == OfAliases && status == sipmsg.StatusForbidden && mayTakeOver && len(tuple.Items) > 0 && !tuple.TakeOver {
		e.user.Aliases = append(e.user.Aliases, Record{ID: s.id, Status: pidf.TakeOverPossible})
	}
	inDoubt := status == sipmsg.StatusRequestTimeout || status >= sipmsg.StatusServerInternalError
	link.Awaited, link.Correcting = "", inDoubt && !link.Correcting
	if link.Correcting {
		e.tell(s.topic, s.id)
	}
}

// NotifyFacts are the facts of [Policy.OwnerNotify].
type NotifyFacts struct {
	// Facts.User is the user whose outcome has sent the SUBSCRIBE.
	Facts

	// Dialog is the one that the NOTIFY came in, by the name that the SUBSCRIBE gave it.
	Dialog decide.DialogID

	_ [0]func()
}

// OwnerNotify takes an owner's word on a user's affiliation or alias (TS 24.379 9.2.2.2.7
// and 9A.2.2.2.7). A NOTIFY may come late. So if it lists what the user no longer wants,
// or ends what the user had, one more PUBLISH tells the owner what is now true.
func (p Policy) OwnerNotify(request *Presence, facts NotifyFacts) decide.Outcome {
	r := request.orEmpty()
	e := p.newRun(&facts.Facts).edit(facts.User, r.reception.Source)
	if r.method != sipmsg.NOTIFY {
		e.RefuseError(engine.OtherProcedure("no NOTIFY"))
	} else if e.Admit(&r.reception, nil, true) {
		e.Begin("TS 24.379 9.2.2.2.7 and 9A.2.2.2.7", 1)
		e.Status = sipmsg.StatusOK
		e.Record(engine.Unnumbered, e.hearOwner(r, e.linkIn(facts.Dialog)))
	}
	return e.finish()
}

func (e *edit) hearOwner(r *Presence, link *OwnerLink) engine.Outcome {
	over := engine.Terminates(r.header)
	switch {
	case link == nil && over:
		return engine.Skipped("the subscription has ended")
	case link == nil:
		return noSuchDialog.Because("the dialog is no subscription of ours")
	case over:
		link.Dialog = ""
	}
	if r.document == nil || !r.document.Entity.Equal(link.ID) {
		return engine.Skipped("the NOTIFY says nothing of the subscription's group or alias")
	}
	tuple, _ := r.document.OfUser(e.user.ID)
	listed := map[pidf.ClientID]time.Time{} // an alias has the empty client
	for _, item := range tuple.Items {
		listed[item.Client] = item.Expires
	}
	coming, there, going := link.Topic.statuses()
	dropped := false
	e.eachList(link.Topic, func(c *Client, list *[]Record) {
		client := cmp.Or(c, new(Client)).ID
		i := slices.IndexFunc(*list, func(record Record) bool { return record.ID.Equal(link.ID) })
		if i < 0 {
			return
		}
		record := &(*list)[i]
		switch expires, isListed := listed[client]; {
		case isListed && record.Status == coming && !expires.IsZero():
			*record = Record{ID: record.ID, Status: there, Expires: record.Expires}
		case !isListed && (record.Status == there || record.Status == going || record.Status == coming && record.PID != "" && record.PID == r.document.PID):
			dropped = dropped || record.Status == there
			*list = slices.Delete(*list, i, i+1)
			return
		}
		if record.wanted() {
			delete(listed, client)
		}
	})
	// The NOTIFY may be older than our last PUBLISH, and the owner then has what we have
	// just dropped.
	if published := link.Accepted || link.Awaited != ""; dropped && published || len(listed) > 0 && link.Accepted {
		e.tell(link.Topic, link.ID)
	}
	return engine.Done("the records follow the owner's word")
}
