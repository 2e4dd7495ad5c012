package mcpttinfo

import (
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
)

// Parse reads an mcptt-info or an mcdata-info, as its root element says. The
// error wraps mcx.ErrMalformed or mcx.ErrTooLarge.
//
// The package comment says what is read. The result does not share memory with
// data.
func Parse(data []byte) (*Info, error) {
	if info := parseUsual(data); info != nil {
		return info, nil
	}
	return parseTree(data)
}

func parseTree(data []byte) (*Info, error) {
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
	r := reader{info: info, schema: info.schema()}
	if err := doc.Root().Expect(r.namespace, r.root); err != nil {
		return nil, err
	}
	if err := r.container(doc.Root(), inRoot); err != nil {
		return nil, err
	}
	r.detach()
	return info, nil
}

type reader struct {
	info *Info
	*schema
	kept [places][]xmltree.Node // the unknown elements
}

// container reads the root, Params or an anyExt.
func (r *reader) container(n xmltree.Node, at place) error {
	if attrs := n.OtherAttrs(); attrs != nil {
		if xmlenc.IsEncrypted(n) {
			return n.Malformed("may not be encrypted as a whole")
		}
		r.info.keepAttrs([places]string{r.params, paramsExt, r.root, rootExt}[at], attrs)
	}
	for child := range n.Children() {
		if err := r.child(child, at); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) child(n xmltree.Node, at place) error {
	ext := inParamsExt
	if at == inRoot || at == inRootExt {
		ext = inRootExt
	}
	space, name := n.Space(), n.Local()
	switch {
	case space == "":
		r.keep(n, ext) // the schema has room for it there only
	case space != r.namespace:
		if n.Is(xmltree.EncNamespace, "EncryptedData") {
			return n.Malformed("stands for several elements, which may not be encrypted as a whole")
		}
		r.keep(n, at)
	case name == r.params:
		return r.container(n, inParams)
	case name == "anyExt":
		return r.container(n, ext)
	case name == r.root:
		return n.Malformed("stands within itself")
	default:
		if e := r.named(name); e != nil {
			return r.known(e, n)
		}
		r.keep(n, ext)
	}
	return nil
}

func (r *reader) known(e *element, n xmltree.Node) error {
	if text := r.plainText(n); text != "" && e.setFirst != nil && e.setFirst(r.info, text) {
		return nil
	}
	if attrs := n.OtherAttrs("type"); attrs != nil && !e.ownAttrs {
		r.info.keepAttrs(e.name, attrs)
	}
	if err := e.read(r.info, n); err != nil || e.name == groupKeysName {
		return err
	}
	for child := range n.Children() {
		if child.Space() != r.namespace || !holdsValue(child.Local()) {
			return r.besideValue(e, n)
		}
	}
	return nil
}

// plainText returns the value of an element in one of the two usual forms, bare
// or with its one child, in clear and with nothing unknown. It is "" for any other.
func (r *reader) plainText(n xmltree.Node) string {
	switch {
	case !n.HasAtMost("type", "Normal"):
		return ""
	case !n.HasChildren():
		return n.Text()
	}
	if child, ok := n.SoleChild(); ok && holdsValue(child.Local()) && child.Space() == r.namespace {
		return child.Text()
	}
	return ""
}

// besideValue deals with the children of a known element that hold no value.
// The schema has no room for a vendor's beside the value, so they go to anyExt.
// One of our own in place of the value is a value that we cannot read.
func (r *reader) besideValue(e *element, n xmltree.Node) error {
	if xmlenc.IsEncrypted(n) {
		return nil // it is carried whole
	}
	hasValue, hasOther := n.HasText(), false
	for child := range n.Children() {
		switch space := child.Space(); {
		case space == r.namespace && holdsValue(child.Local()):
			hasValue = true
		case space == r.namespace:
			hasOther = hasOther || child.Local() != "anyExt"
		case child.Local() == "EncryptedData":
			hasOther = true
		case e.name != r.prefix+"-access-token": // nothing of that may outlive it
			r.keep(child, inParamsExt)
		}
	}
	if hasOther && !hasValue {
		return n.Malformed("holds an unknown element in place of its value")
	}
	return nil
}

func (r *reader) keep(n xmltree.Node, at place) { r.kept[at] = append(xmltree.Room(r.kept[at], n), n) }

// detach copies the unknown elements out of the document. An Element is ten
// times a Node, so their slices are made last, and once.
func (r *reader) detach() {
	var wrapped []string // the names that have their child
	for at, nodes := range &r.kept {
		if nodes == nil {
			continue
		}
		elements := make([]xmltree.Element, len(nodes))
		for k, n := range nodes {
			switch {
			case n.Space() != r.namespace:
				elements[k] = n.Detach()
			case laterForms[n.Local()].child == "":
				elements[k] = r.respell(detachOwn(n))
			case slices.Contains(wrapped, n.Local()): // a child for each repeat would treble the document
				elements[k] = detachOwn(n)
			default:
				elements[k], wrapped = r.respell(detachOwn(n)), append(wrapped, n.Local())
			}
		}
		r.info.ownUnknown().elements[at] = elements
	}
	if r.info.unknown != nil {
		r.info.unknown.indexExtensions(r.namespace)
	}
}
