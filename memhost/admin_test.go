package memhost_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

// A change is made to a copy of the site's directory.
type change func(*testing.T, *directory.Config)

func (l layout) changed(t *testing.T, c change) *directory.Directory {
	t.Helper()
	config := l.directory(t).Config()
	c(t, &config)
	dir, err := directory.New(config)
	require.NoError(t, err)
	return dir
}

func ofCat(edit func(*testing.T, *directory.User)) change {
	return func(t *testing.T, c *directory.Config) {
		t.Helper()
		edit(t, &c.Users[slices.Index(names, "cat")])
	}
}

func ofFire(edit func(*directory.Group)) change {
	return func(_ *testing.T, c *directory.Config) { edit(&c.Controlled[0]) }
}

func parseProfile(t *testing.T, text string) *profile.Profile {
	t.Helper()
	p, err := profile.Parse([]byte(text))
	require.NoError(t, err)
	return p
}

func hopWith(t *testing.T, user identity.URI, keys ...xmlsec.Key) *xmlsec.Hop {
	t.Helper()
	hop, err := xmlsec.NewHop(xmlsec.Config{Keys: keys, ReadAs: user})
	require.NoError(t, err)
	return hop
}

var (
	removeCat  change = func(_ *testing.T, c *directory.Config) { c.Users = slices.Delete(c.Users, 2, 3) }
	disableCat        = ofCat(func(t *testing.T, u *directory.User) {
		t.Helper()
		u.Profile = parseProfile(t, strings.Replace(profileOf("cat"), "<OnNetwork>", "<Status>false</Status><OnNetwork>", 1))
		require.True(t, u.Profile.IsDisabled())
	})
	strikeCat = ofFire(func(g *directory.Group) {
		g.Document.Members = group.NewMembers(slices.DeleteFunc(slices.Collect(g.Document.Members.All()), func(m group.Member) bool { return m.ID == mcxtest.ID("cat") })...)
	})
	removeFire change = func(_ *testing.T, c *directory.Config) { c.Controlled = c.Controlled[1:] }
)

// Each way of bringing a new directory into force must have the same effect.
var arrivals = map[string]func(*world, *directory.Directory){
	"at once": (*world).setDirectory,
	"after a restart": func(w *world, dir *directory.Directory) {
		w.restart(dir)
		w.tickAWhile()
	},
	"at two nodes": func(w *world, dir *directory.Directory) {
		other := memhost.NewOn(w.configs[0], &w.stores[0].Store)
		require.NoError(w.t, other.SetDirectory(w.now, dir))
		w.setDirectory(dir)
	},
	"through an outage": func(w *world, dir *directory.Directory) {
		w.stores[0].commits = func() error { return errDown }
		require.ErrorIs(w.t, w.hosts[0].SetDirectory(w.now, dir), errDown)
		require.Empty(w.t, w.queue)
		w.stores[0].commits = nil
		w.tickAWhile()
	},
}

func (w *world) setDirectory(dir *directory.Directory) {
	for _, h := range w.hosts {
		require.NoError(w.t, h.SetDirectory(w.now, dir))
	}
	w.settle()
}

func (w *world) state() controlling.Snapshot {
	state, err := w.hosts[len(w.hosts)-1].GroupState(fire)
	require.NoError(w.t, err)
	return state
}

func (w *world) inCall() (users []identity.URI) {
	for _, p := range w.state().In {
		users = append(users, p.ID)
	}
	return users
}

func TestAUserWhoMayNotStayIsLoggedOff(t *testing.T) {
	l := layout{bytes: true, protected: true}
	for name, c := range map[string]change{
		"removed":   removeCat,
		"disabled":  disableCat,
		"barred":    ofCat(func(_ *testing.T, u *directory.User) { u.LogInBarred = true }),
		"moved":     ofCat(func(_ *testing.T, u *directory.User) { u.ServedBy = "sip:pf@elsewhere.test" }),
		"new token": ofCat(func(_ *testing.T, u *directory.User) { u.AccessToken = optional.Of(mcpttinfo.NewToken("new")) }),
		"new key": ofCat(func(t *testing.T, u *directory.User) {
			t.Helper()
			u.Hop = hopWith(t, u.Binding.ID, mcxtest.Key("new"))
		}),
	} {
		for how, arrive := range arrivals {
			t.Run(name+" "+how, func(t *testing.T) {
				w := onDuty(t, l)
				w.wait(time.Second) // until the bindings that the directory states have ended
				w.cat.watch(registration.OfAffiliations, w.cat.ID)
				w.ann.ok(w.ann.PrearrangedCall(fire))
				w.clearInboxes()
				w.tamper = func(p *packet) bool {
					_, body, _ := strings.Cut(string(p.wire), "\r\n\r\n")
					return assert.NotRegexp(t, `sip:(cat|fire)@mc`, body, "in clear to %s", p.to)
				}
				arrive(w, l.changed(t, c))

				assert.ElementsMatch(t, []string{"BYE", "NOTIFY"}, w.cat.kinds())
				assert.True(t, w.cat.status().Last, "which is read with the key that the radio has")
				assert.Empty(t, slices.Concat(w.ann.kinds(), w.bob.kinds()))
				assert.Equal(t, []identity.URI{w.ann.ID, w.bob.ID}, w.inCall())
				assert.Equal(t, memhost.Held{"bindings": 2, "affiliations": 2}, w.held("bindings", "affiliations"))
				assert.False(t, w.cat.ask(w.cat.logInRequest(mcx.MCPTT, w.cat.Token)).Status.IsSuccess())
			})
		}
	}
}

func TestAUserWhoIsDisabledInOneServiceKeepsTheOther(t *testing.T) {
	w := onDuty(t, onBytes)
	ok := w.cat.logIn(mcx.MCData)
	w.setDirectory(onBytes.changed(t, disableCat))
	w.cat.refused(w.cat.PrivateCall(w.bob.ID), sipmsg.StatusNotFound, warning.UserUnknown)
	w.cat.ok(w.cat.request(w.cat.account(mcx.MCData).Refresh(ok, time.Hour)))
}

func TestAKeyThatOverlapsWithTheOldOneLogsNobodyOff(t *testing.T) {
	l := layout{protected: true}
	w := onDuty(t, l)
	for _, keys := range [][]xmlsec.Key{{mcxtest.Key("new"), mcxtest.Key("cat")}, {mcxtest.Key("new")}} {
		w.setDirectory(l.changed(t, ofCat(func(t *testing.T, u *directory.User) {
			t.Helper()
			u.Hop = hopWith(t, u.Binding.ID, keys...)
		})))
	}
	w.cat.Hop = hopWith(t, w.cat.ID, mcxtest.Key("new"))
	w.cat.ok(w.cat.PrivateCall(w.bob.ID))
}

func TestTheSameDirectoryCostsNoTransaction(t *testing.T) {
	l := layout{bytes: true, protected: true}
	w := onDuty(t, l)
	w.stores[0].commits = func() error { return errDown }
	w.setDirectory(l.directory(t))
}

func TestARestartWithTheSameDirectoryChangesNothing(t *testing.T) {
	w := onDuty(t, onBytes)
	w.bob.ok(w.bob.request(w.bob.account(mcx.MCPTT).TakeAliases(chief)))
	w.ann.ok(w.ann.PrearrangedCall(fire).Emergency())
	before := w.dump()
	w.restart(nil)
	w.tickAWhile()
	assert.Equal(t, before, w.dump())
}

func TestAStruckMemberHearsNoMore(t *testing.T) {
	for how, arrive := range arrivals {
		for _, ends := range []string{"BYE", "CANCEL"} {
			t.Run(how+" by "+ends, func(t *testing.T) {
				w := onDuty(t, onBytes)
				ann, cat := w.ann, w.cat
				cat.watch(registration.OfAffiliations, cat.ID)
				cat.ok(cat.alert(decide.Distress{Alert: decide.Raised}))
				if ends == "CANCEL" {
					cat.answers[sipmsg.INVITE] = sipmsg.StatusRinging
				}
				ann.ok(ann.PrearrangedCall(fire).Emergency())
				w.clearInboxes()
				arrive(w, onBytes.changed(t, strikeCat))

				assert.ElementsMatch(t, []string{ends, "NOTIFY"}, cat.kinds())
				assert.False(t, cat.status().Has(fire))
				assert.Equal(t, []identity.URI{ann.ID, w.bob.ID}, w.inCall())
				assert.Equal(t, []identity.URI{cat.ID}, w.state().Alerts, "the danger has not ended")
				ann.ok(ann.alert(decide.Distress{Alert: decide.Cancelled, Owner: cat.ID}))
				assert.Empty(t, w.state().Alerts)
				w.wait(time.Minute)
				cat.hasNo("MESSAGE")
				cat.ok(cat.PrivateCall(ann.ID))
			})
		}
	}
}

func TestTheCallOfAGroupThatIsGoneOrDisabledEnds(t *testing.T) {
	for how, arrive := range arrivals {
		for name, c := range map[string]change{"gone": removeFire, "disabled": ofFire(func(g *directory.Group) { g.Document.Disabled = true })} {
			t.Run(name+" "+how, func(t *testing.T) {
				w := onDuty(t, onBytes)
				w.ann.ok(w.ann.PrearrangedCall(fire).Emergency())
				w.dan.logIn(mcx.MCPTT)
				w.dan.ok(w.dan.PrivateCall(w.bob.ID))
				w.clearInboxes()
				arrive(w, onBytes.changed(t, c))
				for _, r := range []*radio{w.ann, w.bob, w.cat} {
					assert.Equal(t, []string{"BYE"}, r.kinds())
				}
				w.dan.hasNo("BYE")
				if name == "gone" {
					assert.Zero(t, w.state())
					assert.Empty(t, w.held("affiliations"))
				} else {
					assert.Equal(t, controlling.Emergency, w.state().Condition)
				}
			})
		}
	}
}

func TestAGroupThatCannotBeFetchedLosesNothing(t *testing.T) {
	w := onDuty(t, onBytes)
	w.ann.ok(w.ann.PrearrangedCall(fire).Emergency())
	before := w.dump()
	w.setDirectory(onBytes.changed(t, ofFire(func(g *directory.Group) { g.Document, g.Unavailable = nil, sipmsg.StatusServiceUnavailable })))
	assert.Equal(t, before, w.dump())
}

func TestAnAliasIsLost(t *testing.T) {
	for name, c := range map[string]change{
		"by its list":    func(_ *testing.T, c *directory.Config) { c.Aliases[0].Rules.Users = identity.NewSet(mcxtest.ID("bob")) },
		"with the alias": func(_ *testing.T, c *directory.Config) { c.Aliases = nil },
		"by the profile": ofCat(func(t *testing.T, u *directory.User) {
			t.Helper()
			u.Profile = parseProfile(t, strings.Replace(profileOf("cat"), string(chief), "sip:other@mc.example", 1))
		}),
	} {
		for how, arrive := range arrivals {
			t.Run(name+" "+how, func(t *testing.T) {
				w := onDuty(t, onBytes)
				w.cat.watch(registration.OfAliases, w.cat.ID)
				w.cat.ok(w.cat.request(w.cat.account(mcx.MCPTT).TakeAliases(chief)))
				require.True(t, w.cat.status().Has(chief))
				arrive(w, onBytes.changed(t, c))
				assert.Empty(t, w.cat.status().Entries)
				w.wait(7 * time.Minute)
				assert.Empty(t, w.stored("owner.holder"))
				assert.Equal(t, 3, w.held()["affiliations"])
			})
		}
	}
}

func TestAControllingFunctionDropsADisabledUserOfAnotherServer(t *testing.T) {
	l := layout{split: true}
	w := onDuty(t, l)
	w.ann.ok(w.ann.PrearrangedCall(fire))
	require.NoError(t, w.hosts[1].SetDirectory(w.now, l.changed(t, disableCat)))
	w.settle()
	w.cat.take("BYE")
	assert.Equal(t, []identity.URI{w.ann.ID, w.bob.ID}, w.inCall())
}

func TestLogOff(t *testing.T) {
	w := onDuty(t, onBytes)
	w.cat.logIn(mcx.MCData)
	w.ann.ok(w.ann.PrearrangedCall(fire))
	require.NoError(t, w.hosts[0].LogOff(w.now, w.cat.ID, "urn:another"))
	assert.Equal(t, 4, w.held()["bindings"])
	require.NoError(t, w.hosts[0].LogOff(w.now, w.cat.ID, w.cat.ClientID))
	w.settle()
	w.cat.take("BYE")
	assert.Equal(t, 2, w.held()["bindings"])
	require.Error(t, w.hosts[0].LogOff(w.now, "", ""))
	w.cat.logIn(mcx.MCPTT)
}

func TestEndCall(t *testing.T) {
	w := onDuty(t, onBytes)
	ann, bob := w.ann, w.bob
	ends := func(id identity.URI, radios ...*radio) {
		t.Helper()
		w.clearInboxes()
		require.NoError(t, w.hosts[0].EndCall(w.now, id))
		w.settle()
		for _, r := range w.radios() {
			assert.Equal(t, slices.Contains(radios, r), slices.Equal(r.kinds(), []string{"BYE"}), "%s has %q", r.Name, r.kinds())
		}
		require.ErrorIs(t, w.hosts[0].EndCall(w.now, id), host.ErrNoCall)
	}
	ann.ok(ann.PrearrangedCall(fire))
	ann.ok(ann.PrivateCall(bob.ID))
	ends(bob.ID, ann, bob)
	ends(fire, ann, bob, w.cat)
	ann.ok(ann.PrearrangedCall(fire))
	ends(w.state().Session, ann, bob, w.cat)
	ann.ok(ann.PrivateCall(bob.ID))
	for key := range w.stored("controlling.call") {
		ends(identity.URI(key.Owner), ann, bob)
	}
	w.requireNoCalls()
}
