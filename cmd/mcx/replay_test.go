package main

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/sipmsg"
)

// replayed returns what replay prints with -json.
func replayed(t *testing.T, input string, args ...string) (entries []entry, status exitStatus) {
	t.Helper()
	r := mcxWith(input, append([]string{"replay", "-json"}, args...)...)
	for text := range strings.Lines(r.out) {
		var e entry
		require.NoError(t, json.Unmarshal([]byte(text), &e), text)
		entries = append(entries, e)
	}
	return entries, r.status
}

func TestReplaySetsOurVerdictBesideTheResponse(t *testing.T) {
	entries, status := replayed(t, "", "-directory", demo+"directory.json", demo+"complaint.log")
	assert.Equal(t, refused, status)
	require.Len(t, entries, 7)
	assert.Equal(t, "private call; we refuse with 403/144; answered 403/144", entries[0].Finding())
	assert.Equal(t, "private call; we allow; answered 403/144; DISAGREES", entries[3].Finding())
	assert.Equal(t, "14:02:19.630  192.0.2.7:5060 > 192.0.2.1:5060  INVITE sip:pf@mc.example SIP/2.0", strings.Split(entries[3].String(), "\n")[0])

	log := readFile(t, demo+"complaint.log")
	entries, _ = replayed(t, strings.ReplaceAll(log, `"144 `, `"159 `), "-directory", demo+"directory.json", "-")
	assert.True(t, entries[0].Disagrees(), "another warning than ours")
	assert.False(t, entries[3].Disagrees(), "that refusal is the callee's, further on")

	for _, args := range [][]string{{"-"}, {"-directory", demo + "directory.json", "-to", "192.0.2.1:5061", "-"}} {
		entries, status = replayed(t, log, args...)
		assert.Equal(t, succeeded, status)
		assert.Equal(t, "private call; answered 403/144", entries[3].Finding())
	}
}

func TestReplayOfWholeCallsNeedsNoDirectory(t *testing.T) {
	l, ann := &wireLog{t: t}, mcxtest.NewRadio("ann")
	l.exchange(radioAt, clientAt, ann.PrivateCall("sip:bob@mc.example"), sipmsg.StatusBusyHere)
	ok := l.exchange(radioAt, clientAt, ann.PrivateCall("sip:bob@mc.example"), sipmsg.StatusOK)
	l.exchange(radioAt, clientAt, ann.Request(sipmsg.BYE).Within(ok), sipmsg.StatusOK)
	entries, status := replayed(t, l.text, "-")
	assert.Equal(t, succeeded, status)
	assert.Len(t, entries, 6)
}

func TestARetransmissionIsNotDecidedAgain(t *testing.T) {
	invite := readFile(t, demo+"private.sip")
	entries, _ := replayed(t, invite+invite, "-directory", demo+"directory.json", "-")
	require.Len(t, entries, 2)
	assert.Equal(t, []string{"private call; we allow", "private call; retransmission"}, []string{entries[0].Finding(), entries[1].Finding()})
}

// The capture is of "go run ./examples/server/day", in which tshark counts 244 messages.
func TestReplayAgreesWithTheExampleServersDay(t *testing.T) {
	packed, err := gzip.NewReader(strings.NewReader(readFile(t, "testdata/day/day.pcap.gz")))
	require.NoError(t, err)
	day, err := io.ReadAll(packed)
	require.NoError(t, err)
	for role, port := range map[string]string{"client": "34709", "server": "40345", "controlling": "34577"} {
		entries, status := replayed(t, string(day), "-as", role, "-to", "127.0.0.1:"+port, "-directory", "testdata/day/directory.json", "-")
		assert.Equal(t, succeeded, status, role)
		assert.Len(t, entries, 244)
		assert.Greater(t, len(slices.DeleteFunc(entries, func(e entry) bool { return e.Agrees == nil })), 15, role)
	}
}

func TestThePageDecryptsAndKeepsTextText(t *testing.T) {
	ann := mcxtest.NewRadio("ann").Protected()
	id, key := mcxtest.KeyText("ann")
	site := writeFile(t, fmt.Sprintf(`{"psi": "sip:pf@mc.example", "users": [{"id": %q, "public_id": %q, "protection": {"key": %q, "key_id": %q, "signed": true}}]}`,
		ann.ID, ann.PublicID, key, id))
	logIn := mcxtest.Text(t, ann.LogIn(mcx.MCPTT, "").With("Authorization", "Bearer sesame").To("sip:pf:sesame@mc.example").Without("To").Build(t))
	call := mcxtest.Text(t, ann.PrivateCall(mcxtest.ID("bob")).With("Call-ID", "<script>\u202e").With("Subject", "</pre><script>").Build(t))
	path := filepath.Join(t.TempDir(), "page.html")
	r := mcxWith(logIn+call, "replay", "-directory", site, "-html", path, "-")
	require.Equal(t, succeeded, r.status, r.errors)

	page := readFile(t, path)
	assert.Contains(t, page, "entry: sip:bob@mc.example")
	assert.Contains(t, page, "FAILED")
	for _, never := range []string{"<script>", "\u202e", "sesame", ann.Token, key, "src=", "href="} {
		assert.NotContains(t, page+r.out, never)
	}

	r = mcxWith(call, "inspect", "-json", "-directory", site, "-")
	assert.Contains(t, r.out, `{"name":"list","children":[{"name":"entry","value":"sip:bob@mc.example"}]}`)
}

func TestThePageHasDisagreementsFirst(t *testing.T) {
	path := filepath.Join(t.TempDir(), "page.html")
	mcxWith("", "replay", "-directory", demo+"directory.json", "-html", path, demo+"complaint.log")
	assert.Regexp(t, `(?s)class="call bad".*14:02:19.*class="call refused".*14:02:11`, readFile(t, path))
}

func TestProgressCountsMebibytes(t *testing.T) {
	var out strings.Builder
	_, err := io.Copy(io.Discard, &progress{in: bytes.NewReader(make([]byte, 40<<20)), out: &out})
	require.NoError(t, err)
	assert.Equal(t, "16 MiB read\r32 MiB read\r", out.String())
}
