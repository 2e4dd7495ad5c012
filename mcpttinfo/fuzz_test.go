package mcpttinfo_test

import (
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/xmlsec"
)

// FuzzParse takes its input as a document, and as the plaintext of elements.
func FuzzParse(f *testing.F) {
	for _, c := range malformed {
		f.Add(c[0])
	}
	for _, c := range loose {
		f.Add(c.text)
	}
	for _, service := range services {
		f.Add(marshal(f, full(service), nil))
	}
	f.Add(withUnknowns)
	f.Add(inParams(sealed("alert-ind", "1") + sealed("req-type", "x") + `<binding-ind type="Normal"><mcpttBoolean>1</mcpttBoolean></binding-ind>`))
	f.Add(`<mcpttURI v:a="1">sip:a@b</mcpttURI>`)

	f.Fuzz(func(t *testing.T, text string) {
		requireSound(t, text)
		requireSound(t, inParams(sealed("originated-by", text)))
		requireSound(t, inParams(sealed("partner-mcptt-id", text)))
	})
}

// requireSound checks that input is refused, or else survives every step.
func requireSound(t *testing.T, text string) {
	t.Helper()
	refused := func(err error, kinds ...error) bool {
		for _, kind := range kinds {
			if errors.Is(err, kind) {
				return true
			}
		}
		require.NoError(t, err)
		return false
	}
	i, err := mcpttinfo.Parse([]byte(text))
	if refused(err, mcx.ErrMalformed, mcx.ErrTooLarge) {
		return
	}
	out, err := i.Marshal(nil)
	if refused(err, mcx.ErrTooLarge) { // anyExt adds a level
		return
	}
	again := parse(t, string(out))
	if at, err := i.TimeOfRequest.Get(); err == nil {
		i.TimeOfRequest = optional.Of(at.UTC().Truncate(time.Second)) // as it is written
	}
	require.Equal(t, i.String(), again.String())
	require.Equal(t, i.ExtensionNames(), again.ExtensionNames())
	require.Equal(t, i.IsEncrypted(), again.IsEncrypted())
	if !i.IsEncrypted() { // ciphertext gathers the declarations around it
		require.Equal(t, string(out), marshal(t, again, nil))
	}

	opened, err := i.Decrypt(annHop)
	if refused(err, xmlsec.ErrDecrypt, mcx.ErrMalformed, mcx.ErrTooLarge) {
		return
	}
	if out, err = opened.Marshal(bobHop); refused(err, mcx.ErrTooLarge) {
		return
	}
	received := decrypt(t, parse(t, string(out)), bobHop)
	require.Equal(t, opened.String(), received.String())
	for _, name := range opened.ExtensionNames() {
		require.Equal(t, opened.Extension(name), received.Extension(name))
	}
}
