package decide

import (
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
)

// RejoinFacts are the facts of [Policy.Rejoin].
type RejoinFacts struct {
	OriginatingFacts

	// SessionIdentity is the controlling function's own identity for the call, which the
	// host has mapped to the request's Request-URI. If it is empty the call gets 404.
	SessionIdentity identity.URI

	// Group is that call's. It counts in place of any that the request names.
	Group identity.URI
}

// Rejoin decides the INVITE with which a client comes back into a prearranged call. It
// is checked like a new call, and goes to the call's session identity (TS 24.379
// 10.1.1.3.5.1).
func (p Policy) Rejoin(call *Call, facts RejoinFacts) OriginatingResult {
	if call.SessionType() != mcpttinfo.Prearranged || call.Refer != nil {
		return OriginatingResult{Verdict: p.Refusal(mcmsg.OtherProcedure("no INVITE for a prearranged call"))}
	}
	again, info := *call, *call.Info
	info.RequestURI, again.Info = optional.Of(facts.Group), &info
	facts.Controlling = facts.SessionIdentity
	return p.originate(&prearrangedInvite, &again, &facts.OriginatingFacts)
}
