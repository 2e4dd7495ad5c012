package registration

import (
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
)

// PrearrangedCall returns the call that invites a group's affiliated members, with an SDP
// offer. [decide.Call.Encode] writes it for the account's Server, and
// [decide.Distress.NewCall] makes it an emergency. Calls are MCPTT's, whatever the
// account's Service.
func (a Account) PrearrangedCall(group identity.URI, offer string) *decide.Call {
	return a.groupCall(mcpttinfo.Prearranged, group, offer)
}

// ChatCall is [Account.PrearrangedCall] for joining a chat group, which invites nobody.
func (a Account) ChatCall(group identity.URI, offer string) *decide.Call {
	return a.groupCall(mcpttinfo.Chat, group, offer)
}

// PrivateCall is [Account.PrearrangedCall] for a call to one user.
func (a Account) PrivateCall(callee identity.URI, offer string) *decide.Call {
	return &decide.Call{Info: &mcpttinfo.Info{SessionType: mcpttinfo.Private}, Targets: []identity.URI{callee}, SDP: offer}
}

// groupCall names the client, because the group checks its affiliation by that.
func (a Account) groupCall(session mcpttinfo.SessionType, group identity.URI, offer string) *decide.Call {
	info := &mcpttinfo.Info{SessionType: session, RequestURI: optional.Of(group)}
	if a.Client != "" {
		info.ClientID = optional.Of(string(a.Client))
	}
	return &decide.Call{Info: info, SDP: offer}
}
