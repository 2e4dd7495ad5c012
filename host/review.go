package host

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/router"
	"github.com/mcx/mcx/procedure"
)

// A review holds what is stored against the users and groups as they are now. It takes away only what is no
// longer allowed, so it can be repeated, and by any node. That is why the reviews that are still to do need not be
// stored: a host that starts on a store with something in it does them all.
type review struct {
	of     subject
	id     identity.Key
	member identity.URI // the only one to look at, or ""
}

type subject uint8

const (
	aUser      subject = iota
	aGroup             // or an alias
	everyGroup         // on the roster
	someUsers          // those on one page of the roster
)

// A store cannot list its owners, so the roster names those that have something to review. Only its keys count.
var roster = engine.NewShelf[struct{}]("host.roster", "the roster", 1, nil)

const groupsPage identity.Key = "roster of groups"

// usersPages keeps each list of log-ins short.
const usersPages = 64

func usersPage(n uint32) identity.Key { return identity.Key(fmt.Sprint("roster ", n%usersPages)) }

// listLogIn puts a log-in, given by its [engine.ClientKey], on the roster or takes it off.
func (e *event) listLogIn(client procedure.Key, lasts bool) {
	key := roster.Key(usersPage(crc32.ChecksumIEEE([]byte(client.Owner))), string(client.Owner)+"\n"+client.ID)
	if lasts {
		e.put(key, roster.Of(struct{}{}), 0)
	} else {
		e.put(key, nil, 0)
	}
}

// listGroup puts a group or an alias on the roster, where it stays for as long as it exists.
func (e *event) listGroup(id identity.Key) {
	if listed, _ := e.Get(roster.Key(groupsPage, string(id))); listed == nil {
		put(e, roster, groupsPage, string(id), struct{}{}, 0)
	}
}

// everything returns the reviews that find whatever has changed while no host was running.
func everything() (all []review) {
	for n := range uint32(usersPages) {
		all = append(all, review{of: someUsers, id: usersPage(n)})
	}
	return append(all, review{of: everyGroup})
}

// differences returns the reviews that a new directory asks for.
func differences(old, next *site) (all []review) {
	listed := map[review]bool{}
	add := func(of subject, id identity.Key, same bool) {
		if r := (review{of: of, id: id}); !same && !listed[r] {
			listed[r], all = true, append(all, r)
		}
	}
	for _, s := range [...]*site{old, next} {
		for i := range s.Config.Users {
			id := s.Config.Users[i].Binding.ID.Key()
			add(aUser, id, sameUser(old.User(id), next.User(id)))
		}
	}
	for _, s := range [...]*site{old, next} {
		for i := range s.Config.Controlled {
			id := s.Config.Controlled[i].ID.Key()
			add(aGroup, id, sameGroup(old.Group(id), next.Group(id)))
		}
		for _, a := range s.Config.Aliases {
			add(aGroup, a.ID.Key(), reflect.DeepEqual(old.Alias(a.ID.Key()), next.Alias(a.ID.Key())))
		}
	}
	return all
}

func sameUser(one, other *directory.User) bool {
	if one == nil || other == nil {
		return one == other
	}
	a, b := *one, *other
	a.Hop, b.Hop, a.Files = nil, nil, b.Files
	return slices.Equal(keyMarks(one.Hop), keyMarks(other.Hop)) && reflect.DeepEqual(a, b)
}

func sameGroup(one, other *directory.Group) bool {
	if one == nil || other == nil {
		return one == other
	}
	return one.Unavailable == other.Unavailable && reflect.DeepEqual(one.Document, other.Document)
}

// reviewAll does the reviews, and those that follow from them. What fails is left to Tick.
func (h *Host) reviewAll(ctx context.Context, now time.Time, all []review) (err error) {
	for len(all) > 0 && err == nil {
		all, err = h.reviewEach(ctx, now, all)
	}
	h.postpone(all)
	return err
}

// catchUp does some of the reviews that are left: few enough that the timers are not held up.
func (h *Host) catchUp(ctx context.Context, now time.Time) error {
	const atOnce = 256
	h.mu.Lock()
	n := min(len(h.backlog), atOnce)
	some := h.backlog[:n:n]
	h.backlog = h.backlog[n:]
	h.mu.Unlock()
	left, err := h.reviewEach(ctx, now, some)
	h.postpone(left)
	return err
}

func (h *Host) postpone(left []review) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.backlog = append(h.backlog, left...)
}

// reviewEach returns the reviews that have failed, and those that follow from the others.
func (h *Host) reviewEach(ctx context.Context, now time.Time, all []review) ([]review, error) {
	follow := make([][]review, len(all))
	err := h.forEach(len(all), func(i int) error {
		err := h.run(ctx, now, all[i].id, func(e *event) { follow[i] = e.review(all[i]) })
		if errors.Is(err, ErrNewer) { // a node of that release does it
			h.observe(Record{Err: err})
			follow[i], err = nil, nil
		} else if err != nil {
			follow[i] = all[i : i+1]
		}
		return err
	})
	left := slices.Concat(follow...)
	isSweep := func(r review) bool { return r.of == everyGroup }
	if others := slices.DeleteFunc(slices.Clone(left), isSweep); len(left)-len(others) > 1 { // one for all members is cheaper than one for each
		return append(others, review{of: everyGroup}), err
	}
	return left, err
}

// review returns those that follow from it.
func (e *event) review(r review) (follow []review) {
	switch r.of {
	case aUser:
		for _, service := range router.Services {
			e.administer(func(by *router.Event) procedure.Outcome { return by.ReviewUser(service, r.id) })
			e.reviewCredentials(service)
		}
		if by := e.router(nil); by.IsDisabled(r.id) { // another server may have the user, and not know yet
			follow = append(follow, review{of: everyGroup, member: by.User(r.id).Binding.ID})
		}
	case aGroup:
		e.reviewGroup(r.member)
	case everyGroup, someUsers:
		listed, _ := e.List(cmp.Or(r.id, groupsPage), roster.Kind)
		for _, c := range listed {
			id, _, _ := strings.Cut(c.Key.ID, "\n")
			next := review{aGroup, identity.Key(id), r.member}
			if r.of == someUsers {
				next.of = aUser
			}
			follow = append(follow, next)
		}
	}
	return slices.Compact(follow)
}

func (e *event) reviewGroup(only identity.URI) {
	if only == "" {
		e.administer(func(by *router.Event) procedure.Outcome { return by.ReviewGroup(e.owner) })
		if a := e.anchor(string(e.router(nil).Talk(e.owner).Session)); a != nil { // who may talk can have changed
			a.whole, a.changed = true, true
		}
	}
	for _, service := range router.Services {
		users := []identity.URI{only}
		if only == "" {
			users = e.router(nil).Members(service, e.owner)
		}
		for _, user := range users {
			e.administer(func(by *router.Event) procedure.Outcome { return by.ReviewMember(service, e.owner, user) })
		}
	}
	if only == "" && !e.router(nil).Owns(e.owner) {
		e.put(roster.Key(groupsPage, string(e.owner)), nil, 0)
	}
}
