package refer_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

func to(t refer.Target) *refer.Request { return &refer.Request{Targets: []refer.Target{t}} }

func TestEncodeHeaders(t *testing.T) {
	r := to(emergency("sip:bob@mc.example"))
	r.Subscription, r.Dialog = refer.Declined, refer.Dialog{CallID: "c@x", LocalTag: "1", RemoteTag: "2"}
	msg := must(r.Encode(session, nil))
	assert.Equal(t, "REFER sip:session7@pf.example SIP/2.0", msg.StartLine())
	assert.Equal(t, header(
		"Refer-To", "<cid:targets@mcx.invalid>", "Require", "multiple-refer", "Refer-Sub", "false", "Supported", "norefersub",
		"Target-Dialog", "c@x;local-tag=1;remote-tag=2", "Content-Type", "application/resource-lists+xml",
		"Content-ID", "<targets@mcx.invalid>", "Content-Disposition", "recipient-list",
	), msg.Header)
	testenv.Valid(t, testenv.ResourceLists, msg.Body)
	testenv.Valid(t, testenv.ResourceLists, must(r.Encode(session, keyedHop)).Body)
}

func TestEncodeRefuses(t *testing.T) {
	const bob = "sip:bob@x"
	withPart := func(kind sipmsg.MediaType) *refer.Request {
		return to(refer.Target{URI: bob, Parts: []sipmsg.Part{{Type: kind, Body: []byte("x")}}})
	}
	one := []refer.Target{{URI: bob}}
	twice := []sipmsg.Part{report, report}
	for _, c := range []struct {
		r     *refer.Request
		cause string
	}{
		{&refer.Request{}, "needs a target"},
		{&refer.Request{Direct: true, Targets: slices.Repeat(one, 2)}, "one target only"},
		{&refer.Request{Targets: slices.Repeat(one, 10001)}, "10000 entries"},
		{&refer.Request{Targets: one, Subscription: 9}, "Subscription(9)"},
		{&refer.Request{Targets: one, Dialog: refer.Dialog{LocalTag: "1"}}, "no Call-ID"},
		{&refer.Request{Targets: one, Dialog: refer.Dialog{CallID: "a", RemoteTag: "1\r\nVia: x"}}, "illegal character"},
		{&refer.Request{Targets: one, Parts: []sipmsg.Part{{Type: sipmsg.TypeSignatures}}}, "made here"},
		{&refer.Request{Targets: one, Parts: []sipmsg.Part{{Type: "a/b\r\n"}}}, "control character"},
		{&refer.Request{Targets: one, Parts: twice}, "same Content-ID"},
		{&refer.Request{Direct: true, Targets: []refer.Target{{URI: bob, Parts: twice}}}, "same Content-ID"},
		{to(refer.Target{}), "target 1: malformed"},
		{to(refer.Target{URI: bob + "?a=b"}), "headers of its own"},
		{to(refer.Target{URI: "sip:bob;iv=1;alg=2@x"}), "an encrypted one"},
		{to(refer.Target{URI: bob, Header: header("Body", "x")}), "name of a header"},
		{to(refer.Target{URI: bob, Header: header("c", "x")}), "name of a header"},
		{to(refer.Target{URI: bob, Header: slices.Repeat(header("a", "b"), 255), SDP: offer}), "256 headers"},
		{to(refer.Target{URI: bob, Info: &mcpttinfo.Info{Service: mcx.MCData}}), "no mcptt-info"},
		{to(refer.Target{URI: bob, Info: &mcpttinfo.Info{SessionType: "\x00"}}), "XML cannot hold"},
		{withPart("Application/vnd.3gpp.mcptt-info"), "read as Info or SDP"},
		{withPart(sipmsg.TypeSDP), "read as Info or SDP"},
		{withPart(""), "read as Info or SDP"},
		{withPart("multipart/related"), "made here"},
	} {
		msg, err := c.r.Encode(session, signedHop)
		assert.Nil(t, msg)
		assert.ErrorContains(t, err, c.cause)
	}
	_, err := to(one[0]).Encode("", nil)
	assert.ErrorIs(t, err, mcx.ErrMalformed)

	most := to(refer.Target{URI: bob, Header: slices.Repeat(header("a", "b"), 254), SDP: offer})
	assert.Equal(t, most, read(t, must(most.Encode(session, nil)), nil))
}

func TestBothLayersAreEncrypted(t *testing.T) {
	msg := must(to(emergency("sip:bob@mc.example")).Encode(session, keyedHop))
	assert.NotContains(t, string(msg.Body), "mc.example")
	list := must(must(resourcelists.Parse(msg.Body)).Decrypt(keyedHop))
	inner := must(refer.ParseTarget(must(list.Targets()).URIs[0]))
	assert.Equal(t, identity.URI("sip:bob@mc.example"), inner.URI)
	assert.Equal(t, "mcptt-info{session-type=private emergency-ind=(encrypted) functional-alias-URI=(encrypted)}", inner.Info.String())

	// A sender may encrypt the inner layer alone.
	innerOnly := listed(string(must(list.Targets()).URIs[0]))
	assert.True(t, must(read(t, innerOnly, keyedHop).Targets[0].Info.Emergency.Get()))
	_, err := refer.Read(innerOnly, nil)
	assert.ErrorIs(t, err, xmlsec.ErrDecrypt)
}

func TestProtection(t *testing.T) {
	for _, direct := range []bool{false, true} {
		r := &refer.Request{Direct: direct, Targets: []refer.Target{emergency("sip:bob@mc.example")}}
		encrypted := must(r.Encode(session, keyedHop))
		assert.NotContains(t, string(must(encrypted.Marshal())), "mc.example")
		for hop, want := range map[*xmlsec.Hop]error{nil: xmlsec.ErrDecrypt, otherHop: xmlsec.ErrDecrypt, signedHop: xmlsec.ErrSignature} {
			_, err := refer.Read(encrypted, hop)
			assert.ErrorIs(t, err, want)
		}
		_, err := refer.Read(must(r.Encode(session, nil)), signedHop)
		assert.ErrorIs(t, err, xmlsec.ErrSignature)

		opened := read(t, encrypted, keyedHop)
		opened.Targets[0].Info = nil // the URI alone is a secret too
		_, err = opened.Encode(session, nil)
		assert.ErrorIs(t, err, xmlsec.ErrExposed)
		assert.Contains(t, string(must(must(opened.Encode(session, xmlsec.Clear())).Marshal())), "sip:bob@mc.example")
	}
}

func TestASignatureWithinAnEntryIsVerified(t *testing.T) {
	r := &refer.Request{Direct: true, Targets: []refer.Target{emergency("sip:bob@mc.example")}}
	uri := must(signedHop.DecryptURI(strings.Trim(must(r.Encode(session, signedHop)).Header.Get("Refer-To"), "<>")))
	assert.Empty(t, read(t, listed(uri), keyedHop).Targets[0].Parts)
	_, err := refer.Read(listed(strings.Replace(uri, "private", "chat", 1)), keyedHop)
	assert.ErrorIs(t, err, xmlsec.ErrSignature)
}

func TestTheAccessTokenNeverPrints(t *testing.T) {
	const token = "t0p-s3cret"
	target := emergency("sip:bob@mc.example")
	target.Info.AccessToken = optional.Of(mcpttinfo.NewToken(token))
	msg := must((&refer.Request{Direct: true, Targets: []refer.Target{target}}).Encode(session, nil))
	uri := strings.Trim(msg.Header.Get("Refer-To"), "<>")
	require.Contains(t, uri, token)

	values := []any{msg, read(t, msg, nil), *read(t, listed(uri), nil)}
	for _, broken := range []string{uri + "%", uri + "&body=", strings.Replace(uri, token, token+"%26", 1)} {
		_, readErr := refer.Read(listed(broken), nil)
		_, encodeErr := to(refer.Target{URI: identity.URI(broken)}).Encode(session, nil)
		values = append(values, readErr.Error(), encodeErr.Error())
	}
	var out bytes.Buffer
	for _, v := range values {
		fmt.Fprintf(&out, "%v %+[1]v %#[1]v %[1]s %s", v, must(json.Marshal(v)))
		slog.New(slog.NewTextHandler(&out, nil)).Info("", "v", v)
		slog.New(slog.NewJSONHandler(&out, nil)).Info("", "v", v)
	}
	assert.NotContains(t, out.String(), token)
}
