package xmltree_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/xmltree"
)

// each joins what the format gives for 0 to n-1.
func each(n int, format string) string {
	var b strings.Builder
	for i := range n {
		b.WriteString(strings.ReplaceAll(format, "#", fmt.Sprint(i)))
	}
	return b.String()
}

var longSpace = "urn:" + strings.Repeat("x", 200)

// rewrite writes a document's content in a root of its own, as the codecs do.
func rewrite(t *testing.T, document string) (in xmltree.Element, out []byte, err error) {
	t.Helper()
	in = root(t, document).Detach()
	var w xmltree.Writer
	out, err = w.Write("home", 0, func() {
		w.Start("r")
		for i := range in.Children {
			writeElement(&w, &in.Children[i])
		}
		w.End()
	})
	return in, out, err
}

func requireNoGrowth(t *testing.T, document string) {
	t.Helper()
	in, out, err := rewrite(t, document)
	require.NoError(t, err)
	require.LessOrEqual(t, len(out), 2*len(document)+2048)
	require.Equal(t, outline(in), outline(root(t, string(out)).Detach()))
}

func TestWriteDeclaresNamespacesOnce(t *testing.T) {
	const xsi = ` xmlns:i="http://www.w3.org/2001/XMLSchema-instance"`
	many := each(250, ` xmlns:p#="`+longSpace+`#"`)
	for name, document := range map[string]string{
		"one prefix":    `<r xmlns="home" xmlns:p="` + longSpace + `">` + each(500, `<p:a/>`) + `</r>`,
		"attributes":    `<r xmlns="home"` + many + `>` + each(4, `<a`+each(250, ` p#:b=""`)+`/>`) + `</r>`,
		"many prefixes": `<r xmlns="home"` + many + `>` + each(4, each(250, `<p#:a/>`)) + `</r>`,
		"a default":     `<h:r xmlns:h="home" xmlns="` + longSpace + `">` + each(500, `<a/>`) + `</h:r>`,
		"no namespace":  `<h:r xmlns:h="home">` + each(500, `<a/>`) + `<b xmlns="home"><c/></b></h:r>`,
		"types":         `<r xmlns="home"` + xsi + many + `>` + each(500, `<a i:type="p1:t"/>`) + `</r>`,
		"one prefix for many": `<r xmlns="home">` +
			each(300, `<g xmlns:p="`+longSpace+`#">`+each(4, `<p:a p:b=""/>`)+`</g>`) + `</r>`,
	} {
		t.Run(name, func(t *testing.T) { requireNoGrowth(t, document) })
	}
}

func TestWriteKeepsNamesWhateverTheirPrefixes(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	var element func(depth int) string
	element = func(depth int) string {
		name, attrs, content := []string{"e", "a:e", "p:e"}[r.IntN(3)], []string{"", ` a:x=""`, ` p:y="" z=""`}[r.IntN(3)], ""
		if r.IntN(12) == 0 {
			attrs += fmt.Sprintf(` xmlns%s="%s%d"`, []string{"", ":a", ":p"}[r.IntN(3)], longSpace, r.IntN(3))
		} else if r.IntN(40) == 0 {
			attrs += ` xmlns=""`
		}
		for range r.IntN(depth*4 + 1) {
			content += element(depth - 1)
		}
		return "<" + name + attrs + ">" + content + "</" + name + ">"
	}
	for range 40 {
		requireNoGrowth(t, `<r xmlns="home" xmlns:a="`+longSpace+`a" xmlns:p="`+longSpace+`p">`+element(3)+element(3)+`</r>`)
	}
}

func TestWriteRefusesWhatItCannotKeepShort(t *testing.T) {
	// Two elements declare 500 namespaces, and we write their children in one.
	var children []xmltree.Element
	for _, prefix := range []string{"p", "q"} {
		document := `<r` + each(250, ` xmlns:`+prefix+`#="`+longSpace+prefix+`#"`) + `>` + each(20, each(250, `<`+prefix+`#:a/>`)) + `</r>`
		children = append(children, root(t, document).Detach().Children...)
	}
	var w xmltree.Writer
	_, err := w.Write("home", 0, func() {
		writeElement(&w, &xmltree.Element{Name: xmltree.Name{Space: "home", Local: "r"}, Children: children})
	})
	assert.ErrorIs(t, err, mcx.ErrTooLarge)
}

func TestEscapingDoesNotMultiplyText(t *testing.T) {
	for _, content := range []string{
		strings.Repeat(">", 5000),
		"<![CDATA[" + strings.Repeat("&<", 5000) + "]]>",
		strings.Repeat("<![CDATA[&&&&&&&&&&&&&&&&&&&&]]]]>&gt;&#13;>>>>>>>>", 500),
		`<b c='` + strings.Repeat(`"`, 5000) + `&#39;&#9;&#10;&#13;&lt;&amp;'/>`,
		each(500, `<b c='""""'>>>>>>>>>>>></b>`),
	} {
		requireNoGrowth(t, `<r xmlns="home"><a>`+content+`</a></r>`)
	}

	got, err := fragment(func(w *xmltree.Writer) {
		w.Start("a")
		w.Text("]]")
		w.Text(">>>>>>")
		w.End()
	})
	require.NoError(t, err)
	assert.Equal(t, "]]>>>>>>", root(t, got).Text())
}

func TestContentMayUseAnyPrefixInScope(t *testing.T) {
	for n := range root(t, `<r`+each(100, ` xmlns:p#="u#"`)+`><a xmlns:p99="inner"/></r>`).Children() {
		doc, err := xmltree.ParseIn(n.Context(), []byte(`<p98:b p99:c=""/>`), "")
		require.NoError(t, err)
		assert.Equal(t, "u98|b inner|c=()", outline(doc.Root().Detach()))
	}
}

func TestFilter(t *testing.T) {
	filter := xmltree.Filter{
		Element: func(parents []*xmltree.Element, e *xmltree.Element) bool {
			return xmltree.Fold(e.Local) == "secret" && (len(parents) == 0 || parents[0].Local != "safe")
		},
		Attr: func(a xmltree.Attr) bool { return a.Local == "secret" },
	}
	const document = `<r><a secret="" b="">1<ſecret/>2<c/>3<SECRET/>4</a><secret/><safe><d><secret/></d></safe></r>`
	before := root(t, document).Detach()
	after := before.Clone()
	after.Children = filter.Apply(before.Children)
	assert.Equal(t, outline(root(t, `<r><a b="">12<c/>34</a><safe><d><secret/></d></safe></r>`).Detach()), outline(after))
	assert.Equal(t, root(t, document).Detach(), before)

	_, changed := filter.Within(&after.Children[0])
	assert.False(t, changed)
}
