package decide_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// Users have such states in their stores. Never edit the file: add one for each
// new format version.
func TestStoredStatesOfVersion1(t *testing.T) {
	var states map[string]json.RawMessage
	require.NoError(t, json.Unmarshal(must(os.ReadFile("testdata/call-states-v1.json")), &states))
	resume := func(name string) *exchange {
		e := &exchange{t, invite(t, ""), states[name]}
		require.True(t, e.pending(), name)
		return e
	}

	p := resume("on demand").response(200, "", sdpPart(answer))
	assert.Equal(t, decide.Recipient{ID: ann, Client: true}, relay(p).Recipient)
	assert.Equal(t, "1800;refresher=uac", relay(p).Header.Get("Session-Expires"))

	e := resume("terminating")
	assert.NotContains(t, e.relayed(e.response(200, "")).Header.Get("Contact"), "isfocus")
	assert.Equal(t, bob, e.info(emergency).Send[0].Recipient.ID)

	reinvite := resume("emergency").response(200, "").Send[0]
	assert.Equal(t, []any{annRadio, offer("session", false), "mcpttp.15"}, []any{reinvite.URI, reinvite.SDP, reinvite.Header.Get("Resource-Priority")})
	assert.Equal(t, &mcpttinfo.Info{Emergency: yes, Alert: optional.Of(false)}, reinvite.Info)

	assert.Equal(t, "200, re-INVITE client", did(resume("awaiting an INFO").info(emergency)))
	assert.Equal(t, "established", did(resume("awaiting a re-INVITE").reInviteResponse(200)))

	redirected := resume("protected chat").response(302, farHeaders).Send[0]
	assert.Equal(t, fire, must(redirected.Info.RequestURI.Get()))
	assert.Equal(t, "r", redirected.Location.Report.ID)
	_, err := redirected.Encode(nil)
	assert.ErrorIs(t, err, xmlsec.ErrExposed)
}

func TestEachReleasedStateGoesOnOnceRestored(t *testing.T) {
	// What a 200 to the request that the call waits for causes, and then the controlling function's BYE.
	const onDemand, onSession = "BYE client, end client, end server", "200, end server"
	wants := map[string]struct {
		waitsIn procedure.DialogID
		ok, bye string
	}{
		"on demand":                {"server", "200 in client, established", onDemand},
		"caller without timers":    {"server", "200 in client, established", onDemand},
		"Min-SE":                   {"server", "200 in client, established", onDemand},
		"terminating":              {"client", "200 in server, established", onDemand},
		"TNP1 runs":                {"client", "200 in server, established", onDemand},
		"unconfirmed on a session": {"client", "200 in server, established", onSession},
		"emergency":                {"server", "re-INVITE client, established", onSession},
		"protected chat":           {"server", "established", onSession},
		"awaiting a re-INVITE":     {"client", "established", onSession},
		"told":                     {"client", "", onSession},
		"awaiting an INFO":         {"server", "481", onSession},
		"established emergency":    {"server", "481", onSession},
	}
	all := scenes{}
	for _, file := range must(filepath.Glob("testdata/call-states-*.json")) {
		var states map[string]decide.CallState
		require.NoError(t, json.Unmarshal(must(os.ReadFile(file)), &states))
		for name, state := range states {
			all[name] = func(s *server) {
				restored := decide.StoredCall{State: state, ClientDialog: "client", ServerDialog: "server", Controlling: focus}.Restore()
				s.Apply(restored)
				s.keys["server"] = restored.Accept
				assert.Equal(s, name == "TNP1 runs", len(s.Timers) == 1)
				s.does(wants[name].ok, s.respondTo(restored.Accept, sipmsg.INVITE, wants[name].waitsIn, 200))
				s.does(wants[name].bye, s.bye("server"))
				s.isEmpty(0)
			}
		}
	}
	require.Len(t, all, len(wants))
	all.run(t)
}

func TestARestoredCallIsLikeAnyOther(t *testing.T) {
	restore := func(s *server, call *decide.Call, edit func(*decide.StoredCall)) {
		facts := callerFacts(everyRight...)
		facts.Caller = s.facts.Sender.Binding
		stored := decide.StoredCall{ClientDialog: "client", ServerDialog: "a", Controlling: farCall, Target: fire, Client: "radio", SessionIdentity: ours("a")}
		_, stored.State = policy.InviteResponse(policy.Originating(call, facts).State, &decide.Response{Status: 200}, decide.ResponseFacts{})
		edit(&stored)
		s.Apply(stored.Restore())
	}
	scenes{
		"its client's log-off ends it, and it can be rejoined": func(s *server) {
			restore(s, groupCall(fire), func(*decide.StoredCall) {})
			s.does("end client, end a", s.client("radio", engine.LoggedOff))
			s.facts.RequestURI = ours("a")
			assert.Equal(s, farCall, s.call("b", groupCall(fire)).Send[0].URI)
		},
		"so does its session's end": func(s *server) {
			s.openSession()
			call := groupCall(fire)
			call.Refer = new(decide.Refer)
			restore(s, call, func(c *decide.StoredCall) {
				c.ClientDialog, c.Session, c.SessionIdentity = "session", ours("session"), ""
			})
			s.does("481", s.leave(""))
			s.does("BYE a, end a", s.bye("session"))
			s.isEmpty(0)
		},
		"and another call, if its user is heard": func(s *server) {
			restore(s, privateCall(ann), func(c *decide.StoredCall) { c.Heard = true })
			s.does("BYE client, INVITE b", s.call("b", privateCall(cat)))
		},
		"it needs a state and two dialogs": func(s *server) {
			restore(s, privateCall(ann), func(c *decide.StoredCall) { c.State = decide.CallState{} })
			restore(s, privateCall(ann), func(c *decide.StoredCall) { c.ClientDialog = "" })
			restore(s, privateCall(ann), func(c *decide.StoredCall) { c.ServerDialog = "" })
			assert.Zero(s, s.Len())
		},
	}.run(t)
}

func TestVersion1IsWrittenAsVersion2WithAllThatItHeld(t *testing.T) {
	var states map[string]json.RawMessage
	require.NoError(t, json.Unmarshal(must(os.ReadFile("testdata/call-states-v1.json")), &states))
	for name, stored := range states {
		written := string(must(json.Marshal((&exchange{t, nil, stored}).state())))
		assert.JSONEq(t, string(stored), strings.Replace(written, `{"version":2`, `{"version":1`, 1), name)
		assert.Contains(t, written, `{"version":2`)
	}
}

func TestInfoOnAStoredStateWithNoSDP(t *testing.T) {
	for phase, want := range map[string]string{`"established","session_type":"private"`: "200", `"awaiting-info","session_type":"private"`: "200", `"awaiting-info","session_type":"first-to-answer"`: "200, established"} {
		e := &exchange{t, nil, []byte(`{"version":1,"refer":true,"emergency":true,"caller":{"id":"sip:ann@mc.example"},"phase":` + phase + `}`)}
		assert.Equal(t, want, did(e.info(emergency)), "no re-INVITE, and the media plane is not left waiting")
		assert.False(t, e.pending())
	}
}

func TestStoredStatesOfVersion2(t *testing.T) {
	var states map[string]json.RawMessage
	require.NoError(t, json.Unmarshal(must(os.ReadFile("testdata/call-states-v2.json")), &states))
	resume := func(name string) *exchange {
		e := &exchange{t, invite(t, ""), states[name]}
		assert.JSONEq(t, string(e.stored), string(must(json.Marshal(e.state()))))
		return e
	}
	for name, want := range map[string]string{"caller without timers": "120;refresher=uas", "Min-SE": "600;refresher=uas"} {
		assert.Equal(t, want, resume(name).response(200, "Session-Expires: 120\n").Response.Header.Get("Session-Expires"))
	}
	assert.Equal(t, "v=0\r\n", resume("established emergency").info(emergency).Send[0].SDP)
	assert.Empty(t, did(resume("told").reInviteResponse(200)))
}

func TestStoredTerminatingStatesOfVersion2(t *testing.T) {
	text := must(os.ReadFile("testdata/call-states-v2-terminating.json"))
	var states map[string]decide.CallState
	require.NoError(t, json.Unmarshal(text, &states))
	assert.JSONEq(t, string(text), string(must(json.Marshal(states))))
}

func TestStateThatWeCannotRead(t *testing.T) {
	const chat = `{"version": 1, "phase": "inviting", "session_type": "chat", `
	for stored, cause := range map[string]string{
		`{"version": 3, "phase": "inviting"}`:        "format version 3",
		`{"version": 1, "phase": "inviting"}`:        "no known session type",
		`{"version": 1, "refer": true}`:              "has no phase",
		chat + `"phase": "failed"}`:                  "repeats the key phase",
		chat + `"PHASE": "failed"}`:                  "repeats the key PHASE",
		chat + `"no_timer": true}`:                   "more than its format version",
		chat + `"session_timer": -1}`:                "out of range",
		chat + `"terminating": true, "refer": true}`: "mixes the originating and the terminating side",
		chat + `"emergency": true}`:                  "prepares a re-INVITE",
		chat + `"invite": "AAAA"}`:                   "keeps an INVITE",
		chat + `"refer": true} {}`:                   "after top-level value",
		`{"version": 1, "phase": "awaiting-info", "refer": true, "session_type": "private"}`: "only an emergency call",
		`{"phase": "inviting"}`:              "format version 0",
		`{"version": 1, "phase": "dancing"}`: "unknown phase",
		`{"version": 1, "ph": "inviting"}`:   `unknown field "ph"`,
		`[]`:                                 "array",
	} {
		var state decide.CallState
		err := state.UnmarshalJSON([]byte(stored))
		assert.ErrorIs(t, err, mcx.ErrMalformed, stored)
		assert.ErrorContains(t, err, cause)
		assert.Equal(t, "no call", state.String())
	}
}

func TestStateSurvivesJSON(t *testing.T) {
	eachCall(t, func(t *testing.T, call *decide.Call) {
		t.Helper()
		var back decide.CallState
		state := policy.Originating(call, callerFacts(everyRight...)).State
		require.NoError(t, json.Unmarshal(must(json.Marshal(state)), &back))
		assert.Equal(t, state, back)
		assert.Equal(t, string(call.SessionType())+" call, inviting", back.String())
	})
}
