package host

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/router"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
)

// SetDirectory puts a directory in place of the one in force, and does for each user, group and alias that
// differs what [Host.UserChanged] and [Host.GroupChanged] do. The state that it lists, such as who is affiliated,
// does not count. Give it to every node.
//
// The directory is in force even after an error, and [Host.Tick] does what is left once the store works again.
func (h *Host) SetDirectory(ctx context.Context, now time.Time, dir *directory.Directory) error {
	if dir == nil {
		return errors.New("there is no directory")
	}
	next := h.config.newSite(dir)
	return h.reviewAll(ctx, now, differences(h.site.Swap(next), next))
}

// UserChanged takes from a user what [Users] no longer allows. A user who is removed, disabled, barred or
// served elsewhere is logged off, and so is a radio whose key has been withdrawn. Its calls end with BYE.
// One node's call is enough, once every node's Users gives the new answer.
//
// After an error, [Host.Tick] tries again.
func (h *Host) UserChanged(ctx context.Context, now time.Time, id identity.URI) error {
	return h.reviewAll(ctx, now, []review{{of: aUser, id: id.Key()}})
}

// GroupChanged is [Host.UserChanged] for a group or a functional alias. Whoever is no longer on its list loses it, and
// leaves its call. The call of a group that is disabled or removed ends.
func (h *Host) GroupChanged(ctx context.Context, now time.Time, id identity.URI) error {
	return h.reviewAll(ctx, now, []review{{of: aGroup, id: id.Key()}})
}

// LogOff logs one of a user's clients off from both services, or with the empty client all of them. Their calls,
// affiliations and subscriptions end. A radio with a valid token can log in again, so withdraw that of a stolen one first.
// It is no error if the client is not logged in.
func (h *Host) LogOff(ctx context.Context, now time.Time, user identity.URI, client pidf.ClientID) error {
	if user == "" {
		return errors.New("there is no user to log off")
	}
	return h.run(ctx, now, user.Key(), func(e *event) {
		for _, service := range router.Services {
			e.administer(func(by *router.Event) procedure.Outcome { return by.LogOff(service, e.owner, client) })
		}
	})
}

// ErrNoCall is the error of [Host.EndCall] if there is none.
var ErrNoCall = errors.New("there is no such call")

// EndCall ends a call for everyone in it. The ID is that of a group that we control, or the session identity of a
// call that we control. The ID of one of our users stands for that user's private calls, wherever they are controlled.
// A group's emergency and alerts outlast its call.
func (h *Host) EndCall(ctx context.Context, now time.Time, id identity.URI) error {
	if id == "" {
		return ErrNoCall
	}
	var owner identity.Key
	err := h.run(ctx, now, "", func(e *event) { owner, _ = controlling.FindOwner(e.stored, id) }) // the event has any error
	ended := false
	for _, owner := range [...]identity.Key{owner, id.Key()} {
		if err == nil && !ended {
			err = h.run(ctx, now, owner, func(e *event) {
				ended = e.administer(func(by *router.Event) procedure.Outcome { return by.Release(owner) }) ||
					e.administer(func(by *router.Event) procedure.Outcome { return by.ReleaseUser(owner) })
			})
		}
	}
	if err == nil && !ended {
		return ErrNoCall
	}
	return err
}

// GroupState returns who is in a group's call, its condition and its outstanding alerts. For a group with none
// of these, or one that we do not control, that is the zero Snapshot. It changes nothing.
func (h *Host) GroupState(ctx context.Context, id identity.URI) (state controlling.Snapshot, err error) {
	err = h.config.Store.Update(ctx, id.Key(), func(tx Tx) error {
		e := h.newEvent(ctx, time.Time{}, id.Key(), tx)
		state, err = controlling.FindSnapshot(e.stored, e.owner)
		return cmp.Or(e.err, err)
	})
	if err != nil {
		return controlling.Snapshot{}, err
	}
	return state, nil
}

// administer carries a decision out, and reports whether that has done anything. If not, it leaves no record.
func (e *event) administer(decide func(*router.Event) procedure.Outcome) bool {
	by := e.router(nil)
	out := decide(by)
	acts := len(out.Changes)+len(out.Events)+len(out.Send)+len(out.End) > 0
	if acts {
		e.carry(by, out)
	}
	return acts
}
