package mcpttinfo_test

import (
	"encoding/binary"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
)

var loose = []struct {
	name, text string
	want       info
}{
	{"no namespace", `<mcpttinfo><mcptt-Params><session-type>chat</session-type></mcptt-Params></mcpttinfo>`, info{SessionType: "chat"}},
	{"a prefix", `<m:mcpttinfo xmlns:m="` + mcpttSpace + `"><m:mcptt-Params><m:alert-ind><m:mcpttBoolean>1</m:mcpttBoolean></m:alert-ind></m:mcptt-Params></m:mcpttinfo>`, info{Alert: yes}},
	{"out of order", inParams(`<alert-ind>0</alert-ind><mcptt-request-uri>sip:a@b</mcptt-request-uri><session-type>chat</session-type>`), info{SessionType: "chat", RequestURI: uri("sip:a@b"), Alert: no}},
	{"white space", inParams("<originated-by>\n <mcpttURI>\r\n\tsip:a@b </mcpttURI>\n</originated-by>"), info{OriginatedBy: uri("sip:a@b")}},
	{"letter case", inParams(`<session-type> PRIVATE </session-type><emergency-ind>True</emergency-ind><urgency-ind>High</urgency-ind>`), info{SessionType: "private", Emergency: yes, Urgency: "high"}},
	{"the wrong side of anyExt", inParams(ext(`<emergency-ind>true</emergency-ind>`) + `<functional-alias-URI>sip:a@b</functional-alias-URI>`), info{Emergency: yes, CallingAlias: uri("sip:a@b")}},
	{"outside Params", inRoot(`<alert-ind>true</alert-ind>` + ext(ext(`<mc-org>x</mc-org>`))), info{Alert: yes, Org: optional.Of("x")}},
	{"wrapped for bare", inParams(wrap("broadcast-ind", "Boolean", "1") + wrap("session-type", "String", "chat")), info{Broadcast: yes, SessionType: "chat"}},
	{"the other child", inParams(wrap("mcptt-client-id", "URI", "urn:x")), info{ClientID: optional.Of("urn:x")}},
	{"a Rel-17 group", inParams(`<associated-group-id>sip:g@b</associated-group-id>`), info{AssociatedGroup: uri("sip:g@b")}},
	{"false, then true", inParams(`<alert-ind>false</alert-ind><alert-ind>true</alert-ind><alert-ind>false</alert-ind>`), info{Alert: yes}},
	{"equal repeats", inParams(strings.Repeat(`<session-type>chat</session-type><mcptt-access-token>t</mcptt-access-token><time-of-request>2030-01-02T03:04:05</time-of-request>`, 2)), info{SessionType: "chat", AccessToken: optional.Of(mcpttinfo.NewToken("t")), TimeOfRequest: full(0).TimeOfRequest}},
	{"one identity twice", inParams(`<originated-by>sip:a@B;lr</originated-by><originated-by>sip:a@b</originated-by><originated-by>sip:a@B</originated-by>`), info{OriginatedBy: uri("sip:a@b")}},
	{"empty elements", inParams(`<session-type/><mcptt-request-uri><mcpttURI/></mcptt-request-uri><non-acknowledged-user/><originated-by><anyExt/></originated-by>`), info{}},
	{"CDATA and comments", inParams(`<mc-org>a<!-- b --><![CDATA[<c>]]></mc-org>`), info{Org: optional.Of("a<c>")}},
	{"an unknown child beside the value", inParams(`<originated-by><mcpttURI>sip:a@b</mcpttURI><alert-ind>true</alert-ind></originated-by>`), info{OriginatedBy: uri("sip:a@b")}},
	{"xsi", inParams(`<mc-org xmlns:i="http://www.w3.org/2001/XMLSchema-instance" xmlns:s="http://www.w3.org/2001/XMLSchema" i:type="s:string" i:nil="false">x</mc-org>`), info{Org: optional.Of("x")}},
}

func TestAsSendersWriteIt(t *testing.T) {
	for _, c := range loose {
		t.Run(c.name, func(t *testing.T) {
			for service, text := range []string{c.text, asMCData(c.text)} {
				c.want.Service = services[service]
				got := parse(t, text)
				assert.Equal(t, &c.want, got)
				valid(t, marshal(t, got, nil))
			}
		})
	}
}

func TestEnumerationsAreOpen(t *testing.T) {
	i := parse(t, inParams(`<session-type>Next-Kind</session-type>`))
	assert.Equal(t, mcpttinfo.SessionType("Next-Kind"), i.SessionType)
	assert.Contains(t, marshal(t, i, nil), ">Next-Kind<")
}

func TestEncodings(t *testing.T) {
	declared := func(label, text string) string {
		return `<?xml version="1.0" encoding="` + label + `"?>` + inParams("<mc-org>"+text+"</mc-org>")
	}
	wide := utf16.Encode([]rune("\uFEFF" + declared("UTF-16", "é")))
	for _, text := range []string{
		"\uFEFF" + declared("UTF-8", "é"), declared("utf8", "é"), declared("US-ASCII", "&#233;"),
		declared("ISO-8859-1", "\xe9"), declared("Windows-1252", "\xe9"),
		string(must(binary.Append(nil, binary.LittleEndian, wide))), string(must(binary.Append(nil, binary.BigEndian, wide))),
	} {
		assert.Equal(t, optional.Of("é"), parse(t, text).Org)
	}
}

// malformed pairs a document with what its error says.
var malformed = [][2]string{
	{``, "no root"},
	{`<other/>`, "<other> stands where <mcpttinfo> is expected"},
	{`<mcpttinfo xmlns="urn:vendor"/>`, "namespace urn:vendor"},
	{`<mcdatainfo xmlns="` + mcpttSpace + `"/>`, "not " + mcdataSpace},
	{`<!DOCTYPE a><mcpttinfo/>`, "DOCTYPE"},
	{inParams(`<mcpttinfo/>`), "within itself"},
	{inParams(`<emergency-ind>yes</emergency-ind>`), "<emergency-ind> is not true or false"},
	{inParams(`<emergency-ind/>`), "not true or false"},
	{inParams(`<emergency-ind><v:mcpttBoolean>true</v:mcpttBoolean></emergency-ind>`), "not true or false"},
	{inParams(`<required>1</required><required>0</required>`), "repeated"},
	{inParams(`<session-type>chat</session-type>` + ext(`<session-type>private</session-type>`)), "repeated"},
	{inParams(`<mcptt-request-uri>sip:a@b<mcpttURI>sip:c@b</mcpttURI></mcptt-request-uri>`), "repeated"},
	{inParams(`<MKFC-GKTPs><v:a b="1"/></MKFC-GKTPs><MKFC-GKTPs><v:a b="2"/></MKFC-GKTPs>`), "repeated"},
	{inParams(`<non-acknowledged-user><mcpttURI><a/></mcpttURI></non-acknowledged-user>`), "not a URI"},
	{inParams(`<functional-alias-URI><mcpttUri>sip:a@b</mcpttUri></functional-alias-URI>`), "in place of its value"},
	{inParams(`<mcptt-request-uri><EncryptedData><CipherData/></EncryptedData></mcptt-request-uri>`), "in place of its value"},
	{inParams(`<mcptt-request-uri><v:EncryptedData/></mcptt-request-uri>`), "in place of its value"},
	{inParams(`<time-of-request>noon</time-of-request>`), "not a date and time"},
	{inParams(`<time-of-request>0000-01-01T00:00:00</time-of-request>`), "not a date and time"},
	{inParams(sealed("session-type", "chat")), "may not be encrypted"},
	{inRoot(sealed("mcptt-Params", "")), "as a whole"},
	{inParams(ext(encrypt("<alert-ind>true</alert-ind>"))), "as a whole"},
}

func TestMalformed(t *testing.T) {
	for _, c := range malformed {
		i, err := mcpttinfo.Parse([]byte(c[0]))
		assert.Nil(t, i)
		assert.ErrorIs(t, err, mcx.ErrMalformed, c[0])
		assert.ErrorContains(t, err, c[1], c[0])
	}
}

func nested(depth int) string {
	return strings.Repeat("<v:a>", depth) + strings.Repeat("</v:a>", depth)
}

func TestLimits(t *testing.T) {
	parse(t, inParams(nested(62)))
	for _, text := range []string{inParams(nested(63)), inParams(strings.Repeat(" ", 16<<20))} {
		_, err := mcpttinfo.Parse([]byte(text))
		assert.ErrorIs(t, err, mcx.ErrTooLarge)
	}
}

func TestResultDoesNotAliasTheInput(t *testing.T) {
	data := []byte(inParams(`<mc-org v:a="b">x</mc-org><v:c>d</v:c>`))
	i, err := mcpttinfo.Parse(data)
	require.NoError(t, err)
	before := marshal(t, i, nil)
	clear(data)
	parse(t, inParams(`<mc-org>another document</mc-org>`))
	assert.Equal(t, before, marshal(t, i, nil))
}
