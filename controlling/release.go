package controlling

import (
	"cmp"

	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

const (
	leaveClause   = "TS 24.379 6.3.3.2.4"
	releaseClause = "TS 24.379 6.3.8"
)

// Bye takes a user out of a call, and releases the call if too few are left. Overload
// never refuses it. A dialog that is no leg gets 481. For a BYE that cannot be read, pass nil.
func (p Policy) Bye(bye *Request, facts DialogFacts) Result {
	bye = cmp.Or(bye, new(Request))
	t := p.event(&facts.Records, bye.Source(), leaveClause)
	leg, found := facts.leg()
	if !found {
		return t.misfit("the dialog is no leg of a call")
	}
	t.Note(bye.reception.LeftOut)
	t.Status = sipmsg.StatusOK
	t.did("the user leaves")
	switch {
	case leg.Waiting != nil: // RFC 3261 15.1.2
		t.answer(&leg, t.response(&leg, sipmsg.StatusRequestTerminated))
	case leg.State == Pending:
		t.hangUp(leg, 0, nil)
	}
	t.drop(leg, sipmsg.StatusTemporarilyUnavailable)
	t.left(&leg, t.partingWords(&leg, bye.Info))
	if t.call.Kind == mcpttinfo.AmbientSession && len(t.Out.Send) > 0 { // the 200 says that nobody is heard any more
		t.Status, t.afterwards = 0, &procedure.Outcome{Verdict: procedure.Verdict{Allowed: true, Status: sipmsg.StatusOK}}
	}
	return t.result()
}

// partingWords returns what goes on of a BYE's document. A user who is listened to gets
// none, since that radio must give no sign of the call.
func (t *turn) partingWords(from *legRecord, said *mcpttinfo.Info) *mcpttinfo.Info {
	info := t.PartingWords(said)
	if info == nil || t.call.Kind == mcpttinfo.AmbientSession && !from.User.Equal(t.call.Heard) {
		return nil
	}
	mcmsg.DropIndicators(info)
	return info
}

// Cancel ends the INVITE that waits in a dialog with 487. If it is the one that
// started the call, the call is released. The SIP stack answers the CANCEL itself.
func (p Policy) Cancel(facts DialogFacts) Result {
	t := p.event(&facts.Records, procedure.Source{}, setupClause)
	leg, found := facts.leg()
	if !found || leg.State != Pending || leg.Ours {
		return t.misfit("no INVITE waits in the dialog")
	}
	t.did("the caller cancels")
	t.hangUp(leg, sipmsg.StatusRequestTerminated, nil)
	t.drop(leg, sipmsg.StatusTemporarilyUnavailable)
	t.left(&leg, nil)
	return t.result()
}

// Remove takes the user of records.Leg out of the call, by BYE or CANCEL. It is for
// a dispatcher's or an administrator's decision, and for a session that has expired.
func (p Policy) Remove(records Records) Result {
	t := p.event(&records, procedure.Source{}, "TS 24.379 6.3.3.1.5")
	leg := records.Leg.r
	if !t.call.exists() || !leg.State.live() {
		return t.misfit("the user is in no call")
	}
	t.did("the user is removed")
	t.remove(leg, nil)
	t.left(&leg, nil)
	return t.result()
}

// Release ends a call for everyone. The reason, which may be empty, goes into each BYE.
// In ambient listening only the listener is told it.
func (p Policy) Release(records Records, reason mcpttinfo.ReleaseReason) Result {
	t := p.event(&records, procedure.Source{}, releaseClause)
	if !t.call.exists() {
		return t.misfit("there is no call")
	}
	t.end("the host ends the call", reason)
	return t.result()
}

// Silence releases a call in which nobody has talked for too long: the media plane's
// timer T4 (TS 24.380) has expired. A chat call goes on.
func (p Policy) Silence(records Records) Result {
	t := p.event(&records, procedure.Source{}, releaseClause)
	switch {
	case !t.call.exists():
		return t.misfit("there is no call")
	case t.call.Kind == mcpttinfo.Chat:
		return t.skip("a chat call does not end in silence")
	}
	t.end("T4 has expired", "")
	return t.result()
}

// end releases a call on the server's initiative.
func (t *turn) end(because string, reason mcpttinfo.ReleaseReason) {
	if t.call.Kind == mcpttinfo.AmbientSession {
		t.releaseListening(because, reason)
	} else {
		t.release(because, releaseInfo(reason))
	}
}

func releaseInfo(reason mcpttinfo.ReleaseReason) *mcpttinfo.Info {
	if reason == "" {
		return nil
	}
	return &mcpttinfo.Info{ReleaseReason: reason}
}

// left draws the consequences of a leg that has been dropped.
func (t *turn) left(leg *legRecord, info *mcpttinfo.Info) {
	c := &t.call
	switch {
	case c.settingUp() && c.Setup.Caller.Dialog == leg.Dialog:
		t.release("the caller is gone", info)
	case c.settingUp() && c.Kind == mcpttinfo.Prearranged:
		t.settle()
	case c.settingUp() && t.others(c.Setup.Caller) == 0:
		t.release("nobody else can answer", info)
	case c.settingUp():
		t.Record(engine.Unnumbered, engine.Skipped("the caller waits"))
	case c.In <= 1 && c.Pending == 0:
		t.release("at most one user is left", info)
	case c.Kind == mcpttinfo.Prearranged && t.policy.ReleaseWithInitiator && leg.State == In && leg.User.Equal(c.Initiator):
		t.release("the initiator has left", info)
	}
}

// abandon gives the caller who waits a refusal, and releases the call.
func (t *turn) abandon(refusal *procedure.Response) {
	caller := *t.call.Setup.Caller
	t.answer(&caller, refusal)
	t.drop(caller, 0)
	t.release("the caller is refused", nil)
}

// release ends every leg and stops every timer of the call. The document, which may
// be nil, goes into each BYE.
func (t *turn) release(because string, info *mcpttinfo.Info) {
	t.did("the call is released: " + because)
	t.endSetup()
	t.stopTimer(&t.call.Limit, t.limitTimer())
	legs := t.legs()
	t.expect(len(legs))
	for _, leg := range legs {
		t.remove(leg, info)
	}
	t.released = true
}
