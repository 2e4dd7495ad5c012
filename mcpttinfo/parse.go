package mcpttinfo

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
)

// Parse reads an mcptt-info or an mcdata-info, as its root element says. The
// error wraps mcx.ErrMalformed or mcx.ErrTooLarge.
//
// An element is read wherever it stands in the root, in Params or in an anyExt.
// An indicator that is repeated is true if any says so; any other element may
// repeat only with the same value.
func Parse(data []byte) (*Info, error) {
	doc, err := xmltree.Parse(data, mcpttSchema.namespace)
	if err != nil {
		return nil, err
	}
	defer doc.Release()
	info := new(Info)
	if doc.Root().Local() == mcdataSchema.root {
		info.Service = mcx.MCData
		doc.SetHome(mcdataSchema.namespace)
	}
	r := reader{info, info.schema()}
	if err := doc.Root().Expect(r.namespace, r.root); err != nil {
		return nil, err
	}
	if err := r.container(doc.Root(), inRoot); err != nil {
		return nil, err
	}
	return info, nil
}

type reader struct {
	info *Info
	*schema
}

// The names under which unknown.attrs has those of the two anyExt elements.
const (
	paramsExt = "anyExt"
	rootExt   = "/anyExt"
)

// container reads the root, Params or an anyExt.
func (r reader) container(n xmltree.Node, at place) error {
	if xmlenc.IsEncrypted(n) {
		return n.Malformed("may not be encrypted as a whole")
	}
	r.keepAttrs([places]string{r.params, paramsExt, r.root, rootExt}[at], n)
	for child := range n.Children() {
		if err := r.child(child, at); err != nil {
			return err
		}
	}
	return nil
}

func (r reader) child(n xmltree.Node, at place) error {
	ext := inParamsExt
	if at == inRoot || at == inRootExt {
		ext = inRootExt
	}
	space, name := n.Space(), n.Local()
	switch {
	case space == "":
		r.keep(n.Detach(), ext) // the schema has room for it there only
	case space != r.namespace:
		r.keep(n.Detach(), at)
	case name == r.params:
		return r.container(n, inParams)
	case name == "anyExt":
		return r.container(n, ext)
	case name == r.root:
		return n.Malformed("stands within itself")
	default:
		e := r.byName[name]
		if e == nil {
			r.keep(r.respell(n.Detach()), ext)
			return nil
		}
		r.keepAttrs(name, n)
		return e.read(r.info, n)
	}
	return nil
}

func (r reader) unknown() *unknown {
	if r.info.unknown == nil {
		r.info.unknown = new(unknown)
	}
	return r.info.unknown
}

func (r reader) keep(e xmltree.Element, at place) {
	u := r.unknown()
	u.elements[at] = append(u.elements[at], e)
}

// keepAttrs keeps those of the first element of this name that has any.
func (r reader) keepAttrs(name string, n xmltree.Node) {
	attrs := n.OtherAttrs("type")
	if attrs == nil || r.info.unknown.attrsOf(name) != nil {
		return
	}
	u := r.unknown()
	if u.attrs == nil {
		u.attrs = make(map[string][]xmltree.Attr)
	}
	u.attrs[name] = attrs
}
