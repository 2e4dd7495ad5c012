package main

import (
	"strings"

	"github.com/mcx/mcx/sipmsg"
)

// A limit is an input just past one, and what the error must say.
type limit struct {
	cause string
	input func() string
}

var messageLimits = map[string]limit{
	"size":    {"1 MiB", func() string { return withParts(part("text/plain", strings.Repeat("x", sipmsg.MaxSize))) }},
	"headers": {"256 header lines", func() string { return withHeaders(numbered("X-#: y\r\n", 254)) }},
	"parts":   {"64 body parts", func() string { return withParts(numbered(part("text/x#", "x"), 62)) }},
	"nesting": {"4 deep", func() string {
		return withParts("--boundary\r\n" + numbered("Content-Type: multipart/mixed;boundary=b#\r\n\r\n--b#\r\n", 4) +
			"\r\nx\r\n--b3--\r\n--b2--\r\n--b1--\r\n--b0--\r\n")
	}},
	"depth":             {"64 deep", func() string { return withInfo(nested(63)) }},
	"deepest":           {"64 deep", func() string { return withInfo(nested(140000)) }},
	"attributes":        {"256 attributes", func() string { return withInfo("<a" + numbered(` a#=""`, 257) + "/>") }},
	"entries":           {"10000 entries", func() string { return withEntries(strings.Repeat(toBob, 10001)) }},
	"encrypted-entries": {"1 MiB", func() string { return withEntries(numbered(`<entry uri="sip:u#@mc.example"/>`, 10000)) }},
	"refer-entries":     {"10000 entries", func() string { return refer(strings.Repeat(toBob, 10001)) }},
	"refer-depth": {"64 deep", func() string {
		return refer(`<entry uri="sip:bob@h?body=` + strings.NewReplacer("<", "%3C", `"`, "'").Replace(infoXML(nested(63))) + `"/>`)
	}},
	"decrypted-depth": {"64 deep", func() string {
		return withInfo(`<a type="Encrypted">` + string(must(hop.EncryptElement([]byte(nested(62))))) + "</a>")
	}},
}

var profileLimits = map[string]limit{
	"size":       {"16 MiB", func() string { return profileWith(strings.Repeat("<a/>", 4<<20)) }},
	"attributes": {"256 attributes", func() string { return profileWith("<a" + numbered(` a#=""`, 257) + "/>") }},
	// The most elements that fit, and only then the fault.
	"depth": {"64 deep", func() string { return profileWith(strings.Repeat("<a/>", 4<<20-1000) + nested(64)) }},
}
