//go:build keyed

package decide_test

import (
	"encoding/json"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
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
		require.True(t, e.state().Pending(), name)
		return e
	}

	p := resume("on demand").response(200, "", sdpPart(answer))
	assert.Equal(t, decide.Recipient{ID: ann, Client: true}, action[decide.Relay](t, p).Response.Recipient)
	assert.Equal(t, 30*time.Minute, action[decide.StartSessionTimer](t, p).Interval)

	e := resume("terminating")
	assert.NotContains(t, e.relayed(e.response(200, "")).Header.Get("Contact"), "isfocus")
	assert.Equal(t, bob, action[decide.SendInfo](t, e.info(emergency)).Request.Recipient.ID)

	reinvite := action[decide.SendReInvite](t, resume("emergency").response(200, "")).Request
	assert.Equal(t, []any{annRadio, offer("session", false), "mcpttp.15"}, []any{reinvite.URI, reinvite.SDP, reinvite.Header.Get("Resource-Priority")})
	assert.Equal(t, &mcpttinfo.Info{Emergency: yes, Alert: optional.Of(false)}, reinvite.Info)

	assert.Equal(t, "SendReInvite", kinds(resume("awaiting an INFO").info(emergency)))
	assert.Equal(t, answer+mikey, action[decide.TellMediaPlane](t, resume("awaiting a re-INVITE").reInviteResponse(200)).SDP)

	redirected := action[decide.SendInvite](t, resume("protected chat").response(302, farHeaders)).Request
	assert.Equal(t, fire, must(redirected.Info.RequestURI.Get()))
	assert.Equal(t, "r", redirected.Location.Report.ID)
	_, err := redirected.Encode(nil)
	assert.ErrorIs(t, err, xmlsec.ErrExposed)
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
	for phase, want := range map[string]string{`"established","session_type":"private"`: "", `"awaiting-info","session_type":"private"`: "", `"awaiting-info","session_type":"first-to-answer"`: "TellMediaPlane"} {
		e := &exchange{t, nil, []byte(`{"version":1,"refer":true,"emergency":true,"phase":` + phase + `}`)}
		p := e.info(emergency)
		assert.Equal(t, sipmsg.StatusOK, p.Status)
		assert.Equal(t, want, kinds(p), "no re-INVITE, and the media plane is not left waiting")
		assert.False(t, e.state().Pending())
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
	timer := func(name string) decide.StartSessionTimer {
		return action[decide.StartSessionTimer](t, resume(name).response(200, "Session-Expires: 120\n"))
	}
	assert.Equal(t, decide.StartSessionTimer{Interval: 2 * time.Minute, WeRefresh: true}, timer("caller without timers"))
	assert.Equal(t, decide.StartSessionTimer{Interval: 10 * time.Minute, WeRefresh: true}, timer("Min-SE"))
	assert.Equal(t, "v=0\r\n", action[decide.SendReInvite](t, resume("established emergency").info(emergency)).Request.SDP)
	assert.Empty(t, resume("told").reInviteResponse(200).Actions)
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
		chat + `"refer": true} {}`:                   "after its end",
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
