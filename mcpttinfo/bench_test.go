package mcpttinfo_test

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/sipmsg"
)

// typical is the document of a private call's INVITE.
var typical = []byte(`<?xml version="1.0" encoding="UTF-8"?><mcpttinfo xmlns="` + mcpttSpace + `"><mcptt-Params>` +
	`<session-type>private</session-type>` + wrap("mcptt-client-id", "String", "urn:uuid:6f1c2a90-55d3-4e0b-9a77-0c4be1d2f385") +
	`</mcptt-Params></mcpttinfo>`)

func TestAllocations(t *testing.T) {
	parts := []sipmsg.Part{{Type: sipmsg.TypeSDP}, {Type: sipmsg.TypeMCPTTInfo, Body: typical}}
	// The copy of the text, and the Info. The least of many runs counts, because
	// the race detector empties the parser's pool at random.
	least := 100.0
	for range 50 {
		least = min(least, testing.AllocsPerRun(1, func() { must(must(mcpttinfo.Find(parts, mcx.MCPTT)).Decrypt(nil)) }))
	}
	assert.LessOrEqual(t, least, 2.0)
}

func BenchmarkParse(b *testing.B) {
	// A comment is enough to need the full reader.
	unusual := bytes.Replace(typical, []byte("<mcptt-Params>"), []byte("<!-- a call --><mcptt-Params>"), 1)
	for i, data := range [][]byte{typical, unusual} {
		form := "form=" + []string{"usual", "other"}[i]
		b.Run(form+"/reader=encoding-xml", func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				var small struct {
					SessionType string `xml:"mcptt-Params>session-type"`
					RequestURI  string `xml:"mcptt-Params>mcptt-request-uri>mcpttURI"`
					ClientID    string `xml:"mcptt-Params>mcptt-client-id>mcpttString"`
					Emergency   bool   `xml:"mcptt-Params>emergency-ind>mcpttBoolean"`
				}
				must(0, xml.Unmarshal(data, &small))
			}
		})
		b.Run(form+"/reader=mcx", func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				must(mcpttinfo.Parse(data))
			}
		})
	}
}

func BenchmarkMarshal(b *testing.B) {
	i := must(mcpttinfo.Parse(typical))
	b.ReportAllocs()
	for b.Loop() {
		must(i.Marshal(nil))
	}
}

func repeat(n int, format string) string {
	var b strings.Builder
	for k := range n {
		b.WriteString(strings.ReplaceAll(format, "#N", fmt.Sprint(10000+k)))
	}
	return b.String()
}

// BenchmarkScale reads, decrypts and asks for each extension. Ten times the
// input should cost ten times as much.
func BenchmarkScale(b *testing.B) {
	for _, shape := range []struct {
		name string
		text func(n int) string
	}{
		{"users", func(n int) string { return repeat(n, wrap("non-acknowledged-user", "URI", "sip:#N@b")) }},
		{"repeats", func(n int) string { return repeat(n, `<originated-by>sip:a@b;x=#N</originated-by>`) }},
		{"elements", func(n int) string { return repeat(n, `<v:e#N/><later#N>x</later#N>`) }},
		{"attributes", func(n int) string { return repeat(n/25, `<v:e`+repeat(250, ` a#N=""`)+`/>`) }},
		{"namespaces", func(n int) string { return repeat(n, `<p#N:e xmlns:p#N="urn:#N"/>`) }},
		{"encrypted", func(n int) string {
			levels := n / 100
			return strings.Repeat("<anyExt"+repeat(100, ` xmlns:p#N="urn:#N"`)+">", levels) +
				repeat(n, sealed("non-acknowledged-user", "sip:a@b")+sealed("v:e", "<f/>")) + strings.Repeat("</anyExt>", levels)
		}},
	} {
		for _, n := range []int{500, 5000} {
			data := []byte(inParams(shape.text(n)))
			b.Run(fmt.Sprintf("shape=%s/n=%d", shape.name, n), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					i := must(must(mcpttinfo.Parse(data)).Decrypt(annHop))
					for _, name := range i.ExtensionNames() {
						i.Extension(name)
					}
				}
			})
		}
	}
}
