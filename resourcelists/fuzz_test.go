package resourcelists_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/xmlsec"
)

func FuzzParse(f *testing.F) {
	for _, c := range malformed {
		f.Add(c[0])
	}
	for text := range loose {
		f.Add(text)
	}
	f.Add(fullText)
	f.Add(withUnknowns)
	f.Add(inList(sealedEntry("sip:a@x") + sealedElement("<v:f/>")))

	f.Fuzz(func(t *testing.T, text string) {
		d, err := resourcelists.Parse([]byte(text))
		if err != nil {
			require.True(t, errors.Is(err, mcx.ErrMalformed) || errors.Is(err, mcx.ErrTooLarge), err)
			return
		}
		out, err := d.Marshal(nil)
		if errors.Is(err, mcx.ErrTooLarge) { // a list of its own adds a level
			return
		}
		require.NoError(t, err)
		again := parse(t, string(out))
		requireSameTargets(t, d, again)
		if !d.IsEncrypted() { // ciphertext gathers the declarations around it
			require.Equal(t, string(out), marshal(t, again, nil))
		}

		opened, err := d.Decrypt(annHop)
		if err != nil {
			require.ErrorIs(t, err, xmlsec.ErrDecrypt)
			return
		}
		requireSameTargets(t, opened, decrypt(t, parse(t, marshal(t, opened, bobHop)), bobHop))
	})
}

func requireSameTargets(t *testing.T, a, b *document) {
	t.Helper()
	want, wantErr := a.Targets()
	got, err := b.Targets()
	require.Equal(t, wantErr, err)
	require.Equal(t, want.URIs, got.URIs)
}
