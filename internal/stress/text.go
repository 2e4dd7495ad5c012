package main

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// The pieces that the inputs are made of.

const key = "000102030405060708090a0b0c0d0e0f"

var hop = must(xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{must(xmlsec.ParseKey("1", key))}, ReadAs: "sip:ann@mc.example"}))

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// numbered repeats text n times, each with its number in place of "#".
func numbered(text string, n int) string {
	var b strings.Builder
	for i := range n {
		b.WriteString(strings.ReplaceAll(text, "#", strconv.Itoa(i)))
	}
	return b.String()
}

func nested(n int) string { return strings.Repeat("<a>", n) + strings.Repeat("</a>", n) }

func part(t sipmsg.MediaType, body string) string {
	return "--boundary\r\nContent-Type: " + string(t) + "\r\nContent-ID: <" + string(t) + ">\r\n\r\n" + body + "\r\n"
}

func infoXML(content string) string {
	return `<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params><session-type>first-to-answer</session-type>` + content + "</mcptt-Params></mcpttinfo>"
}

func info(content string) string { return part(sipmsg.TypeMCPTTInfo, infoXML(content)) }

func list(entries string) string {
	return part(sipmsg.TypeResourceLists, `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>`+entries+"</list></resource-lists>")
}

func offer(more string) string {
	return part(sipmsg.TypeSDP, "v=0\r\nm=audio 9 RTP/AVP 99\r\na=rtpmap:99 AMR-WB/16000\r\nm=application 9 udp MCPTT\r\na=fmtp:MCPTT mc_implicit_request\r\n"+more)
}

const toBob = `<entry uri="sip:bob@mc.example"/>`

func request(method, headers, parts string) string {
	body := parts + "--boundary--\r\n"
	return fmt.Sprintf("%s sip:pf@mc.example SIP/2.0\r\nP-Asserted-Identity: <sip:radio@ims.example>\r\n%s"+
		"Content-Type: multipart/mixed;boundary=boundary\r\nContent-Length: %d\r\n\r\n%s", method, headers, len(body), body)
}

// Each of these is an INVITE that is allowed, with something added in one place.

func withHeaders(headers string) string {
	return request("INVITE", headers, offer("")+info("")+list(toBob))
}
func withParts(parts string) string {
	return request("INVITE", "", offer("")+info("")+list(toBob)+parts)
}
func withOffer(lines string) string { return request("INVITE", "", offer(lines)+info("")+list(toBob)) }
func withInfo(content string) string {
	return request("INVITE", "", offer("")+info(content)+list(toBob))
}
func withEntries(entries string) string {
	return request("INVITE", "", offer("")+info("")+list(entries))
}

func refer(entries string) string {
	return request("REFER", "Refer-To: <cid:"+string(sipmsg.TypeResourceLists)+">\r\n", list(entries))
}

func profileWith(content string) string {
	return `<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0"><ruleset xmlns="urn:ietf:params:xml:ns:common-policy"><rule><actions>` +
		rights("allow-private-call", "allow-request-first-to-answer-call", "allow-location-info-when-talking") +
		"</actions></rule></ruleset>" + content + "</mcptt-user-profile>"
}

func rights(names ...string) (elements string) {
	for _, name := range names {
		elements += fmt.Sprintf(`<%s xmlns="urn:3gpp:mcptt:user-profile:1.0">true</%[1]s>`, name)
	}
	return elements
}
