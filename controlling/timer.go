package controlling

import (
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/mcpttinfo"
)

// Expired says what follows from the expiry of [TNG1], [TNG2], [TNG3] or the
// [PrivateCallTimer]. One that does not run is refused, and changes nothing.
func (p Policy) Expired(name decide.TimerName, records Records) Result {
	t := p.event(&records, decide.Source{}, releaseClause)
	switch setup := &t.call.Setup; {
	case name == TNG1 && setup.Running:
		t.Clause, setup.Running, setup.Expired = setupClause, false, true
		t.settle()
	case name == TNG2 && t.state.Limited && t.groupID != "":
		t.Clause, t.state.Limited = "TS 24.379 6.3.3.1.16", false
		t.did("the emergency has lasted too long, and is cancelled")
		t.announce(t.apply(bulletin{notice: notice{indicators: indicators{Emergency: lowered}}}), "")
	case name == t.limitTimer() && t.call.Limited:
		t.call.Limited = false
		var reason mcpttinfo.ReleaseReason
		if t.call.Kind == mcpttinfo.AmbientSession {
			reason = mcpttinfo.PrivateCallExpiry
		}
		t.end("it has lasted too long", reason)
	default:
		return t.misfit("the timer " + fault.Name(string(name)) + " does not run")
	}
	return t.result()
}
