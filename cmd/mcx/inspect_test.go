package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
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
	hop, err := xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{csk}, ReadAs: "sip:ann@mc.example", Signed: true})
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
