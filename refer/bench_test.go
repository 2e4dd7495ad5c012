package refer_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

func benchmarkRead(msg *sipmsg.Message, hop *xmlsec.Hop) func(*testing.B) {
	return func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			must(refer.Read(msg, hop))
		}
	}
}

func BenchmarkRead(b *testing.B) {
	r := to(emergency("sip:bob@mc.example"))
	b.Run("hop=clear", benchmarkRead(must(r.Encode(session, nil)), nil))
	b.Run("hop=signed", benchmarkRead(must(r.Encode(session, signedHop)), signedHop))
}

func BenchmarkEncode(b *testing.B) {
	r := to(emergency("sip:bob@mc.example"))
	b.ReportAllocs()
	for b.Loop() {
		must(r.Encode(session, nil))
	}
}

// BenchmarkScale reads. Ten times the input should cost ten times as much.
func BenchmarkScale(b *testing.B) {
	entries := func(n int, hop *xmlsec.Hop) *sipmsg.Message {
		r := refer.Request{Targets: slices.Repeat([]refer.Target{emergency("sip:bob@mc.example")}, n)}
		return must(r.Encode(session, hop))
	}
	embedding := func(n int, element string) *sipmsg.Message {
		return listed("sip:a@x?body=" + escape("<mcpttinfo>"+strings.Repeat(element, n)+"</mcpttinfo>"))
	}
	for _, shape := range []struct {
		name    string
		message func(n int) *sipmsg.Message
	}{
		{"entries", func(n int) *sipmsg.Message { return entries(n, nil) }},
		{"encrypted", func(n int) *sipmsg.Message { return entries(n, keyedHop) }},
		{"headers", func(n int) *sipmsg.Message { return listed("sip:a@x?" + strings.Repeat("a=%41&", n/2)) }},
		{"elements", func(n int) *sipmsg.Message { return embedding(10*n, `<e a="1" b="2"/>`) }},
		{"namespaces", func(n int) *sipmsg.Message { return embedding(10*n, `<p:e xmlns:p="urn:p"/>`) }},
	} {
		for _, n := range []int{50, 500} {
			b.Run(fmt.Sprintf("shape=%s/n=%d", shape.name, n), benchmarkRead(shape.message(n), keyedHop))
		}
	}
}
