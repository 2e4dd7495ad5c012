package refer_test

import (
	"flag"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// awkward is what one of the layers gives a meaning.
var awkward = rapid.SampledFrom([]string{
	"%", "%41", "%25", "&", "&amp;", "&body=", "=", "?", "+", "@", ";", ",", "<", ">", `"`, "'", `\`, "#", " ", "\t", "\r\n", "\n", "\r",
	"]]>", "é", "\U0001F692", "\r\n--MCX-part\r\n", "\r\n--MCX-part--\r\n", ";iv=a;alg=b@", "a",
})

func joined(pieces *rapid.Generator[string]) *rapid.Generator[string] {
	return rapid.Map(rapid.SliceOfN(pieces, 0, 6), func(s []string) string { return strings.Join(s, "") })
}

var (
	anyBytes = joined(rapid.OneOf(awkward, rapid.Map(rapid.SliceOf(rapid.Byte()), func(b []byte) string { return string(b) })))

	// XML holds no NUL, and no white space at the ends of a value.
	xmlText = rapid.Map(joined(awkward), func(s string) string { return "(" + s + ")" })

	anyURI = rapid.StringMatching(`sips?:([a-c&=+$,;?/'#é]|%[0-9A-F]{2}){1,8}@(x|\[::1\]:5060)(;[a-c]=[a-c&+]{1,3})?|sip:x|tel:\+[0-9]{1,4}`)

	anyParts = rapid.Custom(func(t *rapid.T) (parts []sipmsg.Part) {
		for _, id := range rapid.SliceOfNDistinct(rapid.SampledFrom([]string{"", "a%@x", "targets@mcx.invalid"}), 0, 2, rapid.ID).Draw(t, "ids") {
			parts = append(parts, sipmsg.Part{
				Type:   rapid.SampledFrom([]sipmsg.MediaType{"text/plain", sipmsg.TypeMCPTTLocation, sipmsg.TypeResourceLists}).Draw(t, "type"),
				Params: rapid.SampledFrom([]string{"", `a="b&c"`}).Draw(t, "params"),
				Header: rapid.SampledFrom([]sipmsg.Header{nil, header("Content-Disposition", "render"), header("Route", "x")}).Draw(t, "header"),
				ID:     id, Body: []byte(anyBytes.Draw(t, "body")),
			})
		}
		return parts
	})

	anyTarget = rapid.Custom(func(t *rapid.T) refer.Target {
		target := refer.Target{URI: identity.URI(anyURI.Draw(t, "uri")), SDP: anyBytes.Draw(t, "sdp"), Parts: anyParts.Draw(t, "parts")}
		for range rapid.IntRange(0, 3).Draw(t, "headers") {
			target.Header.Add("h"+anyBytes.Draw(t, "name"), anyBytes.Draw(t, "value"))
		}
		if rapid.Bool().Draw(t, "info") {
			target.Info = &mcpttinfo.Info{
				SessionType: mcpttinfo.SessionType(xmlText.Draw(t, "type")), Emergency: optional.Of(rapid.Bool().Draw(t, "emergency")),
				ClientID: optional.Of(xmlText.Draw(t, "client")), CallingAlias: optional.Of(identity.URI(xmlText.Draw(t, "alias"))),
			}
		}
		return target
	})

	anyDialog = rapid.Custom(func(t *rapid.T) refer.Dialog {
		tag := rapid.StringMatching("[a.!%*_+`'~-]{0,3}")
		return refer.Dialog{
			CallID:   rapid.StringMatching(`[a%+()<>:\\"/?{}@]{1,6}`).Draw(t, "call"),
			LocalTag: tag.Draw(t, "local"), RemoteTag: tag.Draw(t, "remote"),
		}
	})
)

func TestWhatIsBuiltReadsBackTheSame(t *testing.T) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		require.NoError(t, seed.Set("1"))
	}
	for name, hop := range map[string]*xmlsec.Hop{"clear": nil, "encrypted": keyedHop, "signed": signedHop} {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			r := &refer.Request{
				Targets:      rapid.SliceOfN(anyTarget, 1, 3).Draw(t, "targets"),
				Subscription: refer.Subscription(rapid.Uint8Max(2).Draw(t, "subscription")),
				Dialog:       rapid.OneOf(anyDialog, rapid.Just(refer.Dialog{})).Draw(t, "dialog"),
				Parts:        anyParts.Draw(t, "parts"),
			}
			r.Direct = len(r.Targets) == 1 && rapid.Bool().Draw(t, "direct")
			msg, err := r.Encode(session, hop)
			require.NoError(t, err)
			got, err := refer.Read(overTheWire(msg), hop)
			require.NoError(t, err)
			requireSame(t, r, got)
		}))
	}
}
