package xmltree_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/xmltree"
)

func root(tb testing.TB, document string) xmltree.Node {
	tb.Helper()
	doc, err := xmltree.Parse([]byte(document), "")
	require.NoError(tb, err, "%.200q", document)
	tb.Cleanup(doc.Release)
	return doc.Root()
}

// outline shows an element with namespaces in place of prefixes.
func outline(e xmltree.Element) string {
	name := func(n xmltree.Name) string { return strings.TrimPrefix(n.Space+"|"+n.Local, "|") }
	s := name(e.Name)
	for _, a := range e.Attrs {
		s += " " + name(a.Name) + "=" + a.Value
	}
	s += "(" + e.Text
	for _, child := range e.Children {
		s += outline(child) + child.Tail
	}
	return s + ")"
}

// wellFormed maps documents to their outlines.
var wellFormed = map[string]string{
	`<a/>`:                                    "a()",
	"<a \t\r\n></a\n>":                        "a()",
	`<a b="1" c = '"/>' />`:                   `a b=1 c="/>()`,
	`<a>1<b>2</b>3<c/>4</a>`:                  "a(1b(2)3c()4)",
	`<é_·-.9 漢="𐍈"/>`:                         "é_·-.9 漢=𐍈()",
	`<a>&amp;&lt;&gt;&quot;&apos;]]</a>`:      `a(&<>"']])`,
	`<a>&#65;&#x00041;&#x10FFFF;&#xD;</a>`:    "a(AA\U0010FFFF\r)",
	"<a>1\r\n2\r3<![CDATA[\r\n]]></a>":        "a(1\n2\n3\n)",
	"<a b='1\r\n2\t3&#9;&amp;lt;]]>'/>":       "a b=1 2 3\t&lt;]]>()",
	`<a>1<!--<b>-->2<?p <c>?>3</a>`:           "a(123)",
	`<a><![CDATA[<b>&amp;]]]><b/></a>`:        "a(<b>&amp;]b())",
	`<!----><?xml-style?><a/> <?p q?><!---->`: "a()",

	`<a xmlns="u" b="1"><c/><d xmlns=""><e/></d><f/></a>`:         "u|a b=1(u|c()d(e())u|f())",
	`<p:a xmlns:p="u"><p:b xmlns:p="v" p:c="1"/><p:d/><e/></p:a>`: "u|a(v|b v|c=1()u|d()e())",
	`<a p:b="1" b="2" xmlns:p="u&amp;v"/>`:                        "a u&v|b=1 b=2()",
	`<a xml:lang="en"/>`:                                          "a " + xmltree.XMLNamespace + "|lang=en()",
	`<a xmlns:xml="` + xmltree.XMLNamespace + `"/>`:               "a()",

	xmltree.Declaration + "\n<a>é</a>\n":                       "a(é)",
	"\uFEFF<?xml version='1.0' encoding='latin1'?><a>é</a>":    "a(é)",
	"\r\n<?xml version='1.0'?><a>é</a>":                        "a(é)",
	"<?xml version='1.0' encoding = 'utf8' ?><a>é</a>":         "a(é)",
	"<?xml version='1.0' encoding='US-ASCII'?><a>e</a>":        "a(e)",
	"<?xml version='1.0' encoding='UTF-16'?><a>é</a>":          "a(é)",
	"<?xml version='1.0' encoding='ISO-8859-1'?><a>\xE9</a>":   "a(é)",
	"<?xml version='1.0' encoding='Windows-1252'?><a>\x80</a>": "a(€)",
}

func TestParse(t *testing.T) {
	for document, want := range wellFormed {
		assert.Equal(t, want, outline(root(t, document).Detach()), document)
	}
}

func TestParseUTF16(t *testing.T) {
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			document, err := unicode.UTF16(order, mark).NewEncoder().String(`<?xml version="1.0" encoding="UTF-16"?><a>é𐍈</a>`)
			require.NoError(t, err)
			assert.Equal(t, "é𐍈", root(t, document).Text())
		}
	}
}

// malformed maps causes to documents that have them.
var malformed = map[string][]string{
	"no root element":          {"", " ", "text", "<!---->", xmltree.Declaration},
	"content after the root":   {"<a/><a/>", "<a/>text", "<a/><![CDATA[]]>"},
	"element name is expected": {"<", "<1/>", "<:a/>", "<a:/>", "< a/>", "<·/>", "<×/>", "</a>", "<![CDATA[]]><a/>"},
	"<a> is not closed":        {"<a>", "<a>text", "<a><", "<a></b>", "<a></ab>", "<a></a", "<a></A>"},
	"broken start tag":         {"<a", "<a/", `<a b="1"c="2"/>`, `<a:b:c xmlns:a="u"/>`},
	"broken attribute":         {"<a ", "<a b/>", "<a b", `<a ="1"/>`},
	"no properly quoted value": {"<a b=", "<a b=1/>", `<a b="1'/>`, `<a b="<"/>`},
	"is repeated": {
		`<a b="1" b="1"/>`, `<a xmlns="u" xmlns="u"/>`, `<a xmlns:p="u" xmlns:q="u" p:b="1" q:b="2"/>`,
		"<a" + attributes(20) + ` a7=""/>`,
	},
	"is not declared": {`<p:a/>`, `<a p:b="1"/>`, `<a><b xmlns:p="u"/><p:c/></a>`, `<xmlns:a/>`},
	"illegal namespace": {
		`<a xmlns:p=""/>`, `<a xmlns:xmlns="u"/>`, `<a xmlns:xml="u"/>`,
		`<a xmlns:p="` + xmltree.XMLNamespace + `"/>`, `<a xmlns="http://www.w3.org/2000/xmlns/"/>`,
	},
	"DOCTYPE":          {`<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>`, `<a><!DOCTYPE a></a>`},
	"a broken comment": {"<a><!-- -- --></a>", "<a><!--->", "<a><![CDATA[</a>", "<a><?p</a>", "<a/><!ELEMENT a>"},
	"misplaced XML":    {"<a><?xml version='1.0'?></a>", "<?XML ?><a/>", "<??><a/>", "<?p:q?><a/>"},
	"no known reference": {
		"<a>&</a>", "<a>&nbsp;</a>", "<a>&65;</a>", "<a>&#;</a>", "<a>&#0;</a>", "<a>&#X41;</a>", "<a>&#+65;</a>",
		"<a>&#xD800;</a>", "<a>&#xFFFE;</a>", "<a>&#x110000;</a>", `<a b="&amp"/>;`,
	},
	"]]> outside":           {"<a>]]></a>"},
	"does not allow":        {"<a>\x00</a>", "<a>a long text\x1B and more</a>", "<a>\uFFFF</a>", "<a><!--\x01--></a>"},
	"not valid UTF-8":       {"<a>\xE9</a>", xmltree.Declaration + "<a>\xED\xA0\x80</a>"},
	"not valid UTF-16":      {"\xFF\xFE<\x00a"},
	"unknown encoding":      {"<?xml version='1.0' encoding='EBCDIC'?><a/>"},
	"declaration is broken": {"<?xml version='1.0'><a/>", "<?xml version='1.0'><a><?p?></a>", "<?xml é?><a/>"},
}

func TestParseMalformed(t *testing.T) {
	for cause, documents := range malformed {
		for _, document := range documents {
			_, err := xmltree.Parse([]byte(document), "")
			assert.ErrorIs(t, err, mcx.ErrMalformed, "%q", document)
			assert.ErrorContains(t, err, cause, "%q", document)
		}
	}
}

func TestErrorsGiveThePositionAndNoValue(t *testing.T) {
	_, err := xmltree.Parse([]byte("<a>\n <b>token</c></a>"), "")
	assert.EqualError(t, err, "malformed: XML line 2, column 10: <b> is not closed")
}

func attributes(n int) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, ` a%d=""`, i)
	}
	return b.String()
}

func TestLimits(t *testing.T) {
	for _, c := range []struct {
		cause    string
		limit    int
		document func(n int) string
	}{
		{"16 MiB", 16 << 20, func(n int) string { return "<a>" + strings.Repeat("x", n-len("<a></a>")) + "</a>" }},
		{"64 deep", 64, func(n int) string { return strings.Repeat("<a>", n) + strings.Repeat("</a>", n) }},
		{"256 attributes", 256, func(n int) string { return `<a xmlns="u"` + attributes(n-1) + "/>" }},
		{"256 bytes", 256, func(n int) string { return `<a xmlns="` + strings.Repeat("u", n) + `"/>` }},
		{"256 bytes", 256, func(n int) string { return `<a xmlns:` + strings.Repeat("p", n) + `="u"/>` }},
	} {
		assert.Equal(t, "a", root(t, c.document(c.limit)).Local())
		_, err := xmltree.Parse([]byte(c.document(c.limit+1)), "")
		assert.ErrorIs(t, err, mcx.ErrTooLarge, c.cause)
		assert.ErrorContains(t, err, c.cause)
	}
}

func TestHome(t *testing.T) {
	for document, want := range map[string]string{
		`<a b="1"><c/><d xmlns="v"/></a>`: "home|a b=1(home|c()v|d())",
		`<a xmlns=""><c/></a>`:            "home|a(home|c())",
		`<a xmlns="u"><c xmlns=""/></a>`:  "u|a(c())",
		`<p:a xmlns:p="u"><c/></p:a>`:     "u|a(c())",
	} {
		doc, err := xmltree.Parse([]byte(document), "home")
		require.NoError(t, err)
		assert.Equal(t, want, outline(doc.Root().Detach()))
		doc.SetHome("later")
		assert.Equal(t, strings.ReplaceAll(want, "home", "later"), outline(doc.Root().Detach()))
	}
}

func TestParseIn(t *testing.T) {
	ctx := xmltree.Context{Scope: []xmltree.Binding{{Prefix: "p", Space: "u"}}, Default: "d", Depth: 62}
	doc, err := xmltree.ParseIn(ctx, []byte("<a><p:b/></a>"), "")
	require.NoError(t, err)
	assert.Equal(t, "d|a(u|b())", outline(doc.Root().Detach()))
	doc.Release()

	_, err = xmltree.ParseIn(ctx, []byte("<a><b><c/></b></a>"), "")
	assert.ErrorIs(t, err, mcx.ErrTooLarge)
	_, err = xmltree.Parse([]byte("<p:a/>"), "")
	assert.ErrorIs(t, err, mcx.ErrMalformed, "a released document leaves no prefix behind")
}

func TestResultsOutliveTheInputAndTheDocument(t *testing.T) {
	data := []byte(`<a xmlns="u" b="1">text<c/></a>`)
	doc, err := xmltree.Parse(data, "")
	require.NoError(t, err)
	clear(data)
	e, text := doc.Root().Detach(), doc.Root().Text()
	doc.Release()
	assert.Len(t, slices.Collect(root(t, "<x>"+strings.Repeat("<y/>", 40000)+"</x>").Children()), 40000)
	assert.Equal(t, "u|a b=1(textu|c())", outline(e))
	assert.Equal(t, "text", text)
}

func TestParseAllocatesOnlyItsCopy(t *testing.T) {
	data := []byte(xmltree.Declaration + `<a xmlns="u" xmlns:p="v"><b type="Normal"><p:c>x</p:c></b></a>`)
	fewest := 100.0
	for range 20 { // under the race detector a pool drops items at random
		fewest = min(fewest, testing.AllocsPerRun(1, func() {
			doc, _ := xmltree.Parse(data, "")
			doc.Release()
		}))
	}
	assert.LessOrEqual(t, fewest, 1.0)
}
