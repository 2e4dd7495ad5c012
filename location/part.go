package location

import (
	"fmt"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/charset"
	"github.com/mcx/mcx/internal/fault"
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
	for _, p := range parts {
		if p.Type != MediaType(service) {
			continue
		}
		if doc != nil {
			return nil, fault.Malformed("two location-info parts")
		}
		if doc, err = ParseAs(charset.XML(p.Body, p.Params), service); err != nil {
			return nil, fmt.Errorf("location-info: %w", err)
		}
	}
	return doc, nil
}
