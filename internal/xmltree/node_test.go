package xmltree_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/xmltree"
)

func TestAppendDetachedGrowsSeldomForManySiblings(t *testing.T) {
	parent, _ := root(t, "<r><p>"+each(5000, "<e#><x/></e#>")+"</p>"+each(5000, "<other#/>")+"</r>").Child("", "p")
	var elements []xmltree.Element
	capacities := map[int]bool{}
	for child := range parent.Children() {
		elements = xmltree.AppendDetached(elements, child)
		capacities[cap(elements)] = true
	}
	assert.Equal(t, parent.Detach().Children, elements)
	assert.LessOrEqual(t, len(capacities), 9, "doubling up to 64, and twice more")
	assert.Less(t, cap(elements), 5100, "neither descendants nor what follows the parent count")
}

func TestRoomIsBoundedByWhatIsThere(t *testing.T) {
	first, _ := root(t, "<r>"+each(5000, "<e/>")+"</r>").Child("", "e")
	assert.Equal(t, 16*64, cap(xmltree.Room(make([]int64, 64), first)))
}

func TestParseAtMost(t *testing.T) {
	const document = `<r xmlns="u"><a b="1"/><c/></r>`
	doc, err := xmltree.ParseAtMost(5, []byte(document), "")
	require.NoError(t, err)
	assert.Equal(t, 5, doc.Items())
	assert.Equal(t, 2, doc.Root().Items())
	_, err = xmltree.ParseAtMost(4, []byte(document), "")
	assert.ErrorIs(t, err, mcx.ErrTooLarge)
}

func TestRootName(t *testing.T) {
	name, err := xmltree.RootName([]byte(`<p:r xmlns:p="u"><a xmlns="v"><b/></a></p:r>`))
	require.NoError(t, err)
	assert.Equal(t, xmltree.Name{Space: "u", Local: "r"}, name)
	_, err = xmltree.RootName([]byte("<r><a></r>"))
	assert.ErrorIs(t, err, mcx.ErrMalformed)
}

func TestChildren(t *testing.T) {
	n := root(t, `<a xmlns="u"><b xmlns="vendor">0</b><b>1<b/></b><c/><b>2</b></a>`)
	first, count := n.Child("u", "b")
	assert.Equal(t, 2, count)
	assert.Equal(t, "1", first.Text())
	assert.Equal(t, 5, n.Descendants())

	e := n.Detach()
	assert.Equal(t, "1", e.Child("u", "b").Text)
	assert.Nil(t, e.Child("u", "none").Child("u", "b"))
}

func TestText(t *testing.T) {
	for document, want := range map[string]string{
		"<a/>":                              "",
		"<a>\n\t x y\u00A0 \r\n</a>":        "x y\u00A0",
		"<a> <b>x</b>&#32;<!--x--></a>":     "",
		"<a> 1<b>x</b><![CDATA[2 ]]></a>":   "12",
		"<a>sip:chief<!-- -->.x@b</a>":      "sip:chief.x@b",
		`<a><b c="/">x</b >1<d e=">"/></a>`: "1",
	} {
		assert.Equal(t, want, root(t, document).Text(), document)
		assert.Equal(t, want != "", root(t, document).HasText(), document)
	}
}

func TestAttrs(t *testing.T) {
	n := root(t, `<a xmlns="u" xmlns:p="u" p:uri="theirs" uri="ours" x="1"><b y="2"/></a>`)
	value, _ := n.Attr("uri")
	assert.Equal(t, "ours", value)
	e := n.Detach()
	assert.Equal(t, "ours", e.Attr("uri"))
	for _, name := range []string{"xmlns", "p", "y"} {
		_, ok := n.Attr(name)
		assert.False(t, ok, name)
	}
	assert.Equal(t, []xmltree.Attr{
		{Name: xmltree.Name{Space: "u", Local: "uri"}, Prefix: "p", Value: "theirs"},
		{Name: xmltree.Name{Local: "x"}, Value: "1"},
	}, n.OtherAttrs("uri"))
	assert.Equal(t, n.OtherAttrs(), slices.Collect(n.Attrs()))
}

func TestContext(t *testing.T) {
	child, _ := root(t, `<a xmlns="d" xmlns:p="outer" xmlns:q="v"><p:b xmlns:p="inner"/></a>`).Child("inner", "b")
	assert.Equal(t, xmltree.Context{
		Scope: []xmltree.Binding{{Prefix: "p", Space: "inner"}, {Prefix: "q", Space: "v"}}, Default: "d", Depth: 2,
	}, child.Context())

	many := ""
	for i := range 100 {
		many += fmt.Sprintf(` xmlns:p%d="u"`, i)
	}
	child, _ = root(t, `<a`+many+`><b xmlns:own="v"/></a>`).Child("", "b")
	assert.Len(t, child.Context().Scope, 16)
	assert.Equal(t, "own", child.Context().Scope[0].Prefix)
}

func TestExpect(t *testing.T) {
	n := root(t, "\n <p:a xmlns:p='u'/>")
	assert.NoError(t, n.Expect("u", "a"))
	assert.EqualError(t, n.Expect("u", "b"), "malformed: XML line 2, column 2: <a> stands where <b> is expected")
	assert.ErrorIs(t, n.Expect("v", "a"), mcx.ErrMalformed)
	assert.ErrorContains(t, n.Expect("v", "a"), "is in namespace u, not v")
}

func TestBool(t *testing.T) {
	for text, want := range map[string][2]bool{
		"true": {true, true}, "\tTRUE\n": {true, true}, "1": {true, true}, "False": {false, true}, "0": {false, true},
		"": {}, "yes": {}, "01": {}, "fal\u017Fe": {},
	} {
		value, ok := xmltree.Bool(text)
		assert.Equal(t, want, [2]bool{value, ok}, text)
	}
}

func TestIsName(t *testing.T) {
	for name, want := range map[string]bool{
		"a-1": true, "_é": true, "": false, "-a": false, "a:b": false, "a b": false, "a><b": false, "a\xFF": false,
	} {
		assert.Equal(t, want, xmltree.IsName(name), name)
	}
}
