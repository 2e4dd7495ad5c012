package main

import (
	"bufio"
	"bytes"
	"html"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

func TestInspectFiles(t *testing.T) {
	for file, want := range map[string]string{
		"private.sip":    "  resource-lists\n    list\n      entry: sip:dispatch@mc.example\n",
		"chat-refer.sip": "      entry: sip:fireground@mc.example\n        mcptt-info\n          SessionType: chat\n",
		"location.sip":   "          Kind: PeriodicReport\n          ID: each-minute\n          Period: 1m0s\n",
		"engine7.xml":    "    allow-private-call: true\n",
		"session.sdp":    "\nm=application 42002 udp MCPTT\n",
		"directory.json": "      ServedBy: sip:pf@127.0.0.1:5073\n",
	} {
		r := mcxWith("", "inspect", demo+file)
		assert.Equal(t, succeeded, r.status, r.errors)
		assert.Contains(t, r.out, want)
	}
}

func TestInspectDocuments(t *testing.T) {
	for _, c := range []struct{ input, want, cause string }{
		{"\ufeff<mcdatainfo><mcdata-Params><anyExt><later>a&#10;b</later></anyExt></mcdata-Params></mcdatainfo>", "mcdata-info\n  Service: MCData\n  later: a\\x0ab\n", ""},
		{`<poc-settings><entity id="e"><am-settings><answer-mode>manual</answer-mode></am-settings></entity></poc-settings>`, "Mode: manual", ""},
		{`<resource-lists><list name="crew"><entry-ref ref="a/b"/></list></resource-lists>`, "  list crew\n    reference\n      URL: a/b\n", ""},
		{"SIP/2.0 403 No\nWarning: 399 pf \"141 who?\"\n\n", "    in MCPTT: 141 user unknown", ""},
		{"REFER sip:a@b SIP/2.0\nr: <sip:g@h?Content-Type=text/plain&body=hi>\n\n", "  r: sip:g@h\n    text/plain (2 bytes)\n", ""},
		{"REFER sip:a@b SIP/2.0\nr: <sip:g@h?body=%>\nSubject: on\n\n", "Subject: on", "percent-escape"},
		{"INVITE sip:a@b SIP/2.0\nc: application/resource-lists+xml\n\n<", "INVITE", "resource-lists+xml: malformed"},
		{"<html/>", "", "<html> is no document"},
		{`<mcpttinfo xmlns="urn:other"/>`, "", "namespace"},
		{`{"user": 1}`, "", `unknown key "user"`},
	} {
		r := mcxWith("", "inspect", writeFile(t, c.input))
		assert.Contains(t, r.out, c.want)
		assert.Contains(t, r.errors, c.cause)
		assert.Equal(t, c.cause == "", r.status == succeeded, r.errors)
	}
}

func TestInspectProtectedRefer(t *testing.T) {
	const key = "00112233445566778899aabbccddeeff"
	csk, err := xmlsec.ParseKey("7", key)
	require.NoError(t, err)
	hop, err := xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{csk}, ReadAs: "sip:ann@mc.example"})
	require.NoError(t, err)
	position, err := location.PointAt(-33.5, 151.25)
	require.NoError(t, err)
	call := decide.Call{
		Info:    &mcpttinfo.Info{SessionType: mcpttinfo.Private, Emergency: optional.Of(true), AccessToken: optional.Of(mcpttinfo.NewToken("sesame"))},
		Targets: []identity.URI{"sip:bob@mc.example"}, SDP: "v=0\r\n", Refer: new(decide.Refer), AnswerMode: answermode.Request{Answer: answermode.Value{Mode: answermode.Manual}},
		Location: &location.Document{Report: &location.Report{Position: position}},
	}
	msg, err := call.Encode("sip:session@mc.example", hop)
	require.NoError(t, err)
	wire, err := msg.Marshal()
	require.NoError(t, err)

	r := mcxWith(string(wire), "inspect", "-")
	assert.Regexp(t, `(?s)entry: \(encrypted\).*Reference: cid:.*not checked`, r.out)

	withKey := strings.Fields("inspect - -key " + key + " -key-id 00000007 -id sip:ann@mc.example")
	r = mcxWith(string(wire), withKey...)
	for _, want := range []string{"entry: sip:bob@mc.example\n", "Answer-Mode: Manual", "Emergency: true", "AccessToken: (hidden)", " v=0", "33.50000°S 151.2", "signatures are good"} {
		assert.Contains(t, r.out, want)
	}
	assert.NotContains(t, r.out, "sesame")

	r = mcxWith(string(wire), append(withKey, "-id", "sip:bob@mc.example")...)
	assert.Equal(t, failed, r.status)
	assert.Regexp(t, "(?s)decrypt.*integrity", r.errors)
}

func TestInspectShowsNoSecret(t *testing.T) {
	const info = "<mcpttinfo><mcptt-Params><mcptt-access-token><mcpttString>sesame</mcpttString></mcptt-access-token></mcptt-Params></mcpttinfo>"
	const start = "REFER sip:a@b SIP/2.0\r\n"
	for name, input := range map[string]string{
		"a broken Refer-To":        start + "Refer-To: <sip:g@h?body=" + url.PathEscape(info) + "\r\n\r\n",
		"a bad escape":             start + "Refer-To: <sip:g@h?body=" + url.PathEscape(info) + "%>\r\n\r\n",
		"Authorization":            start + "authorization: Bearer sesame\r\n\r\n",
		"an embedded credential":   start + "Refer-To: <sip:g@h?Authorization=Bearer%20sesame>\r\n\r\n",
		"another header":           start + "Subject: " + info + "\r\n\r\n",
		"a second message":         start + "c: application/sdp\r\n\r\nv=0\r\n\r\n" + start + "Authorization: sesame\r\nCall-ID: 2\r\n\r\n",
		"an inner message":         start + "c: message/sip\r\n\r\n" + start + "Authorization: sesame\r\n\r\n",
		"a token in free text":     "<mcpttinfo><mcptt-Params><mc-org>" + html.EscapeString(info) + "</mc-org></mcptt-Params></mcpttinfo>",
		"a key in SDP":             "v=0\r\na=key-mgmt:mikey sesame\r\n",
		"a token in another place": "<mcpttinfo><mcptt-Params><anyExt><MCPTT-Access-Token>sesame</MCPTT-Access-Token></anyExt></mcptt-Params></mcpttinfo>",
	} {
		r := mcxWith(input, "inspect", "-")
		assert.NotEmpty(t, r.out, name)
		assert.NotContains(t, r.out+r.errors, "sesame", name)
	}
}

func TestInspectSaysWhatItLeavesOut(t *testing.T) {
	for input, want := range map[string]string{
		`<mcpttinfo><mcptt-Params><later/><x:mine xmlns:x="urn:x"/></mcptt-Params></mcpttinfo>`:               "unknown elements, not shown: mine\n",
		`<location-info><Report><CurrentLocation><floor>3</floor></CurrentLocation></Report></location-info>`: "not shown: floor\n",
		string(mcxtest.ProfileDocument()): "no decision reads are not shown",
	} {
		assert.Contains(t, mcxWith(input, "inspect", "-").out, want)
	}
	const options = "OPTIONS sip:a@b SIP/2.0\r\nCall-ID: 1\r\nContent-Length: 0\r\n\r\n"
	assert.Contains(t, mcxWith(options+options, "inspect", "-").errors, "has 2 messages")
}

func TestInspectLaterDocuments(t *testing.T) {
	ann, fire := mcxtest.NewRadio("ann"), mcxtest.ID("fire")
	hello, err := (&datamsg.Message{Type: datamsg.Data, Payloads: []datamsg.Payload{datamsg.Text("hello")}}).Marshal()
	require.NoError(t, err)
	read, err := (&datamsg.Message{Type: datamsg.SDSNotification, Disposition: datamsg.Undelivered, Time: time.Unix(9, 0), ID: datamsg.UUID{0xab}}).Marshal()
	require.NoError(t, err)
	presence := &pidf.Document{Kind: pidf.Affiliations, Entity: ann.ID, PID: "first"}
	message := ann.Request(sipmsg.MESSAGE)
	for want, input := range map[string]string{
		"sip:ann@mc.example":  string(mcxtest.GroupDocument(fire, ann.ID)),
		"allow-transmit-data": string(mcxtest.DataProfileDocument(profile.TransmitData)),
		"hello":               mcxtest.Text(t, message.WithPart(sipmsg.TypeMCDataPayload, string(hello)).Build(t)),
		"ID: ab000000-":       mcxtest.Text(t, message.WithPart(sipmsg.TypeMCDataSignalling, string(read)).Build(t)),
		"PID: first":          mcxtest.Text(t, message.WithDocument(sipmsg.TypePIDF, presence).Build(t)),
		"    Subject: inner":  mcxtest.Text(t, message.WithPart(sipmsg.TypeSIP, "REGISTER sip:h SIP/2.0\r\nSubject: inner\r\n\r\n").Build(t)),
	} {
		r := mcxWith(input, "inspect", "-")
		assert.Equal(t, succeeded, r.status, r.errors)
		assert.Contains(t, r.out, want)
	}
}

func TestWireTextDoesNotDriveTheTerminal(t *testing.T) {
	const controls = "\x1b[2J\u009b\x7f\u202e"
	call := mcxtest.Text(t, mcxtest.NewRadio("ann").PrivateCall("sip:b\u009b\u202eb@h").Build(t))
	for _, args := range [][]string{
		{"decide", "-json", "-directory", demo + "directory.json", "-"},
		{"decide", "-directory", demo + "directory.json", controls},
		{"inspect", "-"},
	} {
		r := mcxWith(strings.ReplaceAll(call, "ann@ims.example", "engine7@ims.example"), args...)
		require.NotEmpty(t, r.out+r.errors)
		assert.False(t, strings.ContainsAny(r.out+r.errors, "\x1b\u009b\x7f\u202e"), "%v: %q", args, r.out+r.errors)
	}
	var out bytes.Buffer
	c := console{out: bufio.NewWriter(&out)}
	require.NoError(t, c.printJSON(controls))
	require.NoError(t, c.out.Flush())
	assert.Equal(t, `"\u001b[2J\u009b\u007f\u202e"`+"\n", out.String())
}
