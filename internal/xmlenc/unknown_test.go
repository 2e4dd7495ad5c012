package xmlenc_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
)

func elements(tb testing.TB, content string) []xmltree.Element {
	tb.Helper()
	return root(tb, content).Detach().Children
}

func writeAll(elements []xmltree.Element, hop *xmlenc.Hop) (string, error) {
	return written(func(w *xmltree.Writer) { hop.WriteAll(w, elements) })
}

func TestUnknownContentStaysEncryptedFromHopToHop(t *testing.T) {
	content := `<v:a>1<v:b type="Encrypted" c="d">` + sealed(t, `place<v:e f="g"/>2`) + `</v:b>3</v:a><open/>`
	came := elements(t, content)
	opened, err := keyed(t, 1).OpenAll(came, home)
	require.NoError(t, err)
	assert.Equal(t, elements(t, content), came)
	assert.False(t, xmlenc.AnySealed(opened))

	_, err = writeAll(opened, nil)
	assert.ErrorIs(t, err, xmlenc.ErrExposed)

	next, err := writeAll(opened, keyed(t, 2))
	require.NoError(t, err)
	assert.NotContains(t, next, "place<")
	_, err = keyed(t, 1).OpenAll(elements(t, next), home)
	assert.ErrorIs(t, err, xmlenc.ErrDecrypt)
	opened, err = keyed(t, 2).OpenAll(elements(t, next), home)
	require.NoError(t, err)

	inClear, err := writeAll(opened, xmlenc.Clear())
	require.NoError(t, err)
	assert.Equal(t, `<v:a xmlns:v="urn:vendor">1<v:b xmlns:h="urn:home" c="d" type="Normal">place<v:e f="g"/>2</v:b>3</v:a><open/>`, inClear)
}

func TestPlaintextKeepsItsDefaultNamespace(t *testing.T) {
	for declaration, want := range map[string]string{``: home, `xmlns="urn:other"`: "urn:other", `xmlns=""`: home} {
		came := elements(t, `<v:a type="Encrypted" `+declaration+`>`+sealed(t, `<b/>`)+`</v:a>`)
		opened, err := keyed(t, 1).OpenAll(came, home)
		require.NoError(t, err)
		for _, passedOn := range [][]xmltree.Element{came, opened} {
			text, err := writeAll(passedOn, keyed(t, 1))
			require.NoError(t, err)
			got, err := keyed(t, 1).OpenAll(elements(t, text), home)
			require.NoError(t, err)
			assert.Equal(t, want, got[0].Children[0].Space, text)
		}
	}
}

func TestEndToEndCiphertextIsLeftAlone(t *testing.T) {
	came := elements(t, `<v:a>`+sealed(t, "for the far end")+`</v:a>`)
	opened, err := keyed(t, 2).OpenAll(came, home)
	require.NoError(t, err)
	assert.Equal(t, came, opened)
}

func TestUnknownContentEncryptedTwice(t *testing.T) {
	_, err := keyed(t, 1).OpenAll(elements(t, encrypted(t, encrypted(t, "7"))), home)
	assert.ErrorIs(t, err, xmlenc.ErrDecrypt)
}
