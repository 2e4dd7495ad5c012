package refer_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/sipmsg"
)

var report = sipmsg.Part{Type: sipmsg.TypeMCPTTLocation, ID: "report@x", Body: []byte("<location-info/>")}

func TestReferTo(t *testing.T) {
	list := []sipmsg.Part{report, listPart("l@x", "sip:a@x", "sip:b@x", "sip:a@x")}
	want := &refer.Request{Targets: []refer.Target{{URI: "sip:a@x"}, {URI: "sip:b@x"}, {URI: "sip:a@x"}}, Parts: list[:1]}
	for _, to := range []string{"<cid:l@x>", "cid:l@x;p=1", `"A, <b>" <CID:l%40x>;p="c,d"`, "Crew <cid:l@x?Answer-Mode=Auto>"} {
		assert.Equal(t, want, read(t, message(list, "r", to), nil), to)
	}

	direct := read(t, message(nil, "Refer-To", `"Fire" <sip:fire@x;user=group?body=`+escape(chatInfo)+">;p"), nil)
	assert.Equal(t, &refer.Request{Direct: true, Targets: []refer.Target{
		{URI: "sip:fire@x;user=group", Info: &mcpttinfo.Info{SessionType: mcpttinfo.Chat}},
	}}, direct)
}

// RFC 2392: a cid names the message or a part.
func TestCIDNamesTheMessage(t *testing.T) {
	list := listPart("", "sip:a@x")
	for _, id := range []string{"<m@x>", "m@x", "< m@x >"} {
		for _, parts := range [][]sipmsg.Part{{list}, {report, list}} {
			r := read(t, message(parts, "Refer-To", "<cid:m@x>", "Content-ID", id), nil)
			assert.Equal(t, []refer.Target{{URI: "sip:a@x"}}, r.Targets)
			assert.Len(t, r.Parts, len(parts)-1)
		}
	}
}

func TestReadRefuses(t *testing.T) {
	list := listPart("l@x", "sip:a@x")
	reference := sipmsg.Part{Type: list.Type, ID: list.ID, Body: []byte(`<resource-lists><entry uri="a"/><external/></resource-lists>`)}
	dialog := func(pairs ...string) *sipmsg.Message { return message(nil, append(pairs, "r", "sip:a@x")...) }
	noTargets := resourcelists.ErrNoTargets
	for _, c := range []struct {
		msg   *sipmsg.Message
		want  error
		cause string
	}{
		{nil, mcx.ErrMalformed, "not a REFER"},
		{&sipmsg.Message{Method: sipmsg.INVITE}, mcx.ErrMalformed, "not a REFER"},
		{message(nil), mcx.ErrMalformed, "has 0"},
		{message(nil, "r", "<sip:a@x>", "Refer-To", "<sip:a@x>, <sip:b@x>"), mcx.ErrMalformed, "has 3"},
		{message(nil, "r", "<sip:a@x"), mcx.ErrMalformed, "no address"},
		{message([]sipmsg.Part{{Type: "multipart/mixed", Body: []byte("x")}}, "r", "sip:a@x"), mcx.ErrMalformed, "boundary"},
		{message([]sipmsg.Part{list}, "r", "cid:l%x"), mcx.ErrMalformed, "percent-escape"},
		{message([]sipmsg.Part{list, listPart("", "a")}, "r", "cid:m@x", "Content-ID", "m@x"), mcx.ErrMalformed, "two resource list parts"},
		{listed("sip:a@x", "sip:b@x?h=%"), mcx.ErrMalformed, "target 2: "},
		{listed(slices.Repeat([]string{"a"}, 10001)...), mcx.ErrTooLarge, "10000"},
		{dialog("Target-Dialog", ";local-tag=1"), mcx.ErrMalformed, "no Call-ID"},
		{dialog("Target-Dialog", `a;local-tag="b c"`), mcx.ErrMalformed, "illegal character"},
		{dialog("Target-Dialog", "a", "Target-Dialog", "b"), mcx.ErrMalformed, "two dialogs"},
		{dialog("Target-Dialog", "a;remote-tag=1;remote-tag=2"), mcx.ErrMalformed, "two dialogs"},

		{message(nil, "r", "cid:l@x"), noTargets, "no body has the Content-ID"},
		{message([]sipmsg.Part{list}, "r", "cid:other@x"), noTargets, "no body has the Content-ID"},
		{message([]sipmsg.Part{report, report}, "r", "cid:m@x", "Content-ID", "m@x"), noTargets, "no body has"},
		{message([]sipmsg.Part{report, list}, "r", "cid:report@x", "Content-ID", "report@x"), noTargets, "no resource list"},
		{message([]sipmsg.Part{reference}, "r", "cid:l@x"), noTargets, "another document"},
		{listed(), noTargets, "no entry"},
	} {
		r, err := refer.Read(c.msg, nil)
		assert.Nil(t, r)
		assert.ErrorIs(t, err, c.want, c.cause)
		assert.ErrorContains(t, err, c.cause)
	}
}

func TestReferSub(t *testing.T) {
	for want, headers := range map[refer.Subscription][][]string{
		refer.Implicit: {
			{}, {"Supported", "norefersub"}, {"Refer-Sub", "true", "k", "norefersub"}, {"Refer-Sub", "no", "k", "norefersub"},
			{"Refer-Sub", "false", "Refer-Sub", "true", "k", "norefersub"},
		},
		refer.Declined: {
			{"Refer-Sub", "false", "k", "timer, NoReferSub"}, {"refer-sub", "FALSE ;x=1", "Require", "multiple-refer,norefersub"},
		},
		refer.DeclinedWithoutTag: {{"Refer-Sub", "false", "Supported", "timer"}},
	} {
		for _, pairs := range headers {
			assert.Equal(t, want, read(t, message(nil, append(pairs, "r", "sip:a@x")...), nil).Subscription, pairs)
		}
	}
	assert.Equal(t, "implicit", refer.Implicit.String())
	assert.Equal(t, "declined without norefersub", refer.DeclinedWithoutTag.String())
}

func TestTargetDialog(t *testing.T) {
	for value, want := range map[string]refer.Dialog{
		"":                                    {},
		"a@[::1]":                             {CallID: "a@[::1]"},
		"a#1;local-tag=q+/w==":                {CallID: "a#1", LocalTag: "q+/w=="},
		`a"<b ; Remote-Tag = 2;x;local-tag=1`: {CallID: `a"<b`, LocalTag: "1", RemoteTag: "2"},
	} {
		assert.Equal(t, want, read(t, message(nil, "r", "sip:a@x", "Target-Dialog", value, "Target-Dialog", value), nil).Dialog)
	}
}

var multipart = "--b\r\nContent-Type: application/sdp\r\n\r\n" + offer + "\r\n--b\r\nContent-Type: text/plain\r\n\r\nhi\r\n" +
	"--b\r\nContent-Type: APPLICATION/vnd.3gpp.mcptt-info\r\n\r\n" + chatInfo + "\r\n--b--"

var targets = map[string]refer.Target{
	"sip:a?b;c=d@x":                                        {URI: "sip:a?b;c=d@x"},
	"tel:+1?a=1+2&a=%2541&&=x&flag":                        {URI: "tel:+1", Header: header("a", "1+2", "a", "%41", "flag", "")},
	"sip:a@x?%41=b=c%0D%0AVia:%20x":                        {URI: "sip:a@x", Header: header("A", "b=c\r\nVia: x")},
	"http://x?body=&Content-Type=a/b":                      {URI: "http://x"},
	"sip:a@x?Content-Type=&BODY=" + escape(chatInfo):       {URI: "sip:a@x", Info: &mcpttinfo.Info{SessionType: "chat"}},
	"sip:a@x?body=" + escape(offer) + "&c=application/sdp": {URI: "sip:a@x", SDP: offer},
	"sip:a@x?Content-Type=multipart/mixed%3Bboundary=b&Content-Length=1&body=" + escape(multipart): {
		URI: "sip:a@x", Info: &mcpttinfo.Info{SessionType: "chat"}, SDP: offer, Parts: []sipmsg.Part{{Type: "text/plain", Body: []byte("hi")}},
	},
}

func TestParseTarget(t *testing.T) {
	for uri, want := range targets {
		assert.Equal(t, want, must(refer.ParseTarget(identity.URI(uri))), uri)
		assert.Equal(t, []refer.Target{want}, read(t, listed(uri), nil).Targets, uri)
	}
}

func TestParseTargetRefuses(t *testing.T) {
	const mixed = "sip:a@x?c=multipart/mixed;boundary=b&body="
	twoInfos := strings.Replace(multipart, "text/plain\r\n\r\nhi", string(sipmsg.TypeMCPTTInfo)+"\r\n\r\n"+chatInfo, 1)
	for uri, want := range map[string]error{
		"sip:%zz@x": mcx.ErrMalformed, "sip:a@x?%=1": mcx.ErrMalformed, "sip:a@x?=%2&b": mcx.ErrMalformed,
		"sip:a@x?body=&body=":                                          mcx.ErrMalformed,
		"sip:a@x?body=hello":                                           mcx.ErrMalformed,
		"sip:a@x?body=" + escape(escape(chatInfo)):                     mcx.ErrMalformed,
		"sip:a@x?c=a/b&c=c/d&body=1":                                   mcx.ErrMalformed,
		mixed + escape(multipart[:40]):                                 mcx.ErrMalformed,
		mixed + escape(twoInfos):                                       mcx.ErrMalformed,
		mixed + escape(strings.Repeat("--b\r\n\r\nx\r\n", 65)+"--b--"): mcx.ErrTooLarge,
		"sip:a@x?a" + strings.Repeat("&a", 256):                        mcx.ErrTooLarge,
		must(keyedHop.EncryptURI("sip:a@x")):                           optional.ErrEncrypted,
	} {
		target, err := refer.ParseTarget(identity.URI(uri))
		require.ErrorIs(t, err, want, uri)
		assert.Zero(t, target)
	}
}

func TestMethod(t *testing.T) {
	for uri, want := range map[identity.URI]sipmsg.Method{
		"sip:a@x": "INVITE", "sip:a@x;method=invite": "INVITE", "sip:a;method=BYE@x": "INVITE", "sip:a@x;method": "INVITE",
		"sip:a@x;lr;Method=bye": "BYE", "sip:x;method=BYE": "BYE", "sip:a@x?method=BYE": "BYE", "urn:a;method=BYE": "BYE",
		"sip:a@x;%6Dethod=%42YE":           "BYE",
		"sip:a@x;method=INVITE;method=BYE": "BYE",
		"sip:a@x;method=INVITE?method=BYE": "BYE",
		"sip:a@x?method=%2549NVITE":        "%49NVITE",
		"sip:a@x?method=ınvite":            "ıNVITE",
	} {
		assert.Equal(t, want, must(refer.ParseTarget(uri)).Method(), uri)
	}
	assert.Equal(t, sipmsg.Method("%"), refer.Target{URI: "sip:a@x;method=%"}.Method())
}
