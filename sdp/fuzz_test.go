package sdp_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/sdp"
)

func codecsOf(offer string) []string {
	codecs, _ := sdp.Read[string](nil, offer)
	return codecs
}

type facts struct {
	codecs      []string
	audio, asks bool
	key         string
}

func read(s string) facts {
	return facts{codecsOf(s), sdp.HasAudio(s), sdp.ImplicitRequest(s), sdp.MIKEY(s)}
}

// FuzzEdit shows that each edit changes its own fact and no other.
func FuzzEdit(f *testing.F) {
	for offer := range codecs {
		f.Add(crlf(offer), key)
	}
	for _, c := range floorRequests {
		f.Add(crlf(key+"|"+c.offer), "a=key-mgmt:mikey B\n")
	}
	f.Fuzz(func(t *testing.T, offer, line string) {
		before := read(offer)
		require.True(t, before.audio || before.codecs == nil)

		tidy := sdp.Tidy(offer)
		require.Equal(t, before, read(tidy))
		require.Equal(t, tidy, sdp.Tidy(tidy))
		require.False(t, strings.ContainsAny(strings.ReplaceAll(tidy, "\r\n", ""), "\r\n"))

		want := before
		want.asks = false
		require.Equal(t, want, read(sdp.WithImplicitRequest(offer, false)))

		asking := sdp.WithImplicitRequest(offer, true)
		want.asks = sdp.ImplicitRequest(asking)
		if !want.asks {
			require.Equal(t, tidy, asking)
			require.NotContains(t, "\n"+tidy, "\n"+crlf(floor))
		}
		require.Equal(t, want, read(asking))

		want = before
		if line != "" && sdp.MIKEY(line) == line {
			want.key = line
		}
		require.Equal(t, want, read(sdp.WithMIKEY(offer, line)))
	})
}
