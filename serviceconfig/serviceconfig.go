// Package serviceconfig reads the service configuration documents of TS 24.484:
// the settings that hold for all users of one system.
//
//	voice, err := serviceconfig.ParseMCPTT(document)
//	level := voice.Priorities.OrDefault().Emergency
//
// [MCPTT] is for voice, and [MCData] for short data and files. Both may be written
// as literals too, and their zero values set no limit.
//
// Only the on-network settings that a server needs are read. A limit that was
// overlooked would permit everything. So a setting is read in any letter case or
// namespace, and at any depth outside off-network. One that cannot be read is an error,
// and so is one that is repeated with another value.
package serviceconfig

import (
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// Exceeds reports whether a size is past a limit. If the limit is absent, no size is. A
// limit of zero allows only a size of zero.
func Exceeds(size uint, limit optional.Value[uint]) bool {
	most, _ := limit.Get()
	return !limit.IsZero() && size > most
}

const maxLogInsName = "max-simultaneous-authorizations"

// readers has a function for each element that is read, by its name in lower case.
// A name that more than one parent uses is "parent/name".
type readers map[string]func(xmltree.Node) error

func (r readers) parse(data []byte, namespace string) error {
	doc, err := xmlbind.Open(data, namespace, "service-configuration-info")
	if err != nil {
		return err
	}
	defer doc.Release()
	return r.walk(doc.Root(), "")
}

func (r readers) walk(n xmltree.Node, parent string) error {
	for child := range n.Children() {
		name := sipsyntax.Lower(child.Local())
		var err error
		switch {
		case r[name] != nil:
			err = r[name](child)
		case r[parent+"/"+name] != nil:
			err = r[parent+"/"+name](child)
		case name == "anyext":
			err = r.walk(child, parent)
		case name != "off-network":
			const longest = 64 // or a long name would be copied for each of its children
			err = r.walk(child, name[:min(len(name), longest)])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func into[T comparable](v *optional.Value[T], scalar *xmlbind.Scalar[T]) func(xmltree.Node) error {
	return func(n xmltree.Node) error { return scalar.Set(v, n) }
}
