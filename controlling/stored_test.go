package controlling_test

import (
	"encoding/json"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/identity"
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

func (h *host) adopt(f fixture) *host {
	h.state, h.call = h.dump(f.State), h.dump(f.Call)
	for _, leg := range f.Legs {
		h.store(controlling.LegChange{Leg: leg})
	}
	return h
}

func stored(t *testing.T, name string, edits ...func(*host)) *host {
	t.Helper()
	return newHost(t, edits...).adopt(load[fixture](t, []byte(fixtureText(t, name))))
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
	call := h.theCall()
	assert.Equal(t, []any{mcpttinfo.Prearranged, fire, fire.Key(), ann}, []any{call.Type(), call.Group(), call.Key(), call.Initiator()})
	assert.Equal(t, "sip:cat@mc.example is failed", h.leg(cat).String())
	h.is("UPDATE ann", h.in(ann, h.policy.Prack))
	h.is("", h.answers(bob, 200))
	h.is("200/149 to ann; then INFO ann E+ A-", h.in(ann, h.policy.EndCorrection))

	h = stored(t, "running")
	h.is("200; re-INVITE ann E+ A-; MESSAGE cat E+; MESSAGE dan E+", h.reInvites(bob, "E+"))
	h.is("INVITE dan E+ A-", h.affiliates(dan))

	h = stored(t, "emergency", func(h *host) { h.peer = h.peer.Protected() })
	h.is("re-INVITE bob E+ P- A+", h.retry(h.dialogs[bob]))
	assert.NotNil(t, h.last.Send[0].Location)
	_, err := h.last.Send[0].Encode(nil)
	assert.ErrorIs(t, err, xmlsec.ErrExposed)

	h = stored(t, "private", noGroup)
	h.is("488 to ann", h.reAnswers(bob, 488))
	assert.Equal(t, []identity.URI{ann}, h.theCall().PrivateAlerts())

	h = stored(t, "ambient", noGroup)
	h.is("BYE bob", h.expires(controlling.PrivateCallTimer))
}

// Ann's emergency call rings at bob, and dan's MESSAGE has failed once.
func TestVersion2GoesOn(t *testing.T) {
	type withNotice struct {
		fixture
		Notice controlling.Notice `json:"notice"`
	}
	text, err := os.ReadFile("testdata/v2/emergency.json")
	require.NoError(t, err)
	f := load[withNotice](t, text)
	h := newHost(t).adopt(f.fixture)
	assert.JSONEq(t, string(text), string(h.dump(f)))

	h.is("", h.messageEnds(f.Notice, 503))
	assert.Equal(t, 4*time.Second, h.reminders[f.Notice.Topic()].After)
	h.is("MESSAGE dan E+ A+", h.reminds(f.Notice.Topic()))
	h.is("480/112 to ann; MESSAGE bob E+ A+; MESSAGE ann E+ A+", h.answers(bob, 480))
	h.is("481", h.expires(controlling.TNG2))
	h.expiry(controlling.Timer{Name: controlling.TNG2, Start: "sip:session1@mc.example#1"})
	assert.Equal(t, "normal A", h.stateInBrief())

	for _, damaged := range []string{`{"version":2,"member":"sip:dan@mc.example"}`, `{"version":2,"said":{"alert":true}}`, `{"version":2,"tries":-1}`} {
		assert.ErrorIs(t, json.Unmarshal([]byte(damaged), new(controlling.Notice)), mcx.ErrMalformed, damaged)
	}
}

func TestVersion1LegsAndTimersKeepTheirMeaning(t *testing.T) {
	h := stored(t, "emergency", func(h *host) { h.peer = h.peer.Protected() })
	h.is("481", h.expiry(controlling.Timer{Name: controlling.TNG2, Start: "another"}))
	h.expiry(controlling.Timer{Name: controlling.TNG2})
	assert.Equal(t, "normal A", h.stateInBrief())

	h = stored(t, "setup")
	assert.Contains(t, h.answers(bob, 486), "MESSAGE bob E+")
}

func TestTheZeroValuesAreStoredToo(t *testing.T) {
	text, err := json.Marshal(fixture{Legs: []controlling.Leg{{}}})
	require.NoError(t, err)
	assert.JSONEq(t, `{"state":{"version":2},"call":{"version":2},"legs":[{"version":2}]}`, string(text))
	f := load[fixture](t, text)
	assert.Equal(t, []string{"normal", "no call", "no leg"}, []string{f.State.String(), f.Call.String(), f.Legs[0].String()})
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

	call := stored(t, "running").theCall()
	assert.ErrorIs(t, call.UnmarshalJSON([]byte(`{"version":1,"in":1}`)), mcx.ErrMalformed)
	assert.Equal(t, "prearranged call, 2 in, 0 pending", call.String(), "a failure leaves the value as it was")
}

// Records that are read without an error may still not belong together. No event may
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
func TestRecordsThatDoNotBelongTogether(t *testing.T) {
	for _, ofCall := range fixtures {
		for _, ofLegs := range fixtures {
			mixed := load[fixture](t, []byte(fixtureText(t, ofCall)))
			mixed.Legs = load[fixture](t, []byte(fixtureText(t, ofLegs))).Legs
			everyEvent(t, mixed)
		}
	}
}

// everyEvent checks that no event leads to a record that could not be read back.
func everyEvent(t *testing.T, f fixture) {
	t.Helper()
	h := newHost(t, buffering, timeLimits)
	p, roster := h.policy, h.roster()
	roster.Legs = f.Legs
	for _, leg := range append(f.Legs, controlling.Leg{}) {
		records := controlling.Records{Group: h.group, State: f.State, Call: f.Call, Leg: leg, Roster: roster}
		dialog, sender := controlling.DialogFacts{Records: records, Dialog: leg.Dialog(), Function: leg.Function()}, h.sender(leg.User())
		request := &controlling.Request{Header: h.groupCall(ann, "").Header, SDP: mcxtest.Offer, Info: h.groupCall(leg.User(), "E+ A+").Info}
		results := []controlling.Result{
			p.Bye(nil, dialog), p.Cancel(dialog), p.Prack(dialog), p.EndCorrection(dialog),
			p.Remove(records), p.Release(records, ""), p.Affiliated(sender.Sender, records), p.Deaffiliated(leg.User(), records),
			p.GroupCall(request, controlling.GroupCallFacts{Records: records, SenderFacts: sender, Dialog: "new", Session: "sip:new@mc.example"}),
			p.GroupCall(request, controlling.GroupCallFacts{Records: records, SenderFacts: sender, Dialog: leg.Dialog(), Session: "sip:new@mc.example"}),
			p.ReInvite(request, controlling.ReInviteFacts{Records: records, SenderFacts: sender, Dialog: leg.Dialog()}),
			p.Alert(request, controlling.AlertFacts{Records: records, SenderFacts: sender}),
		}
		for _, timer := range []procedure.TimerName{controlling.TNG1, controlling.TNG2, controlling.TNG3, controlling.RetryTimer} {
			results = append(results, p.Expired(controlling.Timer{Name: timer}, records))
		}
		for _, status := range []sipmsg.Status{180, 183, 200, 408, 486, 491} {
			r := response(status, "P-Answer-State", "Unconfirmed")
			results = append(results, p.InviteResponse(r, dialog), p.ReInviteResponse(r, dialog))
		}
		for _, result := range results {
			for _, change := range result.Old {
				h.store(change)
				h.records(leg.User())
			}
		}
	}
}
