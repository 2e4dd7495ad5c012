package decide_test

import (
	"encoding/json"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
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

func TestStateThatWeCannotRead(t *testing.T) {
	for stored, cause := range map[string]string{
		`{"version": 2, "phase": "inviting"}`: "format version 2",
		`{"phase": "inviting"}`:               "format version 0",
		`{"version": 1, "phase": "dancing"}`:  "unknown phase",
		`{"version": 1, "ph": "inviting"}`:    `unknown field "ph"`,
		`[]`:                                  "array",
	} {
		var state decide.CallState
		err := json.Unmarshal([]byte(stored), &state)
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
