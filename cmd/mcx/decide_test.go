package main

import (
	"bytes"
	"encoding/json"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/mcx/mcx/sipmsg"
)

type verdict struct {
	Allowed                          bool
	Status, Warning                  int
	Reply, Provisional, Commencement string
	Send                             []string
	SendBase64                       [][]byte `json:"send_base64"`
	keys                             string
	exit                             exitStatus
}

func decideJSON(t *testing.T, role, dir, message string) (v verdict) {
	t.Helper()
	r := mcxWith(message, "decide", "-", "-json", "-as", role, "-directory", dir)
	var keys map[string]json.RawMessage
	require.NoError(t, json.Unmarshal([]byte(r.out), &keys), r.errors)
	require.NoError(t, json.Unmarshal([]byte(r.out), &v))
	v.keys, v.exit = strings.Join(slices.Sorted(maps.Keys(keys)), " "), r.status
	return v
}

func TestRoles(t *testing.T) {
	for _, c := range []struct {
		role, file, keys string
		status, warning  int
		to               []string
	}{
		{"client", "private", "allowed send trace", 0, 0, []string{"sip:private@127.0.0.1:5070"}},
		{"client", "refused", "allowed reply status trace warning", 403, 144, nil},
		{"client", "chat-refer", "allowed changes reply send status trace", 200, 0, []string{"sip:groups@127.0.0.1:5070"}},
		{"server", "incoming", "allowed commencement reply status trace", 200, 0, nil}, // on the pre-established session
		{"server", "private", "allowed reply status trace warning", 403, 104, nil},
		{"client", "location", "allowed reply send status trace", 200, 0, []string{"sip:radio7@127.0.0.1:5071", "sip:pf@127.0.0.1:5073"}},
		{"server", "location", "allowed reply status trace", 200, 0, nil},
		{"gateway-exit", "private", "allowed reply status trace warning", 403, 179, nil},
		{"gateway-entry", "private", "allowed reply status trace warning", 403, 180, nil},
	} {
		v := decideJSON(t, c.role, demo+"directory.json", readFile(t, demo+c.file+".sip"))
		assert.Equal(t, []any{c.keys, c.status, c.warning, c.status >= 300}, []any{v.keys, v.Status, v.Warning, v.exit == refused}, "%v", c)
		require.Len(t, v.Send, len(c.to))
		for i, wire := range v.Send {
			msg, err := sipmsg.Parse([]byte(wire))
			require.NoError(t, err)
			assert.EqualValues(t, c.to[i], msg.RequestURI)
			assert.Len(t, msg.Response(sipmsg.StatusOK).Header, 5, "Via, From, To, Call-ID and CSeq")
		}
	}
}

func TestUnreadableMessage(t *testing.T) {
	for role, file := range map[string]string{"client": "private", "server": "incoming"} {
		wire := readFile(t, demo+file+".sip")
		for _, broken := range []string{wire[:len(wire)-9], strings.Replace(wire, "<?xml", "<<xml", 1)} {
			v := decideJSON(t, role, demo+"directory.json", broken)
			assert.Equal(t, []any{refused, "allowed reply status trace"}, []any{v.exit, v.keys}, role)
			assert.Regexp(t, "(?s)^SIP/2.0 400 .*Call-ID: "+file, v.Reply)
		}
	}
	r := mcxWith("SIP/2.0 200 OK\r\nbroken\r\n\r\n", "decide", "-as", "gateway-exit", "-directory", demo+"directory.json", "-")
	assert.Equal(t, failed, r.status)
	assert.Contains(t, r.errors, "cannot be refused: malformed")
}

func TestBinaryBodyIsSentInBase64(t *testing.T) {
	const wire = "BYE sip:a@b SIP/2.0\r\nContent-Length: 2\r\n\r\n\xff\x00"
	v := decideJSON(t, "gateway-entry", writeFile(t, "{}"), wire)
	assert.Equal(t, "allowed send_base64 trace", v.keys)
	assert.Equal(t, [][]byte{[]byte(wire)}, v.SendBase64)
}

func TestSpellingsOfAMessage(t *testing.T) {
	for _, file := range []string{"private", "refused", "chat-refer"} {
		wire := readFile(t, demo+file+".sip")
		utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(wire)
		require.NoError(t, err)
		want := decideJSON(t, "client", demo+"directory.json", wire)
		for _, spelling := range []string{"\ufeff" + wire, "\r\n\r\n" + wire + "\r\n\r\n", strings.ReplaceAll(wire, "\r\n", "\n"), utf16} {
			assert.Equal(t, want, decideJSON(t, "client", demo+"directory.json", spelling))
		}
	}
}

// endless counts what is read of it.
type endless struct{ read int }

func (e *endless) Read(p []byte) (int, error) {
	e.read += copy(p, bytes.Repeat([]byte("x"), len(p)))
	return len(p), nil
}

func TestEndlessMessageIsNotReadWhole(t *testing.T) {
	var out bytes.Buffer
	body := new(endless)
	stdin := io.MultiReader(strings.NewReader(readFile(t, demo+"private.sip")), body)
	assert.Equal(t, refused, run([]string{"decide", "-directory", demo + "directory.json", "-"}, stdin, &out, io.Discard))
	assert.Regexp(t, "(?s)^413 .*1 MiB.*--- reply\nSIP/2.0 413", out.String())
	assert.Less(t, body.read, sipmsg.MaxSize)
}

func TestReadmeShowsTheRealVerdict(t *testing.T) {
	out := mcxWith("", "decide", "-directory", demo+"directory.json", demo+"refused.sip").out
	trace, _, _ := strings.Cut(out, "\n\n")
	assert.Contains(t, strings.ReplaceAll(readFile(t, "../../README.md"), "\r\n", "\n"), trace)
}
