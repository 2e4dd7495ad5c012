package registration

import (
	"cmp"
	"log/slog"
	"reflect"
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
)

// An edit works on a copy of one user in one service, and reads only the links that it needs. What
// follows from it is worked out at the end, from the net difference, so that nobody is told twice.
type edit struct {
	*run
	logIns
	before logIns

	// foreign means that the decision belongs to another user. An event then tells this one of its bindings.
	foreign bool
	woken   bool // a timer has run out, and must be set again though nothing changes

	links  []*openLink
	byKey  map[subjectKey]*openLink
	listed map[Topic]bool

	bindings []binding
	ended    []subscription // of clients that have logged off

	// The subscribers to this topic are notified even if nothing has changed.
	published Topic
	echo      string
}

// A binding says that a client has logged in, has extended its log-in, or with no Lasts is logged off.
type binding struct {
	Client Client        `json:"client"`
	Lasts  time.Duration `json:"lasts,omitempty"`
	Token  bool          `json:"token,omitempty"` // it has logged in
	Again  bool          `json:"again,omitempty"` // while it was logged in, so that its owners are told anew

	event procedure.EventName // for its calls and sessions, if any
}

func (r *run) newEdit(u logIns) *edit {
	return &edit{run: r, logIns: u, before: u, byKey: map[subjectKey]*openLink{}, listed: map[Topic]bool{}}
}

// edit starts with what has expired, since the host's timer may be late.
func (r *run) edit(service mcx.Service, user identity.URI, from procedure.Source) *edit {
	u := findLogIns(&r.Run, service, user.Key())
	u.ID = cmp.Or(u.ID, user)
	e := r.newEdit(u)
	e.foreign = user.Key() != r.user
	e.Clients, e.Subscriptions, e.Source = slices.Clone(u.Clients), slices.Clone(u.Subscriptions), u.Source.And(from)
	for _, c := range u.Clients {
		switch limit := r.now.Add(r.policy.longestBinding()); {
		case lapsed(c.Expires, r.now):
			e.logOff(c.ID)
		case c.NotAfter.IsZero() && c.Expires.After(limit): // as format version 1 allowed
			old := e.client(c.ID)
			old.Expires, old.NotAfter = limit, limit
		}
	}
	r.edits = append(r.edits, e)
	return e
}

func (e *edit) key() procedure.Key { return engine.UserKey(e.Service, e.ID.Key()) }

func (e *edit) report(b binding) {
	e.bindings = append(slices.DeleteFunc(e.bindings, func(old binding) bool { return old.Client.ID == b.Client.ID }), b)
}

// logOff ends a client's binding with all that rests on it (TS 24.379 7.3.5).
func (e *edit) logOff(id pidf.ClientID) {
	e.report(binding{Client: *e.client(id)})
	e.Clients = slices.DeleteFunc(e.Clients, func(c Client) bool { return c.ID == id })
	if e.foreign {
		return
	}
	if len(e.Clients) == 0 { // first, since an alias may forbid leaving a group
		e.dropList(OfAliases, "")
	}
	e.dropList(OfAffiliations, id)
	e.Subscriptions = slices.DeleteFunc(e.Subscriptions, func(s subscription) bool {
		own := s.Subscriber.Client && s.Client == id && s.User.Equal(e.ID)
		if own {
			s.Expires = e.now
			e.ended = append(e.ended, s)
		}
		return own
	})
}

func (e *edit) settle() {
	if e.ID == "" {
		return
	}
	for _, b := range e.bindings {
		if b.event != "" {
			e.Tell(engine.ClientKey(e.Service, e.ID, b.Client.ID), b.event)
		}
	}
	if e.foreign {
		for i := range e.bindings {
			e.bindings[i].event = "" // it has been told
		}
		if len(e.bindings) > 0 {
			e.Out.Events = append(e.Out.Events, procedure.Event{Key: e.key(), Name: rebound, Value: rebindings.Of(rebinding{e.ID, e.bindings, e.Source})})
		}
		return
	}
	changed := e.tendLinks()
	e.notifyAll(changed)
	e.tellSubscribers()
	e.store()
	for _, b := range e.bindings {
		e.announceBinding(b)
	}
	for _, l := range e.links {
		l.eachChange(func(of entry) { e.announceEntry(l.topic, of) })
	}
	e.afterLogOffs()
	if e.holdsBack() { // the calls hear first, and then say which groups must wait
		e.Tell(e.key(), procedure.Expired)
	}
}

// holdsBack reports that a client has come back, and its calls have yet to hear of that.
func (e *edit) holdsBack() bool {
	return e.Service == mcx.MCPTT && slices.ContainsFunc(e.bindings, func(b binding) bool { return b.event == engine.CameBack })
}

// afterLogOffs ends what the clients that are gone have had beyond this user's own values.
func (e *edit) afterLogOffs() {
	gone := map[pidf.ClientID]bool{}
	for _, b := range e.bindings {
		if b.Lasts == 0 {
			gone[b.Client.ID] = true
			e.Tell(engine.ClientKey(e.Service, e.ID, b.Client.ID), engine.LoggedOff)
		}
	}
	if len(gone) == 0 {
		return
	}
	for _, w := range watches.of(e.Service).List(&e.Run, e.user) {
		if gone[w.Client] {
			e.endWatch(w, "noresource")
		}
	}
	if len(findLogIns(&e.Run, mcx.MCPTT, e.user).Clients) == 0 {
		e.Tell(engine.PositionKey(e.user), engine.LoggedOff)
	}
}

// store writes the values that have changed.
func (e *edit) store() {
	if e.listed[OfAffiliations] && e.listed[OfAliases] && e.woken {
		e.RefreshAt = time.Time{}
	}
	key, changed := e.key(), false
	for _, l := range e.links {
		changed = e.storeLink(l) || changed
	}
	if e.Links == 0 {
		e.RefreshAt = time.Time{}
	}
	switch {
	case len(e.Clients)+len(e.Subscriptions)+e.Links == 0:
		if changed = e.Has(key); changed {
			e.Change(procedure.Change{Key: key})
		}
	case !reflect.DeepEqual(e.logIns, e.before):
		users.Put(&e.Run, key.Owner, key.ID, e.logIns)
		changed = true
	}
	if changed || e.woken {
		e.wakeAt(key, e.due())
	}
	e.reindex()
}

func (e *edit) announceBinding(b binding) {
	attrs := []slog.Attr{engine.Text("user", e.ID), engine.Text("client", b.Client.ID), engine.Text("public_id", b.Client.PublicID), engine.Text("state", "ended")}
	if b.Lasts > 0 {
		attrs = append(attrs[:3], engine.Text("state", "bound"), slog.Int64("seconds", int64(b.Lasts/time.Second)))
		attrs = unlessEmpty(attrs, "registration_token", b.Client.RegistrationToken)
	}
	e.Announce("binding", attrs...)
}

func (e *edit) announceEntry(topic Topic, of entry) {
	attrs := []slog.Attr{engine.Text("user", e.ID), engine.Text("status", cmp.Or(of.Status, "none"))}
	if topic == OfAliases {
		e.Announce("alias", append(attrs, engine.Text("alias", of.ID))...)
	} else {
		e.Announce("affiliation", unlessEmpty(append(attrs, engine.Text("group", of.ID)), "client", of.Client)...)
	}
}

func unlessEmpty[T ~string](attrs []slog.Attr, key string, value T) []slog.Attr {
	if value == "" {
		return attrs
	}
	return append(attrs, engine.Text(key, value))
}
