package registration

import (
	"cmp"
	"strconv"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// A watch is a client's subscription to another user. It is stored under the subscriber's key, so
// that it counts towards that user's limit, and ends with the client's log-in.
type watch struct {
	Service mcx.Service        `json:"service"`
	User    identity.URI       `json:"user"`
	Client  pidf.ClientID      `json:"client,omitempty"`
	Address identity.URI       `json:"address"`
	Dialog  procedure.DialogID `json:"dialog"`
	Target  identity.URI       `json:"target"`

	// If another server has the target, Onward is our dialog with it. Pending means that it has not answered yet.
	Server  identity.URI       `json:"server,omitempty"`
	Onward  procedure.DialogID `json:"onward,omitempty"`
	Pending bool               `json:"pending,omitempty"`
}

// A watchCount lets the limit be checked without a look at the watches.
type watchCount struct {
	Watches int `json:"watches"`
}

// maxWatching is the most subscriptions that one user's clients can hold in all. Past it a
// SUBSCRIBE gets 486.
const maxWatching = 10_000

func (w *watch) key() procedure.Key { return watches.of(w.Service).Key(w.User.Key(), string(w.Dialog)) }

func (r *run) watchAt(key procedure.Key) (w watch, found bool) {
	if shelf := watches.of(serviceOf(key)); shelf.Kind == key.Kind {
		return shelf.Get(&r.Run, key.Owner, key.ID)
	}
	return w, false
}

func (r *run) setWatch(w watch, lasts bool) {
	key := w.key()
	count, _ := watchCounts.Get(&r.Run, key.Owner, w.Service.String())
	if r.Has(key) {
		count.Watches--
	}
	if lasts {
		count.Watches++
	}
	putOrDelete(r, &watches.voice.Codec, key, w, lasts)
	putOrDelete(r, &watchCounts.Codec, watchCounts.Key(key.Owner, w.Service.String()), count, count.Watches > 0)
}

// endWatch ends both sides of a subscription. With a reason, the client gets a last NOTIFY. The dialog of
// a subscription to a user of ours is that user's, so that user's decision ends it.
func (r *run) endWatch(w watch, reason string) {
	r.setWatch(w, false)
	switch {
	case w.Onward == "":
		r.Out.Events = append(r.Out.Events, procedure.Event{Key: engine.UserKey(w.Service, w.Target.Key()), Name: subscriberLeft, Value: watches.of(w.Service).Of(w)})
	case reason == "" || w.Pending:
		r.end(w.Dialog)
		r.end(w.Onward)
	default:
		r.terminate(w, reason)
		r.end(w.Onward)
	}
}

func (r *run) terminate(w watch, reason string) {
	last := procedure.Source{}.NewRequest(sipmsg.NOTIFY, w.Address, procedure.Recipient{ID: w.User, Client: true})
	last.Dialog, last.InDialog = w.Dialog, true
	last.Header = sipmsg.Header{{Name: "Subscription-State", Value: "terminated;reason=" + reason}, {Name: "Event", Value: "presence"}}
	r.Send(last)
}

// tellSubscribers lets other users know which subscriptions of their clients to this one have begun or ended.
func (e *edit) tellSubscribers() {
	byDialog := map[procedure.DialogID]watch{}
	dialogs := func(all []subscription) (ids []procedure.DialogID) {
		for _, s := range all {
			if s.Subscriber.Client && !s.User.Equal(e.ID) {
				ids, byDialog[s.Dialog] = append(ids, s.Dialog), watch{Service: e.Service, User: s.User, Client: s.Client, Address: s.Address, Dialog: s.Dialog, Target: e.ID}
			}
		}
		return ids
	}
	eachDifference(dialogs(e.before.Subscriptions), dialogs(e.Subscriptions), func(id procedure.DialogID, added bool) {
		if w := byDialog[id]; added {
			e.Out.Events = append(e.Out.Events, procedure.Event{Key: w.key(), Name: watching, Value: watches.of(e.Service).Of(w)})
		} else {
			e.Tell(w.key(), unwatched)
		}
	})
}

func (r *run) watchEvent(event procedure.Event) procedure.Outcome {
	w, found := r.watchAt(event.Key)
	answered := event.Name == procedure.Responded && w.Pending && event.Response != nil && !event.Response.Status.IsProvisional()
	switch {
	case event.Name == watching:
		w, err := watches.voice.Open(event.Value)
		if r.Adopt(err); w.key() != event.Key {
			return r.ignore()
		}
		if u := findLogIns(&r.Run, w.Service, r.user); u.client(w.Client) != nil {
			r.setWatch(w, true)
		} else { // it has logged off meanwhile
			r.endWatch(w, "noresource")
		}
	case found && event.Name == unwatched:
		r.setWatch(w, false)
	case answered:
		w.Pending = false
		r.setWatch(w, event.Response.Status.IsSuccess())
	case found && isEnd(event) && event.Dialog == w.Onward:
		r.endWatch(w, "deactivated")
	case found && isEnd(event):
		r.endWatch(w, "")
	default:
		return r.ignore()
	}
	r.did("the subscriber's list of subscriptions is brought up to date")
	return r.finish()
}

func (a *asking) belowWatchingLimit() engine.Finding {
	held := 0
	if r := a.request; a.fromClient && r.method == sipmsg.SUBSCRIBE && !r.inDialog {
		for _, service := range services {
			count, _ := watchCounts.Get(&a.Run, a.sender.Key(), service.String())
			held += count.Watches + countOf(findLogIns(&a.Run, service, a.sender.Key()).Subscriptions, a.sender)
		}
	}
	if held >= maxWatching {
		return tooMany.Because("the sender has " + strconv.Itoa(maxWatching) + " subscriptions already")
	}
	return engine.Passed("the sender is below the limit on subscriptions")
}

// forward is for a request about another server's user (TS 24.379 9.2.2.2.9 and 9.2.2.2.10).
func (a *asking) forward() engine.Finding {
	r := a.request
	next := r.passOn(a.servedBy, procedure.Recipient{ID: a.servedBy}, a.policy.PSI, "Expires", "SIP-If-Match", "Accept")
	next.Info = a.ForServer(r.info, r.service())
	next.Info.CallingUser, next.Info.CallingGroup = optional.Of(a.sender), optional.Value[identity.URI]{}
	if r.filter != nil {
		next.Documents = append(next.Documents, procedure.Document{Type: sipmsg.TypeSimpleFilter, Content: r.filter})
	}
	if err := next.Check(); err != nil {
		return engine.Failure(err)
	}
	switch next.Dialog = a.onward; {
	case r.method != sipmsg.SUBSCRIBE || r.inDialog:
	case a.facts.Dialog == "":
		return unnamedDialog
	default:
		s := a.subscription()
		w := watch{a.Service, s.User, s.Client, s.Address, s.Dialog, mcmsg.Detached(cmp.Or(a.target, a.ID)), a.servedBy, procedure.DialogID(a.fresh()), true}
		a.setWatch(w, true)
		next.Dialog, next.Key, a.Out.Accept = w.Onward, w.key(), w.key()
	}
	a.Send(next)
	return engine.Done("the request goes to the user's own server")
}

// passOn starts the copy of a request. Its pidf has only what we have read, since what we
// do not know may be a token, or a second list that nobody has checked.
func (p *Presence) passOn(uri identity.URI, to procedure.Recipient, us identity.URI, headers ...string) *procedure.Request {
	next := p.reception.NewRequest(p.method, uri, to)
	next.InDialog, next.PassBack, next.Header = p.inDialog, procedure.As200, mcmsg.AppendNamed(presenceHeader(us, p.service()), p.header, headers...)
	if p.document != nil {
		next.Documents = presenceBody(p.document.Known())
	}
	return next
}

// relayNotify passes another server's NOTIFY on to the client whose SUBSCRIBE has gone there.
func (r *run) relayNotify(notify *Presence, w watch) engine.Finding {
	next := notify.passOn(w.Address, procedure.Recipient{ID: w.User, Client: true}, r.policy.PSI, "Subscription-State")
	next.Dialog, next.InDialog = w.Dialog, true
	if r.Send(next); mcmsg.Terminates(notify.header) {
		r.setWatch(w, false)
	}
	return engine.Done("the NOTIFY goes to the client")
}
