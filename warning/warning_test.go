package warning_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

func of(code warning.SIPCode, agent, text string) warning.Warning {
	return warning.Warning{SIPCode: code, Agent: agent, Text: text}
}

// written pairs a value with its only spelling.
var written = map[string]warning.Warning{
	`399 pf.example "104 isfocus not assigned"`: warning.New("pf.example", warning.IsfocusNotAssigned),
	`399 [::1]:5060 "777 from a later release"`: of(399, "[::1]:5060", "777 from a later release"),
	`399 192.0.2.1:5060 "777 "`:                 warning.New("192.0.2.1:5060", 777),
	`399 core "a, b; <c"`:                       of(399, "core", "a, b; <c"),
	`399 core "say \"no\", \\"`:                 of(399, "core", `say "no", \`),
	"399 core \"zu früh\t\u00a0消防\"":            of(399, "core", "zu früh\t\u00a0消防"), // %q would escape these
	`307 proxy.example "unknown parameter"`:     of(307, "proxy.example", "unknown parameter"),
	`370 core ""`:                               of(370, "core", ""),
}

func TestBothWays(t *testing.T) {
	for text, w := range written {
		assert.Equal(t, text, w.String())
		got, err := warning.Parse(text)
		assert.NoError(t, err, text)
		assert.Equal(t, []warning.Warning{w}, got)
	}
}

var loose = map[string][]warning.Warning{
	`399 "141 no agent"`:               {of(399, "", "141 no agent")},
	" 399\t pf  \"x\" ":                {of(399, "pf", "x")},
	`399 pf"x"`:                        {of(399, "pf", "x")},
	`399 pf "\a\,"`:                    {of(399, "pf", "a,")},
	"399 pf \"fr\xfch\"":               {of(399, "pf", "fr\uFFFDh")},
	`301 a "x, 302 b \"y\"",,399 "z",`: {of(301, "a", `x, 302 b "y"`), of(399, "", "z")},
}

func TestParseAsSendersWrite(t *testing.T) {
	for text, want := range loose {
		got, err := warning.Parse(text)
		assert.NoError(t, err, text)
		assert.Equal(t, want, got)
	}
}

var malformed = []string{
	``, ` , `, `399`, `399 pf`, `399 pf secret`, `399 pf "secret`, `399 pf "secret\"`, `399 pf "secret" x`,
	`399 pf "secret" "b"`, `399 a b "secret"`, `39 pf "secret"`, `3999 pf "secret"`, `099 pf "secret"`,
	`+99 pf "secret"`, `"secret"`, "399 pf \"secret\r\nTo: x\"", "399 pf \"secret\\\n\"", `399 pf "a", secret`,
}

func TestParseRefuses(t *testing.T) {
	for _, text := range malformed {
		got, err := warning.Parse(text)
		require.ErrorIs(t, err, mcx.ErrMalformed, text)
		assert.NotContains(t, err.Error(), "secret")
		assert.Nil(t, got)
	}
	_, err := warning.Parse(`399 pf "a", 399 pf`)
	assert.ErrorContains(t, err, "warning 2")
}

func TestNothingBreaksOut(t *testing.T) {
	for w, want := range map[warning.Warning]string{
		{}:                                  `399 unknown ""`,
		of(399, "pf", "a\r\nTo: x\x00\x7f"): `399 pf "a  To: x  "`,
		of(399, "pf", `a", 399 pf "149 b`):  `399 pf "a\", 399 pf \"149 b"`,
		of(399, "pf", `a\`):                 `399 pf "a\\"`,
		of(399, "pf", "\xc3\"\xe0"):         "399 pf \"\uFFFD\\\"\uFFFD\"",
		of(399, "pf\r\nTo: x", "a"):         `399 unknown "a"`,
		of(399, `pf "149 b", 399 pf`, "a"):  `399 unknown "a"`,
		of(399, "a,b", "a"):                 `399 unknown "a"`,
		of(99, "pf", "a"):                   `399 pf "a"`,
		of(1000, "pf", "a"):                 `399 pf "a"`,
	} {
		assert.Equal(t, want, w.String())
	}
}

func TestCodeIsKnownByNumber(t *testing.T) {
	for w, want := range map[warning.Warning]warning.Code{
		of(399, "pf", "141 in other words"):       warning.UserUnknown,
		of(399, "pf", "141"):                      warning.UserUnknown,
		of(0, "pf", "141\tx"):                     warning.UserUnknown,
		of(7, "pf", "141 x"):                      warning.UserUnknown, // written as 399
		of(399, "pf", "007 x"):                    7,
		of(301, "pf", "141 x"):                    0,
		of(399, "pf", "1410 x"):                   0,
		of(399, "pf", "14 x"):                     0,
		of(399, "pf", "000 x"):                    0,
		of(399, "pf", warning.UserUnknown.Text()): 0,
		{}: 0,
	} {
		assert.Equal(t, want, w.Code(mcx.MCPTT), "%v", w)
	}
	assert.Equal(t, warning.DataUserUnknown, of(399, "pf", "141 x").Code(mcx.MCData))
}

func TestReason(t *testing.T) {
	for _, reason := range []warning.Reason{
		warning.GroupDefinition, warning.AccessPolicy, warning.LocalPolicy, warning.UserRights,
		warning.NoPreEstablishedSession, `a "drill", until noon`,
	} {
		got, err := warning.Parse(warning.NotAllowed("pf", reason).String())
		require.NoError(t, err)
		assert.Equal(t, warning.FunctionNotAllowed, got[0].Code(mcx.MCPTT))
		assert.Equal(t, reason, got[0].Reason())
	}
	const local = "100 function not allowed due to local policy"
	assert.Equal(t, local, warning.New("pf", warning.FunctionNotAllowed).Text, "never the template")
	assert.Equal(t, local, warning.NotAllowed("pf", "").Text)
	assert.Equal(t, warning.Reason("barred"), of(399, "pf", "100 barred").Reason())
	assert.Empty(t, warning.New("pf", warning.UserUnknown).Reason())
	assert.Empty(t, of(301, "pf", local).Reason())
}

func TestFind(t *testing.T) {
	for _, status := range []string{"180 Ringing", "200 OK", "403 Forbidden"} {
		msg, err := sipmsg.Parse([]byte("SIP/2.0 " + status + "\r\n" +
			"warning:301 a \"141 foreign\", broken,\r\n 399 b \"149 x, 399 c \\\"150 y\\\"\"\r\n" +
			"Subject: 399 d \"141 x\"\r\nWARNING: 399 \"no code\", 399 \"777 new\"\r\n\r\n"))
		require.NoError(t, err)
		assert.Equal(t, []warning.Code{warning.InfoPending, 777}, warning.Find(msg.Header, mcx.MCPTT))
		assert.Equal(t, warning.DataInfoPending, warning.Find(msg.Header, mcx.MCData)[0])
	}
	assert.Empty(t, warning.Find(nil, mcx.MCPTT))
}

func TestSample(t *testing.T) {
	msg, err := sipmsg.Parse(testenv.Sample(t, "cims-403-warning-145.sip"))
	require.NoError(t, err)
	got, err := warning.Parse(msg.Header.Get("Warning"))
	require.NoError(t, err)
	assert.Equal(t, []warning.Warning{warning.New("ptt.cims.example.kr", warning.CalledPartyUnknown)}, got)
}
