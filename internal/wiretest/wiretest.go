// Package wiretest writes SIP messages for tests from plain text, so that the readers are not tested
// only against our own writers.
package wiretest

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// Every [Request] goes to PSI, and comes from AnnRadio.
const (
	PSI      identity.URI = "sip:pf@mc.example"
	AnnRadio identity.URI = "sip:radio1@ims.example"
)

// A Part is a body part with its header.
type Part string

// PartOf returns a part of this type.
func PartOf(contentType sipmsg.MediaType, body string) Part {
	return Part("Content-Type: " + string(contentType) + "\r\n\r\n" + body)
}

// SDPPart returns an offer or an answer.
func SDPPart(sdp string) Part { return PartOf(sipmsg.TypeSDP, sdp) }

// InfoXML returns an mcptt-info. The session type may be empty.
func InfoXML(sessionType string, elements ...string) string {
	if sessionType != "" {
		sessionType = "<session-type>" + sessionType + "</session-type>"
	}
	return `<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>` + sessionType + strings.Join(elements, "") + "</mcptt-Params></mcpttinfo>"
}

// InfoPart is [InfoXML] as a part.
func InfoPart(sessionType string, elements ...string) Part {
	return PartOf(sipmsg.TypeMCPTTInfo, InfoXML(sessionType, elements...))
}

// Element returns an XML element that holds a value.
func Element[T any](name string, value T) string { return fmt.Sprintf("<%s>%v</%[1]s>", name, value) }

// ListPart returns a resource list.
func ListPart(uris ...identity.URI) Part {
	entries := ""
	for _, uri := range uris {
		entries += `<entry uri="` + strings.ReplaceAll(string(uri), "&", "&amp;") + `"/>`
	}
	return "Content-ID: <list@radio>\r\n" + PartOf(sipmsg.TypeResourceLists,
		`<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>`+entries+"</list></resource-lists>")
}

// ReportXML returns a location report with this ID.
func ReportXML(id string) string {
	return `<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0"><Report ReportID="` + id + `" ReportType="NonEmergency">` +
		`<CurrentLocation><CurrentCoordinate><longitude><threebytes>611669</threebytes></longitude>` +
		`<latitude><threebytes>4893354</threebytes></latitude></CurrentCoordinate></CurrentLocation></Report></location-info>`
}

// ReportPart is [ReportXML] as a part.
func ReportPart(id string) Part { return PartOf(sipmsg.TypeMCPTTLocation, ReportXML(id)) }

// Multipart joins parts.
func Multipart(parts ...Part) (contentType, body string) {
	for _, p := range parts {
		body += "--next\r\n" + string(p) + "\r\n"
	}
	return "multipart/mixed;boundary=next", body + "--next--\r\n"
}

// Wire returns a message. The headers are lines, each ending in "\n".
func Wire(start, headers string, parts ...Part) []byte {
	method, _, _ := strings.Cut(start, " ")
	if method == "SIP/2.0" {
		method = "INVITE"
	}
	headers = "Via: SIP/2.0/TCP 192.0.2.1;branch=z9hG4bK7\nFrom: <sip:anonymous@ims.example>;tag=7\nTo: <sip:pf@mc.example>\n" +
		"Call-ID: 7@192.0.2.1\nCSeq: 7 " + method + "\n" + headers
	var contentType, body string
	if len(parts) > 0 {
		contentType, body = Multipart(parts...)
		headers += "Content-Type: " + contentType + "\n"
	}
	return fmt.Appendf(nil, "%s\r\n%sContent-Length: %d\r\n\r\n%s", start, strings.ReplaceAll(headers, "\n", "\r\n"), len(body), body)
}

// Parse reads a message that must be well formed.
func Parse(tb testing.TB, wire []byte) *sipmsg.Message {
	tb.Helper()
	msg, err := sipmsg.Parse(wire)
	require.NoError(tb, err)
	return msg
}

// Request returns one that ann's client has sent.
func Request(tb testing.TB, method sipmsg.Method, headers string, parts ...Part) *sipmsg.Message {
	tb.Helper()
	return Parse(tb, Wire(fmt.Sprint(method, " ", PSI, " SIP/2.0"), "P-Asserted-Identity: <"+string(AnnRadio)+">\n"+headers, parts...))
}

// Invite has an offer with no implicit floor request.
func Invite(tb testing.TB, headers string, parts ...Part) *sipmsg.Message {
	tb.Helper()
	return Request(tb, sipmsg.INVITE, headers, append(parts, SDPPart(Offer("client", false)))...)
}

// Offer returns SDP with speech and floor control.
func Offer(origin string, implicitFloor bool) string {
	sdp := "v=0\r\no=" + origin + " 1 1 IN IP4 192.0.2.1\r\ns=-\r\nc=IN IP4 192.0.2.1\r\nt=0 0\r\n" +
		"m=audio 5000 RTP/AVP 99\r\na=rtpmap:99 AMR-WB/16000/1\r\nm=application 5002 udp MCPTT\r\na=fmtp:MCPTT mc_queueing"
	if implicitFloor {
		sdp += ";mc_implicit_request"
	}
	return sdp + "\r\n"
}

// Outcome returns "allowed", "488" or "403/144".
func Outcome(v procedure.Verdict) string {
	switch {
	case v.Allowed:
		return "allowed"
	case v.Warning == 0:
		return fmt.Sprint(int(v.Status))
	}
	return fmt.Sprint(int(v.Status), "/", v.Warning.Number())
}

// OverWire returns what the next hop parses.
func OverWire(tb testing.TB) func(*sipmsg.Message, error) *sipmsg.Message {
	tb.Helper()
	return func(msg *sipmsg.Message, err error) *sipmsg.Message {
		require.NoError(tb, err)
		return Parse(tb, []byte(Text(tb, msg)))
	}
}

// Text returns a message's wire text.
func Text(tb testing.TB, msg *sipmsg.Message) string {
	tb.Helper()
	wire, err := msg.Marshal()
	require.NoError(tb, err)
	return string(wire)
}

// Values returns those of one header.
func Values(h sipmsg.Header, name string) []string { return slices.Collect(h.Values(name)) }

// Must panics on an error.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Keyed returns a signed hop with a key of its own for each number.
func Keyed(number byte, readAs, writeAs identity.URI) *xmlsec.Hop {
	key := Must(xmlsec.NewKey(xmlsec.KeyID(number), SecretOf(number)))
	return Must(xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{key}, ReadAs: readAs, WriteAs: writeAs}))
}

// SecretOf returns the key of [Keyed].
func SecretOf(number byte) []byte { return append([]byte("fifteen secrets"), number) }

// Unsigned is [Keyed] with no signatures.
func Unsigned(number byte, id identity.URI) *xmlsec.Hop {
	return Must(xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{Must(xmlsec.NewKey(xmlsec.KeyID(number), SecretOf(number)))}, ReadAs: id, Unsigned: true}))
}

// Kept returns how many bytes stay in memory for each value that store returns.
func Kept[T any](store func() T) int {
	heap := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC() // the second empties the pools
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	before, values := heap(), make([]T, 20)
	for i := range values {
		values[i] = store()
	}
	after := heap()
	runtime.KeepAlive(values)
	return (after - before) / len(values)
}
