package location

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/xmlsec"
)

const (
	mcpttNamespace  = "urn:3gpp:ns:mcpttLocationInfo:1.0"
	mcdataNamespace = "urn:3gpp:ns:mcdataLocationInfo:1.0"
	rootName        = "location-info"
)

// A Document is one location-info body. The zero Document is an empty one for
// MCPTT.
//
// Most hold one configuration, request or report, but the schema allows any
// number of each. All reports are kept. Two configurations or two requests that
// differ are malformed: no clause says which of them counts.
type Document struct {
	Service mcx.Service

	// Each is nil if the document has none.
	Configuration *Configuration
	Request       *Request
	Report        *Report

	// MoreReports are the reports after the first.
	MoreReports []Report

	extras extras
}

// Parse reads a document of either service. One with no namespace is MCPTT's.
// What is encrypted stays so until [Document.Decrypt].
//
// Its errors wrap [mcx.ErrMalformed] or [mcx.ErrTooLarge].
func Parse(data []byte) (*Document, error) {
	tree, err := xmltree.Parse(data, mcpttNamespace)
	if err != nil {
		return nil, err
	}
	defer tree.Release()
	if tree.Root().Space() == mcdataNamespace {
		return readDocument(tree.Root(), mcx.MCData, mcdataNamespace)
	}
	return readDocument(tree.Root(), mcx.MCPTT, mcpttNamespace)
}

// ParseAs is [Parse] for a body whose media type has told its service. A
// document with no namespace is this service's, and one in the other service's
// namespace is malformed.
func ParseAs(data []byte, service mcx.Service) (*Document, error) {
	home, err := namespace(service)
	if err != nil {
		return nil, err
	}
	tree, err := xmltree.Parse(data, home)
	if err != nil {
		return nil, err
	}
	defer tree.Release()
	return readDocument(tree.Root(), service, home)
}

func namespace(service mcx.Service) (string, error) {
	switch service {
	case mcx.MCPTT:
		return mcpttNamespace, nil
	case mcx.MCData:
		return mcdataNamespace, nil
	}
	return "", fault.Malformed("<%s> is only defined for MCPTT and MCData", rootName)
}

func readDocument(root xmltree.Node, service mcx.Service, home string) (*Document, error) {
	if err := root.Expect(home, rootName); err != nil {
		return nil, err
	}
	d := &Document{Service: service}
	err := d.extras.read(root, self, func(n xmltree.Node, name string) error {
		switch {
		case is(name, "Configuration"):
			return readOnce(&d.Configuration, n, (*Configuration).read)
		case is(name, "Request"):
			return readOnce(&d.Request, n, (*Request).read)
		case is(name, "Report") && d.Report == nil:
			d.Report = new(Report)
			return d.Report.read(n)
		case is(name, "Report"):
			return readAnother(&d.MoreReports, n, (*Report).read)
		}
		return errUnknown
	})
	if err != nil {
		return nil, settled(err)
	}
	return d, nil
}

// Marshal writes the document for one hop.
//
// Towards a hop with a key it encrypts each coordinate, cell and broadcast area
// that has a type attribute in the schema, the reporting URI, and all else that
// came encrypted.
// Towards a nil hop it writes in clear, and fails with [xmlsec.ErrExposed] if
// that would expose what came encrypted. What is still encrypted is written as
// it came, whatever the hop.
//
// A value that the schema cannot hold gives an error that wraps
// [mcx.ErrMalformed] and names the element.
func (d *Document) Marshal(hop *xmlsec.Hop) ([]byte, error) {
	home, err := namespace(d.Service)
	if err != nil {
		return nil, err
	}
	w := writer{Writer: new(xmltree.Writer), service: d.Service, hop: (*xmlenc.Hop)(hop)}
	return w.Write(home, 1024, func() { d.write(&w) })
}

func (d *Document) write(w *writer) {
	w.start(rootName, d.extras[self])
	if d.Configuration != nil {
		d.Configuration.write(w)
	}
	if d.Request != nil {
		d.Request.write(w)
	}
	if d.Report != nil {
		d.Report.write(w)
	}
	for i := range d.MoreReports {
		d.MoreReports[i].write(w)
	}
	w.close(d.extras[self])
}
