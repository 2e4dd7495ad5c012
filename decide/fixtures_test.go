package decide_test

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

const (
	ann, annRadio identity.URI = "sip:ann@mc.example", "sip:radio1@ims.example"
	bob, bobRadio identity.URI = "sip:bob@mc.example", "sip:radio2@ims.example"
	cat, dan      identity.URI = "sip:cat@mc.example", "sip:dan@mc.example"
	fire, rescue  identity.URI = "sip:fire@mc.example", "sip:rescue@mc.example"
	driver, guard identity.URI = "sip:driver@alias.example", "sip:guard@alias.example"
	psi, focus    identity.URI = "sip:pf@mc.example", "sip:focus@mc.example"
)

var (
	now    = time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC)
	policy = decide.Policy{PSI: psi}
	yes    = optional.Of(true)
)

// callerFacts are those of ann, who has these rights.
func callerFacts(rights ...profile.Right) decide.OriginatingFacts {
	return decide.OriginatingFacts{
		Now: now, Caller: decide.Binding{ID: ann, PublicID: annRadio}, Controlling: focus,
		Profile: &profile.Profile{Rights: profile.Grant(rights...)},
		Session: decide.Session{SDP: offer("session", false)},
	}
}

var everyRight = []profile.Right{
	profile.PrivateCall, profile.FirstToAnswerCall, profile.AutomaticCommencement, profile.ManualCommencement,
	profile.ForceAutoAnswer, profile.EmergencyPrivateCall, profile.EmergencyGroupCall, profile.ImminentPerilCall,
	profile.LocationWhenTalking, profile.PrivateCallParticipation,
}

func offer(origin string, implicitFloor bool) string {
	sdp := "v=0\r\no=" + origin + " 1 1 IN IP4 192.0.2.1\r\ns=-\r\nc=IN IP4 192.0.2.1\r\nt=0 0\r\n" +
		"m=audio 5000 RTP/AVP 99\r\na=rtpmap:99 AMR-WB/16000/1\r\nm=application 5002 udp MCPTT\r\na=fmtp:MCPTT mc_queueing"
	if implicitFloor {
		sdp += ";mc_implicit_request"
	}
	return sdp + "\r\n"
}

// The wire text below is written by hand, so that the readers are not tested only
// against our own writers.

// A part is a body part with its header.
type part string

func partOf(contentType sipmsg.MediaType, body string) part {
	return part("Content-Type: " + string(contentType) + "\r\n\r\n" + body)
}

func sdpPart(sdp string) part { return partOf(sipmsg.TypeSDP, sdp) }

func infoXML(sessionType string, elements ...string) string {
	if sessionType != "" {
		sessionType = "<session-type>" + sessionType + "</session-type>"
	}
	return `<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>` + sessionType + strings.Join(elements, "") + "</mcptt-Params></mcpttinfo>"
}

func infoPart(sessionType string, elements ...string) part {
	return partOf(sipmsg.TypeMCPTTInfo, infoXML(sessionType, elements...))
}

func element[T any](name string, value T) string { return fmt.Sprintf("<%s>%v</%[1]s>", name, value) }

var (
	emergency = element("emergency-ind", true)
	toAliases = element("call-to-functional-alias-ind", true)
)

func listPart(uris ...identity.URI) part {
	entries := ""
	for _, uri := range uris {
		entries += `<entry uri="` + strings.ReplaceAll(string(uri), "&", "&amp;") + `"/>`
	}
	return "Content-ID: <list@radio>\r\n" + partOf(sipmsg.TypeResourceLists,
		`<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>`+entries+"</list></resource-lists>")
}

func reportXML(id string) string {
	return `<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0"><Report ReportID="` + id + `" ReportType="NonEmergency">` +
		`<CurrentLocation><CurrentCoordinate><longitude><threebytes>611669</threebytes></longitude>` +
		`<latitude><threebytes>4893354</threebytes></latitude></CurrentCoordinate></CurrentLocation></Report></location-info>`
}

func reportPart(id string) part { return partOf(sipmsg.TypeMCPTTLocation, reportXML(id)) }

func multipart(parts ...part) (contentType, body string) {
	for _, p := range parts {
		body += "--next\r\n" + string(p) + "\r\n"
	}
	return "multipart/mixed;boundary=next", body + "--next--\r\n"
}

// wire returns a message. The headers are lines, each ending in "\n".
func wire(start, headers string, parts ...part) []byte {
	method, _, _ := strings.Cut(start, " ")
	if method == "SIP/2.0" {
		method = "INVITE"
	}
	headers = "Via: SIP/2.0/TCP 192.0.2.1;branch=z9hG4bK7\nFrom: <sip:anonymous@ims.example>;tag=7\nTo: <sip:pf@mc.example>\n" +
		"Call-ID: 7@192.0.2.1\nCSeq: 7 " + method + "\n" + headers
	var contentType, body string
	if len(parts) > 0 {
		contentType, body = multipart(parts...)
		headers += "Content-Type: " + contentType + "\n"
	}
	return fmt.Appendf(nil, "%s\r\n%sContent-Length: %d\r\n\r\n%s", start, strings.ReplaceAll(headers, "\n", "\r\n"), len(body), body)
}

func parse(tb testing.TB, wire []byte) *sipmsg.Message {
	tb.Helper()
	msg, err := sipmsg.Parse(wire)
	require.NoError(tb, err)
	return msg
}

// request returns one that ann's client has sent.
func request(tb testing.TB, method sipmsg.Method, headers string, parts ...part) *sipmsg.Message {
	tb.Helper()
	return parse(tb, wire(fmt.Sprint(method, " ", psi, " SIP/2.0"), "P-Asserted-Identity: <"+string(annRadio)+">\n"+headers, parts...))
}

// invite has an offer with no implicit floor request.
func invite(tb testing.TB, headers string, parts ...part) *sipmsg.Message {
	tb.Helper()
	return request(tb, sipmsg.INVITE, headers, append(parts, sdpPart(offer("client", false)))...)
}

func referTo(tb testing.TB, headers string, entries ...identity.URI) *sipmsg.Message {
	tb.Helper()
	return request(tb, sipmsg.REFER, "Refer-To: <cid:list@radio>\n"+headers, listPart(entries...))
}

// entry returns a REFER's target. The headers are escaped, each ending in "&".
func entry(target identity.URI, headers string, parts ...part) identity.URI {
	contentType, body := multipart(parts...)
	escape := func(s string) string { return strings.ReplaceAll(url.QueryEscape(s), "+", "%20") }
	return target + identity.URI("?"+headers+"Content-Type="+escape(contentType)+"&body="+escape(body))
}

func readCall(tb testing.TB, msg *sipmsg.Message) *decide.Call {
	tb.Helper()
	call, err := decide.ReadCall(msg, nil)
	require.NoError(tb, err)
	return call
}

// allow decides a call that must be allowed.
func allow(tb testing.TB, msg *sipmsg.Message, facts decide.OriginatingFacts) decide.OriginatingResult {
	tb.Helper()
	v := policy.Originating(readCall(tb, msg), facts)
	require.True(tb, v.Allowed, "%v", v)
	return v
}

// outcome returns "allowed", "488" or "403/144".
func outcome(v decide.Verdict) string {
	switch {
	case v.Allowed:
		return "allowed"
	case v.Warning == 0:
		return fmt.Sprint(int(v.Status))
	}
	return fmt.Sprint(int(v.Status), "/", v.Warning.Number())
}

// originate is the whole of a host's work, but for encoding.
func originate(msg *sipmsg.Message, hop *xmlsec.Hop, facts decide.OriginatingFacts) decide.OriginatingResult {
	call, err := decide.ReadCall(msg, hop)
	if err != nil {
		return decide.OriginatingResult{Verdict: policy.Refusal(err)}
	}
	return policy.Originating(call, facts)
}

// overWire returns what the next hop parses.
func overWire(tb testing.TB) func(*sipmsg.Message, error) *sipmsg.Message {
	tb.Helper()
	return func(msg *sipmsg.Message, err error) *sipmsg.Message {
		require.NoError(tb, err)
		return parse(tb, []byte(text(tb, msg)))
	}
}

func text(tb testing.TB, msg *sipmsg.Message) string {
	tb.Helper()
	wire, err := msg.Marshal()
	require.NoError(tb, err)
	return string(wire)
}

func values(h sipmsg.Header, name string) []string { return slices.Collect(h.Values(name)) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// keyed returns a signed hop with a key of its own for each number.
func keyed(number byte, readAs, writeAs identity.URI) *xmlsec.Hop {
	key := must(xmlsec.NewKey(xmlsec.KeyID(number), secretOf(number)))
	return must(xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{key}, ReadAs: readAs, WriteAs: writeAs}))
}

func secretOf(number byte) []byte { return append([]byte("fifteen secrets"), number) }
