package floor_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/floor"
)

var offered = floor.Message{SessionType: floor.SessionChat, Session: "sip:call@x"}

func answer(code floor.ReasonCode) func(*floor.Message) floor.ReasonCode {
	return func(*floor.Message) floor.ReasonCode { return code }
}

func invited(t *testing.T) (*floor.Session, *floor.Message) {
	t.Helper()
	s := floor.NewSession("sip:session@x", floor.Timers{})
	out, err := s.Invite(at(0), offered)
	require.NoError(t, err)
	return s, overTheWire(t, out.Send)
}

func TestASessionCarriesACall(t *testing.T) {
	server, connect := invited(t)
	var client floor.ClientSession
	first, again := client.Receive(connect, answer(floor.Accepted)), client.Receive(connect, answer(floor.Busy))
	assert.Equal(t, []bool{true, false}, []bool{first.Start, again.Start})
	assert.True(t, server.Receive(at(1), overTheWire(t, first.Send)).Accepted)
	assert.False(t, server.Receive(at(2), overTheWire(t, again.Send)).Accepted)
	_, running := server.Due()
	assert.False(t, running)
	_, err := server.Invite(at(3), offered)
	require.ErrorIs(t, err, floor.ErrSessionState)

	disconnect := overTheWire(t, server.EndFor(at(4), floor.EndInactivity).Send)
	assert.Equal(t, []any{offered.SessionType, offered.Session, floor.EndInactivity}, []any{disconnect.SessionType, disconnect.Session, disconnect.ReasonCause})
	out := client.Receive(disconnect, nil)
	assert.True(t, out.End)
	assert.Equal(t, floor.Releasing, server.State())
	server.Receive(at(5), out.Send)
	assert.Equal(t, []floor.SessionState{floor.Free, floor.Free}, []floor.SessionState{server.State(), client.State()})
}

func TestARefusedConnect(t *testing.T) {
	for code, cause := range map[floor.ReasonCode]any{floor.Busy: 0.0, floor.NotAccepted: nil, floor.DecryptionFailed: 3.0} {
		server, connect := invited(t)
		var client floor.ClientSession
		out := server.Receive(at(1), client.Receive(connect, answer(code)).Send)
		assert.True(t, out.Release)
		assert.Equal(t, cause, keysOf(t, overTheWire(t, out.Send))["reason_cause"])
		assert.Equal(t, floor.Free, client.State())
	}
	_, connect := invited(t)
	assert.Equal(t, floor.NotAccepted, new(floor.ClientSession).Receive(connect, nil).Send.ReasonCode)
}

func TestASessionRepeatsAndGivesUp(t *testing.T) {
	for _, repeated := range []floor.Type{floor.Connect, floor.Disconnect} {
		server, _ := invited(t)
		if repeated == floor.Disconnect {
			server.End(at(0))
		}
		assert.Zero(t, server.Tick(at(1999)))
		assert.Equal(t, repeated, server.Tick(at(2000)).Send.Type)
		assert.Equal(t, repeated, server.Tick(at(4000)).Send.Type)
		out := server.Tick(at(6000))
		assert.Nil(t, out.Send)
		assert.Equal(t, repeated == floor.Connect, out.Release)
		assert.Equal(t, floor.Free, server.State())
	}
}

func TestTheClientsOwnCall(t *testing.T) {
	server := floor.NewSession("sip:session@x", floor.Timers{})
	var client floor.ClientSession
	_, err := server.Answer(at(0), offered)
	require.ErrorIs(t, err, floor.ErrSessionState)
	require.NoError(t, server.Refer())
	assert.True(t, client.Join().Start)
	assert.Zero(t, server.Receive(at(0), &floor.Message{Type: floor.Acknowledgement, ReasonCode: floor.Busy}), "it is of the call before")
	_, err = server.Answer(at(0), floor.Message{})
	require.ErrorContains(t, err, "field 1")
	out, err := server.Answer(at(0), offered)
	require.NoError(t, err)
	assert.Equal(t, floor.Accepted, client.Receive(out.Send, nil).Send.ReasonCode)

	assert.True(t, server.Leave().Release)
	assert.True(t, client.Leave().End)
	require.NoError(t, server.Refer())
	assert.EqualValues(t, "sip:session@x", server.End(at(1)).Send.Session, "there was no Connect")
}
