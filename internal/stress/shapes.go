package main

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"strings"

	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A shape is a call that is allowed, and that a careless reader or writer takes
// quadratic time or memory for. At ten times n it is close to a limit.
type shape struct {
	n       int
	message func(n int) string
}

var shapes = map[string]shape{
	"headers":    {24, func(n int) string { return withHeaders(numbered("Accept-Contact: *;+tag#\r\n", n)) }},
	"folded":     {20000, func(n int) string { return withHeaders("Subject: a" + strings.Repeat("\r\n b", n) + "\r\n") }},
	"identities": {5000, func(n int) string { return withHeaders("P-Asserted-Identity: " + numbered("<sip:#@h>,", n) + "\r\n") }},
	"modes":      {8000, func(n int) string { return withHeaders("Answer-Mode: " + numbered("Auto;p#,", n) + "\r\n") }},
	"open-quotes": {30000, func(n int) string {
		return withHeaders("Supported: " + strings.Repeat(`<,`, n/2) + "\r\nSupported: \"" + strings.Repeat(`\",`, n/2) + "\r\n")
	}},

	"parts":      {6, func(n int) string { return withParts(numbered(part("text/x#", strings.Repeat("x", 1000)), n)) }},
	"boundaries": {7000, func(n int) string { return withParts(part("text/plain", strings.Repeat("\r\n--boundary-", n))) }},
	"streams":    {4000, func(n int) string { return withOffer(strings.Repeat("m=audio 9 RTP/AVP 0 8\r\n", n)) }},

	"elements":   {24000, func(n int) string { return withInfo(strings.Repeat("<a/>", n)) }},
	"extensions": {5000, func(n int) string { return withInfo("<anyExt>" + numbered("<e#>1</e#>", n) + "</anyExt>") }},
	"attributes": {25, func(n int) string { return withInfo(strings.Repeat("<a"+numbered(` a#=""`, n)+"/>", 300)) }},
	"namespaces": {2000, func(n int) string { return withInfo(numbered(`<p#:a xmlns:p#="urn:#"/>`, n)) }},
	"scopes":     {1000, func(n int) string { return withInfo(scopes(n/200, strings.Repeat("<a/>", 10*n))) }},
	"encrypted": {120, func(n int) string {
		return withInfo(scopes(n/24, strings.Repeat(`<e type="Encrypted">`+string(must(hop.EncryptElement([]byte("<a/>"))))+"</e>", n)))
	}},
	"references": {20000, func(n int) string { return withInfo("<a>" + strings.Repeat("&#38;", n) + "</a>") }},

	"targets":        {600, func(n int) string { return withEntries(numbered(`<entry uri="sip:u#@mc.example"/>`, n)) }},
	"repeats":        {1000, func(n int) string { return withEntries(numbered(`<entry uri="sip:bob@MC.example;p=#"/>`, n)) }},
	"uri-parameters": {9000, func(n int) string { return withEntries(toBob + `<entry uri="tel:+1` + numbered(";p#", n) + `"/>`) }},
	"refer-targets": {400, func(n int) string {
		return refer(numbered(`<entry uri="sip:u#@h?body=`+strings.NewReplacer("<", "%3C", `"`, "'").Replace(infoXML(""))+`"/>`, n))
	}},
	"neighbours": {200, func(n int) string {
		cells := strings.Repeat("<NeighbouringEcgi>0010010000000000000000000000000001</NeighbouringEcgi>", n)
		return withParts(part(sipmsg.TypeMCPTTLocation, "<location-info><Report><CurrentLocation>"+cells+"</CurrentLocation></Report></location-info>"))
	}},

	"signature-references": {200, signedManyTimes},
}

// scopes puts content below so many levels of 200 namespace declarations.
func scopes(levels int, content string) string {
	return numbered("<a"+strings.ReplaceAll(numbered(` xmlns:p%x#="urn:#"`, 200), "%", "#")+">", levels) + content + strings.Repeat("</a>", levels)
}

// signedManyTimes has a good signature with n references to one large part.
func signedManyTimes(n int) string {
	parts := offer("") + info("<a>"+strings.Repeat("x", 250*n)+"</a>") + list(toBob)
	var references string
	for i, p := range must(must(sipmsg.Parse([]byte(request("INVITE", "", parts)))).Parts())[1:] {
		digest := sha256.Sum256(p.Body)
		references += strings.Repeat(`<Reference URI="cid:`+p.ID+`"><DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"></DigestMethod>`+
			"<DigestValue>"+base64.StdEncoding.EncodeToString(digest[:])+"</DigestValue></Reference>", []int{n, 1}[i])
	}
	signed := `<SignedInfo xmlns="http://www.w3.org/2000/09/xmldsig#">` +
		`<CanonicalizationMethod Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"></CanonicalizationMethod>` +
		`<SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#hmac-sha256"></SignatureMethod>` + references + "</SignedInfo>"
	_, integrity, _ := must(xmlsec.ParseKey("1", key)).Derive("sip:ann@mc.example") // the hop has derived it too
	mac := hmac.New(sha256.New, integrity[:])
	mac.Write([]byte(signed))
	return request("INVITE", "", parts+part(sipmsg.TypeSignatures, `<signatures xmlns="urn:3gpp:ns:mcpttSignedDoc:1.0">`+
		`<Signature xmlns="http://www.w3.org/2000/09/xmldsig#">`+signed+
		"<SignatureValue>"+base64.StdEncoding.EncodeToString(mac.Sum(nil))+"</SignatureValue></Signature></signatures>"))
}
