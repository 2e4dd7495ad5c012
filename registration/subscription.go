package registration

import (
	"cmp"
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

// maxSubscriptions bounds one user's subscriptions to one user, group or alias.
const maxSubscriptions = 4 * MaxClients

// MaxWatching is the most subscriptions that one user's clients can hold in all. Past it a
// SUBSCRIBE gets 486.
const MaxWatching = 10_000

var tooMany = engine.Refuse(sipmsg.StatusBusyHere, 0)

func countOf(subscriptions []Subscription, user identity.URI) (count int) {
	for _, s := range subscriptions {
		if s.User.Equal(user) {
			count++
		}
	}
	return count
}

func findDialog(subscriptions []Subscription, dialog procedure.DialogID) *Subscription {
	if i := slices.IndexFunc(subscriptions, func(s Subscription) bool { return s.Dialog == dialog }); i >= 0 {
		return &subscriptions[i]
	}
	return nil
}

func withoutDialog(subscriptions []Subscription, dialog procedure.DialogID) []Subscription {
	return slices.DeleteFunc(slices.Clone(subscriptions), func(s Subscription) bool { return s.Dialog == dialog })
}

// subscribe starts, extends or ends a subscription, and sends its NOTIFY.
func (r *run) subscribe(all *[]Subscription, s Subscription, key procedure.Key, request *Presence, notify func(Subscription, string)) engine.Finding {
	switch old := findDialog(*all, s.Dialog); {
	case s.Dialog == "":
		return engine.Refuse(sipmsg.StatusServerInternalError, 0).Because("the facts have no name for the dialog")
	case old != nil:
		s.Only = old.Only
	case request.lasts() > 0 && countOf(*all, s.User) >= maxSubscriptions:
		return tooMany.Because("the subscriber has " + strconv.Itoa(maxSubscriptions) + " such subscriptions already")
	}
	if request.filter != nil {
		s.Only = nil
		for _, id := range request.filter.Tuples[:min(len(request.filter.Tuples), MaxClients)] {
			s.Only = append(s.Only, strings.Clone(id[:min(len(id), maxClientID+1)])) // a longer one names no client
		}
	}
	s.Expires = r.now.Add(request.lasts())
	*all = withoutDialog(*all, s.Dialog)
	if request.lasts() > 0 {
		*all = append(*all, s)
	}
	if r.Status = sipmsg.StatusOK; !request.inDialog {
		r.Out.Accept = key
	}
	r.Header.Add("Expires", formatSeconds(request.lasts()))
	notify(s, "")
	return engine.Done("the subscriber gets a NOTIFY with the whole state")
}

// notifyEach tells the subscribers that a change concerns, and those whose time is up.
// It returns the subscriptions that go on.
func (r *run) notifyEach(all []Subscription, concerns func(Subscription) bool, notify func(Subscription)) []Subscription {
	for _, s := range all {
		if lapsed(s.Expires, r.now) || concerns(s) {
			notify(s)
		}
	}
	return slices.DeleteFunc(slices.Clone(all), func(s Subscription) bool { return lapsed(s.Expires, r.now) })
}

func (r *run) sendNotify(from procedure.Source, s Subscription, doc *pidf.Document) {
	state := "active;expires=" + formatSeconds(Forever)
	switch {
	case lapsed(s.Expires, r.now):
		state = "terminated;reason=timeout"
	case !s.Expires.IsZero():
		state = "active;expires=" + formatSeconds(s.Expires.Sub(r.now))
	}
	notify := from.NewRequest(sipmsg.NOTIFY, s.Address, s.Subscriber)
	notify.Dialog, notify.InDialog = s.Dialog, true
	notify.Header, notify.Documents = presenceHeader(r.policy.PSI, doc.Service), presenceBody(doc)
	notify.Header.Add("Subscription-State", state)
	r.Send(notify)
}

func (e *edit) notifyAll(changed map[Topic]bool) {
	for _, s := range e.ended {
		e.notify(s, "")
	}
	e.user.Subscriptions = e.notifyEach(e.user.Subscriptions, func(s Subscription) bool { return changed[s.Topic] }, func(s Subscription) {
		if s.Topic == e.published {
			e.notify(s, e.echo)
		} else {
			e.notify(s, "")
		}
	})
}

// notify sends the user's whole state: a tuple for each client that has groups, or one
// with the aliases, which bears the subscriber's own client ID.
func (e *edit) notify(s Subscription, echo string) {
	doc := &pidf.Document{Service: e.user.Service, Kind: s.Topic.kind(), Entity: e.user.ID, PID: echo}
	room := pidf.MaxItems
	e.eachList(s.Topic, func(c *Client, list *[]Record) {
		if c != nil && (len(*list) == 0 || len(s.Only) > 0 && !slices.Contains(s.Only, string(c.ID))) {
			return
		}
		tuple := pidf.Tuple{ID: cmp.Or(string(cmp.Or(c, new(Client)).ID), string(s.Client), string(e.user.ID))}
		for _, r := range (*list)[:min(len(*list), room)] {
			item := pidf.Item{Group: r.ID, Status: r.Status, Expires: e.until(r.Expires)}
			if c == nil {
				item.Group, item.Alias = "", r.ID
			}
			tuple.Items = append(tuple.Items, item)
		}
		doc.Tuples, room = append(doc.Tuples, tuple), room-len(tuple.Items)
	})
	e.sendNotify(e.user.Source, s, doc)
}

// until gives an end to what has none, since a NOTIFY must name one.
func (r *run) until(expires time.Time) time.Time {
	if expires.IsZero() {
		expires = r.now.Add(Forever)
	}
	return expires.Truncate(time.Second)
}
