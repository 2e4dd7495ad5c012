package registration

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// A subscription is a dialog whose far end hears of each change (RFC 6665).
type subscription struct {
	Dialog  procedure.DialogID `json:"dialog"`
	Topic   Topic              `json:"topic"`
	Expires time.Time          `json:"expires,omitzero"` // zero is never

	// Subscriber is the client or the server that gets the NOTIFYs, at Address.
	Subscriber procedure.Recipient `json:"subscriber"`
	Address    identity.URI        `json:"address"`

	// User and Client say for whom. At an owner, User is also whom it is about.
	User   identity.URI  `json:"user"`
	Client pidf.ClientID `json:"client,omitempty"`

	// Only are the clients that a filter names. If it is empty, all are meant.
	Only []string `json:"only,omitempty"`
}

// serverSubscription is one that a participating function has for a user.
func serverSubscription(dialog procedure.DialogID, topic Topic, function, user identity.URI) subscription {
	return subscription{Dialog: dialog, Topic: topic, Subscriber: procedure.Recipient{ID: function}, Address: function, User: user}
}

func clientSubscription(dialog procedure.DialogID, topic Topic, user identity.URI, c Client) subscription {
	return subscription{Dialog: dialog, Topic: topic, Subscriber: procedure.Recipient{ID: user, Client: true}, Address: c.PublicID, User: user, Client: c.ID}
}

// maxSubscriptions bounds one user's subscriptions to one user, group or alias.
const maxSubscriptions = 4 * MaxClients

var (
	tooMany       = engine.Refuse(sipmsg.StatusBusyHere, 0)
	noSuchDialog  = engine.Refuse(sipmsg.StatusCallDoesNotExist, 0)
	unnamedDialog = engine.Refuse(sipmsg.StatusServerInternalError, 0).Because("the facts have no name for the dialog")
)

func countOf(subscriptions []subscription, user identity.URI) (count int) {
	for _, s := range subscriptions {
		if s.User.Equal(user) {
			count++
		}
	}
	return count
}

func findDialog(subscriptions []subscription, dialog procedure.DialogID) *subscription {
	if i := slices.IndexFunc(subscriptions, func(s subscription) bool { return s.Dialog == dialog }); i >= 0 {
		return &subscriptions[i]
	}
	return nil
}

func withoutDialog(subscriptions []subscription, dialog procedure.DialogID) []subscription {
	return slices.DeleteFunc(slices.Clone(subscriptions), func(s subscription) bool { return s.Dialog == dialog })
}

// subscribe starts, extends or ends a subscription, and sends its NOTIFY.
func (r *run) subscribe(all *[]subscription, s subscription, key procedure.Key, request *Presence, notify func(subscription, string)) engine.Finding {
	switch old := findDialog(*all, s.Dialog); {
	case s.Dialog == "":
		return unnamedDialog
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
func (r *run) notifyEach(all []subscription, concerns func(subscription) bool, notify func(subscription)) []subscription {
	for _, s := range all {
		if lapsed(s.Expires, r.now) || concerns(s) {
			notify(s)
		}
	}
	return slices.DeleteFunc(slices.Clone(all), func(s subscription) bool { return lapsed(s.Expires, r.now) })
}

func (r *run) sendNotify(from procedure.Source, s subscription, doc *pidf.Document) {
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
	e.Subscriptions = e.notifyEach(e.Subscriptions, func(s subscription) bool { return changed[s.Topic] }, func(s subscription) {
		if s.Topic == e.published {
			e.notify(s, e.echo)
		} else {
			e.notify(s, "")
		}
	})
}

// notify sends the user's whole state: a tuple for each client that has groups, or one
// with the aliases, which bears the subscriber's own client ID.
func (e *edit) notify(s subscription, echo string) {
	doc := &pidf.Document{Service: e.Service, Kind: s.Topic.kind(), Entity: e.ID, PID: echo}
	space := pidf.MaxItems
	addTuple := func(id string, client pidf.ClientID) {
		list, tuple := e.listOf(s.Topic, client), pidf.Tuple{ID: cmp.Or(id, string(s.Client), string(e.ID))}
		for _, l := range list[:min(len(list), space)] {
			of := l.entry(client)
			item := pidf.Item{Group: of.ID, Status: of.Status, Expires: e.until(of.Expires)}
			if s.Topic == OfAliases {
				item.Group, item.Alias = "", of.ID
			}
			tuple.Items = append(tuple.Items, item)
		}
		if len(list) > 0 || s.Topic == OfAliases {
			doc.Tuples, space = append(doc.Tuples, tuple), space-len(tuple.Items)
		}
	}
	if s.Topic == OfAliases {
		addTuple("", "")
	}
	for _, c := range e.Clients {
		if s.Topic == OfAffiliations && (len(s.Only) == 0 || slices.Contains(s.Only, string(c.ID))) {
			addTuple(string(c.ID), c.ID)
		}
	}
	e.sendNotify(e.Source, s, doc)
}

func presenceHeader(us identity.URI, service mcx.Service) (h sipmsg.Header) {
	mcmsg.Assert(&h, us)
	h.Add("P-Asserted-Service", string(service.ICSI()))
	h.Add("Event", "presence")
	return h
}

func presenceBody(d *pidf.Document) []procedure.Document {
	return []procedure.Document{{Type: sipmsg.TypePIDF, Content: d}}
}

// until gives an end to what has none, since a NOTIFY must name one.
func (r *run) until(expires time.Time) time.Time {
	if expires.IsZero() {
		expires = r.now.Add(Forever)
	}
	return expires.Truncate(time.Second)
}
