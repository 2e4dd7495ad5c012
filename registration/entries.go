package registration

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// What a client's list, and its calls, do to its entries.

// leavingTime is how long an entry waits for its owner to confirm that it has ended:
// twice SIP's timer F.
const leavingTime = 64 * time.Second

// callingTime is how long a call that affiliates its caller may go unanswered.
const callingTime = 10 * time.Minute

// notifySpace is the bytes that a user's entries may take in a NOTIFY. It leaves some of a
// message for the header, the tuples and a signature.
const notifySpace = sipmsg.MaxSize - 64<<10

// sizeInNotify is the most that an entry takes there, be its ID escaped or encrypted.
func sizeInNotify(id identity.URI) int { return 220 + 2*len(id) + 4*strings.Count(string(id), "&") }

func (l *link) wanted() bool {
	return slices.ContainsFunc(l.Entries, func(of entry) bool { return isWanted(of.Status) })
}

func (e *edit) renew(topic Topic, client pidf.ClientID) {
	for _, l := range e.listOf(topic, client) {
		if of := l.entry(client); isWanted(of.Status) && !of.ByCall {
			of.Expires = e.now.Add(Forever)
		}
	}
}

func (e *edit) dropList(topic Topic, client pidf.ClientID) {
	for _, l := range e.listOf(topic, client) {
		if isWanted(l.entry(client).Status) {
			e.tell(l)
		}
		l.remove(client)
	}
}

// keepOnly sends the entries that are not listed on their way out, and renews the others.
func (e *edit) keepOnly(topic Topic, client pidf.ClientID, listed identity.Set) {
	_, _, going := topic.statuses()
	for _, l := range e.listOf(topic, client) {
		switch of := l.entry(client); {
		case of.Status == pidf.TakeOverPossible:
			l.remove(client)
		case isWanted(of.Status) && !listed.Contains(of.ID):
			of.become(going, e.now.Add(leavingTime))
			e.tell(l)
		}
	}
	e.renew(topic, client)
}

// add asks the owners for each of these, also for what a list holds already. A group that
// would take the user past the profile's limit is passed over, and so is what is no identity.
func (e *edit) add(topic Topic, client pidf.ClientID, ids []identity.URI, active rules, takeOver bool) {
	coming, _, _ := topic.statuses()
	counted, space, skipped := 0, notifySpace, 0
	for _, l := range e.linksOf(topic) {
		if space -= len(l.Entries) * sizeInNotify(l.ID); l.wanted() {
			counted++
		}
	}
	for _, uri := range ids {
		id, err := identity.Parse(string(uri))
		if err != nil {
			continue
		}
		l := e.open(topic, link{ID: id})
		switch of := l.entry(client); {
		case of != nil && of.ByCall: // the call may fail, so the owner must hear of it now
		case of != nil && isWanted(of.Status): // the owner may have lost it
			of.TakeOver = takeOver && of.Status == coming
			e.tell(l)
			continue
		case topic == OfAffiliations && !l.wanted() && !active.BelowAffiliationLimit(counted), of == nil && sizeInNotify(id) > space:
			skipped++
			continue
		case of == nil:
			space -= sizeInNotify(id)
		}
		if !l.wanted() {
			counted++
		}
		e.set(l, client, Entry{ID: id, Status: coming, Expires: e.now.Add(Forever), TakeOver: takeOver})
		e.tell(l)
	}
	if skipped > 0 {
		e.Record(engine.Unnumbered, engine.Skipped(strconv.Itoa(skipped)+" of the groups are passed over: the user has reached N2, or the most that a NOTIFY can list"))
	}
}

// affiliateImplicitly adds the groups that a profile lists, unless the client has an entry for them.
func (e *edit) affiliateImplicitly(c *Client, user *UserFacts) engine.Finding {
	active, implicit := user.Profiles.active(e.Service, e.ID, c.Settings, e.now)
	if active.IsDisabled() {
		return engine.Skipped("the Status of the user's profile is false")
	}
	if implicit.Len() > 0 && !e.foreign {
		e.linksOf(OfAffiliations)
		e.add(OfAffiliations, c.ID, slices.DeleteFunc(slices.Collect(implicit.All()), func(group identity.URI) bool {
			l := e.byKey[subjectKey{OfAffiliations, group.Key()}]
			return l != nil && l.entry(c.ID) != nil
		}), active, false)
	}
	return engine.Done("the client is affiliated to the profile's ImplicitAffiliations")
}

// followCall keeps the affiliation that an allowed call or alert implies (TS 24.379 9.2.2.2.12 to
// 9.2.2.2.14). The owner is not told at first, since the request itself decides there, and an older
// PUBLISH that still waits is overruled.
func (e *edit) followCall(what procedure.EventName, group identity.URI, client pidf.ClientID) engine.Finding {
	if group == "" || e.client(client) == nil {
		return engine.Skipped("the client is not logged in")
	}
	l := e.linkTo(OfAffiliations, group)
	switch of := l.entry(client); {
	case what == engine.CallMade && (of == nil || !isWanted(of.Status)):
		l.remove(client)
		e.set(l, client, Entry{ID: group, Status: pidf.Affiliating, Expires: e.now.Add(callingTime), ByCall: true})
		if l.Awaited != "" {
			e.end(procedure.DialogID(l.Awaited))
			l.Awaited, l.Outdated, l.PublishAt = "", true, e.now.Add(answerTime)
		}
		return engine.Done("the client is affiliating by its request")
	case what == engine.CallMade || of == nil || !of.ByCall:
		return engine.Skipped("no affiliation depends on this request")
	case what == engine.CallAccepted:
		of.become(pidf.Affiliated, e.now.Add(Forever))
		if l.admitted = true; l.Place > 0 { // what the owner has last heard from us lacks the client
			e.tell(l)
		}
		return engine.Done("the client is affiliated")
	}
	l.remove(client)
	e.tell(l) // the owner may have admitted the caller before the call failed
	return engine.Done("the request has failed, and its affiliation with it")
}
