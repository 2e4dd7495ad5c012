package warning_test

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/warning"
)

func TestCodeAsText(t *testing.T) {
	codes := []warning.Code{warning.UserUnknown, warning.DataUserUnknown, 0}
	text, err := json.Marshal(codes)
	require.NoError(t, err)
	assert.JSONEq(t, `["MCPTT 141", "MCData 141", ""]`, string(text))

	var back []warning.Code
	require.NoError(t, json.Unmarshal(text, &back))
	assert.Equal(t, codes, back)
	for _, bad := range []string{"141", "MCVideo 141", "MCPTT 1141", "MCPTT x"} {
		assert.ErrorIs(t, back[0].UnmarshalText([]byte(bad)), mcx.ErrMalformed, bad)
	}
}
