package resourcelists_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

func listParts(body []byte) []sipmsg.Part {
	return []sipmsg.Part{{Type: sipmsg.TypeSDP}, {Type: sipmsg.TypeResourceLists, Body: body}}
}

// targetsInThreeCalls is what FindTargets stands for.
func targetsInThreeCalls(parts []sipmsg.Part, hop *xmlsec.Hop) (resourcelists.Targets, error) {
	d, err := resourcelists.Find(parts)
	if err == nil {
		d, err = d.Decrypt(hop)
	}
	if err != nil {
		return resourcelists.Targets{}, err
	}
	return d.Targets()
}

func FuzzFindTargets(f *testing.F) {
	for _, content := range []string{
		"", "<", `<entry uri=" sip:a@x "/><entry uri=""/>`, `<entry uri="a&amp;b"/>`, `<entry uri="a"/><entry-ref ref="b"/>`,
		sealedEntry("sip:a@x") + `<entry uri="tel:1"/>`, sealedEntry(" \x00"), `<entry uri="` + must(bobHop.EncryptURI("sip:a@x")) + `"/>`,
	} {
		f.Add(inList(content))
		f.Add(`<resource-lists xmlns="` + listSpace + `"><list>` + content + "</list></resource-lists>")
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, hop := range []*xmlsec.Hop{nil, annHop} {
			want, wantErr := targetsInThreeCalls(listParts([]byte(text)), hop)
			got, err := resourcelists.FindTargets(listParts([]byte(text)), hop)
			require.Equal(t, wantErr, err)
			require.Equal(t, want, got)
		}
	})
}

func TestFindTargetsNeedsOneList(t *testing.T) {
	assert.Zero(t, must(resourcelists.FindTargets([]sipmsg.Part{{Type: sipmsg.TypeSDP}}, nil)))
	_, err := resourcelists.FindTargets([]sipmsg.Part{listPart("", "sip:a@x"), listPart("", "sip:b@x")}, nil)
	assert.ErrorIs(t, err, mcx.ErrMalformed)
}

func FuzzAppendTargets(f *testing.F) {
	for _, uri := range []string{"sip:a@x", "", " ", `a"/><entry uri="b`, "sip:é@x", "\x00", must(annHop.EncryptURI("sip:a@x"))} {
		f.Add(uri, uint8(1))
	}
	f.Add("", uint8(0))
	f.Add("tel:1", uint8(3))
	f.Fuzz(func(t *testing.T, uri string, count uint8) {
		targets := slices.Repeat(uris{identity.URI(uri)}, int(count%4))
		want, wantErr := resourcelists.New(targets...).Append([]byte("before"), nil)
		got, err := resourcelists.AppendTargets([]byte("before"), resourcelists.Targets{URIs: targets}, nil)
		require.Equal(t, wantErr, err)
		require.Equal(t, string(want), string(got))

		// Each ciphertext is new, so what is read back is compared.
		want, wantErr = resourcelists.New(targets...).Marshal(annHop)
		got, err = resourcelists.AppendTargets(nil, resourcelists.Targets{URIs: targets}, annHop)
		require.Equal(t, wantErr, err)
		require.Len(t, got, len(want))
		wantRead, wantErr := targetsInThreeCalls(listParts(want), annHop)
		gotRead, err := targetsInThreeCalls(listParts(got), annHop)
		require.Equal(t, wantErr, err)
		require.Equal(t, wantRead, gotRead)
	})
}

func TestAppendTargetsHasTheLimitOfAList(t *testing.T) {
	_, err := resourcelists.AppendTargets(nil, resourcelists.Targets{URIs: slices.Repeat(uris{"tel:1"}, 10_000)}, nil)
	require.NoError(t, err)
	_, err = resourcelists.AppendTargets(nil, resourcelists.Targets{URIs: slices.Repeat(uris{"tel:1"}, 10_001)}, nil)
	assert.ErrorIs(t, err, mcx.ErrTooLarge)
}
