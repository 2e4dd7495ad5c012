package controlling

import (
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// A caller who lacks the Resource-Priority of the group's condition is given it
// before the 200, so that the network reserves the right resources: a reliable 183,
// its PRACK, and our UPDATE.

const correctionClause = "TS 24.379 6.3.3.1.8"

// A correction is what that exchange waits for. It is empty when none is under way.
type correction string

const (
	awaitingPRACK  correction = "prack"
	awaitingUpdate correction = "update"
)

// owesCorrection is false for a sender who could not acknowledge the 183.
func (h *decision) owesCorrection() bool {
	header, condition := h.request.Header, h.condition()
	return !h.call.oneToOne() && condition != Normal && !h.policy.claims(h.request.priority(), condition) &&
		(header.Has("Supported", "100rel") || header.Has("Require", "100rel"))
}

func (t *turn) startCorrection(leg *legRecord) {
	progress := t.response(leg, sipmsg.StatusSessionProgress)
	progress.Header.Add("Require", "100rel")
	progress.SDP = string(leg.Waiting.Answer)
	t.answer(leg, progress)
}

// Prack sends the UPDATE that corrects a caller's Resource-Priority, once the
// reliable 183 has been acknowledged. The SIP stack answers the PRACK itself.
//
// Such a 183 goes to a caller who supports 100rel, and whose INVITE lacks the priority of
// the group's emergency or imminent peril.
func (p Policy) Prack(facts DialogFacts) Result {
	t := p.event(&facts.Records, procedure.Source{}, correctionClause)
	leg, found := facts.leg()
	if !found || leg.Waiting == nil || leg.Waiting.Correction != awaitingPRACK {
		return t.misfit("no 183 waits for its PRACK")
	}
	t.correct(leg, awaitingUpdate)
	update := t.inDialog(sipmsg.UPDATE, &leg)
	update.Contact, update.Header = t.contact(), t.identity()
	mcmsg.AddPriority(&update.Header, t.policy.level(t.condition()))
	t.send(update)
	t.did("an UPDATE gives the caller the group's priority")
	return t.result()
}

// EndCorrection lets a caller's 200 go. Call it when the UPDATE has any final
// response or none, and when the PRACK does not come: a correction that fails does
// not cost the call.
func (p Policy) EndCorrection(facts DialogFacts) Result {
	t := p.event(&facts.Records, procedure.Source{}, correctionClause)
	leg, found := facts.leg()
	if !found || leg.Waiting == nil || leg.Waiting.Correction == "" {
		return t.misfit("no correction is under way")
	}
	t.did("the correction is over")
	t.admitted(t.correct(leg, ""))
	return t.result()
}

func (t *turn) correct(old legRecord, next correction) legRecord {
	leg, waiting := old, *old.Waiting
	waiting.Correction, leg.Waiting = next, &waiting
	t.put(old, leg)
	return leg
}

// admitted answers a user who joins, and then the caller if the set-up was waiting
// for just that.
func (t *turn) admitted(leg legRecord) {
	if !t.call.settingUp() || t.call.Setup.Caller.Dialog != leg.Dialog {
		t.accept(leg)
	}
	if t.call.settingUp() && t.call.Kind == mcpttinfo.Prearranged {
		t.settle()
	}
}
