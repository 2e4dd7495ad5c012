package shown

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/xmlsec"
)

func TestSettingUpAHop(t *testing.T) {
	hop := func(key xmlsec.Key, id identity.URI) *xmlsec.Hop {
		h, err := xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{key}, ReadAs: id})
		require.NoError(t, err)
		return h
	}
	secret, spk := []byte("sixteen bytes..."), mcxtest.Key("peers")
	theirPSI, ourPSI := controller, policy.PSI
	radiosKey, err := xmlsec.NewKey(0x20000001, secret)
	require.NoError(t, err)
	radio := ann
	radio.Hop = hop(radiosKey, ann.ID)
	msg, facts := radio.PrivateCall(bob.ID).Build(t), ann.OriginatingFacts(profile.PrivateCall)

	// BLOCK docs/protection.md Set up a hop

	require.NoError(t, err)
	assert.NotContains(t, string(invite.Body), bob.ID)
	arrived, err := decide.ReadCall(invite, hop(spk, ourPSI))
	require.NoError(t, err)
	assert.Equal(t, []identity.URI{bob.ID}, arrived.Targets)
}
