package sipmsg_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/sipmsg"
)

func TestFromSkipsAByteOrderMark(t *testing.T) {
	msg, err := sipmsg.From(&sipgoRequest{stackHead: stackHead{start: "\uFEFFINVITE sip:pf@example.org SIP/2.0"}})
	require.NoError(t, err)
	assert.Equal(t, sipmsg.INVITE, msg.Method)
}
