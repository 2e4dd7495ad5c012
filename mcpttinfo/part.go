package mcpttinfo

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/sipmsg"
)

// MediaType returns the type of a service's document.
func MediaType(service mcx.Service) sipmsg.MediaType {
	if service == mcx.MCData {
		return sipmsg.TypeMCDataInfo
	}
	return sipmsg.TypeMCPTTInfo
}

// Find parses a service's document among the parts of a message. It returns nil
// if there is none. Two are malformed, because readers disagree on which counts.
func Find(parts []sipmsg.Part, service mcx.Service) (*Info, error) {
	name := "mcptt-info"
	if service == mcx.MCData {
		name = "mcdata-info"
	}
	info, err := xmlbind.Find(parts, MediaType(service), name, Parse)
	if info != nil && info.Service != service {
		return nil, fault.Malformed("the %s part holds the document of %s", name, info.Service)
	}
	return info, err
}
