package xmltree_test

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/xmltree"
)

func addSeeds(f *testing.F) {
	f.Helper()
	for document := range wellFormed {
		f.Add([]byte(document))
	}
	for _, document := range awkward {
		f.Add([]byte(document))
	}
	for _, documents := range malformed {
		f.Add([]byte(documents[0]))
	}
	f.Add([]byte(`<p:a xmlns:p="u" xmlns="d" xmlns:i="http://www.w3.org/2001/XMLSchema-instance"><p:b i:type="t"><c/></p:b></p:a>`))
}

func FuzzParse(f *testing.F) {
	addSeeds(f)
	f.Fuzz(func(t *testing.T, data []byte) {
		doc, err := xmltree.Parse(data, "")
		if err != nil {
			require.NotEqual(t, errors.Is(err, mcx.ErrMalformed), errors.Is(err, mcx.ErrTooLarge), err)
			return
		}
		defer doc.Release()
		// encoding/xml takes a prefix bound to the name "xmlns" for a declaration.
		if theirs, err := standardTree(data); err == nil && !bytes.Contains(data, []byte(`xmlns"`)) && !bytes.Contains(data, []byte(`xmlns'`)) {
			require.Equal(t, shared(theirs), shared(doc.Root().Detach()))
		}
	})
}

// standardTree reads the first element with encoding/xml.
func standardTree(data []byte) (xmltree.Element, error) {
	open := []xmltree.Element{{}}
	for d := xml.NewDecoder(bytes.NewReader(data)); ; {
		token, err := d.Token()
		if err != nil {
			return xmltree.Element{}, err
		}
		switch top := &open[len(open)-1]; token := token.(type) {
		case xml.StartElement:
			e := xmltree.Element{Name: xmltree.Name(token.Name)}
			for _, a := range token.Attr {
				if a.Name.Space != "xmlns" && a.Name != (xml.Name{Local: "xmlns"}) {
					e.Attrs = append(e.Attrs, xmltree.Attr{Name: xmltree.Name(a.Name), Value: a.Value})
				}
			}
			open = append(open, e)
		case xml.EndElement:
			open = open[:len(open)-1]
			if len(open) == 1 {
				return *top, nil
			}
			open[len(open)-1].Children = append(open[len(open)-1].Children, *top)
		case xml.CharData:
			if last := len(top.Children) - 1; last >= 0 {
				top.Children[last].Tail += string(token)
			} else {
				top.Text += string(token)
			}
		}
	}
}

// spaces hides that encoding/xml does not normalise attribute values.
var spaces = strings.NewReplacer("\t", " ", "\n", " ", "\r", " ")

// shared returns what every reader tells of an element, with attributes sorted.
func shared(e xmltree.Element) xmltree.Element {
	name := func(n xmltree.Name) xmltree.Name { return xmltree.Name{Space: spaces.Replace(n.Space), Local: n.Local} }
	out := xmltree.Element{Name: name(e.Name), Text: e.Text, Tail: e.Tail}
	for _, a := range e.Attrs {
		out.Attrs = append(out.Attrs, xmltree.Attr{Name: name(a.Name), Value: spaces.Replace(a.Value)})
	}
	slices.SortFunc(out.Attrs, func(a, b xmltree.Attr) int {
		return cmp.Or(cmp.Compare(a.Space, b.Space), cmp.Compare(a.Local, b.Local), cmp.Compare(a.Value, b.Value))
	})
	for _, child := range e.Children {
		out.Children = append(out.Children, shared(child))
	}
	return out
}

func FuzzWrite(f *testing.F) {
	addSeeds(f)
	f.Fuzz(func(t *testing.T, data []byte) {
		doc, err := xmltree.Parse(data, "")
		if err != nil {
			return
		}
		defer doc.Release()
		e := doc.Root().Detach()
		var w xmltree.Writer
		w.Document("", 0)
		writeElement(&w, &e)
		written, err := w.Bytes()
		if errors.Is(err, mcx.ErrTooLarge) {
			return // declarations have moved to where they are used
		}
		require.NoError(t, err)
		require.Equal(t, outline(e), outline(root(t, string(written)).Detach()))

		for _, how := range []xmltree.Canonicalisation{{}, {Exclusive: true}} {
			once := canonical(t, doc.Root(), how)
			again := root(t, once)
			require.Equal(t, shared(e), shared(again.Detach()))
			require.Equal(t, once, canonical(t, again, how))
		}
	})
}
