package controlling

import (
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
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
func (d *decision) owesCorrection() bool {
	header, condition := d.request.Header, d.condition()
	return !d.call.oneToOne() && condition != Normal && !d.policy.claims(d.request, condition) &&
		(header.Has("Supported", "100rel") || header.Has("Require", "100rel"))
}

func (d *decision) startCorrection(leg *storedLeg) {
	progress := d.response(leg, sipmsg.StatusSessionProgress)
	progress.Header.Add("Require", "100rel")
	progress.SDP = string(leg.Waiting.Answer)
	d.answer(leg, progress)
}

// pracked sends the UPDATE, once the 183 has been acknowledged. The SIP stack answers the PRACK itself.
func (d *decision) pracked() {
	d.Clause = correctionClause
	leg := d.leg
	if leg.Waiting == nil || leg.Waiting.Correction != awaitingPRACK {
		d.unexpected("no 183 waits for its PRACK")
		return
	}
	d.correct(leg, awaitingUpdate)
	update := d.inDialog(sipmsg.UPDATE, &leg)
	update.Contact, update.Header, update.Key = d.contact(), d.identity(), LegKey(d.owner, leg.User)
	mcmsg.AddPriority(&update.Header, d.policy.level(d.condition()))
	d.send(update)
	d.did("an UPDATE gives the caller the group's priority")
}

// endCorrection lets a caller's 200 go, when the UPDATE has any final response or none, and when
// the PRACK does not come: a correction that fails does not cost the call.
func (d *decision) endCorrection() {
	d.Clause = correctionClause
	if d.leg.Waiting == nil || d.leg.Waiting.Correction == "" {
		d.unexpected("no correction is under way")
		return
	}
	d.did("the correction is over")
	d.admitted(d.correct(d.leg, ""))
}

func (d *decision) correct(leg storedLeg, next correction) storedLeg {
	waiting := *leg.Waiting
	waiting.Correction, leg.Waiting = next, &waiting
	d.save(leg)
	return leg
}

// admitted answers a user who joins, and then the caller if the set-up was waiting
// for just that.
func (d *decision) admitted(leg storedLeg) {
	if !d.call.settingUp() || d.call.Setup.Caller.Dialog != leg.Dialog {
		d.accept(leg)
	}
	if d.call.settingUp() && d.call.Kind == mcpttinfo.Prearranged {
		d.settle()
	}
}
