package mcpttinfo

import (
	"slices"

	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/xmlsec"
)

// Marshal writes the document for a hop, in the form of the Rel-20 schema. A nil
// Info is an empty one.
//
// For a hop with a key it encrypts each element that TS 24.379 F.1.3 lists, and
// any other that came encrypted. For a nil hop, a value that was decrypted is
// [xmlsec.ErrExposed]. What is still encrypted is written as it came.
func (i *Info) Marshal(hop *xmlsec.Hop) ([]byte, error) {
	if i == nil {
		i = new(Info)
	}
	s, u, keys := i.schema(), i.unknown, (*xmlenc.Hop)(hop)
	w := new(xmltree.Writer)
	w.Document(s.namespace, 768)
	start := func(name, attrs string) {
		w.Start(name)
		w.Attrs(u.attrsOf(attrs))
	}
	write := func(known []*element, at place) {
		for _, e := range known {
			if e.present(i) {
				e.write(i, w, keys)
			}
		}
		keys.WriteAll(w, u.at(at))
	}

	start(s.root, s.root)
	start(s.params, s.params)
	write(s.inParams, inParams)
	if len(u.at(inParamsExt)) > 0 || slices.ContainsFunc(s.inExt, func(e *element) bool { return e.present(i) }) {
		start("anyExt", paramsExt)
		write(s.inExt, inParamsExt)
		w.End()
	}
	w.End()
	write(nil, inRoot)
	if len(u.at(inRootExt)) > 0 {
		start("anyExt", rootExt)
		write(nil, inRootExt)
		w.End()
	}
	w.End()
	return w.Bytes()
}
