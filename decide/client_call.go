package decide

import (
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
)

// NewGroupCall returns a client's prearranged or chat call, with an SDP offer. [Call.Encode] writes it,
// and [Distress.NewCall] makes it an emergency. The group checks the affiliation by the client's ID.
func NewGroupCall(kind mcpttinfo.SessionType, group identity.URI, client pidf.ClientID, offer string) *Call {
	info := &mcpttinfo.Info{SessionType: kind, RequestURI: optional.Of(group)}
	nameClient(info, client)
	return &Call{Info: info, SDP: offer}
}

// NewPrivateCall is [NewGroupCall] for a call to one user.
func NewPrivateCall(callee identity.URI, offer string) *Call {
	return &Call{Info: &mcpttinfo.Info{SessionType: mcpttinfo.Private}, Targets: []identity.URI{callee}, SDP: offer}
}
