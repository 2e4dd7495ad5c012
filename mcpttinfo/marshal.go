package mcpttinfo

import (
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/xmlsec"
)

// Marshal writes the document for a hop, in the form of the Rel-20 schema.
//
// For a hop with a key it encrypts each element that TS 24.379 F.1.3 lists, each
// later one that names a user, a group or an alias, and any other that came
// encrypted. For a nil hop, a value that was decrypted is
// [xmlsec.ErrExposed]. What is still encrypted is written as it came, whatever
// the hop. Any other error wraps mcx.ErrMalformed, for a value that XML cannot
// hold, or mcx.ErrTooLarge.
func (i *Info) Marshal(hop *xmlsec.Hop) ([]byte, error) {
	size := 512
	if hop.Encrypts() {
		size *= 4
	}
	document, err := i.Append(make([]byte, 0, size), hop)
	if err != nil {
		return nil, err
	}
	return document, nil
}

// Append is [Info.Marshal] to the end of b, for a caller who reuses a buffer. After an
// error it returns b.
func (i *Info) Append(b []byte, hop *xmlsec.Hop) ([]byte, error) {
	if i.Service > mcx.MCData {
		return b, fault.Malformed("%s has no info document", i.Service)
	}
	if document, ok := i.appendUsual(b, (*xmlenc.Hop)(hop)); ok {
		return document, nil
	}
	return i.appendAny(b, (*xmlenc.Hop)(hop))
}

func (i *Info) appendAny(b []byte, keys *xmlenc.Hop) ([]byte, error) {
	w := new(xmltree.Writer)
	return w.Append(b, i.schema().namespace, func() { i.write(w, keys) })
}

func (i *Info) write(w *xmltree.Writer, keys *xmlenc.Hop) {
	s, u, present := i.schema(), i.unknown, i.present()
	start := func(name, attrs string) {
		w.Start(name)
		w.Attrs(u.attrsOf(attrs))
	}
	carry := func(at place) {
		for _, e := range u.at(at) {
			s.writeUnknown(w, e, keys)
		}
	}

	start(s.root, s.root)
	start(s.params, s.params)
	for e := range s.childrenIn(present) {
		e.write(i, w, keys)
	}
	carry(inParams)
	if present&s.inExt != 0 || u.needs(inParamsExt, paramsExt) {
		start("anyExt", paramsExt)
		for e := range s.in(present & s.inExt) {
			e.write(i, w, keys)
		}
		carry(inParamsExt)
		w.End()
	}
	w.End()
	carry(inRoot)
	if u.needs(inRootExt, rootExt) {
		start("anyExt", rootExt)
		carry(inRootExt)
		w.End()
	}
	w.End()
}

func (s *schema) writeUnknown(w *xmltree.Writer, e xmltree.Element, keys *xmlenc.Hop) {
	if e.Secret && e.Space == s.namespace && !keys.Encrypts(w, false, true) {
		e.Secret = false // the schema may have another form for it in clear
		e = s.respell(e)
	}
	if e.Space == s.namespace && (isForwardingList(e.Local) || namesParty(e.Local)) {
		e = s.hideParties(w, e, keys)
	}
	keys.Write(w, &e)
}

// namesParty reports whether an element of a later release holds an identity.
func namesParty(local string) bool {
	return laterForms[local].child == asURI || slices.Contains(addressNames, local) ||
		local == "uri-entry" || local == "binding-fa-uri" || local == "unbinding-fa-uri" || local == "preconfigured-group-id"
}

// hideParties returns e with each identity in it marked as secret, if the hop encrypts
// it. A list keeps its entries in clear, since every server must be able to count them.
func (s *schema) hideParties(w *xmltree.Writer, e xmltree.Element, keys *xmlenc.Hop) xmltree.Element {
	switch {
	case xmlenc.Sealed(&e):
	case e.Space == s.namespace && namesParty(e.Local) && !isSealed(&e):
		if !slices.ContainsFunc(e.Children, func(child xmltree.Element) bool { return child.Secret }) && (keys.Keyed() || e.Secret) {
			e.Secret, e.Attrs = keys.Encrypts(w, true, e.Secret), xmlenc.WithoutType(e.Attrs)
		}
	case !e.Secret:
		e.Children = slices.Clone(e.Children)
		for k, child := range e.Children {
			e.Children[k] = s.hideParties(w, child, keys)
		}
	}
	return e
}
