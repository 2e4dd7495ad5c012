package registration

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// What a client's list does to its records.

// leavingTime is how long a record waits for its owner to confirm that it has ended:
// twice SIP's timer F.
const leavingTime = 64 * time.Second

// callingTime is how long a call that affiliates its caller may go unanswered.
const callingTime = 10 * time.Minute

// notifyRoom is the bytes that a user's records may take in a NOTIFY. It leaves some of a
// message for the header, the tuples and a signature.
const notifyRoom = sipmsg.MaxSize - 64<<10

// sizeInNotify is the most that a record takes there, be its ID escaped or encrypted.
func sizeInNotify(id identity.URI) int { return 220 + 2*len(id) + 4*strings.Count(string(id), "&") }

func (e *edit) roomLeft(topic Topic) int {
	room := notifyRoom
	e.eachList(topic, func(_ *Client, list *[]Record) {
		for _, r := range *list {
			room -= sizeInNotify(r.ID)
		}
	})
	return room
}

func indexOf(records []Record) map[identity.Key]int {
	index := make(map[identity.Key]int, len(records))
	for i, r := range records {
		index[r.ID.Key()] = i
	}
	return index
}

func (e *edit) renew(records []Record) {
	for i := range records {
		if records[i].wanted() && !records[i].ByCall {
			records[i].Expires = e.now.Add(Forever)
		}
	}
}

// keepOnly sends the records that are not listed on their way out, and renews the others.
func (e *edit) keepOnly(topic Topic, list *[]Record, listed identity.Set) {
	_, _, going := topic.statuses()
	*list = slices.DeleteFunc(*list, func(r Record) bool { return r.Status == pidf.TakeOverPossible })
	for i, r := range *list {
		if r.wanted() && !listed.Contains(r.ID) {
			(*list)[i] = Record{ID: r.ID, Status: going, Expires: e.now.Add(leavingTime)}
			e.tell(topic, r.ID)
		}
	}
	e.renew(*list)
}

// add asks the owners for each of these, also for what a list holds already. A group that
// would take the user past the profile's limit is passed over, and so is what is no identity.
func (e *edit) add(topic Topic, list *[]Record, ids []identity.URI, active rules, takeOver bool) {
	counted := map[identity.Key]bool{}
	for group := range e.user.Affiliations(e.now).All() {
		counted[group.Key()] = true
	}
	coming, _, _ := topic.statuses()
	index, room, skipped := indexOf(*list), e.roomLeft(topic), 0
	for _, uri := range ids {
		id, err := identity.Parse(string(uri))
		key := id.Key()
		i, recorded := index[key]
		switch {
		case err != nil:
			continue
		case recorded && (*list)[i].ByCall: // the call may fail, so the owner must hear of it now
		case recorded && (*list)[i].wanted(): // the owner may have lost it
			(*list)[i].TakeOver = takeOver && (*list)[i].Status == coming
			e.tell(topic, id)
			continue
		case topic == OfAffiliations && !counted[key] && !active.BelowAffiliationLimit(len(counted)), !recorded && sizeInNotify(id) > room:
			skipped++
			continue
		case !recorded:
			i, index[key], *list = len(*list), len(*list), append(*list, Record{})
			room -= sizeInNotify(id)
		}
		(*list)[i], counted[key] = Record{ID: id, Status: coming, Expires: e.now.Add(Forever), TakeOver: takeOver}, true
		e.tell(topic, id)
	}
	if skipped > 0 {
		e.Record(engine.Unnumbered, engine.Skipped(strconv.Itoa(skipped)+" of the groups are passed over: the user has reached N2, or the most that a NOTIFY can list"))
	}
}

// AffiliateByCall records the affiliation that an allowed call or alert implies: see
// decide.OriginatingResult.Affiliate. The owner is not told, since the request itself
// decides there, and an older PUBLISH that still waits is overruled. Pass that request's
// final status to [Policy.CallAnswered].
func (p Policy) AffiliateByCall(client pidf.ClientID, group identity.URI, facts Facts) procedure.Outcome {
	e := p.event(&facts, "TS 24.379 9.2.2.2.12")
	c := e.user.client(client)
	if c == nil || group == "" || slices.ContainsFunc(c.Groups, func(r Record) bool { return r.wanted() && r.ID.Equal(group) }) {
		e.Record(engine.Unnumbered, engine.Skipped("the client is not logged in, or is affiliated already"))
		return e.finish()
	}
	c.Groups = slices.DeleteFunc(c.Groups, func(r Record) bool { return r.ID.Equal(group) })
	c.Groups = append(c.Groups, Record{ID: mcmsg.Detached(group), Status: pidf.Affiliating, Expires: e.now.Add(callingTime), ByCall: true})
	if link := e.groupLink(group); link != nil && link.Awaited != "" {
		e.OldChange(OverruledChange{link.Awaited})
		link.Awaited, link.Outdated, link.PublishAt = "", true, e.now.Add(answerTime)
	}
	e.did("the client is affiliating by its request")
	return e.finish()
}

func (e *edit) groupLink(group identity.URI) *OwnerLink {
	return e.link(func(link OwnerLink) bool { return link.Topic == OfAffiliations && link.ID.Equal(group) })
}

// CallAnswered confirms such an affiliation after a 2xx, and subscribes to it at the owner.
// After a failure it removes and withdraws it.
func (p Policy) CallAnswered(client pidf.ClientID, group identity.URI, status sipmsg.Status, facts Facts) procedure.Outcome {
	e := p.event(&facts, "TS 24.379 9.2.2.2.13 and 9.2.2.2.14")
	c := cmp.Or(e.user.client(client), new(Client))
	switch i := slices.IndexFunc(c.Groups, func(r Record) bool { return r.ByCall && r.ID.Equal(group) }); {
	case i < 0 || status.IsProvisional():
		e.Record(engine.Unnumbered, engine.Skipped("no affiliation is settled by this response"))
	case status.IsSuccess():
		c.Groups[i] = Record{ID: c.Groups[i].ID, Status: pidf.Affiliated, Expires: e.now.Add(Forever)}
		e.admitted = subject{OfAffiliations, c.Groups[i].ID}
		if e.groupLink(group) != nil { // what the owner has last heard from us lacks the client
			e.tell(OfAffiliations, group)
		}
		e.did("the client is affiliated")
	default:
		c.Groups = slices.Delete(c.Groups, i, i+1)
		e.tell(OfAffiliations, group) // the owner may have admitted the caller before the call failed
		e.did("the request has failed, and its affiliation with it")
	}
	return e.finish()
}
