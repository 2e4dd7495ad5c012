package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/mcxtest"
)

func TestNoSecretOfAHeaderShows(t *testing.T) {
	call := mcxtest.NewRadio("ann").PrivateCall("sip:bob:sesame@mc.example").To("sip:pf:sesame@mc.example;access_token=sesame")
	call = call.WithSDP(call.SDP+"a=ice-pwd:sesame\r\n").Add("P-Asserted-Identity", "<sip:ann:sesame@ims.example>")
	for name, value := range map[string]string{
		"Contact": "<sip:ann:sesame@h>", "Geolocation": "<https://ann:sesame@h/x>", "X-Password": "sesame", "X-Api-Key": "sesame",
		"WWW-Authenticate": `Digest realm="ims", ck="sesame", ik="sesame"`, "Authentication-Info": `rspauth="sesame"`,
	} {
		call = call.With(name, value)
	}
	wire, page := mcxtest.Text(t, call.Build(t)), filepath.Join(t.TempDir(), "page.html")
	for _, args := range [][]string{{"inspect"}, {"inspect", "-json"}, {"replay", "-json", "-directory", writeSite(t), "-html", page}} {
		r := mcxWith(wire, append(args, "-")...)
		require.Equal(t, succeeded, r.status, r.errors)
		assert.NotContains(t, r.out+r.errors, "sesame")
	}
	assert.NotContains(t, readFile(t, page), "sesame")
	assert.Contains(t, readFile(t, page), "realm=")
}

func TestWhatIsNoSecretStays(t *testing.T) {
	for text := range strings.SplitSeq("sip:ann@h:5060 <sip:h:5060;x=a@b>,<sip:[::1]:5060>,<sip:bob@h> INVITE:sip:ann@h;ack=1", " ") {
		assert.Equal(t, text, withoutSecrets(text))
	}
}

func TestThePageReplacesAFileThatOthersCouldRead(t *testing.T) {
	page := filepath.Join(t.TempDir(), "page.html")
	require.NoError(t, os.WriteFile(page, nil, 0o644))
	mcxWith("", "replay", "-html", page, demo+"complaint.log")
	written, err := os.Stat(page)
	require.NoError(t, err)
	assert.Equal(t, os.FileMode(0o600), written.Mode())
	assert.NotZero(t, written.Size())
}
