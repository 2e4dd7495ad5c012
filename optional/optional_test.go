package optional_test

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// encrypted returns a value as a reader with no key gives it.
func encrypted() optional.Value[bool] {
	return optional.Value[bool](xmlenc.FromSealed[bool](xmltree.Element{}))
}

func TestStates(t *testing.T) {
	for _, c := range []struct {
		value         optional.Value[bool]
		text, json    string
		get, orTrue   bool
		getErr, orErr error
	}{
		{optional.Value[bool]{}, "(absent)", "null", false, true, optional.ErrAbsent, nil},
		{optional.Of(false), "false", "false", false, false, nil, nil},
		{optional.Of(true), "true", "true", true, true, nil, nil},
		{encrypted(), "(encrypted)", `{"encrypted":true}`, false, false, optional.ErrEncrypted, optional.ErrEncrypted},
	} {
		t.Run(c.text, func(t *testing.T) {
			got, err := c.value.Get()
			assert.Equal(t, c.get, got)
			assert.ErrorIs(t, err, c.getErr)
			got, err = c.value.Or(true)
			assert.Equal(t, c.orTrue, got)
			assert.ErrorIs(t, err, c.orErr)
			assert.Equal(t, c.text, c.value.String())
			assert.Equal(t, c.text == "(absent)", c.value.IsZero())
			assert.Equal(t, c.text == "(encrypted)", c.value.IsEncrypted())

			text, err := json.MarshalIndent(c.value, "", " ")
			require.NoError(t, err)
			assert.JSONEq(t, c.json, string(text))
			back := optional.Of(true)
			if err := json.Unmarshal(text, &back); assert.ErrorIs(t, err, c.orErr) && err == nil {
				assert.Equal(t, c.value, back)
			}
		})
	}
}

func TestComparison(t *testing.T) {
	seen := map[optional.Value[int]]bool{optional.Of(0): true}
	assert.True(t, seen[optional.Of(0)])
	assert.False(t, seen[optional.Value[int]{}])
	assert.False(t, seen[optional.Value[int](xmlenc.Of(0, true))], "it came encrypted")
}

func TestUnmarshalJSON(t *testing.T) {
	type stream struct{ Encrypted bool }
	var v optional.Value[stream]
	require.NoError(t, json.Unmarshal([]byte(`{"Encrypted":true}`), &v), "a field of the value is not our marker")
	assert.Equal(t, optional.Of(stream{true}), v)
	assert.Error(t, json.Unmarshal([]byte(`1`), &v))
	assert.Equal(t, optional.Of(stream{true}), v)
}
