package floor_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/floor"
	"github.com/mcx/mcx/identity"
)

var (
	request = &floor.Message{Type: floor.Request}
	release = &floor.Message{Type: floor.Release}
	plain   = floor.Participant{}
	queuer  = floor.Participant{Queueing: true, MaxPriority: 20}
)

// call returns a server whose participants have the handles 1, 2 and so on.
func call(config floor.Config, participants ...floor.Participant) *floor.Server {
	config.Timers.C7 = max(config.Timers.C7, 1)
	s := floor.NewServer(at(0), config)
	for i, p := range participants {
		s.Join(at(0), floor.Handle(i+1), p, false)
	}
	return s
}

func brief(m *floor.Message) string {
	text := strings.TrimPrefix(m.Type.String(), "Floor ")
	switch {
	case m.Has(floor.FieldCause):
		return fmt.Sprint(text, " ", m.Cause)
	case m.Has(floor.FieldQueueInfo):
		return fmt.Sprint("Place ", m.QueueInfo.Position)
	}
	return text
}

func sent(out floor.Output) string {
	var all []string
	for _, send := range out.Sends {
		all = append(all, fmt.Sprint(brief(&send.Message), " ", send.To))
	}
	return strings.Join(all, ", ")
}

func spoke(s *floor.Server, ms int, from floor.Handle) string {
	forward, out := s.RTP(at(ms), from, 20)
	return strings.TrimSpace(fmt.Sprint(forward, " ", sent(out)))
}

func TestOneWhoJoinsWithAnEmergencyPreempts(t *testing.T) {
	s := call(floor.Config{PreemptPriority: 10}, plain, plain)
	s.Receive(at(0), 1, request)
	assert.Equal(t, "Taken [3], Place 1 [3]", sent(s.Join(at(1), 3, queuer, true)), "a priority does not")
	assert.Equal(t, "Taken [4], Revoke 4 [1]", sent(s.Join(at(2), 4, floor.Participant{Condition: floor.Emergency}, true)))
	assert.Equal(t, "Granted [4], Taken [1 2 3]", sent(s.Receive(at(3), 1, release)))

	s = call(floor.Config{})
	assert.Empty(t, sent(s.Join(at(0), 1, floor.Participant{Condition: floor.Emergency}, true)), "alone, it waits")
	assert.Equal(t, "Granted [1], Taken [2]", sent(s.Join(at(1), 2, plain, false)))
}

func TestARequestCannotClaimAnEmergencyOrAName(t *testing.T) {
	s := call(floor.Config{}, floor.Participant{ID: "sip:ann@x"}, plain)
	claim := &floor.Message{Type: floor.Request, Priority: 255, Indicator: floor.IndicatorEmergency, UserID: "sip:chief@x", FunctionalAlias: "sip:chief@x", Location: point}
	taken := s.Receive(at(0), 1, claim).Sends[1].Message
	assert.Equal(t, identity.URI("sip:ann@x"), taken.GrantedParty)
	assert.Zero(t, taken.FunctionalAlias)
	assert.Zero(t, taken.Location, "it is not shared by default")
	assert.Equal(t, "Deny 1 [2]", sent(s.Receive(at(1), 2, claim)))
}

func TestFloorTakenNamesTheTalker(t *testing.T) {
	ann := floor.Participant{ID: "sip:ann@x", FunctionalAlias: "sip:chief@x", AudioSSRC: 5, ShareLocation: true}
	s := call(floor.Config{}, ann, plain)
	m := overTheWire(t, &floor.Message{Type: floor.Request, Locations: []floor.Location{{Type: floor.LocationAltitude, Value: []byte{0, 9}}, point}})
	s.Receive(at(0), 1, m)
	clear(m.Locations[1].Value)
	taken := s.Join(at(1), 3, plain, false).Sends[0].Message
	assert.Equal(t, []any{ann.ID, ann.FunctionalAlias, point}, []any{taken.GrantedParty, taken.FunctionalAlias, taken.Location})

	ann.Privacy, ann.AudioSSRC = true, 6
	s.Update(at(2), 1, ann)
	taken = s.Join(at(3), 4, plain, false).Sends[0].Message
	assert.Empty(t, taken.GrantedParty+taken.FunctionalAlias)
	talker, ssrc, _ := s.Talker()
	assert.Equal(t, []any{floor.Handle(1), uint32(5), uint32(5)}, []any{talker, ssrc, taken.AudioSSRC})

	s.Update(at(4), 1, floor.Participant{ID: identity.URI(strings.Repeat("a", 300))})
	assert.False(t, overTheWire(t, &s.Join(at(5), 5, plain, false).Sends[0].Message).Has(floor.FieldGrantedParty))
}

func TestOneWhoIsBarredInMidCallLosesFloorAndPlace(t *testing.T) {
	s := call(floor.Config{}, queuer, queuer, queuer)
	for h := range floor.Handle(3) {
		s.Receive(at(0), h+1, request)
	}
	barred := floor.Participant{ReceiveOnly: true}
	assert.Equal(t, "Deny 5 [2]", sent(s.Update(at(1), 2, barred)))
	assert.Equal(t, "Revoke 3 [1], Granted [3], Taken [1 2]", sent(s.Update(at(2), 1, barred)))
	assert.Equal(t, "false", spoke(s, 3, 1))
}

func TestTheTalkersRankFollowsItsMarks(t *testing.T) {
	s := call(floor.Config{}, plain, plain)
	assert.Equal(t, floor.IndicatorEmergency, s.Upgrade(at(0), 1, floor.Emergency, true).Sends[0].Message.Indicator)
	out := s.Upgrade(at(1), 2, floor.ImminentPeril, true)
	assert.Equal(t, "Deny 1 [2]", sent(out))
	assert.Equal(t, floor.IndicatorEmergency, out.Sends[0].Message.Indicator)

	s.Update(at(2), 1, plain)
	s.SetCondition(floor.ImminentPeril)
	out = s.Receive(at(3), 2, request)
	assert.Equal(t, "Revoke 4 [1]", sent(out))
	assert.Equal(t, floor.IndicatorImminentPeril, out.Sends[0].Message.Indicator)
}

func TestStraysAreRevokedInTurn(t *testing.T) {
	s := call(floor.Config{}, plain, plain, plain, plain)
	s.Receive(at(0), 1, request)
	for h := range floor.Handle(3) {
		assert.Equal(t, fmt.Sprintf("false Revoke 3 [%d]", h+2), spoke(s, 100*int(h), h+2))
	}
	assert.Equal(t, "false", spoke(s, 500, 3))
	assert.Empty(t, sent(s.Leave(at(600), 2)))
	assert.Equal(t, "Revoke 3 [3], Taken [4]", sent(s.Tick(at(1200))))
	assert.Equal(t, "Idle [1 4]", sent(s.Receive(at(1300), 1, release)))
}

func TestAStrangerAndAnEmptyPacketChangeNothing(t *testing.T) {
	s := call(floor.Config{}, plain, plain)
	assert.Empty(t, sent(s.Receive(at(0), 9, request)))
	assert.Equal(t, "false", spoke(s, 0, 9))
	s.Receive(at(0), 1, request)
	forward, _ := s.RTP(at(3000), 1, 0)
	assert.True(t, forward)
	assert.Equal(t, "Idle [1 2]", sent(s.Tick(at(4000))))
}

func TestInactivity(t *testing.T) {
	s := call(floor.Config{}, plain)
	century := at(0).Add(100 * 365 * 24 * time.Hour)
	assert.True(t, s.Tick(century).Inactive)
	due, _ := s.Due()
	assert.Equal(t, 30*time.Second, due.Sub(century))

	_, running := call(floor.Config{Timers: floor.Timers{T4: floor.Off}}, plain).Due()
	assert.False(t, running)
}

func TestGrantAlone(t *testing.T) {
	assert.Equal(t, "Granted [1]", sent(call(floor.Config{GrantAlone: true}).Join(at(0), 1, plain, true)))
}

func TestALargeCallHasOneAnnouncementAndNoAllocation(t *testing.T) {
	s := call(floor.Config{}, make([]floor.Participant, 1000)...)
	out := s.Receive(at(0), 1, request)
	require.Len(t, out.Sends, 2)
	assert.Len(t, out.Sends[1].To, 999)
	assert.Zero(t, testing.AllocsPerRun(10, func() {
		s.Receive(at(0), 1, release)
		s.Receive(at(0), 1, request)
		s.RTP(at(0), 1, 20)
	}))
}

func BenchmarkServer(b *testing.B) {
	for _, size := range []int{10, 1000, 100_000} {
		s, now := call(floor.Config{}, make([]floor.Participant, size)...), at(0)
		b.Run(fmt.Sprint("LeaveAndJoin/", size), func(b *testing.B) {
			for b.Loop() {
				s.Leave(now, 2)
				s.Join(now, 2, plain, false)
			}
		})
		b.Run(fmt.Sprint("GrantAndRelease/", size), func(b *testing.B) {
			for b.Loop() {
				s.Receive(now, 1, request)
				s.Receive(now, 1, release)
			}
		})
	}
}
