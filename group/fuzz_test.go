package group_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/group"
)

// What is read can be written, and then gives the same answers and the same bytes.
func FuzzParse(f *testing.F) {
	f.Add(brigade(f))
	f.Add(document(list + rule(`<p:identity><p:many><p:except domain="mc.example"/></p:many></p:identity>`, `<join-handling>allow</join-handling>`)))
	f.Add([]byte(`<group><list-service uri="g"><list><entry uri="a"/></list><supported-services/><on-network-temporary/></list-service></group>`))
	f.Fuzz(func(t *testing.T, data []byte) {
		g, err := group.Parse(data)
		if err != nil {
			require.True(t, errors.Is(err, mcx.ErrMalformed) || errors.Is(err, mcx.ErrTooLarge), err)
			return
		}
		written, err := g.Marshal()
		if errors.Is(err, mcx.ErrTooLarge) {
			return
		}
		require.NoError(t, err)
		again, err := group.Parse(written)
		require.NoError(t, err)
		require.Equal(t, g.Services, again.Services)
		require.Equal(t, g.Members.Len(), again.Members.Len())
		for m := range g.Members.All() {
			for action := group.InitiateCall; action <= group.DataEmergencyAlert; action <<= 1 {
				require.Equal(t, g.Allows(m.ID, action), again.Allows(m.ID, action))
				require.Equal(t, g.Denies(m.ID, action), again.Denies(m.ID, action))
				require.Equal(t, g.AllowsData(m.DataID, action), again.AllowsData(m.DataID, action))
			}
		}
		rewritten, err := again.Marshal()
		require.NoError(t, err)
		require.Equal(t, string(written), string(rewritten))
	})
}
