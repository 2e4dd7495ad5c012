package sipgoglue

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

const demo = "../../demo"

// An outcome is all that a message causes.
type outcome struct {
	Verdict string   // with its trace
	Reply   []string // the headers that are not the request's
	Sent    []string
}

// decideAs decides a message in one of the command's roles. What is sent is encoded
// in clear, so that it does not differ by its IVs.
func decideAs(role string, dir *directory.Directory, msg *sipmsg.Message, err error) (v decide.Verdict, sent []*sipmsg.Message) {
	if err != nil {
		return dir.Policy().Refusal(err), nil
	}
	policy, now := dir.Policy(), time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	sender := dir.Sender(msg, now)
	var requests []*decide.Request
	switch role {
	case "originating":
		var call *decide.Call
		if call, err = decide.ReadCall(msg, sender.Hop); err == nil {
			result := policy.Originating(call, dir.OriginatingFacts(call, sender, now))
			v, requests = result.Verdict, []*decide.Request{result.Invite}
		}
	case "terminating":
		var call *decide.IncomingCall
		if call, err = decide.ReadIncomingCall(msg, dir.PeerHop()); err == nil {
			result := policy.Terminating(call, dir.TerminatingFacts(call, now))
			v, requests = result.Verdict, []*decide.Request{result.Invite}
		}
	case "location":
		var request *decide.LocationRequest
		if request, err = decide.ReadLocationRequest(msg, sender.Hop); err == nil {
			facts := dir.LocationFacts(request, sender, now)
			facts.Seed = "seed"
			result := policy.Location(request, facts)
			v, requests = result.Verdict, result.Messages
		}
	case "location-peer":
		var request *decide.LocationRequest
		if request, err = decide.ReadLocationRequest(msg, dir.PeerHop()); err == nil {
			facts := dir.PeerLocationFacts(request, now)
			facts.Seed = "seed"
			result := policy.PeerLocation(request, facts)
			v, requests = result.Verdict, result.Messages
		}
	case "gateway-exit":
		result := policy.GatewayExit(msg, dir.GatewayFacts())
		return result.Verdict, []*sipmsg.Message{result.Message}
	case "gateway-entry":
		result := policy.GatewayEntry(msg, dir.GatewayFacts())
		return result.Verdict, []*sipmsg.Message{result.Message}
	default:
		panic("unknown role " + role)
	}
	for _, request := range requests {
		if v.Allowed && err == nil {
			msg, err = request.Encode(xmlsec.Clear())
			sent = append(sent, msg)
		}
	}
	if err != nil {
		return policy.Refusal(err), nil
	}
	return v, sent
}

func outcomeOf(v decide.Verdict, sent []*sipmsg.Message) outcome {
	o := outcome{Verdict: v.String()}
	for _, f := range v.Header {
		o.Reply = append(o.Reply, f.Name+": "+f.Value)
	}
	for _, msg := range sent {
		if msg != nil {
			for _, name := range []string{"Via", "From", "To", "Call-ID", "CSeq", "Max-Forwards", "Content-Type"} {
				for i, f := range msg.Header {
					if f.Is(name) { // sipgo gives these their usual spelling, and a gateway sends them on
						msg.Header[i].Name = name
					}
				}
			}
			wire, err := msg.Marshal()
			o.Sent = append(o.Sent, fmt.Sprint(string(wire), err))
		}
	}
	return o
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

// compare reports whether sipgo could parse the message, and whether anything is sent.
func compare(t *testing.T, name, role string, dir *directory.Directory, wire []byte) (parsed, sends bool) {
	t.Helper()
	theirs, parsed, err := throughSipgo(NewParser(), wire)
	if !parsed {
		return false, false
	}
	got := outcomeOf(decideAs(role, dir, theirs, err))
	ours, err := sipmsg.Parse(wire)
	want := outcomeOf(decideAs(role, dir, ours, err))
	assert.Equal(t, want, got, name)
	return true, len(want.Sent) > 0
}

func TestAcceptanceMessagesThroughSipgo(t *testing.T) {
	cases, err := os.ReadFile(testenv.Path(t, "MCX_CASES"))
	require.NoError(t, err)
	var total, loaded, compared, sending int
	for decoder := json.NewDecoder(bytes.NewReader(cases)); ; total++ {
		var c struct {
			Name, Role string
			Directory  json.RawMessage
			Files      map[string]string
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
		parsed, sends := compare(t, c.Name, c.Role, dir, latin1(c.Files["message.sip"]))
		if parsed {
			compared++
		} else {
			t.Log("sipgo cannot parse", c.Name)
		}
		if sends {
			sending++
		}
	}
	t.Logf("%d cases, %d with a directory that loads, %d compared, %d of those with messages to send", total, loaded, compared, sending)
	assert.Greater(t, compared, total*9/10)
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
	for name, role := range map[string]string{
		"private.sip": "originating", "refused.sip": "originating", "chat-refer.sip": "originating",
		"incoming.sip": "terminating", "location.sip": "location",
	} {
		wire := demoFile(t, name)
		for _, wire := range [][]byte{wire, []byte(compact.Replace(string(wire)))} {
			parsed, sends := compare(t, name, role, dir, wire)
			assert.True(t, parsed, name)
			assert.Equal(t, name != "refused.sip", sends, name)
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
