package sdp_test

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/sdp"
)

const withFloor = "m=audio 1 RTP/AVP 8\na=ssrc:77 cname:ann\nm=application 2 udp MCPTT\na=fmtp:MCPTT "

func TestFloorParametersAreRead(t *testing.T) {
	for params, want := range map[string]sdp.Floor{
		"MC_QUEING:mc_priority=255:mc_no_floor_ctrl":          {Queueing: true, Priority: 255, NoFloorControl: true},
		"mc_ssrc=4294967295;mc_floor_ssrc=9;mc_floor_ssrc=x":  {SSRC: 1<<32 - 1, FloorSSRC: 9},
		"mc_ssrc=4294967296;mc_floor_ssrc=-1;mc_priority=256": {},
	} {
		got, _ := sdp.FloorControl(withFloor + params)
		assert.Equal(t, want, got, params)
	}
}

func TestFloorParametersAreAnswered(t *testing.T) {
	all := sdp.Floor{Queueing: true, Priority: 7, ImplicitRequest: true, FloorSSRC: 5}
	for _, c := range []struct {
		ours        sdp.Floor
		offer, want string
	}{
		{all, "mc_unknown", ""},
		{all, "mc_queueing;mc_priority=9;mc_granted;mc_floor_ssrc=6", "mc_queueing;mc_priority=7;mc_floor_ssrc=5"},
		{all, "mc_granted;mc_implicit_request;mc_ssrc=1", "mc_implicit_request;mc_ssrc=77"},
		{sdp.Floor{ImplicitRequest: true, SSRC: 3}, "mc_implicit_request", "mc_implicit_request;mc_ssrc=3"},
		{sdp.Floor{SSRC: 3}, "mc_implicit_request;mc_floor_ssrc=6", ""},
		{all, "mc_no_floor_ctrl;mc_queueing;mc_implicit_request;mc_floor_ssrc=6", "mc_floor_ssrc=5;mc_no_floor_ctrl"},
		{sdp.Floor{NoFloorControl: true}, "mc_queueing", ""},
	} {
		e := endpoint("PCMA/8000")
		e.Floor = c.ours
		answer, err := sdp.Answer(withFloor+c.offer, e)
		require.NoError(t, err)
		got, _ := sdp.FloorControl(answer)
		assert.Equal(t, c.want, got.String(), c.offer)
	}
}

func TestAnOfferHasNoSSRCAndALaterOneNoGranted(t *testing.T) {
	e := endpoint()
	e.Floor = sdp.Floor{Granted: true, SSRC: 1, FloorSSRC: 2}
	for later, want := range map[bool]string{false: "mc_granted;mc_floor_ssrc=2", true: "mc_floor_ssrc=2"} {
		e.Later = later
		offer, err := sdp.Offer(e)
		require.NoError(t, err)
		assert.Contains(t, offer, "a=fmtp:MCPTT "+want+"\r\n")
	}
}

func TestMoved(t *testing.T) {
	given := strings.ReplaceAll("v=0|o=a 1 1 IN IP4 10.0.0.1|s=-|t=0 0|a=ice-ufrag:x|m=audio 0 RTP/AVP 0|m=audio 10/2 RTP/AVP 8 0|c=IN IP4 10.0.0.1|a=rtcp:11|a=sendonly|"+
		"m=audio 12 RTP/AVP 0|m=video 14 RTP/AVP 31|a=x|m=application 16 udp MCPTT|a=fmtp:MCPTT mc_queueing|", "|", "\n")
	const head = "v=0|o=a 1 1 IN IP4 10.0.0.1|s=-|c=IN IP6 ::1|t=0 0|m=audio 0 RTP/AVP 0|m=audio 4000 RTP/AVP 8 0|a=sendonly|m=audio 0 RTP/AVP 0|m=video 0 RTP/AVP 31|"
	for control, want := range map[uint16]string{4002: "m=application 4002 udp MCPTT|a=fmtp:MCPTT mc_queueing|", 0: "m=application 0 udp MCPTT|"} {
		moved := sdp.Moved(given, netip.IPv6Loopback(), 4000, control)
		assert.Equal(t, head+want, strings.ReplaceAll(moved, "\r\n", "|"))
		assert.Equal(t, control, sdp.Control(moved).Port)
	}
}

func TestPayloads(t *testing.T) {
	s := sdp.Speech("m=audio 1 RTP/AVP 97 8 x 97 99 98\na=rtpmap:97 AMR-WB/16000/1\na=fmtp:97 mode-set=2; Octet-Align=1\na=rtpmap:98 AMR-WB/16000")
	assert.Equal(t, []sdp.Payload{{97, sdp.AMRWB, true}, {8, "PCMA/8000", false}, {98, sdp.AMRWB, false}}, s.Payloads())
}
