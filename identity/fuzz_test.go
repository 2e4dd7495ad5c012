package identity_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
)

func FuzzURI(f *testing.F) {
	for text, id := range parsed {
		f.Add(text, string(id))
	}
	for key, class := range classes {
		f.Add(string(class[len(class)-1]), string(key))
	}
	f.Fuzz(func(t *testing.T, a, b string) {
		u, v := identity.URI(a), identity.URI(b)
		require.Equal(t, u != "" && u.Key() == v.Key(), u.Equal(v))
		require.Equal(t, u.Equal(v), v.Equal(u))
		require.Equal(t, u.Equal(v), identity.NewSet(u).Contains(v))

		id, err := identity.Parse(a)
		if rest, ok := strings.CutPrefix(a, "sip:"); ok { // a scheme in capitals takes no short cut
			_, fullErr := identity.Parse("SIP:" + rest)
			require.Equal(t, fullErr, err)
			require.True(t, err != nil || u.Key() == identity.URI("SIP:"+rest).Key())
		}
		if err != nil {
			require.ErrorIs(t, err, mcx.ErrMalformed)
			require.Equal(t, a != "" && a == b, u.Equal(v), "what is no URI equals only itself")
			return
		}
		require.False(t, strings.ContainsAny(string(id), "<>\" \t\r\n"), "an identity can stand in a header")
		again, err := identity.Parse(string(id))
		require.NoError(t, err)
		require.Equal(t, id, again)
		require.Equal(t, u.Host(), id.Host())
		require.True(t, id.Equal(u))
		require.Equal(t, u.Key(), identity.URI(u.Key()).Key(), "a key is a URI of its own class")
	})
}
