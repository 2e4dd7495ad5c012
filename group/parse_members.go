package group

import (
	"iter"

	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmltree"
)

// entries yields those of all the lists of a list-service.
func entries(service xmltree.Node) iter.Seq[xmltree.Node] {
	return func(yield func(xmltree.Node) bool) {
		for list := range service.Children() {
			if !is(list, listService, "list") {
				continue
			}
			for n := range list.Children() {
				if is(n, resourceLists, "entry") && !yield(n) {
					return
				}
			}
		}
	}
}

func countEntries(service xmltree.Node) (count int) {
	for range entries(service) {
		count++
	}
	return count
}

// inMemberFields counts the elements and attributes that are read into the fields of a Member.
func inMemberFields(root xmltree.Node) (count int) {
	const withAttr = 2 // a uri, or the language of a name
	for service := range root.Children() {
		if !is(service, listService, "list-service") {
			continue
		}
		for entry := range entries(service) {
			count += min(entry.Items(), withAttr)
			for n := range entry.Children() {
				if fieldOf(n) != noField {
					count += min(n.Items(), withAttr)
				}
			}
		}
	}
	return count
}

// A field is the part of a Member that a child of its entry is read into.
type field uint8

const (
	noField field = iota
	nameField
	requiredField
	mustAffiliateField
	receiveOnlyField
	priorityField
	maxDataSizeField
	dataIDField
)

func fieldOf(n xmltree.Node) field {
	switch {
	case is(n, resourceLists, "display-name"):
		return nameField
	case is(n, groupInfo, "on-network-required"):
		return requiredField
	case is(n, groupInfo, "on-network-affiliation-to-group-required"):
		return mustAffiliateField
	case is(n, groupInfo, "on-network-recvonly"):
		return receiveOnlyField
	case is(n, groupInfo, "user-priority"):
		return priorityField
	case is(n, groupInfo, "mcdata-max-data-in-single-request"):
		return maxDataSizeField
	case is(n, groupInfo, "mcdata-mcdata-id"):
		return dataIDField
	}
	return noField
}

func (m *Member) read(entry xmltree.Node) (err error) {
	if m.ID, err = uriOf(entry, "uri"); err != nil {
		return err
	}
	kept := keptEntry{attrs: entry.OtherAttrs("uri")}
	for n := range entry.Children() {
		switch fieldOf(n) {
		case nameField:
			m.Name, kept.nameAttrs = n.Text(), n.OtherAttrs()
		case requiredField:
			m.Required = true
		case mustAffiliateField:
			m.MustAffiliate = true
		case receiveOnlyField:
			m.ReceiveOnly = true
		case priorityField:
			err = m.readPriority(n)
		case maxDataSizeField:
			err = size.Set(&m.MaxDataSize, n)
		case dataIDField:
			err = m.readDataID(n, &kept)
		case noField:
			kept.elements = xmltree.AppendDetached(kept.elements, n)
		}
		if err != nil {
			return err
		}
	}
	if len(kept.attrs)+len(kept.nameAttrs)+len(kept.dataAttrs)+len(kept.elements)+len(kept.inData) > 0 {
		m.kept = new(keptEntry)
		*m.kept = kept
	}
	return nil
}

func (m *Member) readPriority(n xmltree.Node) error {
	priority, err := xmlbind.Byte.Read(n)
	if err == nil && m.statedPriority && m.Priority != priority {
		return n.Malformed(xmlbind.Repeated)
	}
	m.Priority, m.statedPriority = priority, true
	return err
}

func (m *Member) readDataID(n xmltree.Node, kept *keptEntry) error {
	id, err := uriOf(n, "uri")
	if err == nil && m.DataID != "" && !m.DataID.Equal(id) {
		return n.Malformed(xmlbind.Repeated)
	}
	m.DataID, kept.dataAttrs, kept.inData = id, n.OtherAttrs("uri"), nil
	for child := range n.Children() {
		kept.inData = xmltree.AppendDetached(kept.inData, child)
	}
	return err
}
