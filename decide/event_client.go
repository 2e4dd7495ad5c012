package decide

import (
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/procedure"
)

// clientEvent ends the calls and sessions of a client that has logged off, or has come back without them.
func (d *decision) clientEvent(event *procedure.Event) {
	if event.Name != engine.LoggedOff && event.Name != engine.CameBack {
		return
	}
	service, client := engine.ClientOf(event.Key)
	for _, c := range d.calls() {
		i := slices.IndexFunc(c.Branches, func(b branch) bool { return b.Client == client })
		if i < 0 || service != mcx.MCPTT {
			continue
		}
		if event.Name == engine.CameBack && c.Group != "" && len(c.Branches) == 1 {
			d.depart(&c)
		}
		d.endBranch(&c, i)
	}
	for _, session := range d.sessions() {
		if session.Service == service && session.Client == client {
			d.Tell(engine.SessionKey(session.User, session.URI), procedure.Lost)
		}
	}
	d.did("the client's calls and sessions end")
}
