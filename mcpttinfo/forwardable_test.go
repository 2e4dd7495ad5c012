package mcpttinfo_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/xmlsec"
)

func TestForwardable(t *testing.T) {
	const aToken, caller = "the access token", "a look-alike of <mcptt-calling-user-id>"
	for content, want := range map[string]string{
		`<mcptt-access-token>CLAIM</mcptt-access-token>`:                                 aToken,
		`<MCPTT-Access-Token>CLAIM</MCPTT-Access-Token>`:                                 aToken,
		`<v:a><v:b><v:mcdata-access-token>CLAIM</v:mcdata-access-token></v:b></v:a>`:     aToken,
		`<v:a><![CDATA[<mcptt-access-token>CLAIM]]></v:a>`:                               aToken,
		`<mc-org v:mcptt-access-token="CLAIM">o</mc-org>`:                                aToken,
		`<originated-by>sip:a@b?body=%3Cmcptt-access-token%3ECLAIM</originated-by>`:      aToken,
		`<non-acknowledged-user>sip:a?b=mcptt-access-tokenCLAIM</non-acknowledged-user>`: aToken,
		`<MKFC-GKTPs><mcptt-access-token>CLAIM</mcptt-access-token></MKFC-GKTPs>`:        aToken,
		sealed("v:a", `<mcptt-access-token>CLAIM</mcptt-access-token>`):                  aToken,
		`<v:mcptt-calling-user-id>CLAIM</v:mcptt-calling-user-id>`:                       caller,
		`<mcptt-calling-user-id xmlns="">CLAIM</mcptt-calling-user-id>`:                  caller,
		`<MCPTT-Calling-User-ID>CLAIM</MCPTT-Calling-User-ID>`:                           caller,
		`<later><mcptt-calling-user-id>CLAIM</mcptt-calling-user-id></later>`:            caller,
		`<mc-org>o<v:mcptt-calling-user-id>CLAIM</v:mcptt-calling-user-id></mc-org>`:     caller,
		inEntry(`<mcptt-calling-user-id>CLAIM</mcptt-calling-user-id>`):                  caller,
		inEntry(`<v:forwarding-reason>CLAIM</v:forwarding-reason>`):                      "a look-alike of <forwarding-reason>",
		inEntry(`<forwarding-other-list>CLAIM</forwarding-other-list>`):                  "a look-alike of <forwarding-other-list>",
		`<v:a><forwarded-by-mcptt-id>CLAIM</forwarded-by-mcptt-id></v:a>`:                "a look-alike of <forwarded-by-mcptt-id>",
		`<Call-Transfer-Ind>CLAIM</Call-Transfer-Ind>`:                                   "a look-alike of <call-transfer-ind>",
	} {
		i := decrypt(t, parse(t, inParams(content+content+`<v:kept/>`)), annHop)
		clean, removed := i.Forwardable()
		assert.Equal(t, []string{want}, removed, content)
		text := marshal(t, clean, xmlsec.Clear())
		assert.NotContains(t, text, "CLAIM")
		assert.Contains(t, text, "<v:kept")
		assert.Contains(t, marshal(t, i, xmlsec.Clear()), "CLAIM", "the original keeps everything")
	}
}

func inEntry(s string) string {
	return `<forwarding-immediate-list><entry><uri-entry>sip:a@b</uri-entry>` + ext(s) + `</entry></forwarding-immediate-list>`
}

func TestForwardableKeepsWhatIsGenuine(t *testing.T) {
	i := parse(t, inParams(`<call-transfer-ind>true</call-transfer-ind><v:a><anyExt><mcpttURI>x</mcpttURI></anyExt></v:a>`+
		`<MKFC-GKTPs><GKTP>00</GKTP></MKFC-GKTPs>`+
		inEntry(`<forwarded-by-mcptt-id>sip:c@d</forwarded-by-mcptt-id><forwarding-reason>immediate</forwarding-reason>`)))
	clean, removed := i.Forwardable()
	assert.Empty(t, removed)
	assert.Equal(t, marshal(t, i, nil), marshal(t, clean, nil))
	assert.True(t, must(clean.Address(mcpttinfo.ForwardedBy)).IsZero(), "an entry's elements are not the call's")

	clean, removed = (*info)(nil).Forwardable()
	assert.Equal(t, new(info), clean)
	assert.Empty(t, removed)
}

func TestForwardableOnlyCopiesAUsualDocument(t *testing.T) {
	i := parse(t, inParams(`<session-type>chat</session-type><mcptt-request-uri>sip:a@b</mcptt-request-uri>`))
	assert.InDelta(t, 1, testing.AllocsPerRun(10, func() { i.Forwardable() }), 0)
	i = parse(t, inParams(`<mcptt-access-token>t</mcptt-access-token><mcptt-request-uri>sip:a@b</mcptt-request-uri>`))
	assert.InDelta(t, 2, testing.AllocsPerRun(10, func() { i.Forwardable() }), 0, "the copy, and the list of what was removed")
}

func TestForClient(t *testing.T) {
	for _, content := range []string{
		`<MKFC-GKTPs><GKTP>C0FFEE</GKTP></MKFC-GKTPs>`,
		`<v:a><mkfc-gktps>C0FFEE</mkfc-gktps></v:a>`,
		`<v:GKTP>C0FFEE</v:GKTP>`,
		`<keys xmlns="urn:3gpp:ns:mcpttGKTP:1.0">C0FFEE</keys>`,
	} {
		for _, text := range []string{inParams(content), asMCData(inParams(strings.ReplaceAll(content, "keys", "GKTP")))} {
			clean, removed := parse(t, text).ForClient()
			assert.Equal(t, []string{"the group keys"}, removed)
			assert.NotContains(t, marshal(t, clean, nil), "C0FFEE")
		}
	}
}

func TestNothingGrows(t *testing.T) {
	var spaces, uses strings.Builder
	for n := range 200 {
		fmt.Fprintf(&spaces, ` xmlns:p%d="urn:%0200d"`, n, n)
		fmt.Fprintf(&uses, `<p%d:a/>`, n)
	}
	many := strings.Repeat
	for name, content := range map[string]string{
		"elements":          many(uses.String(), 20),
		"types":             many(`<v:a i:type="p1:t"/>`, 1000),
		"users":             many(`<non-acknowledged-user p1:a="">sip:a@b</non-acknowledged-user>`, 1000),
		"repeats":           many(`<req-type/>`, 1000),
		"text":              `<mc-org><![CDATA[` + many("&", 100_000) + `]]></mc-org>`,
		"many encrypted":    many(sealed("p199:a", `<p198:b/>`), 300),
		"one that has many": sealed("v:a", many(uses.String(), 20)),
	} {
		t.Run(name, func(t *testing.T) {
			text := strings.Replace(inParams(content), ">", ` xmlns:i="http://www.w3.org/2001/XMLSchema-instance"`+spaces.String()+">", 1)
			i := parse(t, text)
			assert.LessOrEqual(t, len(marshal(t, i, nil)), 2*len(text)+2048)

			opened := decrypt(t, i, annHop)
			inClear, protected := marshal(t, opened, xmlsec.Clear()), marshal(t, opened, bobHop)
			assert.LessOrEqual(t, len(inClear), 2*len(text)+2048)
			if i.IsEncrypted() {
				assert.LessOrEqual(t, len(protected), 2*len(text)+2048)
			}
			received := marshal(t, decrypt(t, parse(t, protected), bobHop), xmlsec.Clear())
			assert.Equal(t, strings.Count(inClear, "<"), strings.Count(received, "<"))
		})
	}
}

func TestEmptyRequiredIsTrue(t *testing.T) {
	assert.Equal(t, yes, parse(t, inParams(`<required/>`)).Required)
	_, err := mcpttinfo.Parse([]byte(inParams(`<required>maybe</required>`)))
	require.ErrorIs(t, err, mcx.ErrMalformed)
}

func ExampleInfo_Forwardable() {
	info, _ := mcpttinfo.Parse([]byte(`<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
		<mcptt-access-token>secret</mcptt-access-token>
		<session-type>private</session-type>
		<session-type xmlns="urn:example">ambient-listening</session-type>
	</mcptt-Params></mcpttinfo>`))
	clean, removed := info.Forwardable()
	fmt.Printf("%v %q\n", clean, removed)
	// Output: mcptt-info{session-type=private} ["the access token" "a look-alike of <session-type>"]
}
