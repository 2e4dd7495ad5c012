package mcpttinfo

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
		return sipmsg.TypeMCDataInfo
	}
	return sipmsg.TypeMCPTTInfo
}

// Find parses a service's document among the parts of a message. It returns nil
// if there is none. Two are malformed, because readers disagree on which counts.
func Find(parts []sipmsg.Part, service mcx.Service) (*Info, error) {
	var info *Info
	name := schemaOf(service).prefix
	for i := range parts {
		if parts[i].Type != MediaType(service) {
			continue
		}
		if info != nil {
			return nil, fault.Malformed("two %s-info parts", name)
		}
		var err error
		if info, err = Parse(charset.XML(parts[i].Body, parts[i].Params)); err != nil {
			return nil, fmt.Errorf("%s-info: %w", name, err)
		}
		if info.Service != service {
			return nil, fault.Malformed("the %s-info part holds the document of %s", name, info.Service)
		}
	}
	return info, nil
}
