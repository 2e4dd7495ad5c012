package xmltree_test

import (
	"errors"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/xmltree"
)

func writeElement(w *xmltree.Writer, e *xmltree.Element) {
	w.StartLike(e)
	w.Text(e.Text)
	for i := range e.Children {
		writeElement(w, &e.Children[i])
		w.Text(e.Children[i].Tail)
	}
	w.End()
}

// fragment returns what write writes, in an element of the namespace "home".
func fragment(write func(*xmltree.Writer)) (string, error) {
	var w xmltree.Writer
	w.Document("home", 0)
	w.Start("root")
	inner := w.Inner()
	write(inner)
	data, err := inner.Bytes()
	return string(data), err
}

func TestWriterDocument(t *testing.T) {
	var w xmltree.Writer
	w.Document("home", 0)
	w.Start("a")
	w.Attr("b", "1")
	w.Leaf("c", "x")
	w.Leaf("d", "")
	w.Start("e")
	inner := w.Inner()
	inner.Leaf("f", "y")
	raw, err := inner.Bytes()
	require.NoError(t, err)
	w.Raw(raw)
	w.End()
	w.End()
	data, err := w.Bytes()
	require.NoError(t, err)
	assert.Equal(t, xmltree.Declaration+`<a xmlns="home" b="1"><c>x</c><d/><e><f>y</f></e></a>`, string(data))
}

func TestWriterLetsNothingBreakOut(t *testing.T) {
	for _, text := range []string{`"/><b c="`, `'`, "</a><b>", "]]>", "&amp;", "<!--", "\r\n\t \r", "é\uFFFD𐍈\x7F"} {
		got, err := fragment(func(w *xmltree.Writer) {
			w.StartIn(xmltree.Name{Space: text, Local: "a"}, "")
			w.Attr("b", text)
			w.Text(text)
			w.End()
		})
		require.NoError(t, err)
		assert.Equal(t, text+"|a b="+text+"("+text+")", outline(root(t, got).Detach()))
	}
	for _, text := range []string{"\x00", "\x1B", "\xFF", "\uFFFE", "\xED\xA0\x80"} {
		_, err := fragment(func(w *xmltree.Writer) { w.Leaf("a", "token"+text) })
		assert.ErrorIs(t, err, mcx.ErrMalformed)
		assert.EqualError(t, err, "malformed: <a> has a character that XML cannot hold")
	}
}

func TestWriterDeclaresWhatACarriedElementNeeds(t *testing.T) {
	const xsi = `xmlns:i="http://www.w3.org/2001/XMLSchema-instance"`
	for document, want := range map[string]string{
		`<r xmlns="home" xmlns:unused="u"><a/></r>`: `<a/>`,
		`<r><a/></r>`: `<a xmlns=""/>`,
		`<r xmlns:p="u"><a xmlns="v" xml:id="1"><p:b/><p:b/></a></r>`:   `<a xmlns="v" xml:id="1"><p:b xmlns:p="u"/><p:b xmlns:p="u"/></a>`,
		`<r xmlns:p="u"><p:a><p:b xmlns:p="v"/><p:c p:d=""/></p:a></r>`: `<p:a xmlns:p="u"><p:b xmlns:p="v"/><p:c p:d=""/></p:a>`,
		`<r xmlns="d" xmlns:p="u" ` + xsi + `><p:a i:type="t"/></r>`:    `<p:a xmlns:p="u" xmlns="d" ` + xsi + ` i:type="t"/>`,
	} {
		got, err := fragment(func(w *xmltree.Writer) { writeElement(w, &root(t, document).Detach().Children[0]) })
		assert.NoError(t, err)
		assert.Equal(t, want, got)
	}
}

func TestWriterFindsFreePrefixes(t *testing.T) {
	attr := func(prefix, space string) xmltree.Attr {
		return xmltree.Attr{Name: xmltree.Name{Space: space, Local: "b"}, Prefix: prefix}
	}
	got, err := fragment(func(w *xmltree.Writer) {
		w.StartIn(xmltree.Name{Space: "u", Local: "a"}, "p")
		w.Attrs([]xmltree.Attr{attr("ns1", "v"), attr("p", "w"), attr("", "x"), attr("", "y")})
		w.End()
	})
	require.NoError(t, err)
	assert.Equal(t, "u|a v|b= w|b= x|b= y|b=()", outline(root(t, got).Detach()))
}

func TestWriterKeepsTheReadersLimits(t *testing.T) {
	for limit, write := range map[int]func(*xmltree.Writer, int){
		xmltree.MaxDepth - 1: func(w *xmltree.Writer, n int) {
			for range n {
				w.Start("a")
			}
			for range n {
				w.End()
			}
		},
		xmltree.MaxAttrs: func(w *xmltree.Writer, n int) {
			w.Start("a")
			for i := range n {
				w.Attr("a"+strconv.Itoa(i), "")
			}
			w.End()
		},
		xmltree.MaxSize: func(w *xmltree.Writer, n int) { w.Leaf("a", strings.Repeat("x", n-len("<a></a>"))) },
	} {
		got, err := fragment(func(w *xmltree.Writer) { write(w, limit) })
		require.NoError(t, err)
		assert.Equal(t, "a", root(t, got).Local())
		_, err = fragment(func(w *xmltree.Writer) { write(w, limit+1) })
		assert.ErrorIs(t, err, mcx.ErrTooLarge, limit)
	}
}

func TestWriterKeepsItsFirstError(t *testing.T) {
	first := errors.New("first")
	got, err := fragment(func(w *xmltree.Writer) {
		w.Fail(nil)
		w.Fail(first)
		w.Fail(errors.New("second"))
		writeElement(w, &root(t, `<r xmlns:p="u"><p:a p:b="1">x</p:a></r>`).Detach().Children[0])
	})
	assert.Same(t, first, err)
	assert.Empty(t, got)
}
