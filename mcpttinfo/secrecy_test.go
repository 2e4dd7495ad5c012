package mcpttinfo_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/xmlsec"
)

func TestLaterIdentitiesAreEncrypted(t *testing.T) {
	const user identity.URI = "sip:cat@mc.example"
	info := new(mcpttinfo.Info)
	for a := mcpttinfo.ForwardedBy; a <= mcpttinfo.LocationOfAlias; a++ {
		info.SetAddress(a, uri(string(user)))
	}
	info.AddForwarding(mcpttinfo.OtherForwardings, user)
	info.AddForwarding(mcpttinfo.OtherForwardings, user)
	inClear := marshal(t, info, nil)

	text := marshal(t, parse(t, inClear), annHop)
	assert.NotContains(t, text, user)
	assert.Equal(t, 2, strings.Count(text, "<entry>"), "a server with no key can count them")

	opened := decrypt(t, parse(t, text), annHop)
	assert.Equal(t, user, must(must(opened.Address(mcpttinfo.ForwardingTarget)).Get()))
	assert.Equal(t, []identity.URI{user, user}, must(opened.Forwardings(mcpttinfo.OtherForwardings)))
	_, err := opened.Marshal(nil)
	require.ErrorIs(t, err, xmlsec.ErrExposed)
	assert.Equal(t, inClear, marshal(t, opened, xmlsec.Clear()))
}
