package controlling

import (
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/serviceconfig"
)

// A Policy is what a controlling function's decisions have in common. The zero
// Policy decides by the defaults, and needs only a PSI, which is the identity that
// its messages assert.
type Policy struct {
	procedure.Policy

	// Service is the MCPTT service configuration. It gives the Resource-Priority of
	// each condition, TNG2, and the longest private call.
	Service serviceconfig.MCPTT

	// These are where the calls without a group must be addressed to. If one is empty,
	// PSI stands for it.
	PrivatePSI, FirstToAnswerPSI, AmbientListeningPSI identity.URI

	// StrictIndicators refuses every mix of emergency-ind, imminentperil-ind and
	// alert-ind that TS 24.379 6.3.3.1.17 does not list. By default the mistakes that
	// real clients are known for are forgiven.
	StrictIndicators bool

	// BuffersMedia means that the media plane can keep a caller's speech until the
	// others have answered. A caller is then answered as soon as a participating
	// function says that its user will answer automatically (RFC 4964).
	BuffersMedia bool

	// ReleaseWithInitiator ends a prearranged call when the user who started it
	// leaves.
	ReleaseWithInitiator bool
}

// level returns the Resource-Priority value of a condition (TS 24.379 6.3.3.1.19).
func (p *Policy) level(c Condition) serviceconfig.Priority {
	switch levels := p.Service.Priorities.OrDefault(); c {
	case Emergency:
		return levels.Emergency
	case ImminentPeril:
		return levels.ImminentPeril
	default:
		return levels.Normal
	}
}

// claims reports whether a request's Resource-Priority lists a condition's value.
func (p *Policy) claims(request *Incoming, c Condition) bool {
	for value := range sipsyntax.Split(mcmsg.ResourcePriority(request.Header), ',') {
		if sipsyntax.EqualFold(value, string(p.level(c))) {
			return true
		}
	}
	return false
}
