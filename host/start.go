package host

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/router"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// An installation is what the nodes of one store share.
type installation struct {
	// Secret keeps others from working out our tags, which are made from what anyone can see.
	Secret string `json:"secret"`
}

const installed identity.Key = "host"

var installations = engine.NewShelf("host.installation", "the installation", 1, func(i *installation) error {
	if i.Secret == "" {
		return errors.New("it has no secret")
	}
	return nil
})

// install returns the secret, and whether the store was empty. Every dialog depends on that secret, so it is stored twice.
func (e *event) install() (secret string, empty bool) {
	first, spare := get(e, installations, installed, ""), get(e, installations, installed, "spare")
	ours := cmp.Or(first, spare)
	if e.err != nil || first == spare && ours.Secret != "" {
		return ours.Secret, false
	}
	if ours.Secret == "" {
		ours.Secret, empty = e.NewID()+e.NewID(), !e.hasLost(installed) // to seed again would log the directory's users in
	}
	put(e, installations, installed, "", ours, 0)
	put(e, installations, installed, "spare", ours, 0)
	return ours.Secret, empty
}

// Start reads the store. If that is empty, it stores the state that the directory lists, such as who is
// affiliated. If not, [Host.Tick] catches up with the users and groups that have changed since. Every other method that takes
// the time calls it, so it is needed only to learn at once that the store fails.
func (h *Host) Start(ctx context.Context, now time.Time) error {
	if h.secret.Load() != nil {
		return nil
	}
	h.starting.Lock()
	defer h.starting.Unlock()
	if h.secret.Load() != nil {
		return nil
	}
	var secret string
	var empty bool
	err := h.once(ctx, now, installed, func(e *event) {
		if secret, empty = e.install(); empty {
			e.seed()
		}
	})
	if err == nil {
		if h.secret.Store(&secret); !empty {
			h.postpone(everything())
		}
	}
	return err
}

// seed is part of the first transaction, so a store is seeded whole or not at all, and before any other use.
func (e *event) seed() {
	users := slices.Clone(e.site.Config.Users)
	for i, u := range users {
		if e.config.Tokens != nil { // nothing but a valid token lets a user in
			users[i] = directory.User{Binding: procedure.Binding{ID: u.Binding.ID}, Permits: u.Permits, LocationRequests: u.LocationRequests}
		}
	}
	for _, seed := range e.site.Seeds(e.now, users) {
		out := seed(e.stored)
		if v := out.Verdict; v.Status >= sipmsg.StatusBadRequest && e.err == nil {
			e.err = fmt.Errorf("the state that the directory lists cannot be stored: %s", v.Trace[len(v.Trace)-1].Because)
		}
		e.store(&out)
	}
	for i := range users {
		for _, service := range router.Services {
			user := e.router(nil).LogIns(users[i].Binding.ID, service)
			for _, c := range user.Clients {
				e.listLogIn(engine.ClientKey(service, user.ID, c.ID), true)
			}
		}
	}
	for _, g := range e.site.Config.Controlled {
		e.listGroup(g.ID.Key())
	}
}

// Stop is for a store that is about to forget everything, and has these keys. It ends every log-in, call and
// subscription, so that no radio and no other server goes on believing in them. From then on new
// requests get 503. Go on passing messages until the dialogs have ended.
func (h *Host) Stop(ctx context.Context, now time.Time, keys []procedure.Key) (err error) {
	h.stopping.Store(true)
	for _, key := range keys {
		for _, service := range router.Services {
			if key == engine.UserKey(service, key.Owner) {
				err = cmp.Or(err, h.run(ctx, now, key.Owner, func(e *event) {
					by := e.router(nil)
					e.carry(by, by.LogOff(service, key.Owner, ""))
				}))
			}
		}
	}
	for _, key := range keys {
		if key.Kind == dialogs.Kind {
			err = cmp.Or(err, h.run(ctx, now, key.Owner, func(e *event) {
				if d := e.dialog(key.ID); d != nil && d.Kept {
					d.Lose()
				}
			}))
		}
	}
	return err
}
