package xmltree_test

import (
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/internal/xmltree"
)

func canonical(tb testing.TB, n xmltree.Node, how xmltree.Canonicalisation) string {
	tb.Helper()
	data, err := n.Canonical(how)
	require.NoError(tb, err)
	return string(data)
}

var awkward = []string{
	`<a xmlns="urn:d" xmlns:z="urn:a" xmlns:b="urn:z" b:x="1" z:x="2" y="3" xml:lang="en" x="4"/>`,
	`<a xmlns=""><b xmlns="urn:d"><c xmlns=""><d xmlns=""/></c><e xmlns="urn:d"/></b></a>`,
	`<p:a xmlns:p="urn:1" xmlns="urn:unused"><p:b xmlns:p="urn:2"><p:c xmlns:p="urn:1"/><d/></p:b><p:e xmlns:p="urn:1"/></p:a>`,
	`<a xmlns:p="urn:1" xmlns:q="urn:1"><p:b q:c="1"/><p:b/><b><q:c p:d=""/></b></a>`,
	`<a xmlns="urn:d"><p:b xmlns:p="urn:p" xmlns=""><c/></p:b><p:b xmlns:p="urn:p" xmlns="urn:e"><c xmlns="urn:d"/></p:b></a>`,
	`<a xmlns:p="urn:1"><p:b><c xmlns:p="urn:2"><p:d xmlns:p="urn:1"/><p:d/></c></p:b></a>`,
	`<a xmlns:xml="http://www.w3.org/XML/1998/namespace" xml:space="preserve"><b xml:space="default"/></a>`,
	"<a  b = '\"&apos;&lt;>&amp;\t\r\n&#9;&#10;&#13;' é='' z=''\n>\r\n\"'&#13;&#xe9;&gt;<![CDATA[<&>\r\n]]><!-- c --><?p  d\r\n ?><?q ?></a >",
}

func TestCanonicalEqualsXMLLint(t *testing.T) {
	xmllint, comment := testenv.Tool(t, "xmllint"), regexp.MustCompile(`<!--.*?-->`)
	for _, document := range awkward {
		for flag, how := range map[string]xmltree.Canonicalisation{"--c14n": {}, "--exc-c14n": {Exclusive: true}} {
			cmd := exec.CommandContext(t.Context(), xmllint, "--nonet", flag, "-")
			cmd.Stdin = strings.NewReader(document)
			want, err := cmd.Output()
			require.NoError(t, err, document)
			assert.Equal(t, comment.ReplaceAllString(string(want), ""), canonical(t, root(t, document), how), "%s %s", flag, document)
		}
	}
}

func TestCanonicalSubset(t *testing.T) {
	middle, _ := root(t, `<r xmlns="d" xmlns:p="far" xmlns:q="v" xml:lang="fr" xml:space="preserve" other="1">`+
		`<m xmlns:p="u" xml:lang="en"><p:a xml:space="default"><!--x--><b q:c="1"/><?p  x?></p:a></m></r>`).Child("d", "m")
	n, _ := middle.Child("u", "a")
	for want, how := range map[string]xmltree.Canonicalisation{
		`<p:a xmlns="d" xmlns:p="u" xmlns:q="v" xml:lang="en" xml:space="default"><b q:c="1"></b><?p x?></p:a>`: {},
		`<p:a xmlns:p="u" xml:space="default"><b xmlns="d" xmlns:q="v" q:c="1"></b><?p x?></p:a>`:               {Exclusive: true},
		`<p:a xmlns="d" xmlns:p="u" xmlns:q="v" xml:space="default"><b q:c="1"></b><?p x?></p:a>`: {
			Exclusive: true, Inclusive: []string{"", "q", "unbound"},
		},
	} {
		assert.Equal(t, want, canonical(t, n, how))
	}
}

func TestCanonicalLimit(t *testing.T) {
	n := root(t, `<a xmlns:p='`+strings.Repeat(`"`, 256)+`'>`+strings.Repeat("<p:b/>", 1400)+`</a>`)
	_, err := n.Canonical(xmltree.Canonicalisation{Exclusive: true})
	assert.ErrorIs(t, err, mcx.ErrTooLarge)
}
