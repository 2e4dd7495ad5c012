package decide

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/sipmsg"
)

// Shed is for a host that is overloaded. If a client's request is plainly an ordinary call, it
// returns the 500 that [Policy.Originating] gives such a call under overload, at a fraction of
// the cost: it needs no facts and no keys. It reads only the mcptt-info and verifies nothing, so
// a call with another fault, such as a bad signature, gets the 500 too.
//
// It reports false for every other request, which the host decides as usual, with Overloaded
// set. That includes any call with an emergency, imminent peril or alert indicator, whatever
// its value and even if it is encrypted, and any request whose mcptt-info cannot be read.
func (p Policy) Shed(request *sipmsg.Message) (refusal Verdict, ordinary bool) {
	if request == nil || request.Method != sipmsg.INVITE || request.InDialog() {
		return Verdict{}, false
	}
	parts, err := request.Parts()
	if err != nil {
		return Verdict{}, false
	}
	info, _ := mcpttinfo.Find(parts, mcx.MCPTT) // nil after an error
	if info == nil || !isCall(info.SessionType) || mcmsg.MentionsDistress(info) {
		return Verdict{}, false
	}
	r := p.newRun()
	r.Clause = "local policy"
	r.Record(engine.Unnumbered, r.Load(true, false))
	return r.Verdict(), true
}
