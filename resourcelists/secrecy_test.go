package resourcelists_test

import (
	"encoding/json"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/xmlsec"
)

func throughJSON[T any](t *testing.T, v T) (again T) {
	t.Helper()
	require.NoError(t, json.Unmarshal(must(json.Marshal(v)), &again))
	return again
}

func TestTargetsRememberThatTheyCameEncrypted(t *testing.T) {
	body := marshal(t, resourcelists.New("sip:a@x"), annHop)
	opened := decrypt(t, parse(t, body), annHop)
	for _, targets := range []resourcelists.Targets{must(opened.Targets()), must(resourcelists.FindTargets(listParts([]byte(body)), annHop))} {
		_, err := resourcelists.AppendTargets(nil, throughJSON(t, targets), nil)
		require.ErrorIs(t, err, xmlsec.ErrExposed)
		assert.Contains(t, string(must(resourcelists.AppendTargets(nil, targets, xmlsec.Clear()))), "sip:a@x")
	}

	entry := throughJSON(t, slices.Collect(opened.Entries())[0])
	_, err := (&document{Lists: []resourcelists.List{{Items: []resourcelists.Item{entry}}}}).Marshal(nil)
	assert.ErrorIs(t, err, xmlsec.ErrExposed)
}
