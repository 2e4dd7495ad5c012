package registration_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

func fixture[T any](t *testing.T, name string, version int) (value T, data []byte) {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", fmt.Sprintf("%s.v%d.json", name, version)))
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(data, &value))
	return value, data
}

// pinned reads a fixture, which every later release must read too. Each pair of strings is a
// piece of the fixture, and a damaged form of it that must be refused.
func pinned[T any](t *testing.T, name string, number int, damages ...[2]string) (value T) {
	t.Helper()
	value, data := fixture[T](t, name, number)
	assert.JSONEq(t, string(data), toJSON(t, value))
	assert.Zero(t, stored(t, *new(T)))

	version := fmt.Sprintf(`"version": %d,`, number)
	for _, damage := range append(damages,
		[2]string{version, ""}, [2]string{version, fmt.Sprintf(`"version": %d,`, number+1)}, [2]string{version, version + version},
		[2]string{version, version + `"extra": 1,`}, [2]string{`"MCPTT"`, `"MCVideo"`},
	) {
		kept := value
		assert.ErrorIs(t, json.Unmarshal([]byte(strings.Replace(string(data), damage[0], damage[1], 1)), &kept), mcx.ErrMalformed, damage)
		assert.Equal(t, value, kept)
	}
	return value
}

func TestAStoredUser(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	u := pinned[registration.User](t, "user", 2,
		[2]string{`"id": "sip:ann@mc.example",`, ""},
		[2]string{"urn:radio:a2", "urn:radio:a1"},
		[2]string{"sip:a2@ims.example", ""},
		[2]string{`"affiliating"`, `"activated"`},
		[2]string{`"activating"`, `"yes"`},
		[2]string{`"t1"`, `""`},
		[2]string{`"d1"`, `""`},
		[2]string{`"aliases", "id"`, `"settings", "id"`},
		[2]string{`"by_call"`, `"bycall"`},
		[2]string{"2030-01-01T13:00:00Z", "soon"},
	)
	s.restore(s.pf, u)
	assert.JSONEq(t, toJSON(t, u), toJSON(t, s.user(ann)))
	s.wait(0)
	assert.Equal(t, start.Add(33*time.Second), s.pf.due())
	assert.Equal(t, 2, s.user(ann).Affiliations(start).Len())
	d := s.device(ann, "a1")
	accepted(t, s.settings(d, with(d.LogOff(), "SIP-If-Match", "t1")))
}

func TestAStoredMembership(t *testing.T) {
	m := pinned[registration.Membership](t, "membership", 2, [2]string{string(fire), ""}, [2]string{`"affiliation"`, `""`})
	assert.Equal(t, []pidf.ClientID{"urn:radio:a1"}, m.Affiliated(start))
	assert.Empty(t, m.Affiliated(start.Add(registration.Forever)))
}

func TestAStoredAlias(t *testing.T) {
	a := pinned[registration.Alias](t, "alias", 2, [2]string{string(chief), ""}, [2]string{string(bob), ""})
	s := newServer(t, mcx.MCPTT)
	s.restore(s.cf, a)
	assert.Equal(t, []identity.URI{bob, ann}, s.holders())
	assert.Equal(t, start.Add(6*time.Minute), s.cf.due())
	s.restore(s.cf, amended(t, a, "holders", `[{"user": "sip:eve@mc.example"}]`))
	assert.Equal(t, []identity.URI{eve}, s.holders())
}

func TestProvisionedSubscriptionsAreNotified(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	d := s.device(ann, "a1")
	c := registration.Client{ID: d.Client, PublicID: d.public, Tags: []registration.Tag{{Sender: ann, Topic: registration.OfSettings, Value: "t1"}}}
	u := registration.User{ID: ann, Clients: []registration.Client{c}}
	s.restore(s.pf, u.WithSubscription("d1", registration.OfAffiliations, c).WithOwnerDialog("d2", registration.OfAffiliations, fire))
	assert.Empty(t, u.Subscriptions())
	assert.Equal(t, []procedure.DialogID{"d1"}, s.user(ann).Subscriptions())
	assert.EqualValues(t, "d2", s.hidden().Owners[0].Dialog)
	assert.EqualValues(t, "d1", only(t, s.settings(d, with(d.LogOff(), "SIP-If-Match", "t1")), sipmsg.NOTIFY).Dialog)

	m := registration.Membership{Group: fire, User: ann, Function: "sip:pf@mc.example", Clients: []pidf.ClientID{d.Client}}
	s.restore(s.cf, m.WithSubscription("d3"))
	assert.EqualValues(t, "d3", only(t, s.deaffiliate(), sipmsg.NOTIFY).Dialog)

	alias := registration.NewAlias(mcx.MCPTT, chief, bob, ann)
	s.restore(s.cf, alias.WithSubscription("d4", m.Function, ann))
	assert.Equal(t, []identity.URI{bob, ann}, s.holders())
	_, _, subscriptions := registration.Count(s.cf.Stored)
	assert.Equal(t, 2, subscriptions)

	for _, unnamed := range []registration.Restorable{u.WithSubscription("", registration.OfAliases, c), m.WithSubscription(""), alias.WithSubscription("", m.Function, ann)} {
		refused(t, s.policy.Restore(unnamed, procedure.HostFacts{Stored: procedure.NewMemory()}), sipmsg.StatusServerInternalError, 0)
	}
}

func TestAStoredSession(t *testing.T) {
	s := pinned[registration.Session](t, "session", 1, [2]string{string(ann), ""}, [2]string{"d3", ""}, [2]string{"dj0wDQo=", "!"})
	assert.Equal(t, "v=0\r\n", string(s.SDP))
}

// amended returns a value with one field of its JSON replaced.
func amended[T any](tb testing.TB, value T, field, text string) (changed T) {
	tb.Helper()
	var fields map[string]json.RawMessage
	require.NoError(tb, json.Unmarshal([]byte(toJSON(tb, value)), &fields))
	fields[field] = json.RawMessage(text)
	require.NoError(tb, json.Unmarshal([]byte(toJSON(tb, fields)), &changed))
	return changed
}

type keyed struct {
	Key   procedure.Key   `json:"key"`
	Value json.RawMessage `json:"value"`
}

// keyedFixture has a value of each kind. Ann is in the fire group and is the chief, and eve watches her and bob.
func keyedFixture(t *testing.T, damage *strings.Replacer) *server {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", "keyed.v1.json"))
	require.NoError(t, err)
	var values []keyed
	require.NoError(t, json.Unmarshal([]byte(damage.Replace(string(data))), &values))
	s := newServer(t, mcx.MCPTT)
	s.seeds = 1000
	for _, v := range values {
		map[string]*function{"registration": s.pf, "owner": s.cf}[v.Key.Kind.Area()].Stored.Apply(procedure.Change{Key: v.Key, Value: v.Value})
	}
	return s
}

func TestEachKindOfValueOpens(t *testing.T) {
	s := keyedFixture(t, strings.NewReplacer())
	d, dispatcher := s.device(ann, "a1"), s.device(eve, "e1")
	assert.Equal(t, both, holding{s, d, fire}.at())
	ours, err := registration.FindAliasUsers(s.pf.Stored, mcx.MCPTT, chief.Key())
	require.NoError(t, err)
	assert.Equal(t, []identity.URI{ann}, ours)
	assert.Len(t, sentWith(accepted(t, s.settings(dispatcher, dispatcher.LogOff())), sipmsg.NOTIFY), 2)
	for _, r := range accepted(t, s.settings(d, bodiless(with(d.LogOff(), "SIP-If-Match", "e57acc10f53c55bd65c8")))).Send {
		accepted(t, s.own(r))
	}
	assert.Empty(t, s.holders())
	assert.Empty(t, s.member(fire).Clients)
}

func TestADamagedValueDecidesNothing(t *testing.T) {
	for _, damage := range [][2]string{
		{`"affiliated"`, `"activated"`}, {`"links":2`, `"links":-1`}, {`"public_id":"sip:a1@ims.example"`, `"public_id":""`}, {`"topic":"settings"`, `"topic":""`},
		{`"tags":`, `"groups":[{"id":"sip:fire@mc.example","status":"affiliated"}],"tags":`},
	} {
		s := keyedFixture(t, strings.NewReplacer(damage[0], damage[1]))
		refused(t, s.logOff(""), sipmsg.StatusServerInternalError, 0)
		_, err := registration.FindUser(s.pf.Stored, mcx.MCPTT, ann.Key())
		assert.ErrorIs(t, err, mcx.ErrMalformed, damage)
	}
}

func TestFormatVersion1OpensWhole(t *testing.T) {
	same := func(data []byte, value any) {
		upgraded := strings.Replace(string(data), `"version": 1`, `"version": 2`, 1)
		assert.JSONEq(t, upgraded, toJSON(t, value))
	}
	m, data := fixture[registration.Membership](t, "membership", 1)
	same(data, m)
	a, data := fixture[registration.Alias](t, "alias", 1)
	same(data, a)
	u, data := fixture[registration.User](t, "user", 1)
	same(data, u)

	// Its links had no deadlines, and a log-in could last for ever.
	s, _ := protectedServer(t, mcx.MCPTT)
	u.Clients[1].Expires = start.Add(registration.Forever)
	s.restore(s.pf, u)
	s.restore(s.cf, m)
	s.restore(s.cf, a)
	assert.Equal(t, []identity.URI{bob, ann}, s.holders())
	assert.Equal(t, m.Clients, s.member(fire).Affiliated(start))
	assert.Equal(t, start, s.pf.due())
	assert.Empty(t, s.wait(0).Send)
	assert.Equal(t, start.Add(24*time.Hour), s.user(ann).Clients[1].Expires)
	s.pass(time.Minute)
	assert.Equal(t, pidf.Affiliated, s.groups(s.device(ann, "a1"))[fire])

	// The alias counts its restored holders, and the member's subscription goes on.
	s.rules.MaxHolders = optional.Of[uint](2)
	d := s.loggedIn(eve, "e1")
	refused(t, s.own(only(t, s.presence(d, d.TakeAliases(chief)), sipmsg.PUBLISH)), sipmsg.StatusForbidden, 0)
	s.restore(s.cf, m)
	assert.EqualValues(t, "d1", only(t, s.deaffiliate(), sipmsg.NOTIFY).Dialog)
}
