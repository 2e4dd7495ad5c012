package decide

import (
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/stored"
	"github.com/mcx/mcx/mcpttinfo"
)

// A listening is one that has ended at the heard user's client, whose listener is still to be told why.
type listening struct {
	Call   userCall                `json:"call"`
	Reason mcpttinfo.ReleaseReason `json:"reason"`
}

var listenings = engine.Shelf[listening]{Kind: "decide.listening", Codec: stored.Codec[listening]{
	Name: "the ended listening", Version: 1, Check: func(l *listening) error { return l.Call.check() },
}}

// stopListening ends each ambient listening in which the user is heard, because another call begins.
// The user's client is told first and with no reason, and only then the listener.
func (d *decision) stopListening(all []userCall, reason mcpttinfo.ReleaseReason) {
	for _, c := range all {
		switch {
		case !c.Heard:
		case !c.Answered:
			d.end(&c)
		default:
			d.forget(&c)
			bye := byeIn(c.Branches[0].Dialog, c.state().PublicID, c.state().client())
			bye.Key = listenings.Key(d.user, c.ID)
			d.Send(bye)
			listenings.Keep(&d.Run, d.user, c.ID, listening{c, reason}, longestInvite)
		}
	}
}

func (d *decision) listeningStopped(id string) {
	if l, found := listenings.Get(&d.Run, d.user, id); found {
		listenings.Delete(&d.Run, d.user, id)
		c := &inCall{decision: d, call: &l.Call, branch: &l.Call.Branches[0], fromClient: true}
		c.passBye(&Bye{Info: &mcpttinfo.Info{ReleaseReason: l.Reason}}).PassBack = 0
	}
}
