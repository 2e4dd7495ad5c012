package resourcelists_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/sipmsg"
)

// typical is the list of a private call's INVITE.
var typical = []sipmsg.Part{{Type: sipmsg.TypeResourceLists, Body: must(resourcelists.New("sip:bob@mc.example").Marshal(nil))}}

func readTypical() { must(must(must(resourcelists.Find(typical)).Decrypt(nil)).Targets()) }

func TestAllocations(t *testing.T) {
	// The copy of the text, the document, its entry and the targets. The least of
	// many runs counts, because the race detector empties the parser's pool at random.
	least := 100.0
	for range 50 {
		least = min(least, testing.AllocsPerRun(1, readTypical))
	}
	assert.LessOrEqual(t, least, 4.0)
}

func BenchmarkTargets(b *testing.B) {
	b.ReportAllocs()
	for b.Loop() {
		readTypical()
	}
}

// BenchmarkScale reads, decrypts and takes the targets. Ten times the input
// should cost ten times as much.
func BenchmarkScale(b *testing.B) {
	for _, shape := range []struct {
		name string
		text func(n int) string
	}{
		{"entries", func(n int) string { return repeat(n, `<entry uri="sip:#N@x" c:copyControl="to"/>`) }},
		{"lists", func(n int) string { return repeat(n, `<list name="#N"><entry uri="sip:#N@x"/></list>`) }},
		{"elements", func(n int) string { return `<entry uri="a"/>` + repeat(n, `<v:e#N/>`) }},
		{"attributes", func(n int) string { return repeat(n/25, `<entry uri="a"`+repeat(250, ` v:a#N=""`)+`/>`) }},
		{"namespaces", func(n int) string { return repeat(n, `<entry uri="a" xmlns:p#N="urn:#N" p#N:a=""/>`) }},
		{"encrypted", func(n int) string {
			levels := n / 100
			return strings.Repeat("<list"+repeat(100, ` xmlns:p#N="urn:#N"`)+">", levels) +
				repeat(n, sealedEntry("sip:a@x")+sealedElement("<f/>")) + strings.Repeat("</list>", levels)
		}},
	} {
		for _, n := range []int{500, 5000} {
			data := []byte(inList(shape.text(n)))
			b.Run(fmt.Sprintf("shape=%s/n=%d", shape.name, n), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					must(must(must(resourcelists.Parse(data)).Decrypt(annHop)).Targets())
				}
			})
		}
	}
}
