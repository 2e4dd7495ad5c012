package registration

import (
	"cmp"
	"reflect"
	"slices"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// A run is one decision, which may edit several users.
type run struct {
	engine.Run
	policy Policy
	now    time.Time
	seed   string
	tokens int
	owners map[identity.Key]identity.URI
	edits  []*edit
}

func (p Policy) oldRun(f *Facts) *run {
	return &run{Run: engine.New(p.Policy), policy: p, now: f.Now, seed: f.Seed, owners: f.Owners}
}

func (p Policy) newRun(f procedure.HostFacts) *run {
	return &run{Run: engine.Over(p.Policy, f.Stored), policy: p, now: f.Now, seed: f.Seed}
}

type subscription = Subscription

func (r *run) end(dialog procedure.DialogID) { r.Out.End = append(r.Out.End, dialog) }

func isEnd(event procedure.Event) bool {
	return event.Name == procedure.Lost || event.Name == procedure.Cancelled
}

// wakeAt sets a key's timer. The zero time stops it, and one that is past makes it run out at once.
func (r *run) wakeAt(key procedure.Key, due time.Time) {
	if due.IsZero() {
		r.SetTimer(key, 0)
	} else {
		r.SetTimer(key, max(due.Sub(r.now), time.Nanosecond))
	}
}

// ignore is the outcome of an event that nothing waits for.
func (r *run) ignore() procedure.Outcome {
	r.Record(engine.Unnumbered, engine.Skipped("nothing waits for this event"))
	return r.finish()
}

func isWanted(s pidf.Status) bool { return Record{Status: s}.wanted() }

func (r *run) fresh() string {
	r.tokens++
	return fresh(r.seed, r.tokens)
}

func (r *run) did(reason string) { r.Record(engine.Unnumbered, engine.Done(reason)) }

// finish turns the edits into changes and messages. A refusal has none.
func (r *run) finish() procedure.Outcome {
	if r.Allowed && (r.seed == "" || r.now.IsZero()) {
		r.Header = nil
		r.Record(engine.Unnumbered, engine.Refuse(sipmsg.StatusServerInternalError, 0).Because("the facts have no seed, or not the time"))
	}
	if !r.Allowed {
		return r.Bare()
	}
	for _, e := range r.edits {
		e.settle()
	}
	return r.Outcome()
}

// An edit works on a copy of one user. What follows from it is worked out at the end,
// from the net difference, so that nobody is told twice.
type edit struct {
	*run
	user, before User

	untold   []subject // whose owners must hear
	admitted subject   // the group to which a call has just affiliated a client
	bindings []BindingChange
	ended    []Subscription // of clients that have logged off

	// The subscribers to this topic are notified even if nothing has changed.
	published Topic
	echo      string
}

// A subject is a group or an alias.
type subject struct {
	topic Topic
	id    identity.URI
}

type subjectKey struct {
	topic Topic
	key   identity.Key
}

func (s subject) key() subjectKey { return subjectKey{s.topic, s.id.Key()} }

// edit starts with what has expired, since the host's timer may be late.
func (r *run) edit(u User, from procedure.Source) *edit {
	e := &edit{run: r, user: u.clone(), before: u}
	e.user.Source = u.Source.And(from)
	for _, c := range u.Clients {
		switch limit := r.now.Add(r.policy.longestBinding()); {
		case lapsed(c.Expires, r.now):
			e.logOff(c.ID)
		case c.NotAfter.IsZero() && c.Expires.After(limit): // as format version 1 allowed
			old := e.user.client(c.ID)
			old.Expires, old.NotAfter = limit, limit
		}
	}
	for _, topic := range [...]Topic{OfAffiliations, OfAliases} {
		e.eachList(topic, func(_ *Client, list *[]Record) {
			*list = slices.DeleteFunc(*list, func(record Record) bool {
				over := lapsed(record.Expires, r.now)
				if over && record.wanted() {
					e.tell(topic, record.ID)
				}
				return over
			})
		})
	}
	r.edits = append(r.edits, e)
	return e
}

// eachList visits the records of each client, or the user's aliases with no client.
func (e *edit) eachList(topic Topic, visit func(*Client, *[]Record)) { e.user.eachList(topic, visit) }

func (u *User) eachList(topic Topic, visit func(*Client, *[]Record)) {
	if topic == OfAliases {
		visit(nil, &u.Aliases)
		return
	}
	for i := range u.Clients {
		visit(&u.Clients[i], &u.Clients[i].Groups)
	}
}

func (e *edit) tell(topic Topic, id identity.URI) { e.untold = append(e.untold, subject{topic, id}) }

func (e *edit) tellOfEach(topic Topic, records []Record) {
	for _, r := range records {
		if r.wanted() && !r.ByCall {
			e.tell(topic, r.ID)
		}
	}
}

func (e *edit) reportBinding(c Client, lasts time.Duration) {
	c.Groups, c.Tags = nil, nil
	e.bindings = slices.DeleteFunc(e.bindings, func(b BindingChange) bool { return b.Client.ID == c.ID })
	e.bindings = append(e.bindings, BindingChange{Service: e.user.Service, User: e.user.ID, Client: c, For: lasts})
}

// logOff ends a client's binding with all that rests on it (TS 24.379 7.3.5).
func (e *edit) logOff(id pidf.ClientID) {
	gone := *e.user.client(id)
	e.user.Clients = slices.DeleteFunc(e.user.Clients, func(c Client) bool { return c.ID == id })
	e.reportBinding(gone, 0)
	if len(e.user.Clients) == 0 { // first, since an alias may forbid leaving a group
		e.tellOfEach(OfAliases, e.user.Aliases)
		e.user.Aliases = nil
	}
	for _, r := range gone.Groups {
		if r.wanted() {
			e.tell(OfAffiliations, r.ID)
		}
	}
	e.user.Subscriptions = slices.DeleteFunc(e.user.Subscriptions, func(s Subscription) bool {
		own := s.Subscriber.Client && s.Client == id && s.User.Equal(e.user.ID)
		if own {
			s.Expires = e.now
			e.ended = append(e.ended, s)
		}
		return own
	})
}

func (e *edit) settle() {
	e.tendLinks()
	var news []procedure.OldChange
	for _, b := range e.bindings {
		news = append(news, b)
	}
	changed := map[Topic]bool{e.published: true}
	for _, c := range e.statusChanges() {
		news, changed[c.Topic] = append(news, c), true
	}
	e.notifyAll(changed)
	if e.user.IsZero() {
		e.user.Source, e.user.Stamp = procedure.Source{}, 0
	}
	if e.user.ID != "" && !reflect.DeepEqual(e.user, e.before) {
		e.OldChange(UserChange{e.user})
	}
	e.OldChange(news...)
}

func (e *edit) statusChanges() (changes []StatusChange) {
	type place struct {
		client pidf.ClientID
		key    identity.Key
	}
	for _, topic := range [...]Topic{OfAffiliations, OfAliases} {
		each := func(u *User, visit func(place, Record)) {
			u.eachList(topic, func(c *Client, list *[]Record) {
				for _, r := range *list {
					visit(place{cmp.Or(c, new(Client)).ID, r.ID.Key()}, r)
				}
			})
		}
		was := map[place]pidf.Status{}
		each(&e.before, func(at place, r Record) { was[at] = r.Status })
		each(&e.user, func(at place, r Record) {
			if was[at] != r.Status {
				changes = append(changes, StatusChange{topic, e.user.ID, at.client, r.ID, r.Status})
			}
			delete(was, at)
		})
		each(&e.before, func(at place, r Record) {
			if _, gone := was[at]; gone {
				changes = append(changes, StatusChange{topic, e.user.ID, at.client, r.ID, ""})
			}
		})
	}
	return changes
}

// Expire ends the bindings, records and subscriptions of facts.User whose time is up. It
// also keeps the user's owners in step: it repeats what they have not answered, and
// refreshes our subscriptions. Like every event that is no request, its outcome has no reply.
func (p Policy) Expire(facts Facts) procedure.Outcome {
	e := p.event(&facts, "TS 24.379 7.3.5")
	e.did("what has expired ends")
	return e.finish()
}

// LogOff logs one of the user's clients off on the host's word, as when a radio is lost.
// The empty ID stands for all of them.
func (p Policy) LogOff(client pidf.ClientID, facts Facts) procedure.Outcome {
	e := p.event(&facts, "TS 24.379 7.3.5")
	for _, c := range slices.Clone(e.user.Clients) {
		if client == "" || c.ID == client {
			e.logOff(c.ID)
		}
	}
	e.did("the host logs the user off")
	return e.finish()
}

// Unsubscribe forgets a subscription of facts.User, ours or another's, whose dialog is
// gone or whose subscriber has logged off. One of ours is made again.
func (p Policy) Unsubscribe(dialog procedure.DialogID, facts Facts) procedure.Outcome {
	e := p.event(&facts, "RFC 6665 4.2.2")
	e.user.Subscriptions = withoutDialog(e.user.Subscriptions, dialog)
	if link := e.linkIn(dialog); link != nil {
		e.subscriptionLost(link)
	}
	e.did("the subscription is forgotten")
	return e.finish()
}

func (p Policy) event(facts *Facts, clause string) *edit {
	r := p.oldRun(facts)
	r.Begin(clause, 1)
	return r.edit(facts.User, procedure.Source{})
}
