package profile_test

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"errors"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/profile"
)

// naive is the call list and the status as encoding/xml reads them. It would take
// a vendor's elements for ours, so each step names the namespace.
type naive struct {
	Status []bool `xml:"urn:3gpp:mcptt:user-profile:1.0 Status"`
	Common []struct {
		PrivateCall []struct {
			List []struct {
				Entries []struct{} `xml:"urn:3gpp:mcptt:user-profile:1.0 PrivateCallURI"`
			} `xml:"urn:3gpp:mcptt:user-profile:1.0 PrivateCallList"`
		} `xml:"urn:3gpp:mcptt:user-profile:1.0 PrivateCall"`
	} `xml:"urn:3gpp:mcptt:user-profile:1.0 Common"`
}

func (n *naive) restricts() bool {
	for _, common := range n.Common {
		for _, call := range common.PrivateCall {
			for _, list := range call.List {
				if len(list.Entries) > 0 {
					return true
				}
			}
		}
	}
	return false
}

func FuzzParse(f *testing.F) {
	for content := range shapes {
		f.Add([]byte(document(content)))
	}
	for content := range oddities {
		f.Add([]byte(document(content)))
	}
	for document := range broken {
		f.Add([]byte(document))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		p, err := profile.Parse(data)
		if err != nil {
			require.True(t, errors.Is(err, mcx.ErrMalformed) || errors.Is(err, mcx.ErrTooLarge), err)
			require.Nil(t, p)
			return
		}
		var other naive
		if xml.NewDecoder(bytes.NewReader(data)).Decode(&other) == nil {
			require.True(t, p.CallList.Restricts() || !other.restricts(), "a list was read as empty")
			for _, enabled := range other.Status {
				require.True(t, enabled || p.Disabled)
			}
		}
		for uri := range p.CallList.URIs.All() {
			require.Equal(t, p.Allows(profile.PrivateCall), p.MayCall(uri))
		}
		require.Equal(t, !p.CallList.Restricts(), p.CallList.Permits(identity.URI("\x00")), "no document can name this one")
		for alias := range p.Aliases.All() {
			got := p.Alias(alias.URI)
			require.Equal(t, alias.URI, got.URI)
			require.Equal(t, alias.ToCall.Restricts() || p.AnyAlias.ToCall.Restricts(), got.ToCall.Restricts())
		}
		again := new(profile.Profile)
		require.NoError(t, json.Unmarshal([]byte(asJSON(t, p)), again))
		require.Equal(t, p, again)
	})
}
