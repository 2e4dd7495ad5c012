package memhost_test

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// people are a customer's own users, groups and tokens.
type people struct {
	directory.Config
	down string // the look-up that fails
}

func (p *people) err(name string) error {
	if p.down == name {
		return errDown
	}
	return nil
}

func (p *people) find(is func(*directory.User) bool) *directory.User {
	for i := range p.Users {
		if is(&p.Users[i]) {
			return &p.Users[i]
		}
	}
	return nil
}

func (p *people) User(_ context.Context, id identity.Key) (*directory.User, error) {
	return p.find(func(u *directory.User) bool { return u.Binding.ID.Key() == id }), p.err("users")
}

func (p *people) UserAt(_ context.Context, public identity.Key) (*directory.User, error) {
	return p.find(func(u *directory.User) bool { return u.Binding.PublicID.BindingKey() == public }), p.err("users")
}

func (p *people) Group(_ context.Context, id identity.Key) (found *group.Document, err error) {
	if i := slices.IndexFunc(p.Controlled, func(g directory.Group) bool { return g.ID.Key() == id }); i >= 0 {
		found = p.Controlled[i].Document
	}
	return found, p.err("groups")
}

func (p *people) Claims(_ context.Context, token string) (claims registration.Claims, err error) {
	if u := p.find(func(u *directory.User) bool { return value(u.AccessToken).Reveal() == token }); u != nil {
		claims = registration.Claims{MCPTTID: u.Binding.ID, MCDataID: u.Binding.ID, Scope: registration.ScopeMCPTT + " " + registration.ScopeMCData}
	}
	return claims, p.err("tokens")
}

// withPeople returns a world on duty whose directory has no user, no group, and no route to a group.
func withPeople(t *testing.T, l layout) (*world, *people) {
	t.Helper()
	p := &people{Config: l.directory(t).Config()}
	l.bytes, l.configure = true, func(c *memhost.Config) { c.Users, c.Groups, c.Tokens = p, p, p }
	w := newWorld(t, l, l.changed(t, func(_ *testing.T, c *directory.Config) { c.Users, c.Controlled, c.Groups = nil, nil, nil }))
	w.comeOnDuty()
	return w, p
}

func TestADayWithUsersGroupsAndTokensOfOnesOwn(t *testing.T) {
	w, _ := withPeople(t, layout{tcp: true})
	w.stores[0].onPut = func(key procedure.Key, data []byte) { assertNoToken(t, key, data) }
	for _, s := range day {
		s.play(w)
		w.requireNoCalls()
		w.clearInboxes()
	}
	w.wait(48 * time.Hour)
	assert.Empty(t, w.held())
}

func TestALookUpThatFailsGives503AndChangesNothing(t *testing.T) {
	w, p := withPeople(t, layout{})
	for _, p.down = range []string{"users", "tokens"} {
		before := w.dump()
		w.dan.refused(w.dan.logInRequest(mcx.MCPTT, w.dan.Token), sipmsg.StatusServiceUnavailable, 0)
		assert.Equal(t, before, w.dump())
	}
	p.down = "groups"
	assert.EqualValues(t, 5, w.ann.ask(w.ann.PrearrangedCall(fire)).Status/100)
	require.ErrorIs(t, w.hosts[0].GroupChanged(w.now, fire), errDown)
	w.requireNoCalls()

	p.down = "users"
	require.ErrorIs(t, w.hosts[0].UserChanged(w.now, w.cat.ID), errDown)
	w.hosts[0].Tick(w.now.Add(6 * time.Minute)) // whose timers fail, and must not be tried without end
	p.down, w.now = "", w.now.Add(6*time.Minute)
	w.tickAWhile()
	w.ann.ok(w.ann.PrearrangedCall(fire))
	assert.Len(t, w.inCall(), 3, "an outage takes nothing away")
}

func TestUserChangedAndGroupChanged(t *testing.T) {
	for name, tell := range map[string]func(*world, *people){
		"a user": func(w *world, p *people) {
			removeCat(t, &p.Config)
			require.NoError(t, w.hosts[0].UserChanged(w.now, w.cat.ID))
		},
		"a group": func(w *world, p *people) {
			strikeCat(t, &p.Config)
			require.NoError(t, w.hosts[0].GroupChanged(w.now, fire))
		},
		"a group, while no host runs": func(w *world, p *people) {
			strikeCat(t, &p.Config)
			w.restart(nil)
			w.tickAWhile()
		},
	} {
		w, p := withPeople(t, layout{protected: true})
		w.ann.ok(w.ann.PrearrangedCall(fire))
		tell(w, p)
		w.settle()
		w.cat.take("BYE")
		assert.Equal(t, []identity.URI{w.ann.ID, w.bob.ID}, w.inCall(), name)
	}
}
