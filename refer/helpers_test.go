package refer_test

import (
	"html"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

const (
	session identity.URI = "sip:session7@pf.example"

	chatInfo = `<mcpttinfo><mcptt-Params><session-type>chat</session-type></mcptt-Params></mcpttinfo>`
	offer    = "v=0\r\nm=audio 4000 RTP/AVP 96\r\n"
)

var (
	keyedHop  = newHop("sip:ann@mc.example", false)
	signedHop = newHop("sip:ann@mc.example", true)
	otherHop  = newHop("sip:bob@mc.example", false)
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func newHop(user identity.URI, signed bool) *xmlsec.Hop {
	key := must(xmlsec.NewKey(1, []byte("0123456789abcdef")))
	return must(xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{key}, ReadAs: user, Unsigned: !signed}))
}

func escape(s string) string { return strings.ReplaceAll(url.QueryEscape(s), "+", "%20") }

func header(pairs ...string) (h sipmsg.Header) {
	for i := 0; i < len(pairs); i += 2 {
		h.Add(pairs[i], pairs[i+1])
	}
	return h
}

// message returns a REFER with these parts and these names and values.
func message(parts []sipmsg.Part, pairs ...string) *sipmsg.Message {
	msg := &sipmsg.Message{Method: sipmsg.REFER, RequestURI: session}
	must(0, msg.SetParts(parts...))
	msg.Header = append(msg.Header, header(pairs...)...)
	return msg
}

func listPart(id string, uris ...string) sipmsg.Part {
	body := []byte("<resource-lists><list>")
	for _, uri := range uris {
		body = append(body, `<entry uri="`+html.EscapeString(uri)+`"/>`...)
	}
	return sipmsg.Part{Type: sipmsg.TypeResourceLists, ID: id, Body: append(body, "</list></resource-lists>"...)}
}

// listed returns a REFER with a list of these URIs.
func listed(uris ...string) *sipmsg.Message {
	return message([]sipmsg.Part{listPart("l@x", uris...)}, "Refer-To", "<cid:l@x>")
}

// emergency is a typical target.
func emergency(uri identity.URI) refer.Target {
	return refer.Target{URI: uri, Header: header("Answer-Mode", "Auto;require"), SDP: offer, Info: &mcpttinfo.Info{
		SessionType: mcpttinfo.Private, Emergency: optional.Of(true), CallingAlias: optional.Of[identity.URI]("sip:chief@mc.example"),
	}}
}

// overTheWire writes a message and reads it again.
func overTheWire(msg *sipmsg.Message) *sipmsg.Message { return must(sipmsg.Parse(must(msg.Marshal()))) }

// requireSame compares requests but for what came encrypted, which only the
// second remembers, and for the Content-IDs that signing adds.
func requireSame(t require.TestingT, want, got *refer.Request) {
	type target struct {
		URI       identity.URI
		Header    sipmsg.Header
		Info, SDP string
		Parts     [][5]any
	}
	parts := func(all []sipmsg.Part) (flat [][5]any) {
		for _, p := range all {
			if strings.HasSuffix(p.ID, "@mcx.invalid") && p.Type.IsXML() {
				p.ID = ""
			}
			flat = append(flat, [5]any{p.Type, p.Params, p.ID, p.Header, string(p.Body)})
		}
		return flat
	}
	flatten := func(r *refer.Request) []any {
		flat := []any{r.Direct, r.Subscription, r.Dialog, parts(r.Parts)}
		for _, t := range r.Targets {
			var info []byte
			if t.Info != nil {
				info = must(t.Info.Marshal(xmlsec.Clear()))
			}
			flat = append(flat, target{t.URI, t.Header, string(info), t.SDP, parts(t.Parts)})
		}
		return flat
	}
	require.Equal(t, flatten(want), flatten(got))
}

func read(tb testing.TB, msg *sipmsg.Message, hop *xmlsec.Hop) *refer.Request {
	tb.Helper()
	r, err := refer.Read(msg, hop)
	require.NoError(tb, err)
	return r
}
