package sipgoglue

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/sipmsg"
)

const demo = "../../demo"

// An outcome is all that a message causes.
type outcome struct {
	Allowed  bool
	Verdicts []string // with their traces
	Sent     []string
}

// decideAs gives a message to a new host.
func decideAs(role memhost.Role, dir *directory.Directory, msg *sipmsg.Message, unreadable error) (o outcome) {
	ids := 0
	memhost.New(memhost.Config{
		Directory: dir, RegisterFrom: memhost.Client,
		NewID: func() string {
			ids++
			return fmt.Sprint("id", ids)
		},
		Observe: func(r memhost.Record) {
			o.Allowed, o.Verdicts = o.Allowed || r.Request != nil && r.Outcome.Verdict.Allowed, append(o.Verdicts, r.Outcome.Verdict.String())
		},
		Send: func(e memhost.Envelope) { o.Sent = append(o.Sent, text(e.Message)) },
	}).Receive(time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC), memhost.Envelope{Role: role, Message: msg, Unreadable: unreadable})
	return o
}

// random matches what differs by its IV each time that a message is protected.
var random = regexp.MustCompile(`(CipherValue|DigestValue|SignatureValue)>[^<]+</|sip:[^;"<]+;iv=[^;]+`)

func text(msg *sipmsg.Message) string {
	copied := *msg
	msg, copied.Header = &copied, slices.Clone(msg.Header)
	for _, name := range []string{"Via", "From", "To", "Call-ID", "CSeq", "Max-Forwards", "Content-Type"} {
		for i, f := range msg.Header {
			if f.Is(name) { // sipgo gives these their usual spelling
				msg.Header[i].Name = name
			}
		}
	}
	wire, err := msg.Marshal()
	return fmt.Sprint(random.ReplaceAllString(string(wire), "…"), err)
}

func throughSipgo(parser *sip.Parser, wire []byte) (msg *sipmsg.Message, parsed bool, err error) {
	stacks, err := parser.ParseSIP(wire)
	if err != nil {
		return nil, false, err
	}
	if req, ok := stacks.(*sip.Request); ok {
		msg, err = sipmsg.From(req)
	} else {
		msg, err = sipmsg.From(stacks.(*sip.Response))
	}
	return msg, true, err
}

// compare reports whether sipgo could parse the message, and whether it is allowed.
func compare(t *testing.T, name string, role memhost.Role, dir *directory.Directory, wire []byte) (parsed, allowed bool) {
	t.Helper()
	theirs, parsed, err := throughSipgo(NewParser(), wire)
	if !parsed {
		return false, false
	}
	got := decideAs(role, dir, theirs, err)
	ours, err := sipmsg.Parse(wire)
	want := decideAs(role, dir, ours, err)
	assert.Equal(t, want, got, name)
	return true, want.Allowed
}

func TestAcceptanceMessagesThroughSipgo(t *testing.T) {
	cases, err := os.ReadFile(testenv.Path(t, "MCX_CASES"))
	require.NoError(t, err)
	var total, loaded, compared, passing int
	for decoder := json.NewDecoder(bytes.NewReader(cases)); ; total++ {
		var c struct {
			Name      string
			Role      memhost.Role
			Directory json.RawMessage
			Files     map[string]string
		}
		err := decoder.Decode(&c)
		if errors.Is(err, io.EOF) {
			break
		}
		require.NoError(t, err)
		folder := t.TempDir()
		require.NoError(t, os.WriteFile(filepath.Join(folder, "directory.json"), c.Directory, 0o600))
		for name, text := range c.Files {
			require.NoError(t, os.WriteFile(filepath.Join(folder, name), latin1(text), 0o600))
		}
		dir, err := directory.Load(filepath.Join(folder, "directory.json"))
		if err != nil { // the case is about the directory
			continue
		}
		loaded++
		parsed, allowed := compare(t, c.Name, cmp.Or(c.Role, memhost.Client), dir, latin1(c.Files["message.sip"]))
		if parsed {
			compared++
		} else {
			t.Log("sipgo cannot parse", c.Name)
		}
		if allowed {
			passing++
		}
	}
	t.Logf("%d cases, %d with a directory that loads, %d compared, %d of those allowed", total, loaded, compared, passing)
	assert.Greater(t, compared, total*9/10)
	assert.Greater(t, passing, total/4)
}

// latin1 undoes the cases' encoding of one character a byte.
func latin1(text string) (data []byte) {
	for _, r := range text {
		data = append(data, byte(r))
	}
	return data
}

func demoFile(t *testing.T, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(demo, name))
	require.NoError(t, err)
	return data
}

func TestDemoMessagesThroughSipgo(t *testing.T) {
	dir, err := directory.Load(filepath.Join(demo, "directory.json"))
	require.NoError(t, err)
	compact := strings.NewReplacer("\nRefer-To:", "\nr:", "\nAccept-Contact:", "\na:", "\nSession-Expires:", "\nx:",
		"\nSupported:", "\nk:", "\nContact:", "\nm:", "\nP-Asserted-Identity:", "\nP-Asserted-Identity: <tel:+15550107>,")
	for name, role := range map[string]memhost.Role{
		"private.sip": memhost.Client, "refused.sip": memhost.Client, "chat-refer.sip": memhost.Client,
		"incoming.sip": memhost.Server, "location.sip": memhost.Client,
	} {
		wire := demoFile(t, name)
		for _, wire := range [][]byte{wire, []byte(compact.Replace(string(wire)))} {
			parsed, allowed := compare(t, name, role, dir, wire)
			assert.True(t, parsed, name)
			assert.Equal(t, name != "refused.sip", allowed, name)
		}
	}
}

// If sipgo's own parser stops changing one of these, NewParser can leave it alone.
func TestParserKeepsWhatSipgoWouldChange(t *testing.T) {
	for _, f := range []sipmsg.Field{
		{Name: "Refer-To", Value: `<cid:targets@mc.example>;x=y`},
		{Name: "Refer-To", Value: `<sip:fireground@mc.example?Accept-Contact=a&Accept-Contact=b>`},
		{Name: "Record-Route", Value: `<sip:127.0.0.1;lr>;x=y`},
		{Name: "Contact", Value: `<sip:radio7@127.0.0.1>;+g.3gpp.icsi-ref="urn%3Aa, urn%3Ab"`},
	} {
		wire := []byte("REFER sip:pf@mc.example SIP/2.0\r\n" + f.Name + ": " + f.Value + "\r\n\r\n")
		msg, _, err := throughSipgo(NewParser(), wire)
		require.NoError(t, err)
		assert.Equal(t, sipmsg.Header{f}, msg.Header)

		if msg, _, err = throughSipgo(sip.NewParser(), wire); err == nil {
			assert.NotEqual(t, sipmsg.Header{f}, msg.Header)
		}
	}
}

// canned stands in for the network, and keeps the requests.
type canned struct {
	sip.ClientTransaction
	requests []*sip.Request
}

func (c *canned) Request(_ context.Context, req *sip.Request) (sip.ClientTransaction, error) {
	c.requests = append(c.requests, req)
	return c, nil
}

func TestDialogTakesSeveralRoutesInOneHeader(t *testing.T) {
	const dialog = "Via: SIP/2.0/UDP 127.0.0.1;branch=z9hG4bK1\r\nFrom: <sip:a@127.0.0.1>;tag=1\r\nTo: <sip:b@127.0.0.1>;tag=2\r\n" +
		"Call-ID: c\r\nCSeq: 1 INVITE\r\nContact: <sip:b@127.0.0.1>\r\n"
	invite, err := NewParser().ParseSIP([]byte("INVITE sip:b@127.0.0.1 SIP/2.0\r\n" + dialog + "\r\n"))
	require.NoError(t, err)
	ok, err := NewParser().ParseSIP([]byte("SIP/2.0 200 OK\r\n" + dialog + "Record-Route: <sip:127.0.0.2;lr>, \"x,y\" <sip:127.0.0.3;lr>;x=y\r\n\r\n"))
	require.NoError(t, err)

	agent, err := sipgo.NewUA()
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, agent.Close()) })
	client, err := sipgo.NewClient(agent)
	require.NoError(t, err)
	network := new(canned)
	client.TxRequester = network
	session := &sipgo.DialogClientSession{UA: &sipgo.DialogUA{Client: client}}
	session.InviteRequest, session.InviteResponse = invite.(*sip.Request), ok.(*sip.Response)
	_, err = session.TransactionRequest(t.Context(), sip.NewRequest(sip.INFO, session.InviteRequest.Recipient))
	require.NoError(t, err)

	require.Len(t, network.requests, 1)
	sent, err := sipmsg.From(network.requests[0])
	require.NoError(t, err)
	assert.Equal(t, []string{`"x,y" <sip:127.0.0.3;lr>;x=y`, "<sip:127.0.0.2;lr>"}, slices.Collect(sent.Header.Values("Route")))
}

func TestTheWayBackChangesNothing(t *testing.T) {
	msg, err := sipmsg.Parse(demoFile(t, "private.sip"))
	require.NoError(t, err)
	req, err := ToRequest(msg)
	require.NoError(t, err)
	back, err := sipmsg.Parse([]byte(req.String()))
	require.NoError(t, err)
	assert.Equal(t, msg, back)

	reply := msg.Response(sipmsg.StatusForbidden)
	require.NoError(t, reply.SetParts(sipmsg.Part{Type: "text/plain", Body: []byte("no")}))
	reply.Header.Add("Warning", `399 pf.mc.example "144 not allowed"`)
	back, err = sipmsg.Parse([]byte(ToResponse(reply, req).String()))
	require.NoError(t, err)
	assert.Equal(t, reply.StartLine(), back.StartLine())
	assert.ElementsMatch(t, reply.Header, back.Header)
	assert.Equal(t, reply.Body, back.Body)
}
