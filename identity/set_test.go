package identity_test

import (
	"encoding/json"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/mcx/mcx/identity"
)

func TestSetAgreesWithAScan(t *testing.T) {
	uri := rapid.Map(rapid.StringMatching(`|(sip|SIP):(a|A|%61)@[bB](;lr|;ttl=1)?|tel:-?[12]|x`), func(s string) identity.URI { return identity.URI(s) })
	for seed := range 200 {
		uris := rapid.SliceOfN(uri, 0, 8).Example(seed)
		var want []identity.URI
		for _, u := range uris {
			if u != "" && !slices.ContainsFunc(want, u.Equal) {
				want = append(want, u)
			}
		}
		set, probe := identity.NewSet(uris...), uri.Example(seed)
		clear(uris)
		require.Equal(t, want, slices.Collect(set.All()))
		require.Equal(t, len(want), set.Len())
		require.Equal(t, slices.ContainsFunc(want, probe.Equal), set.Contains(probe), "%s in %s", probe, set)
	}
}

func TestSetJSON(t *testing.T) {
	for want, set := range map[string]identity.Set{`[]`: {}, `["sip:b@C","tel:1"]`: identity.NewSet("sip:b@C", "tel:1")} {
		text, err := json.Marshal(set)
		require.NoError(t, err)
		assert.Equal(t, want, string(text))
		got := identity.NewSet("sip:old")
		require.NoError(t, json.Unmarshal(text, &got))
		assert.Equal(t, set, got)
	}
	assert.Error(t, json.Unmarshal([]byte(`"sip:a"`), new(identity.Set)))
}

func TestSetWithAnEmptyURIIsNotRead(t *testing.T) {
	for _, text := range []string{`[""]`, `["sip:a@b", null]`} {
		assert.ErrorContains(t, new(identity.Set).UnmarshalJSON([]byte(text)), "empty URI")
	}
}
