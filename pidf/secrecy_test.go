package pidf_test

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/xmlsec"
)

func TestClientIDsAreEncrypted(t *testing.T) {
	hop := keyed(t, 1)
	for _, doc := range []*pidf.Document{
		{Entity: ann, Tuples: one(radio)},
		{Kind: pidf.Affiliations, Entity: "sip:fire@x", Tuples: one(ann, pidf.Item{Client: radio})},
	} {
		body := marshal(t, doc, hop)
		assert.NotContains(t, string(body), radio)
		opened, err := parse(t, body).Decrypt(hop)
		require.NoError(t, err)
		assert.Equal(t, doc.Tuples, opened.Tuples)

		data, err := json.Marshal(opened)
		require.NoError(t, err)
		var stored pidf.Document
		require.NoError(t, json.Unmarshal(data, &stored))
		_, err = stored.Marshal(nil)
		require.ErrorIs(t, err, xmlsec.ErrExposed)
	}
}

func TestFilterIsEncrypted(t *testing.T) {
	hop := keyed(t, 1)
	body, err := (&pidf.Filter{Tuples: []string{ann}}).Marshal(hop)
	require.NoError(t, err)
	assert.NotContains(t, string(body), ann)
	filter, err := pidf.ParseFilter(body)
	require.NoError(t, err)
	_, err = filter.Decrypt(keyed(t, 2))
	require.ErrorIs(t, err, xmlsec.ErrDecrypt)
	filter, err = filter.Decrypt(hop)
	require.NoError(t, err)
	assert.Equal(t, []string{ann}, filter.Tuples)
	_, err = filter.Marshal(nil)
	assert.ErrorIs(t, err, xmlsec.ErrExposed)
}
