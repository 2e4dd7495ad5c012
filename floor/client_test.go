package floor_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/floor"
)

var noticeNames = [...]string{"", "granted", "denied", "revoked", "taken", "idle", "place", "timeout", "ended"}

// did lists the messages in upper case, and then the notices in lower case.
func did(out floor.ClientOutput) string {
	var all []string
	for _, m := range out.Sends {
		all = append(all, brief(&m))
	}
	for _, n := range out.Notices {
		all = append(all, noticeNames[n.Kind])
	}
	return strings.Join(all, " ")
}

func TestClient(t *testing.T) {
	const ask = "Queue Position Request"
	// A step is an input, and after a colon what it does. A tick is one second.
	for name, c := range map[string]struct {
		config floor.ClientConfig
		setup  floor.Setup
		steps  string
		end    floor.ClientState
	}{
		"talks":           {steps: "press:Request, granted!:Ack granted, granted!:Ack, tick:, let go:Release, granted:, idle:idle"},
		"is denied":       {steps: "press:Request, deny:denied, tick:"},
		"loses a race":    {steps: "press:Request, taken:taken, granted!:, tick:, tick:, rtp:, tick:, tick:, tick:, tick:idle"},
		"gets no answer":  {steps: "press:Request, tick:Request, tick:Request, tick:timeout"},
		"is revoked":      {steps: "press:Request, granted:granted, revoke:Release revoked, tick:Release, tick:Release, tick:"},
		"hears the next":  {steps: "press:Request, let go:Release, rtp:, tick:"},
		"queues":          {steps: "press:Request, place:place, press:, taken:taken, granted:granted, tick:, press:, tick:, tick:", end: floor.Talking},
		"misses its turn": {steps: "press:Request, place:place, granted:granted, tick:, granted:granted, tick:Release, tick:"},
		"asks its place":  {steps: "press:Request, place:place, ask:" + ask + ", place:place, tick:, ask:" + ask + ", tick:" + ask + ", tick:" + ask + ", tick:Release", end: floor.Ending},
		"leaves a queue":  {steps: "press:Request, place:place, idle:idle, press:Request, place:place, deny:denied"},
		"outlasts the talker's grace": {
			steps: "upgrade:, taken:taken, tick:Request, tick:Request, tick:Request, granted:granted", end: floor.Talking,
		},
		"upgrades as it lets go":    {steps: "press:Request, let go:Release, upgrade:, tick:Request", end: floor.Asking},
		"starts with a request":     {config: floor.ClientConfig{Queueing: true}, setup: floor.Setup{Implicit: true}, steps: "taken:taken, tick:Request", end: floor.Asking},
		"starts with the floor":     {setup: floor.Setup{Implicit: true, Granted: true}, steps: "tick:", end: floor.Talking},
		"is granted without asking": {setup: floor.Setup{Granted: true, Heard: true}, steps: "granted:"},
		"is heard unawares":         {config: floor.ClientConfig{Kind: floor.Ambient}, setup: floor.Setup{Heard: true}, steps: "tick:, granted:", end: floor.Talking},
		"ends a broadcast":          {config: floor.ClientConfig{Kind: floor.Broadcast}, steps: "press:Request, granted:granted, let go:Release, idle:idle ended"},
	} {
		t.Run(name, func(t *testing.T) {
			client, ms := floor.NewClient(c.config), 0
			client.Start(at(0), c.setup)
			types := map[string]floor.Type{"granted": floor.Granted, "taken": floor.Taken, "deny": floor.Deny, "idle": floor.Idle, "revoke": floor.Revoke, "place": floor.QueuePositionInfo}
			for i, step := range strings.Split(c.steps, ", ") {
				input, want, _ := strings.Cut(step, ":")
				var out floor.ClientOutput
				switch input {
				case "press":
					out = client.Press(at(ms), floor.Talk{})
				case "let go":
					out = client.LetGo(at(ms))
				case "ask":
					out = client.AskPlace(at(ms))
				case "upgrade":
					out = client.Upgrade(at(ms), floor.Emergency, true)
				case "rtp":
					_, out = client.RTP(at(ms))
				case "tick":
					ms += 1000
					out = client.Tick(at(ms))
				default:
					input, wantsAck := strings.CutSuffix(input, "!")
					require.Contains(t, types, input)
					out = client.Receive(at(ms), &floor.Message{Type: types[input], WantsAck: wantsAck})
				}
				require.Equal(t, want, did(out), "step %d", i)
			}
			assert.Equal(t, c.end, client.State())
		})
	}
}

func TestAClientKeepsWhatComesBeforeThe200(t *testing.T) {
	client := floor.NewClient(floor.ClientConfig{SSRC: 3, AudioSSRC: 4})
	m := floor.Message{Type: floor.Granted, WantsAck: true, AudioSSRC: 5}
	assert.Empty(t, did(client.Receive(at(0), &m)))
	assert.Empty(t, did(client.Press(at(0), floor.Talk{})))
	m = floor.Message{}

	out := client.Start(at(1), floor.Setup{Implicit: true})
	require.Equal(t, "Ack granted", did(out))
	assert.Equal(t, unhex(t, "8acc0004 00000003 4d435054 0a020000 0c020100"), marshal(t, &out.Sends[0]))
	ssrc, ok := client.MayTalk()
	assert.True(t, ok)
	assert.Equal(t, uint32(5), ssrc)
	play, _ := client.RTP(at(2))
	assert.False(t, play)
}

func TestAClientsRequest(t *testing.T) {
	client := floor.NewClient(floor.ClientConfig{MaxPriority: 7})
	client.Start(at(0), floor.Setup{})
	assert.Len(t, marshal(t, &client.Press(at(0), floor.Talk{}).Sends[0]), 12, "an ordinary one has no field")
	client.Upgrade(at(0), floor.Emergency, true)
	assert.Equal(t, []floor.Message{{Type: floor.Request, Priority: 7, Indicator: floor.IndicatorEmergency}}, client.Tick(at(1000)).Sends)
}
