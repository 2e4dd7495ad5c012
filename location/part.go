package location

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/sipmsg"
)

// MediaType returns the type of a service's document.
func MediaType(service mcx.Service) sipmsg.MediaType {
	if service == mcx.MCData {
		return sipmsg.TypeMCDataLocation
	}
	return sipmsg.TypeMCPTTLocation
}

// Find parses a service's document among the parts of a message. It returns nil if
// there is none. Two are malformed, because readers disagree on which counts.
func Find(parts []sipmsg.Part, service mcx.Service) (doc *Document, err error) {
	return xmlbind.Find(parts, MediaType(service), "location-info", func(data []byte) (*Document, error) { return ParseAs(data, service) })
}
