package decide

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
)

// A decision has refused what is still encrypted before it reads a value, so the
// functions here need tell only absent from clear.

var emptyInfo mcpttinfo.Info // read only

func orEmpty(info *mcpttinfo.Info) *mcpttinfo.Info {
	if info == nil {
		return &emptyInfo
	}
	return info
}

func isTrue(v optional.Value[bool]) bool {
	b, _ := v.Get()
	return b
}

func uriIn(v optional.Value[identity.URI]) identity.URI {
	uri, _ := v.Get()
	return uri
}

// identityIn returns the identity in a value, or "" if it holds none.
func identityIn(v optional.Value[identity.URI]) identity.URI {
	if v.IsZero() {
		return ""
	}
	id, _ := identity.Parse(string(uriIn(v)))
	return id
}

// forwardable returns a copy without the access token, which is for us alone.
func forwardable(info *mcpttinfo.Info, service mcx.Service) *mcpttinfo.Info {
	forwarded := info.WithoutToken()
	forwarded.Service = service
	return forwarded
}
