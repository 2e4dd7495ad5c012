package controlling_test

import (
	"cmp"
	"encoding/json"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A fixture is all that a host had stored under one key. The files in testdata stand
// for what hosts have in their databases, so they must never be changed.
type fixture struct {
	State controlling.GroupState `json:"state"`
	Call  controlling.Call       `json:"call"`
	Legs  []controlling.Leg      `json:"legs"`
}

// The last is no call that has run: it has each key that the others lack.
var fixtures = []string{"setup", "running", "emergency", "private", "ambient", "rare"}

func fixtureText(tb testing.TB, name string) string {
	tb.Helper()
	data, err := os.ReadFile("testdata/v1/" + name + ".json")
	require.NoError(tb, err)
	return string(data)
}

func (h *host) restore(s controlling.Snapshot) string {
	h.t.Helper()
	return h.decide(h.facts(""), func(f controlling.Facts) procedure.Outcome { return h.policy.Restore(s, f) })
}

func (h *host) adopt(f fixture) *host {
	h.t.Helper()
	owner := fire.Key()
	if call := load[struct{ Session, Group identity.URI }](h.t, h.dump(f.Call)); call.Session != "" {
		owner = cmp.Or(call.Group, call.Session).Key()
	}
	for _, stored := range f.Legs {
		leg := load[struct {
			User   identity.URI
			Dialog procedure.DialogID
		}](h.t, h.dump(stored))
		h.opened(leg.User, leg.Dialog, controlling.LegKey(owner, leg.User))
	}
	h.restore(controlling.Snapshot{State: f.State, Call: f.Call, Legs: f.Legs})
	return h
}

func stored(t *testing.T, name string, edits ...func(*host)) *host {
	t.Helper()
	return newHost(t, append(edits, timeLimits)...).adopt(load[fixture](t, []byte(fixtureText(t, name))))
}

// hasStored compares the store with a file in testdata/v2, and then goes on with the file's values.
func (h *host) hasStored(name string) {
	h.t.Helper()
	type entry struct {
		procedure.Key
		Value json.RawMessage `json:"value"`
	}
	var all []entry
	for key, value := range h.Stored.All() {
		if key.Kind.Area() == "controlling" {
			all = append(all, entry{key, h.dump(value)})
		}
	}
	slices.SortFunc(all, func(a, b entry) int { return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.ID, b.ID)) })
	path := "testdata/v2/" + name + ".json"
	text, err := os.ReadFile(path)
	require.NoError(h.t, err)
	assert.JSONEq(h.t, string(text), string(h.dump(all)))
	for _, e := range load[[]entry](h.t, text) {
		h.Stored.Apply(procedure.Change{Key: e.Key, Value: e.Value})
	}
}

// Version 2 differs in that a running timer has the name of its start, in place of true.
func TestVersion1OpensWhole(t *testing.T) {
	edits := []string{`"version": 1`, `"version": 2`}
	for _, key := range []string{"tng1_running", "tng2_running", "limited", "paused"} {
		edits = append(edits, `"`+key+`": true`, `"`+key+`": "unnamed"`)
	}
	for _, name := range fixtures {
		text := fixtureText(t, name)
		written, err := json.Marshal(load[fixture](t, []byte(text)))
		require.NoError(t, err)
		assert.JSONEq(t, strings.NewReplacer(edits...).Replace(text), string(written), name)
	}
}

func TestVersion1CallsGoOn(t *testing.T) {
	h := stored(t, "setup")
	assert.Equal(t, map[string]time.Duration{tng1: 5 * time.Second, tng2: time.Minute}, h.timers)
	h.is("UPDATE ann", h.in(ann, happens(procedure.Pracked)))
	h.is("", h.answers(bob, 200))
	h.is("200/149 to ann; then INFO ann E+ A-", h.in(ann, updated))

	h = stored(t, "running")
	assert.Equal(t, map[string]time.Duration{tng3: time.Hour}, h.timers)
	h.is("200; re-INVITE ann E+ A-; MESSAGE cat E+; MESSAGE dan E+", h.reInvites(bob, "E+"))
	h.is("INVITE dan E+ A-", h.affiliates(dan))
	h.is("200", h.rejoins(h.groupCall(cat, "")))

	h = stored(t, "emergency", func(h *host) { h.peer = h.peer.Protected() })
	h.is("re-INVITE bob E+ P- A+", h.retry(h.dialogs[bob]))
	assert.NotNil(t, h.last.Send[0].Location)
	_, err := h.last.Send[0].Encode(nil)
	assert.ErrorIs(t, err, xmlsec.ErrExposed)

	h = stored(t, "private", noGroup)
	h.is("re-INVITE bob E- A-", h.retry(h.dialogs[bob]))
	h.is("488 to ann", h.reAnswers(bob, 488))
	assert.Equal(t, []identity.URI{ann}, h.now().Alerts)

	h = stored(t, "ambient", noGroup)
	h.is("BYE bob", h.expires(privateCallTimer))
}

// Ann's emergency call rings at bob, and dan's MESSAGE has failed once.
func TestVersion2GoesOn(t *testing.T) {
	h := newHost(t, timeLimits, limit(2), requiring(bob))
	h.callsForHelp(ann, "E+ A+")
	n := h.noticeFor(dan)
	assert.Equal(t, `sip:dan@mc.example {"version":1,"said":{"emergency":true,"alert":true,"sender":"sip:ann@mc.example"}}`, n.Key.ID)
	h.messageEnds(n, 503)
	h.hasStored("emergency")
	h.is("MESSAGE dan E+ A+", h.reminds(h.reminder()))
	h.is("480/112 to ann; MESSAGE bob E+ A+; MESSAGE ann E+ A+", h.answers(bob, 480))
	h.expires(tng2)
	assert.Equal(t, "normal A", h.stateInBrief())
	for _, damaged := range []string{"", `{"version":1}`, `{"version":1,"said":{"alert":true},"tries":-1}`} {
		n.Key.ID = string(dan) + " " + damaged
		h.is("500", h.messageEnds(n, 503))
	}

	h = listening(t, mcpttinfo.RemoteInit)
	h.release(mcpttinfo.AdministratorAction)
	h.hasStored("parting")
	h.is("BYE ann administrator-action", h.afterwards())

	h = newHost(t, func(h *host) { h.group.MinAffiliated = 3 }).running(bob)
	h.deaffiliates(dan)
	h.hasStored("quorum")
	h.is("BYE ann; BYE bob", h.deaffiliates(cat))
}

func TestVersion1LegsAndTimersKeepTheirMeaning(t *testing.T) {
	h := stored(t, "emergency", func(h *host) { h.peer = h.peer.Protected() })
	h.expires(tng2)
	assert.Equal(t, "normal A", h.stateInBrief())

	h = stored(t, "setup")
	assert.Contains(t, h.answers(bob, 486), "MESSAGE bob E+")
}

func TestADamagedValueDecidesNothing(t *testing.T) {
	for _, kind := range []procedure.Kind{"controlling.call", "controlling.state", "controlling.leg", "controlling.session"} {
		h := inEmergency(t)
		session := h.now().Session
		for key := range h.Stored.All() {
			if key.Kind == kind {
				h.Stored.Apply(procedure.Change{Key: key, Value: json.RawMessage(`{"version":1,"in":1}`)})
			}
		}
		h.is("500", h.admit(h.groupCall(bob, "").To(session)))
	}
}

func TestTheZeroValuesAreStoredToo(t *testing.T) {
	text, err := json.Marshal(fixture{Legs: []controlling.Leg{{}}})
	require.NoError(t, err)
	assert.JSONEq(t, `{"state":{"version":2},"call":{"version":2},"legs":[{"version":2}]}`, string(text))
	assert.Equal(t, fixture{Legs: []controlling.Leg{{}}}, load[fixture](t, text))
}

func TestDamagedStateIsRefused(t *testing.T) {
	for _, c := range []struct{ fixture, old, damage string }{
		{"running", `"version": 1`, `"version": 3`},
		{"running", `"version": 1`, `"Version": 0`},
		{"running", `"in": 2`, `"in": -2`},
		{"running", `"in": 2`, `"in": "2"`},
		{"running", `"in": 2`, `"in": 2, "in": 9`},
		{"running", `"in": 2`, `"inside": 2`},
		{"running", `"in": 2`, `"heard": "sip:bob@mc.example"`},
		{"running", `"in": 2`, `"setup": {"tng1_running": true}`},
		{"running", `"group": "sip:fire@mc.example"`, `"group": ""`},
		{"running", `"session": "sip:session1@mc.example"`, `"session": ""`},
		{"running", `"interval": 1800`, `"interval": -1`},
		{"running", `"session_interval": 1800`, `"session_interval": 9223372036854775807`},
		{"running", `"offer": "`, `"offer": "!`},
		{"running", `"state": "in"`, `"state": "away"`},
		{"running", `"user": "sip:bob@mc.example"`, `"user": ""`},
		{"setup", `"session_type": "prearranged"`, `"session_type": "chat"`},
		{"setup", `"state": "pending"`, `"state": "in"`},
		{"setup", `"ours": true`, `"ours": false`},
		{"setup", `"correction": "prack"`, `"correction": "ack"`},
		{"setup", `"alert": false`, `"alert": 0`},
		{"emergency", `"condition": "emergency"`, `"condition": "panic"`},
		{"emergency", `"condition": "emergency"`, `"condition": "normal"`},
		{"emergency", `"condition": "emergency"`, `"condition": "imminent-peril"`},
		{"emergency", `"owner": "sip:ann@mc.example"`, `"owner": ""`},
		{"emergency", `"source": true`, `"source": "no"`},
		{"emergency", `"tries": 1`, `"tries": -1`},
		{"private", `"session_type": "private"`, `"session_type": "party"`},
		{"private", `"state": "in"`, `"state": "failed"`},
		{"ambient", `"heard": "sip:bob@mc.example"`, `"heard": ""`},
	} {
		text := fixtureText(t, c.fixture)
		require.Contains(t, text, c.old)
		assert.ErrorIs(t, json.Unmarshal([]byte(strings.Replace(text, c.old, c.damage, 1)), new(fixture)), mcx.ErrMalformed, c.damage)
	}

	call := load[fixture](t, []byte(fixtureText(t, "running"))).Call
	before := call
	assert.ErrorIs(t, call.UnmarshalJSON([]byte(`{"version":1,"in":1}`)), mcx.ErrMalformed)
	assert.Equal(t, before, call, "a failure leaves the value as it was")
}

// Values that are read without an error may still not belong together. No event may
// panic on them.
func FuzzStored(f *testing.F) {
	for _, name := range fixtures {
		f.Add(fixtureText(f, name))
	}
	f.Fuzz(func(t *testing.T, text string) {
		var stored fixture
		if json.Unmarshal([]byte(text), &stored) == nil {
			everyEvent(t, stored)
		}
	})
}

// A host that loses a write, or reads in the middle of one, has legs of another moment
// than the call's.
func TestValuesThatDoNotBelongTogether(t *testing.T) {
	for _, ofCall := range fixtures {
		for _, ofLegs := range fixtures {
			mixed := load[fixture](t, []byte(fixtureText(t, ofCall)))
			mixed.Legs = load[fixture](t, []byte(fixtureText(t, ofLegs))).Legs
			everyEvent(t, mixed)
		}
	}
}

// everyEvent checks that no event leads to a value that could not be read back.
func everyEvent(t *testing.T, f fixture) {
	t.Helper()
	h := newHost(t, buffering, timeLimits, inMemory)
	h.watch = func(procedure.Outcome) {}
	p, facts := h.adopt(f).policy, h.facts(ann)
	facts.Stored, facts.Session = h.Stored, "sip:new@mc.example"
	outcomes := []procedure.Outcome{p.Release(h.owner, "", facts)}
	for _, key := range h.starts {
		outcomes = append(outcomes, p.Event(procedure.Event{Key: key, Name: procedure.Expired}, facts))
	}
	for dialog, user := range h.users {
		facts.Dialog, facts.Key = dialog, h.keys[dialog]
		r := &controlling.Incoming{URI: p.PSI, Header: h.groupCall(ann, "").Header, SDP: mcxtest.Offer, Info: h.groupCall(user, "E+ A+").Info}
		events := []dialogEvent{
			request(p.Bye, nil, ""), request(p.Invite, r, ""), request(p.ReInvite, r, ""), request(p.ChangeSession, r, ""), request(p.Alert, r, ""),
			happens(procedure.Cancelled), happens(procedure.Pracked), happens(procedure.Lost), updated,
		}
		for _, status := range []sipmsg.Status{180, 183, 200, 408, 486, 491} {
			events = append(events, giving(response(status, "P-Answer-State", "Unconfirmed")))
		}
		for _, event := range events {
			outcomes = append(outcomes, event(h, facts))
		}
		facts.Dialog = "new"
		outcomes = append(outcomes, p.Invite(r, facts), p.Event(procedure.Event{Key: engine.MemberKey(fire, user), Name: engine.Affiliated}, facts))
	}
	check := func(out procedure.Outcome) {
		for _, c := range out.Changes {
			into := map[procedure.Kind]any{"controlling.call": new(controlling.Call), "controlling.leg": new(controlling.Leg), "controlling.state": new(controlling.GroupState)}[c.Key.Kind]
			if into != nil {
				require.NoError(t, json.Unmarshal(h.dump(c.Value), into))
			}
		}
	}
	for _, out := range outcomes {
		check(out)
	}
	for dialog := range maps.Clone(h.retries) {
		delete(h.retries, dialog)
		out := p.Event(procedure.Event{Key: h.newest(retryTimer, h.users[dialog]), Name: procedure.Expired}, facts)
		h.Apply(out)
		h.track(out, "")
		facts.Dialog = dialog
		for _, status := range []sipmsg.Status{200, 408, 486, 491} {
			check(givingAgain(response(status))(h, facts))
		}
	}
}
