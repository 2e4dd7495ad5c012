package sdp_test

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/sdp"
)

func endpoint(codecs ...sdp.Codec) sdp.Endpoint {
	return sdp.Endpoint{
		Address: netip.MustParseAddr("::ffff:192.0.2.1"), AudioPort: 4000, FloorPort: 4002, Codecs: codecs,
		Floor: sdp.Floor{Queueing: true, Priority: 7, Granted: true, ImplicitRequest: true},
	}
}

func TestOfferReadsBack(t *testing.T) {
	e := endpoint("EVS/16000", sdp.AMRWB, "PCMU/8000")
	offer, err := sdp.Offer(e)
	require.NoError(t, err)
	assert.Contains(t, offer, "c=IN IP4 192.0.2.1\r\nt=0 0\r\nm=audio 4000 RTP/AVP 96 97 0\r\n")
	assert.Equal(t, e.Codecs, sdp.Codecs(offer))
	floor, ok := sdp.FloorControl(offer)
	assert.True(t, ok)
	assert.Equal(t, e.Floor, floor)
}

func TestEndpointThatCannotBeWritten(t *testing.T) {
	for _, e := range []sdp.Endpoint{{}, endpoint("AMR"), endpoint("A\r\na=x/8000"), endpoint(make([]sdp.Codec, 33)...)} {
		_, err := sdp.Offer(e)
		assert.Error(t, err)
		_, err = sdp.Answer(radioOffer, e)
		assert.Error(t, err)
		assert.NotErrorIs(t, err, sdp.ErrNoCodec)
	}
}

func TestAnswer(t *testing.T) {
	const audio, taken = "m=audio 1 RTP/AVP 8\n", "m=audio 4000 RTP/AVP 8\ni=speech\na=rtpmap:8 PCMA/8000\n"
	const floor, floorTaken = "m=application 2 udp MCPTT\n", "m=application 4002 udp MCPTT\n"
	for offer, want := range map[string]string{
		"t=5 6\n" + audio:                                       "t=5 6\n" + taken,
		"a=sendonly\n" + audio:                                  taken + "a=recvonly\n",
		audio + "a=fmtp:8 \x1b\n":                               taken,
		audio + audio:                                           taken + "m=audio 0 RTP/AVP 8\n",
		"m=audio 1 RTP/AVP 0 x\n" + audio:                       "m=audio 0 RTP/AVP 0\n" + taken,
		"m=audio 1 RTP/SAVP 8\n" + audio:                        "m=audio 0 RTP/SAVP 8\n" + taken,
		floor + audio + floor:                                   floorTaken + taken + "m=application 0 udp MCPTT\n",
		audio + floor + "a=fmtp:MCPTT mc_granted:mc_priority=3": floorTaken + "a=fmtp:MCPTT mc_priority=3\n",
		audio + floor + "a=fmtp:MCPTT mc_granted;MC_IMPLICIT_REQUEST;mc_priority=300": floorTaken + "a=fmtp:MCPTT mc_granted;mc_implicit_request\n",
		"m=audio 1 RTP/AVP 8 97\na=rtpmap:97 amr-wb/16000/1":                          "m=audio 4000 RTP/AVP 97\ni=speech\na=rtpmap:97 amr-wb/16000/1\n",
	} {
		answer, err := sdp.Answer(offer, endpoint(sdp.AMRWB, "PCMA/8000"))
		require.NoError(t, err, offer)
		assert.True(t, strings.HasSuffix(strings.ReplaceAll(answer, "\r", ""), want), "%s\ngives\n%s", offer, answer)
	}
	for offer, want := range map[string]error{
		"": sdp.ErrNoCodec, "m=audio 0 RTP/AVP 8": sdp.ErrNoCodec, audio + "a=rtpmap:8 G729/8000": sdp.ErrNoCodec,
		audio + "m=video": mcx.ErrMalformed, audio + "m=video 1 \x00 1": mcx.ErrMalformed,
	} {
		_, err := sdp.Answer(offer, endpoint("PCMA/8000"))
		assert.ErrorIs(t, err, want, offer)
	}
}

func TestStreamsInheritFromTheSession(t *testing.T) {
	assert.Equal(t, []sdp.Stream{
		{Media: "audio", Host: "a.example", Port: 1, Protocol: "RTP/AVP", Formats: []string{"0"}, Direction: sdp.Inactive},
		{Media: "video", Host: "224.0.0.1", Protocol: "p", Formats: []string{"1", "2"}, Direction: sdp.SendOnly, Attributes: []string{"sendonly"}},
	}, sdp.Streams("c=IN IP4 a.example\na=inactive\nm=AUDIO 1/2 RTP/AVP 0\nm=video 70000 p 1 2\nc=IN IP4 224.0.0.1/3\na=sendonly"))
}

func TestFloorControlNeedsAPort(t *testing.T) {
	_, ok := sdp.FloorControl("m=application 0 udp MCPTT\nm=application 1 udp BFCP")
	assert.False(t, ok)
}

func TestHasMSRP(t *testing.T) {
	assert.True(t, sdp.HasMSRP("v=0\r\nm=message 9 TCP/TLS/msrp *"))
	assert.False(t, sdp.HasMSRP("a=x m=message 9 TCP/MSRP *\nm=message 9 udp *"))
}
