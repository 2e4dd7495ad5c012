package resourcelists_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/xmlsec"
)

type (
	document = resourcelists.Document
	list     = resourcelists.List
	entry    = resourcelists.Entry
	items    = []resourcelists.Item
	uris     = []identity.URI
)

const (
	listSpace = "urn:ietf:params:xml:ns:resource-lists"
	copySpace = "urn:ietf:params:xml:ns:copycontrol"
)

var (
	annHop = newHop(1, "sip:ann@mc.example")
	bobHop = newHop(2, "sip:bob@mc.example")
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func newHop(id xmlsec.KeyID, user identity.URI) *xmlsec.Hop {
	key := must(xmlsec.NewKey(id, []byte("0123456789abcdef")))
	return must(xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{key}, ReadAs: user}))
}

// These put content in its place. The prefix v is a vendor's.
func inRoot(s string) string {
	return `<resource-lists xmlns="` + listSpace + `" xmlns:c="` + copySpace + `" xmlns:v="urn:vendor">` + s + `</resource-lists>`
}

func inList(s string) string { return inRoot("<list>" + s + "</list>") }

// sealedEntry and sealedElement are encrypted for annHop.
func sealedEntry(uri string) string { return `<entry uri="` + must(annHop.EncryptURI(uri)) + `"/>` }

func sealedElement(plaintext string) string {
	return fmt.Sprintf(`<v:e type="Encrypted">%s</v:e>`, must(annHop.EncryptElement([]byte(plaintext))))
}

// repeat writes text n times, with another number for each "#N".
func repeat(n int, text string) string {
	var b strings.Builder
	for k := range n {
		b.WriteString(strings.ReplaceAll(text, "#N", fmt.Sprint(10000+k)))
	}
	return b.String()
}

func parse(tb testing.TB, text string) *document {
	tb.Helper()
	d, err := resourcelists.Parse([]byte(text))
	require.NoError(tb, err, text)
	return d
}

func marshal(tb testing.TB, d *document, hop *xmlsec.Hop) string {
	tb.Helper()
	data, err := d.Marshal(hop)
	require.NoError(tb, err)
	return string(data)
}

func decrypt(tb testing.TB, d *document, hop *xmlsec.Hop) *document {
	tb.Helper()
	opened, err := d.Decrypt(hop)
	require.NoError(tb, err)
	return opened
}

// valid has xmllint check a document, in a subtest that is skipped without it.
// The schema of copy control imports that of the lists.
func valid(t *testing.T, text string) {
	t.Helper()
	t.Run("xmllint", func(t *testing.T) {
		testenv.Valid(t, testenv.ResourceLists, []byte(text))
		testenv.Valid(t, testenv.CopyControl, []byte(text))
	})
}
