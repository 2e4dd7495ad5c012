package decide

import (
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/stored"
	"github.com/mcx/mcx/optional"
)

// A rejoinable is what a client needs to come back into a prearranged call that it has left.
type rejoinable struct {
	Identity    identity.URI `json:"identity"`
	Controlling identity.URI `json:"controlling"`
	Group       identity.URI `json:"group"`
}

// rejoinFor is how long after leaving a client can.
const rejoinFor = 10 * time.Minute

var rejoinables = engine.Shelf[rejoinable]{Kind: "decide.rejoinable", Codec: stored.Codec[rejoinable]{Name: "the call that was left", Version: 1}}

// rejoining returns the call as it is checked: if it is addressed to one that the user has left, it is
// for that call's group, whichever it names, and goes to that call's session identity.
func (d *decision) rejoining(call *Call, given *OriginatingFacts) *Call {
	if d.facts.RequestURI == "" || d.facts.RequestURI == d.Policy.PSI {
		return call
	}
	for _, left := range rejoinables.List(&d.Run, d.user) {
		if mcmsg.SessionKey(left.Identity) == mcmsg.SessionKey(d.facts.RequestURI) {
			again, info := *call, *call.Info
			info.RequestURI, again.Info, given.Controlling = optional.Of(left.Group), &info, left.Controlling
			return &again
		}
	}
	return call
}
