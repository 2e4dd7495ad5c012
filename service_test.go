package mcx_test

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx"
)

func TestServiceText(t *testing.T) {
	for service, name := range map[mcx.Service]string{mcx.MCPTT: "MCPTT", mcx.MCData: "MCData"} {
		assert.Equal(t, name, service.String())
		text, err := json.Marshal(service)
		assert.NoError(t, err)
		assert.Equal(t, `"`+name+`"`, string(text))
		got := mcx.Service(9)
		assert.NoError(t, json.Unmarshal(text, &got))
		assert.Equal(t, service, got)
	}
	assert.Zero(t, mcx.MCPTT)
}

func TestUnknownService(t *testing.T) {
	unknown := mcx.Service(2)
	assert.Equal(t, "Service(2)", unknown.String())
	_, err := unknown.MarshalText()
	assert.ErrorIs(t, err, mcx.ErrMalformed)
	assert.ErrorIs(t, unknown.UnmarshalText([]byte("MCVideo")), mcx.ErrMalformed)
}
