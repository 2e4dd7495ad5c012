package sdp_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/sdp"
)

const (
	voice, voiceOff = "m=audio 1 RTP/AVP 8|", "m=audio 0 RTP/AVP 8|"
	talk, talkOff   = "m=application 2 udp MCPTT|", "m=application 0 udp MCPTT|"
	video, videoOff = "m=video 3 RTP/AVP 31|", "m=video 0 RTP/AVP 31|"
)

// described takes a name and a version for the o= line, and lines that end with "|".
func described(name, version, rest string) string {
	return strings.ReplaceAll("v=0|o="+name+" 7 "+version+" IN IP4 h|s=-|"+rest, "|", "\r\n")
}

func TestAnswerFitsItsOffer(t *testing.T) {
	for _, c := range []struct{ offer, given, want string }{
		{voice + talk, voice + talk, voice + talk},
		{voice + video + talk, talk + voice, voice + videoOff + talk},
		{voice, voice + talk, voice},
		{voiceOff + voice, voice + voice, voiceOff + voice},
		{voice + "a=sendonly|" + talk, voice + "a=sendrecv|" + talk, voice + "a=recvonly|" + talk},
		{"a=recvonly|" + voice, voice, voice + "a=sendonly|"},
		{voice + "a=sendonly|", "a=sendonly|" + voice, "a=sendonly|" + voice + "a=inactive|"},
		{voice + "a=inactive|", voice + "a=recvonly|", voice + "a=inactive|"},
		{voice, voice + "a=recvonly|", voice + "a=recvonly|"},
	} {
		assert.Equal(t, described("b", "1", c.want), sdp.Dialog{}.Answer(described("a", "1", c.offer), described("b", "1", c.given)).Current, c)
	}
}

func TestOriginAndStreamsGoOnInADialog(t *testing.T) {
	first := described("a", "98", voice+talk)
	d := sdp.Dialog{}.Offer(first)
	assert.Equal(t, first, d.Offered)
	d = d.Accepted()
	assert.Equal(t, first, d.Offer(described("b", "5", talk+voice)).Offered, "nothing has changed")

	d = d.Offer(described("b", "5", video+voice))
	assert.Equal(t, sdp.Dialog{Current: first, Offered: described("a", "99", voice+talkOff+video)}, d)
	d = d.Offer(d.Current).Accepted()
	assert.Equal(t, sdp.Dialog{Current: described("a", "100", voice+talk)}, d, "a refused offer uses its version up")

	hold := described("c", "1", voice+"a=sendonly|"+talk)
	d = d.Answer(hold, sdp.Mirror(hold))
	assert.Equal(t, described("a", "101", voice+"a=recvonly|"+talk), d.Current)
	assert.Equal(t, d, d.Answer(hold, sdp.Mirror(hold)))
}

func TestMirror(t *testing.T) {
	assert.Equal(t, described("a-mirror", "1", "a=sendonly|"+voice+"a=recvonly|m=message 9 TCP/MSRP *|a=setup:passive|"),
		sdp.Mirror(described("a", "1", "a=recvonly|"+voice+"a=SendOnly|m=message 9 TCP/MSRP *|a=setup:actpass|")))
	assert.Empty(t, sdp.Mirror(""))
}

func TestAnswerPrefersPlainFrames(t *testing.T) {
	const both = "m=audio 1 RTP/AVP 96 97\na=rtpmap:97 AMR-WB/16000\na=fmtp:97 octet-align=1; crc=0\na=rtpmap:96 AMR-WB/16000"
	for rest, want := range map[string]string{
		"\na=fmtp:96 octet-align=1; Interleaving=30": "97", "\na=fmtp:96 robust-sorting=1": "97", "\na=fmtp:96 crc=1": "97", "/2": "97",
		"/1\na=fmtp:96 robust-sorting=0": "96",
	} {
		answer, err := sdp.Answer(both+rest, endpoint())
		require.NoError(t, err)
		assert.Equal(t, []string{want}, sdp.Streams(answer)[0].Formats, rest)
	}
	answer, err := sdp.Answer("m=audio 1 RTP/AVP 96\na=rtpmap:96 AMR-WB/16000\na=fmtp:96 crc=1", endpoint())
	require.NoError(t, err)
	assert.Contains(t, answer, "a=fmtp:96 crc=1", "there is no other")
}

// FuzzDialog shows that any text gives an answer with the offer's streams, and an offer with the dialog's.
func FuzzDialog(f *testing.F) {
	f.Add(described("a", "9", voice+talk), described("b", "x", video+"a=sendonly\n"+voice))
	f.Add("m=\nm=audio", "\ro=\nm=audio 1\r")
	f.Fuzz(func(t *testing.T, offer, other string) {
		media := func(text string) (all []string) {
			for _, s := range sdp.Streams(text) {
				if s.Media == "" {
					t.Skip("a line with no media type cannot be written back")
				}
				all = append(all, s.Media)
			}
			return all
		}
		want, d := media(offer), sdp.Dialog{}.Answer(offer, other)
		require.Equal(t, want, media(d.Current))
		next := media(d.Offer(other).Offered)
		require.Equal(t, strings.Join(want, " "), strings.Join(next[:len(want)], " "))
	})
}
