package optional_test

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/optional"
)

func TestMarkSurvivesJSON(t *testing.T) {
	type point struct{ X int }
	for text, want := range map[string]optional.Value[point]{
		`{"X":1}`:               optional.Of(point{1}),
		`{"decrypted":{"X":1}}`: optional.Value[point](xmlenc.Of(point{1}, true)),
	} {
		data, err := json.Marshal(want)
		require.NoError(t, err)
		assert.JSONEq(t, text, string(data))
		var got optional.Value[point]
		require.NoError(t, json.Unmarshal(data, &got))
		assert.Equal(t, want, got)
	}
}
