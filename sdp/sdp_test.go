package sdp_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/sdp"
)

// The tables write "|" for a line end.
func crlf(s string) string { return strings.ReplaceAll(s, "|", "\r\n") }

// spellings returns a description with each line end, and with and without the last.
func spellings(s string) (all []string) {
	for _, end := range []string{"\r\n", "\n", "\r", "\r\r\n"} {
		all = append(all, strings.ReplaceAll(s, "|", end), strings.ReplaceAll(strings.TrimSuffix(s, "|"), "|", end))
	}
	return all
}

const (
	speech = "m=audio 4000 RTP/AVP 97|a=rtpmap:97 AMR-WB/16000|"
	floor  = "m=application 4002 udp MCPTT|"
	key    = "a=key-mgmt:mikey AQID"
)

var codecs = map[string]string{
	"":                      "",
	"v=0|" + speech + floor: "AMR-WB/16000",
	"m=audio 4000/2 RTP/SAVP 96 97|a=rtpmap:96 EVS/32000|a=rtpmap:97 amr-wb/16000/1|": "EVS/32000 amr-wb/16000",
	"m=AUDIO\t4000  RTP/AVP 97 |a=RTPMAP:97  AMR-WB/16000 |":                          "AMR-WB/16000",
	"m=audio 4000 RTP/AVP 0 8 97 x 200|":                                              "PCMU/8000 PCMA/8000",
	"m=audio 4000 RTP/AVP 0|a=rtpmap:0 L16/8000|":                                     "L16/8000",
	"m=audio 4000 RTP/AVP 97|a=rtpmap:97 EVS/32000|a=rtpmap:97 AMR-WB/16000|":         "EVS/32000",
	"m=audio 0 RTP/AVP 0|" + speech:                                                   "AMR-WB/16000",

	// No stream that is on lists the payload type.
	"m=audio 0 RTP/AVP 97|a=rtpmap:97 AMR-WB/16000|":                        "",
	"m=audio 00/2 RTP/AVP 97|a=rtpmap:97 AMR-WB/16000|":                     "",
	"m=audio 65536 RTP/AVP 97|a=rtpmap:97 AMR-WB/16000|":                    "",
	"m=audio 97 RTP/AVP 96|a=rtpmap:97 AMR-WB/16000|":                       "",
	"m=video 4000 RTP/AVP 97|a=rtpmap:97 AMR-WB/16000|":                     "",
	"a=rtpmap:97 AMR-WB/16000|m=audio 4000 RTP/AVP 97|":                     "",
	"m=audio 4000 RTP/AVP 97|" + floor + "a=rtpmap:97 AMR-WB/16000|":        "",
	"m=audio 4000 RTP/AVP 97|i=a=rtpmap:97 AMR-WB/16000|":                   "",
	"m=audio 4000 RTP/AVP 0 96 97|a=rtpmap:0|a=rtpmap:96 /1|a=rtpmap:97 x|": "",
}

func TestCodecs(t *testing.T) {
	for offer, want := range codecs {
		for _, text := range spellings(offer) {
			got := codecsOf(text)
			assert.Equal(t, want, strings.Join(got, " "), "%q", text)
			assert.NotContains(t, got, "")
		}
	}
}

func TestHasAudio(t *testing.T) {
	for offer, want := range map[string]bool{
		"": false, floor: false, "s=m=audio 1 RTP/AVP 0": false, "m=audiovisual 1 RTP/AVP 0": false,
		floor + speech: true, "m=audio 0 RTP/AVP 0": true, "m=Audio\t1 RTP/AVP 0": true,
	} {
		assert.Equal(t, want, sdp.HasAudio(crlf(offer)), offer)
	}
}

func TestTidy(t *testing.T) {
	for _, text := range spellings("|v=0||s= |" + floor) {
		assert.Equal(t, crlf("v=0|s= |"+floor), sdp.Tidy(text))
	}
	assert.Empty(t, sdp.Tidy("\r\n"))
}

// floorRequests pairs an offer with what it is once the request is added or removed.
var floorRequests = []struct {
	offer   string
	asks    bool
	changed string
}{
	{floor + "a=fmtp:MCPTT mc_queueing;mc_implicit_request|", true, floor + "a=fmtp:MCPTT mc_queueing|"},
	{floor + "a=fmtp:MCPTT mc_queueing:mc_implicit_request:mc_priority=4|", true, floor + "a=fmtp:MCPTT mc_queueing:mc_priority=4|"},
	{floor + "a=fmtp:mcptt MC_Implicit_Request; x = a:b;mc_implicit_request;|", true, floor + "a=fmtp:MCPTT x = a:b|"},
	{floor + "a=fmtp:MCPTT mc_implicit_request|a=x|", true, floor + "a=x|"},
	{floor + "a=fmtp:MCPTT mc_implicit_request|a=fmtp:MCPTT x;mc_implicit_request|", true, floor + "a=fmtp:MCPTT x|"},

	{floor + "a=fmtp:MCPTT mc_priority = 4;|", false, floor + "a=fmtp:MCPTT mc_priority = 4;mc_implicit_request|"},
	{floor + "a=fmtp:MCPTT mc_queueing:mc_granted|", false, floor + "a=fmtp:MCPTT mc_queueing:mc_granted:mc_implicit_request|"},
	{floor + "a=fmtp:MCPTT x=mc_implicit_request|", false, floor + "a=fmtp:MCPTT x=mc_implicit_request;mc_implicit_request|"},
	{floor + "a=fmtp:MCPTT|", false, floor + "a=fmtp:MCPTT mc_implicit_request|"},
	{speech + floor, false, speech + floor + "a=fmtp:MCPTT mc_implicit_request|"},
	{floor + "c=IN IP4 192.0.2.1|" + speech, false, floor + "c=IN IP4 192.0.2.1|a=fmtp:MCPTT mc_implicit_request|" + speech},

	// With no floor control there is nothing to ask.
	{speech + "a=fmtp:97 mc_implicit_request|", false, speech + "a=fmtp:97 mc_implicit_request|"},
	{"m=application 1 udp MCPTTX|a=fmtp:MCPTTX mc_implicit_request|", false, "m=application 1 udp MCPTTX|a=fmtp:MCPTTX mc_implicit_request|"},
	{"", false, ""},
}

func TestImplicitRequest(t *testing.T) {
	for _, c := range floorRequests {
		for _, text := range spellings(c.offer) {
			assert.Equal(t, c.asks, sdp.ImplicitRequest(text), "%q", text)
			assert.Equal(t, text, sdp.WithImplicitRequest(text, c.asks))
			assert.Equal(t, crlf(c.changed), sdp.WithImplicitRequest(text, !c.asks))
		}
	}
}

func TestMIKEY(t *testing.T) {
	for answer, want := range map[string]string{
		"v=0|" + key + "|" + speech:                    key,
		speech + key + "|a=key-mgmt:mikey BBBB|":       key,
		"a=key-mgmt:mikey|a=key-mgmt: MIKEY AQID|":     "a=key-mgmt: MIKEY AQID",
		"a=key-mgmt:mikeys AQID|a=key-mgmt:other A|":   "",
		"i=" + key + "|a=key-mgmt:mikey A\x00|mikey A": "",
	} {
		for _, text := range spellings(answer) {
			assert.Equal(t, want, sdp.MIKEY(text), "%q", text)
		}
	}
}

func TestWithMIKEY(t *testing.T) {
	for offer, want := range map[string]string{
		"v=0|" + speech + floor: "v=0|" + key + "|" + speech + floor,
		"v=0|":                  "v=0|" + key + "|",
		"a=key-mgmt:mikey OLD|a=key-mgmt:other A|" + speech + "a=key-mgmt:mikey OLD\x00|a=key-mgmt:mikey|": "a=key-mgmt:other A|" + key + "|" + speech,
	} {
		for _, text := range spellings(offer) {
			assert.Equal(t, crlf(want), sdp.WithMIKEY(text, key))
			for _, noKey := range []string{"", "a=sendonly", key + "\r\nm=video 1 RTP/AVP 0"} {
				assert.Equal(t, text, sdp.WithMIKEY(text, noKey))
			}
		}
	}
}

func TestSample(t *testing.T) {
	offer := string(testenv.Sample(t, "anon-sdp-colon-fmtp.sdp"))
	assert.True(t, sdp.HasAudio(offer))
	assert.Equal(t, []string{"AMR-WB/16000"}, codecsOf(offer))
	assert.False(t, sdp.ImplicitRequest(offer))
	asking := sdp.WithImplicitRequest(offer, true)
	assert.Contains(t, asking, " mc_queueing:mc_priority=4:mc_implicit_request\r\n")
	assert.Equal(t, sdp.Tidy(offer), sdp.WithImplicitRequest(asking, false))
}
