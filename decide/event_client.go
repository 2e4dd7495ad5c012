package decide

import (
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
)

// clientEvent ends the calls and sessions of a client that has logged off, or has come back without them.
func (d *decision) clientEvent(event *procedure.Event) {
	if event.Name != engine.LoggedOff && event.Name != engine.CameBack {
		return
	}
	service, client := engine.ClientOf(event.Key)
	if service == mcx.MCPTT {
		d.endCallsAt(client, event.Name == engine.CameBack)
	}
	for _, session := range d.sessions() {
		if session.Service == service && session.Client == client {
			d.Tell(engine.SessionKey(session.User, session.URI), procedure.Lost)
		}
	}
	d.did("the client's calls and sessions end")
}

func (d *decision) endCallsAt(client pidf.ClientID, cameBack bool) {
	for _, c := range d.calls() {
		i := slices.IndexFunc(c.Branches, func(b branch) bool { return b.Client == client })
		if i < 0 {
			continue
		}
		if cameBack && c.Group != "" && len(c.Branches) == 1 {
			d.depart(&c)
		}
		d.endBranch(&c, i)
	}
}
