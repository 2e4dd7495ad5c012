package memhost_test

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

const garbage = `{"version":1,"bit":"rot"}`

var onBytes = layout{bytes: true}

// Each kind of value is damaged as soon as a scene has stored one. Whatever becomes of that scene, every radio must
// then be able to come on duty and raise an emergency, and in the end nothing is left.
func TestEveryKindOfValueCanBeDamaged(t *testing.T) {
	l := layout{bytes: true, tcp: true, logInLasts: sessionsEnd + 2*time.Minute}
	dir, sceneOf := l.directory(t), map[procedure.Kind]scene{}
	watching := scene{"watching", func(w *world) { w.ann.watch(registration.OfAffiliations, w.bob.ID) }}
	for _, s := range append(slices.Clone(day), watching) {
		w := newWorld(t, l, dir)
		w.stores[0].onPut = func(key procedure.Key, _ []byte) {
			if sceneOf[key.Kind].play == nil {
				sceneOf[key.Kind] = s
			}
		}
		w.playAlone(s)
	}
	require.Greater(t, len(sceneOf), 30)
	for _, kind := range slices.Sorted(maps.Keys(sceneOf)) {
		t.Run(string(kind), func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, l, dir)
			var damaged procedure.Key
			w.stores[0].onPut = func(key procedure.Key, data []byte) {
				if damaged.Kind == "" && key.Kind == kind && kind == "host.event" { // which is gone before the next packet
					damaged, data[0] = key, '?'
				}
			}
			w.tamper = func(*packet) bool {
				if keys := w.stores[0].Keys(); damaged.Kind == "" {
					if i := slices.IndexFunc(keys, func(k procedure.Key) bool { return k.Kind == kind }); i >= 0 {
						damaged = keys[i]
						w.overwrite(damaged, garbage)
						w.restart(nil) // a host caches some
					}
				}
				return true
			}
			w.playAsFarAsItGoes(scene{play: func(w *world) { w.playAlone(sceneOf[kind]) }})
			require.Equal(t, kind, damaged.Kind)
			w.tamper = nil
			w.wait(4 * time.Minute)
			w.comeOnDuty()
			w.wait(2 * time.Minute)
			w.clearInboxes()
			for _, r := range []*radio{w.ann, w.bob, w.cat} {
				r.ok(r.alert(decide.Distress{Alert: decide.Raised}))
			}
			w.clearInboxes()
			call := w.bob.ok(w.bob.PrearrangedCall(fire).Emergency())
			w.ann.take("INVITE")
			w.cat.take("INVITE")
			w.bob.hangUp(call)
			w.ann.hangUp(w.ann.ok(w.ann.PrivateCall(w.bob.ID)))
			for key := range w.stored("host.damaged") {
				assert.Equal(t, procedure.Key{Owner: damaged.Owner, Kind: key.Kind, ID: string(kind) + " " + damaged.ID}, key)
				assert.Contains(t, w.log.String(), string(kind)+` \"`)
			}
			assert.NotContains(t, w.log.String(), "status=503")
			for _, r := range append(w.radios(), &radio{address: "pf2.test"}) {
				w.at[r.address] = func(packet) {}
			}
			w.wait(48 * time.Hour)
			assert.Empty(t, w.held())
		})
	}
}

// playAlone plays a scene without the earlier ones of the day.
func (w *world) playAlone(s scene) {
	w.comeOnDuty()
	w.ann.logIn(mcx.MCData)
	w.bob.logIn(mcx.MCData)
	s.play(w)
}

// damage spoils the values of a kind that have this owner and ID. Either may be empty.
func (w *world) damage(kind procedure.Kind, owner, id identity.URI) {
	found := false
	for key := range w.stored(kind) {
		if key.Owner == cmp.Or(owner.Key(), key.Owner) && key.ID == cmp.Or(string(id.Key()), key.ID) {
			w.overwrite(key, garbage)
			found = true
		}
	}
	require.True(w.t, found, kind)
}

func TestADamagedCallEndsAndTheNextOneWorks(t *testing.T) {
	w := onDuty(t, onBytes)
	w.ann.ok(w.ann.PrivateCall(w.bob.ID))
	w.damage("decide.call", w.ann.ID, "")
	w.ann.ok(w.ann.PrearrangedCall(fire).Emergency())
	w.ann.take("BYE")
	w.bob.take("BYE")
	require.Len(t, w.stored("host.damaged"), 1)
	for key, kept := range w.stored("host.damaged") {
		_, id, _ := strings.Cut(key.ID, " ")
		assert.Contains(t, w.log.String(), fmt.Sprintf(`decide.call \"%s\" of %s is damaged`, id, w.ann.ID.Key()))
		assert.JSONEq(t, `{"version":1,"bytes":"eyJ2ZXJzaW9uIjoxLCJiaXQiOiJyb3QifQ=="}`, kept)
	}
}

func TestADamagedLegCostsOnlyItsUser(t *testing.T) {
	w := onDuty(t, onBytes)
	call := w.ann.ok(w.ann.PrearrangedCall(fire))
	w.damage("controlling.leg", fire, w.cat.ID)
	require.NoError(t, w.hosts[0].GroupChanged(w.now, fire))
	w.settle()
	w.cat.take("BYE")
	w.bob.hasNo("BYE")
	w.ann.hangUp(call)
	w.bob.take("BYE") // so the lost leg is not counted
	w.requireNoCalls()
}

func TestADamagedCallAtItsOwnerLeavesNoLeg(t *testing.T) {
	w := onDuty(t, onBytes)
	w.ann.ok(w.ann.PrearrangedCall(fire))
	w.damage("controlling.call", fire, "")
	w.dan.logIn(mcx.MCPTT)
	w.dan.ok(w.dan.alert(decide.Distress{Alert: decide.Raised}))
	w.requireNoCalls()
	assert.Empty(t, w.stored("controlling.leg"))
}

func TestADamagedMembershipIsPublishedAgain(t *testing.T) {
	w := onDuty(t, onBytes)
	w.damage("owner.member", fire, w.cat.ID)
	w.ann.ok(w.ann.PrearrangedCall(fire))
	w.wait(time.Second)
	w.bob.take("INVITE")
	w.cat.take("INVITE")
}

func TestADamagedIndexIsWrittenAgain(t *testing.T) {
	w := onDuty(t, onBytes)
	before := w.stored("registration.by-identity")
	w.damage("registration.by-identity", "", w.ann.ID)
	w.ann.ok(w.ann.PrearrangedCall(fire))
	assert.Equal(t, before, w.stored("registration.by-identity"))

	invite := w.bob.take("INVITE")
	w.bob.hangUp(invite)
	w.damage("controlling.session", "", "")
	w.bob.ok(w.bob.PrearrangedCall(fire).To(contactOf(invite)))
}

func TestALossIsNoAllow(t *testing.T) {
	t.Run("a source", func(t *testing.T) {
		w := onDuty(t, onBytes)
		w.damage("host.source", w.ann.ID, "")
		w.eve.Radio = w.ann.Radio // from another address on loopback
		w.eve.refused(w.eve.PrivateCall(w.bob.ID), sipmsg.StatusNotFound, warning.UserUnknown)
		w.bob.hasNo("INVITE")
	})
	t.Run("the count of an alias's holders", func(t *testing.T) {
		w := onDuty(t, onBytes)
		w.bob.ok(w.bob.request(w.bob.account(mcx.MCPTT).TakeAliases(chief)))
		w.damage("owner.tally", chief, "")
		w.cat.watch(registration.OfAliases, w.cat.ID)
		w.cat.ok(w.cat.request(w.cat.account(mcx.MCPTT).TakeAliases(chief)))
		assert.False(t, w.cat.status().Has(chief))
	})
	t.Run("a user's log-ins", func(t *testing.T) {
		w := onDuty(t, onBytes)
		w.ann.ok(w.ann.PrearrangedCall(fire))
		w.wait(time.Second)
		w.damage("registration.user", w.cat.ID, "")
		w.cat.refused(w.cat.PrivateCall(w.bob.ID), sipmsg.StatusNotFound, warning.UserUnknown)
		w.cat.take("BYE")
		assert.Equal(t, 2, w.held()["affiliations"])
	})
	t.Run("both copies of the installation", func(t *testing.T) {
		w := newWorld(t, onBytes, onBytes.directory(t, statedAnn))
		require.NoError(t, w.hosts[0].LogOff(w.now, w.ann.ID, ""))
		w.damage("host.installation", "", "")
		w.restart(nil)
		w.ann.refused(w.ann.PrivateCall(w.bob.ID), sipmsg.StatusNotFound, warning.UserUnknown)
	})
}

// statedAnn has the directory say that Ann is logged in.
func statedAnn(_ object, users map[string]object) {
	users["ann"]["public_id"] = onBytes.radio("ann").PublicID
}

func TestOneDamagedCopyOfTheInstallationCostsNothing(t *testing.T) {
	w := onDuty(t, onBytes)
	call := w.ann.ok(w.ann.PrivateCall(w.bob.ID))
	w.overwrite(procedure.Key{Owner: "host", Kind: "host.installation"}, `{"version":1}`)
	w.restart(nil)
	w.tickAWhile()
	w.ann.hangUp(call)
	w.bob.take("BYE")
}

func TestAValueOfANewerReleaseIsNotTouched(t *testing.T) {
	for _, newer := range []func(string) string{
		func(string) string { return `{"version":99,"new":true}` },
		func(text string) string {
			return strings.Replace(text, `"state":{"version":`, `"state":{"version":9`, 1)
		},
	} {
		w := onDuty(t, onBytes)
		w.ann.ok(w.ann.PrivateCall(w.bob.ID))
		for key, text := range w.stored("decide.call") {
			if key.Owner == w.ann.ID.Key() {
				w.overwrite(key, newer(text))
			}
		}
		before := w.dump()
		mcxtest.Replied(t, w.ann.ask(w.ann.PrearrangedCall(fire)), sipmsg.StatusServiceUnavailable, 0)
		assert.Equal(t, before, w.dump())
		assert.Contains(t, w.log.String(), "a newer release has written it")
		w.cat.ok(w.cat.PrivateCall(w.bob.ID))
	}
}

func TestMessagesThatANewerReleaseHandsOverStopNoTimer(t *testing.T) {
	w := onDuty(t, layout{bytes: true, configure: func(c *memhost.Config) { c.Node = "north" }})
	key, config := procedure.Key{Owner: "node north", Kind: "host.handed-over", ID: "1"}, w.configs[0]
	w.overwrite(key, `{"version":99}`)
	config.Store = w.stores[0]
	require.NoError(t, host.New(config).Tick(t.Context(), w.now))
	assert.JSONEq(t, `{"version":99}`, w.dump()[key])
}
