package memhost_test

import (
	"encoding/xml"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/sipmsg"
)

var rewrite = flag.Bool("rewrite", false, "write the transcripts in testdata anew")

// A transcript has a line for each message that the host sends in a scene. A change that is meant
// to alter no verdict must alter none of them.
func TestTranscripts(t *testing.T) {
	l := layout{unlogged: true}
	w := newWorld(t, l, l.directory(t))
	var transcript strings.Builder
	start := w.now
	w.tamper = func(p *packet) bool {
		if msg, err := sipmsg.Parse(p.wire); err == nil && p.bounce != nil && msg.Status != sipmsg.StatusTrying {
			fmt.Fprintf(&transcript, "%v %s > %s: %s\n", w.now.Sub(start), p.from, p.to, drawn.ReplaceAllString(describe(t, msg), "*"))
		}
		return true
	}
	for _, s := range append([]scene{{"coming on duty", (*world).comeOnDuty}}, day...) {
		transcript.Reset()
		start = w.now
		s.play(w)
		for _, r := range w.radios() {
			r.inbox = nil
		}
		path := filepath.Join("testdata", strings.ReplaceAll(s.name, " ", "-")+".txt")
		if *rewrite {
			require.NoError(t, os.WriteFile(path, []byte(transcript.String()), 0o600))
		}
		recorded, err := os.ReadFile(path)
		require.NoError(t, err)
		assert.Equal(t, string(recorded), transcript.String(), "if %s should change, run this test with -rewrite", path)
	}
}

// drawn matches what depends on the order in which tokens are drawn.
var drawn = regexp.MustCompile(`id\d+|\b[0-9a-f]{16,}\b|(p-id|p-id-fa|refer;id)=\S+`)

// leftOut are the headers of the SIP stack, and those that every message of a kind has.
var leftOut = []string{
	"Via", "From", "To", "Call-ID", "CSeq", "Max-Forwards", "Content-Type", "Content-Length", "Allow", "Supported", "Accept-Contact", "P-Asserted-Service",
}

func describe(t *testing.T, msg *sipmsg.Message) string {
	t.Helper()
	words := []string{strings.TrimSpace(kind(msg) + " " + string(msg.RequestURI))}
	for _, f := range msg.Header {
		if value, _, _ := strings.Cut(f.Value, ";+g.3gpp"); !slices.ContainsFunc(leftOut, f.Is) {
			words = append(words, f.Name+": "+value)
		}
	}
	parts, err := msg.Parts()
	require.NoError(t, err)
	for _, p := range parts {
		_, name, _ := strings.Cut(string(p.Type), "/")
		if p.Type.IsXML() {
			name = flatten(string(p.Body))
		}
		words = append(words, name)
	}
	return strings.Join(words, " | ")
}

// flatten gives a document's values, each after the name of its element or attribute.
func flatten(document string) string {
	var words []string
	name := ""
	for decoder := xml.NewDecoder(strings.NewReader(document)); ; {
		token, _ := decoder.Token()
		switch token := token.(type) {
		case nil:
			return strings.Join(words, " ")
		case xml.StartElement:
			if !slices.Contains([]string{"URI", "String", "Boolean"}, strings.TrimPrefix(strings.TrimPrefix(token.Name.Local, "mcptt"), "mcdata")) {
				name = token.Name.Local
			}
			for _, a := range token.Attr {
				if a.Name.Space != "xmlns" && a.Name.Local != "xmlns" && a.Value != "Normal" {
					words = append(words, a.Name.Local+"="+a.Value)
				}
			}
		case xml.CharData:
			if text := strings.TrimSpace(string(token)); text != "" {
				words = append(words, name+"="+text)
			}
		}
	}
}
