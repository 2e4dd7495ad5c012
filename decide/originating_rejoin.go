package decide

import (
	"errors"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/stored"
	"github.com/mcx/mcx/mcpttinfo"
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

var rejoinables = engine.Shelf[rejoinable]{Kind: "decide.rejoinable", Codec: stored.Codec[rejoinable]{Name: "the call that was left", Version: 1, Check: (*rejoinable).check}}

func (r *rejoinable) check() error {
	if r.Identity == "" || r.Controlling == "" || r.Group == "" {
		return errors.New("it lacks a session identity or its group")
	}
	return nil
}

func (d *decision) allowRejoining(c *userCall) {
	left := rejoinable{c.Identity, c.Controlling, c.Group}
	if c.Answered && c.state().Kind == mcpttinfo.Prearranged && left.check() == nil {
		rejoinables.Keep(&d.Run, d.user, string(c.Group.Key()), left, rejoinFor)
	}
}

// rejoining returns the call as it is checked: if it is addressed to one that the user has left, it is
// for that call's group, whichever it names, and goes to that call's session identity.
func (d *decision) rejoining(call *Call) *Call {
	if call.SessionType() != mcpttinfo.Prearranged || call.Refer != nil || d.facts.RequestURI == "" || d.facts.RequestURI == d.Policy.PSI {
		return call
	}
	for _, left := range rejoinables.List(&d.Run, d.user) {
		if mcmsg.SessionKey(left.Identity) == mcmsg.SessionKey(d.facts.RequestURI) {
			again, info := *call, *call.Info
			info.RequestURI, again.Info, d.facts.Controlling = optional.Of(left.Group), &info, left.Controlling
			return &again
		}
	}
	return call
}
