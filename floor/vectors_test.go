package floor_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/floor"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/testenv"
)

// keys is a message in the form of the vectors.
type keys = map[string]any

func typeNamed(name any) floor.Type {
	for t := range floor.Acknowledgement + 1 {
		if nameOf(t) == name {
			return t
		}
	}
	return 0
}

func nameOf(t floor.Type) string { return strings.ReplaceAll(strings.ToLower(t.String()), " ", "_") }

// The types whose JSON is not that of the vectors.
type (
	hexBytes    []byte
	hexLocation floor.Location
	hexList     []floor.Location
	subtype     floor.Type
)

func (b hexBytes) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, b), nil }
func (b *hexBytes) UnmarshalText(text []byte) (err error) {
	*b, err = hex.AppendDecode(nil, text)
	return err
}

func (l hexLocation) MarshalText() ([]byte, error) {
	return hex.AppendEncode(nil, append([]byte{byte(l.Type)}, l.Value...)), nil
}

func (l *hexLocation) UnmarshalText(text []byte) error {
	b, err := hex.AppendDecode(nil, text)
	if err == nil {
		*l = hexLocation{floor.LocationType(b[0]), b[1:]}
	}
	return err
}

func (list hexList) MarshalJSON() ([]byte, error) {
	each := []hexLocation{}
	for _, l := range list {
		each = append(each, hexLocation(l))
	}
	return json.Marshal(each)
}

func (list *hexList) UnmarshalJSON(data []byte) error {
	var each []hexLocation
	err := json.Unmarshal(data, &each)
	for _, l := range each {
		*list = append(*list, floor.Location(l))
	}
	return err
}

func (s subtype) MarshalJSON() ([]byte, error) {
	return json.Marshal(uint8(floor.Type(s) - floor.Request))
}
func (s *subtype) UnmarshalJSON(data []byte) error {
	err := json.Unmarshal(data, (*uint8)(s))
	*s += subtype(floor.Request)
	return err
}

// places returns where each key of each field is in a message.
func places(m *floor.Message) map[floor.Field]keys {
	return map[floor.Field]keys{
		floor.FieldPriority:          {"priority": &m.Priority},
		floor.FieldDuration:          {"duration": &m.Duration},
		floor.FieldCause:             {"reject_cause": &m.Cause, "reject_phrase": &m.Phrase},
		floor.FieldQueueInfo:         {"queue_position": &m.QueueInfo.Position, "queue_priority": &m.QueueInfo.Priority},
		floor.FieldGrantedParty:      {"granted_party": &m.GrantedParty},
		floor.FieldMayRequest:        {"permission_to_request": &m.MayRequest},
		floor.FieldUserID:            {"user_id": &m.UserID},
		floor.FieldQueueSize:         {"queue_size": &m.QueueSize},
		floor.FieldSequence:          {"sequence_number": &m.Sequence},
		floor.FieldQueuedUserID:      {"queued_user_id": &m.QueuedUserID},
		floor.FieldSource:            {"source": &m.Source},
		floor.FieldTrack:             {"track_queueing": &m.Track.Queueing, "track_participant_type": &m.Track.ParticipantType, "track_references": &m.Track.References},
		floor.FieldAcknowledged:      {"message_type": (*subtype)(&m.Acknowledged)},
		floor.FieldIndicator:         {"floor_indicator": &m.Indicator},
		floor.FieldAudioSSRC:         {"audio_ssrc": &m.AudioSSRC},
		floor.FieldGrantedUsers:      {"granted_users": &m.GrantedUsers},
		floor.FieldSSRCs:             {"ssrcs": &m.SSRCs},
		floor.FieldFunctionalAlias:   {"functional_alias": &m.FunctionalAlias},
		floor.FieldFunctionalAliases: {"functional_aliases": &m.FunctionalAliases},
		floor.FieldLocation:          {"location": (*hexLocation)(&m.Location)},
		floor.FieldLocations:         {"locations": (*hexList)(&m.Locations)},
		floor.FieldQueuePurpose:      {"queue_purpose": &m.QueuePurpose},
		floor.FieldQueuedUsers:       {"queued_users": &m.QueuedUsers},
		floor.FieldQueueResult:       {"queue_result": &m.QueueResult},
		floor.FieldResumeMedia:       {"media_flow_resume": &m.ResumeMedia},
		floor.FieldRevokeUserID:      {"revoke_user_id": &m.RevokeUserID},
		floor.FieldStreams:           {"media_stream": &m.Streams.Audio, "control_channel": &m.Streams.Control},
		floor.FieldSession:           {"session_type": &m.SessionType, "session_identity": &m.Session},
		floor.FieldWarning:           {"warning_text": &m.Warning},
		floor.FieldGroup:             {"group_identity": &m.Group},
		floor.FieldAnswerState:       {"answer_state": &m.AnswerState},
		floor.FieldInvitingUser:      {"inviting_user": &m.InvitingUser},
		floor.FieldReasonCode:        {"reason_code": &m.ReasonCode},
		floor.FieldReasonCause:       {"reason_cause": &m.ReasonCause},
		floor.FieldInvitedUser:       {"invited_user": &m.InvitedUser},
		floor.FieldKeyMessage:        {"pck_i_message": (*hexBytes)(&m.KeyMessage)},
	}
}

// convert copies a value through its JSON.
func convert(tb testing.TB, from, to any) {
	tb.Helper()
	data, err := json.Marshal(from)
	require.NoError(tb, err)
	require.NoError(tb, json.Unmarshal(data, to))
}

func keysOf(tb testing.TB, m *floor.Message) (out keys) {
	tb.Helper()
	all := keys{"name": "MCPT", "message": nameOf(m.Type), "ack": m.WantsAck, "ssrc": m.SSRC}
	if m.Type.IsSession() {
		all["name"] = "MCPC"
	}
	for field, place := range places(m) {
		if m.Has(field) {
			maps.Copy(all, place)
		}
	}
	if m.Phrase == "" {
		delete(all, "reject_phrase")
	}
	convert(tb, all, &out)
	for key, value := range out {
		if value == nil {
			out[key] = []any{}
		}
	}
	return out
}

func messageOf(tb testing.TB, from keys) *floor.Message {
	tb.Helper()
	m := &floor.Message{Type: typeNamed(from["message"])}
	convert(tb, from["ack"], &m.WantsAck)
	convert(tb, from["ssrc"], &m.SSRC)
	for field, place := range places(m) {
		for key, to := range place {
			if value, ok := from[key]; ok {
				convert(tb, value, to)
				m.Include(field)
			}
		}
	}
	return m
}

func lines[T any](t *testing.T, name string) (all []T) {
	t.Helper()
	for decoder := json.NewDecoder(bytes.NewReader(testenv.Sample(t, name))); decoder.More(); {
		var line T
		require.NoError(t, decoder.Decode(&line))
		all = append(all, line)
	}
	require.NotEmpty(t, all)
	return all
}

type packetVector struct {
	Name         string
	Hex          hexBytes
	Error, Exact bool
	Expect       keys
	More         []keys
}

func TestVectorsOfPackets(t *testing.T) {
	for _, v := range lines[packetVector](t, "floor/packets.jsonl") {
		t.Run(v.Name, func(t *testing.T) {
			messages, err := floor.Parse(v.Hex)
			if v.Error {
				require.Error(t, err)
				require.Empty(t, messages)
				return
			}
			require.NoError(t, err)
			var got []keys
			for _, m := range messages {
				got = append(got, keysOf(t, &m))
			}
			assert.Equal(t, append([]keys{v.Expect}, v.More...), got)
			if v.Exact {
				packet, err := messageOf(t, v.Expect).Marshal()
				require.NoError(t, err)
				assert.Equal(t, hex.EncodeToString(v.Hex), hex.EncodeToString(packet))
			}
		})
	}
}

type scenario struct {
	Name   string
	Config struct {
		Participants []struct {
			Name                    string
			ID                      identity.URI
			AudioSSRC               uint32 `json:"audio_ssrc"`
			MaxPriority             uint8  `json:"max_priority"`
			ReceiveOnly             bool   `json:"receive_only"`
			Queueing, Privacy, Late bool
		}
		Timers             map[string]int64
		QueueDepth         int   `json:"queue_depth"`
		PreemptPriority    uint8 `json:"preempt_priority"`
		AudioCutIn         bool  `json:"audio_cut_in"`
		Broadcast, Ambient string
	}
	Steps []keys
}

func (v *scenario) config(t *testing.T) floor.Config {
	t.Helper()
	c := v.Config
	config := floor.Config{QueueDepth: c.QueueDepth, PreemptPriority: c.PreemptPriority, AudioCutIn: c.AudioCutIn}
	if c.Broadcast != "" {
		config.Kind = floor.Broadcast
	} else if c.Ambient != "" {
		config.Kind = floor.Ambient
	}
	timers := maps.Clone(c.Timers)
	for name, value := range timers {
		if name[0] == 'T' && value == 0 {
			timers[name] = int64(floor.Off)
		} else if name[0] == 'T' {
			timers[name] *= int64(time.Millisecond)
		}
	}
	convert(t, timers, &config.Timers)
	return config
}

func TestVectorsOfScenarios(t *testing.T) {
	for _, v := range lines[scenario](t, "floor/scenarios.jsonl") {
		t.Run(v.Name, func(t *testing.T) { playScenario(t, &v) })
	}
}

func playScenario(t *testing.T, v *scenario) {
	t.Helper()
	server := floor.NewServer(at(0), v.config(t))
	var names []string
	var participants []floor.Participant
	got, sequences := map[string][]keys{}, map[floor.Handle]uint16{}
	collect := func(out floor.Output) {
		for _, send := range out.Sends {
			m := overTheWire(t, &send.Message)
			for _, to := range send.To {
				got[names[to]] = append(got[names[to]], keysOf(t, m))
				if m.Has(floor.FieldSequence) {
					assert.Greater(t, m.Sequence, sequences[to])
					sequences[to] = m.Sequence
				}
			}
		}
		if out.Inactive {
			got["host"] = append(got["host"], keys{"message": "inactive"})
		}
	}
	for i, p := range v.Config.Participants {
		names = append(names, p.Name)
		participants = append(participants, floor.Participant{
			ID: p.ID, AudioSSRC: p.AudioSSRC, MaxPriority: p.MaxPriority, Queueing: p.Queueing, ReceiveOnly: p.ReceiveOnly,
			Privacy: p.Privacy, ShareLocation: true, SoleTalker: p.Name == v.Config.Broadcast || p.Name == v.Config.Ambient,
		})
		if !p.Late {
			server.Join(at(0), floor.Handle(i), participants[i], false)
		}
	}

	for _, step := range v.Steps {
		now := at(int(step["at"].(float64)))
		for due, ok := server.Due(); ok && !due.After(now); due, ok = server.Due() {
			collect(server.Tick(due))
		}
		name, _ := step["from"].(string)
		from, implicit := floor.Handle(slices.Index(names, name)), step["implicit"] == true
		switch step["input"] {
		case "message":
			m := overTheWire(t, messageOf(t, step))
			if p, ok := server.Participant(from); ok && m.Type == floor.Request {
				p.FunctionalAlias = m.FunctionalAlias // here the host believes the request
				collect(server.Update(now, from, p))
			}
			collect(server.Receive(now, from, m))
		case "rtp":
			forward, out := server.RTP(now, from, 1)
			collect(out)
			for i, to := range names {
				if _, in := server.Participant(floor.Handle(i)); forward && in && to != name {
					got[to] = append(got[to], keys{"message": "rtp"})
				}
			}
		case "join":
			collect(server.Join(now, from, participants[from], implicit))
		case "leave":
			collect(server.Leave(now, from))
		case "upgrade":
			level := map[any]floor.Condition{"emergency": floor.Emergency, "imminent_peril": floor.ImminentPeril}[step["level"]]
			collect(server.Upgrade(now, from, level, implicit))
		default:
			require.Equal(t, "wait", step["input"])
		}

		var wanted []keys
		convert(t, step["out"], &wanted)
		for _, want := range wanted {
			to := want["to"].(string)
			require.NotEmpty(t, got[to], "at %v, %v is missing", step["at"], want)
			for key, value := range want {
				if key != "to" && key != "ours" {
					assert.Equal(t, value, got[to][0][key], "at %v, %s of %v", step["at"], key, want)
				}
			}
			got[to] = got[to][1:]
		}
		for to, rest := range got {
			require.Empty(t, rest, "at %v, %s gets more", step["at"], to)
		}
	}
}
