package sipmsg_test

import (
	"encoding/json"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/sipmsg"
)

func TestAssertedIdentities(t *testing.T) {
	for value, want := range map[string][]identity.URI{
		`<sip:a@b>`:                            {"sip:a@b"},
		`sip:a@b`:                              {"sip:a@b"},
		`Ann Lee <sip:a@b;user=phone>;x=1`:     {"sip:a@b;user=phone"},
		`"Lee, Ann" <sip:a@b>,<tel:+15550100>`: {"sip:a@b", "tel:+15550100"},
		`"<sip:chief@b>" <sip:a@b>`:            {"sip:a@b"},
		`<sip:a;b?c/d+e=f@g?Subject=x>`:        {"sip:a;b?c/d+e=f@g"},
		`sip:chief;a@b`:                        {"sip:chief;a@b"},
		`tel:100;phone-context=mc.example`:     {"tel:100;phone-context=mc.example"},
		`<mailto:a@b>, <sip:a@b>`:              {"sip:a@b"},
		`"unclosed <sip:a@b>`:                  nil,
		`<sip:a@b`:                             nil,
		`<sip:a@b> <sip:c@d>`:                  nil,
	} {
		m := sipmsg.Message{Header: header("From", "<sip:from@b>", "P-Preferred-Identity", "<sip:p@b>", "p-asserted-identity", value)}
		assert.Equal(t, want, m.AssertedIdentities(), value)
	}
}

func TestInDialog(t *testing.T) {
	for to, want := range map[string]bool{
		"<sip:a@b>;tag=1": true, "sip:a@b ; TAG = 1": true,
		"<sip:a@b;tag=1>": false, `"x;tag=1" <sip:a@b>`: false, `<sip:a@b>;x=";tag=1"`: false, "": false,
	} {
		assert.Equal(t, want, (&sipmsg.Message{Header: header("t", to)}).InDialog(), to)
	}
}

func TestNilMessage(t *testing.T) {
	var m *sipmsg.Message
	assert.Empty(t, m.AssertedIdentities())
	assert.False(t, m.InDialog())
	assert.Equal(t, &sipmsg.Message{Status: 400}, m.Response(400))
	parts, err := m.Parts()
	assert.NoError(t, err)
	assert.Empty(t, parts)
}

func TestResponse(t *testing.T) {
	request := func(via, to, callID string) *sipmsg.Message {
		return &sipmsg.Message{Header: header("CSeq", "1 INVITE", "v", via, "t", to, "Record-Route", "<sip:p>", "Subject", "s", "i", callID, "f", "ann", "Via", "far")}
	}
	invite := request("near, middle", "<sip:b>", "7")
	to := invite.Response(180).Header.Get("To")
	assert.Regexp(t, `^<sip:b>;tag=\w+$`, to)

	plain := func(to string) sipmsg.Header {
		return header("Via", "near, middle", "Via", "far", "From", "ann", "To", to, "Call-ID", "7", "CSeq", "1 INVITE")
	}
	assert.Equal(t, plain("<sip:b>"), invite.Response(100).Header)
	assert.Equal(t, plain(to), invite.Response(302).Header)
	assert.Equal(t, "<sip:p>", invite.Response(200).Header.Get("Record-Route"))

	assert.Equal(t, to, request("near", "<sip:b>", "7").Response(200).Header.Get("To"), "a CANCEL has the top Via only")
	assert.NotEqual(t, to, request("near", "<sip:b>", "8").Response(200).Header.Get("To"))
	assert.Equal(t, "<sip:b>;tag=x", request("near", "<sip:b>;tag=x", "7").Response(200).Header.Get("To"))
}

func TestMarshal(t *testing.T) {
	for want, m := range map[string]sipmsg.Message{
		"SIP/2.0 403 Forbidden\r\nContent-Length: 0\r\n\r\n": {Status: 403},
		"SIP/2.0 403 No\r\nContent-Length: 0\r\n\r\n":        {Status: 403, Reason: "No"},
		"INFO sip:a SIP/2.0\r\ns: a\tb\r\nContent-Length: 2\r\n\r\nhi": {
			Method: sipmsg.INFO, RequestURI: "sip:a", Header: header("l", "99", "s", "a\tb"), Body: []byte("hi"),
		},
	} {
		wire, err := m.Marshal()
		assert.NoError(t, err)
		assert.Equal(t, want, string(wire))
	}
}

func TestMarshalLetsNothingBreakOut(t *testing.T) {
	broken := []sipmsg.Message{{}, {Status: 700}, {Method: sipmsg.BYE}, {Method: sipmsg.BYE, RequestURI: "sip:a b"}, {Status: 200, Header: header("a:b", "c")}}
	for _, bad := range []string{"\r\nVia: x", "\n", "\r", "\x00", "\x7F"} {
		broken = append(broken,
			sipmsg.Message{Method: sipmsg.Method("BYE" + bad), RequestURI: "sip:a"},
			sipmsg.Message{Method: sipmsg.BYE, RequestURI: identity.URI("sip:a" + bad)},
			sipmsg.Message{Status: 200, Reason: bad},
			sipmsg.Message{Status: 200, Header: header("Subject"+bad, "x")},
			sipmsg.Message{Status: 200, Header: header("Subject", "longer than a word"+bad)},
		)
	}
	for i, m := range broken {
		wire, err := m.Marshal()
		assert.ErrorIs(t, err, mcx.ErrMalformed, i)
		assert.Nil(t, wire, i)
	}
}

func TestPrintingShowsNoContent(t *testing.T) {
	m := &sipmsg.Message{Method: sipmsg.INVITE, RequestURI: "sip:a@b?body=token", Header: header("Subject", "token"), Body: []byte("token")}
	p := sipmsg.Part{Type: sipmsg.TypeSDP, Body: []byte("token")}
	for want, value := range map[string]any{"INVITE sip:a@b SIP/2.0": m, "application/sdp (5 bytes)": p} {
		for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%x", "%d"} {
			assert.Equal(t, want, fmt.Sprintf(verb, value))
		}
		text, err := json.Marshal(value)
		require.NoError(t, err)
		assert.Equal(t, `"`+want+`"`, string(text))
	}
	assert.Equal(t, "INVITE sip:a@b?body=token SIP/2.0", m.StartLine())
}

func TestNilMessageIsNotMarshalled(t *testing.T) {
	_, err := (*sipmsg.Message)(nil).Marshal()
	assert.ErrorContains(t, err, "no message")
}
