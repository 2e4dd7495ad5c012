package pidf

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/fault"
)

const namespace = "urn:ietf:params:xml:ns:pidf"

// An extension is one of the namespaces that 3GPP adds to RFC 3863.
type extension struct {
	service           mcx.Service
	kind              Kind
	namespace, prefix string
	item, pid         string // the names of its elements
}

var extensions = [...]extension{
	{mcx.MCPTT, Affiliations, "urn:3gpp:ns:mcpttPresInfo:1.0", "mcpttPI10", "affiliation", "p-id"},
	{mcx.MCPTT, Aliases, "urn:3gpp:ns:mcpttPresInfoFA:1.0", "mcpttPIFA10", "functionalAlias", "p-id-fa"},
	{mcx.MCData, Affiliations, "urn:3gpp:ns:mcdataPresInfo:1.0", "mcdataPI10", "affiliation", "p-id"},
	{mcx.MCData, Aliases, "urn:3gpp:ns:mcdataPresInfoFA:1.0", "mcdataPIFA10", "functionalAlias", "p-id-fa"},
}

const takeOver = "take-over"

var statuses = []Status{Affiliating, Affiliated, Deaffiliating, Activating, Activated, Deactivating, TakeOverPossible}

// problem says what is wrong with an item of this extension, or returns "".
func (e *extension) problem(item *Item) string {
	affiliation, alias := item.Group != "" || item.Client != "", item.Alias != "" || item.User != ""
	switch {
	case e.kind == Affiliations && (!affiliation || alias):
		return "must name a group or a client"
	case e.kind == Aliases && (!alias || affiliation):
		return "must name an alias or a user"
	}
	return ""
}

func errTooMany() error { return fault.TooLarge("a pidf with more than %d items or tuples", MaxItems) }
