package controlling

import (
	"cmp"
	"strings"
	"time"

	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// InviteResponse says what follows from a response to one of our INVITEs, which
// [procedure.ReadResponse] reads. If none comes in time, pass a literal 408.
//
// Pass the responses to an INVITE that was cancelled too, even when the call is
// gone: a 200 that crosses the CANCEL gets a BYE.
func (p Policy) InviteResponse(response *procedure.Response, facts DialogFacts) Result {
	t := p.event(&facts.Records, sourceOf(response), setupClause)
	if t.call.oneToOne() {
		t.Clause = privateClause
	}
	leg, found := facts.leg()
	switch {
	case !hasStatus(response):
		return t.misfit("there is no response with a status")
	case !found:
		return t.stray(response.Status, &facts)
	case leg.State != Pending || !leg.Ours:
		return t.misfit("no response is awaited in the dialog")
	case response.Status.IsProvisional():
		t.proceeding(response)
	case response.Status.IsSuccess():
		t.answeredBy(leg, response)
	default:
		t.failedWith(leg, response)
	}
	return t.result()
}

func sourceOf(r *procedure.Response) procedure.Source {
	if r == nil {
		return procedure.Source{}
	}
	return r.Source()
}

func hasStatus(r *procedure.Response) bool { return r != nil && r.Status >= 100 && r.Status <= 699 }

// stray handles a response in a dialog that is no leg any more.
func (t *turn) stray(status sipmsg.Status, facts *DialogFacts) Result {
	gone := &legRecord{Function: facts.Function, Dialog: facts.Dialog}
	loser := t.call.Kind == mcpttinfo.FirstToAnswer && !t.call.settingUp()
	switch {
	case !status.IsSuccess() && (!loser || status != sipmsg.StatusRequestTimeout):
		return t.skip("the leg has ended already")
	case facts.Function == "" || facts.Dialog == "":
		t.Record(engine.Unnumbered, slip("the dialog needs a BYE, and the facts lack its name or its function"))
	case loser:
		t.did("another user was the first to answer, so this one gets a BYE")
		t.bye(gone, releaseInfo(mcpttinfo.NotSelected))
	default:
		t.did("the INVITE was cancelled, so its 200 gets a BYE")
		t.bye(gone, nil)
	}
	return t.result()
}

func (t *turn) proceeding(response *procedure.Response) {
	s := &t.call.Setup
	early := t.policy.BuffersMedia && response.Status == sipmsg.StatusSessionProgress && isUnconfirmed(response.Header)
	switch {
	case !t.call.settingUp():
		t.Record(engine.Unnumbered, engine.Skipped("the caller has been answered"))
	case early && t.call.Kind == mcpttinfo.Prearranged:
		s.Unconfirmed = true
		t.settle()
	case early && t.call.Kind != mcpttinfo.FirstToAnswer:
		t.did("the callee will answer automatically, and the media is buffered")
		caller := *s.Caller
		t.endSetup()
		t.accept(caller).Header.Add("P-Answer-State", "Unconfirmed")
	case response.Status == sipmsg.StatusRinging && t.call.oneToOne() && t.call.Kind != mcpttinfo.AmbientSession && !s.Ringing:
		status := sipmsg.StatusRinging
		if t.call.Kind == mcpttinfo.FirstToAnswer {
			status = sipmsg.StatusSessionProgress
		}
		t.did("the caller hears that it rings")
		s.Ringing = true
		t.answer(s.Caller, t.response(s.Caller, status))
	default:
		t.Record(engine.Unnumbered, engine.Skipped("the caller waits"))
	}
}

func isUnconfirmed(h sipmsg.Header) bool {
	state, _, _ := strings.Cut(h.Get("P-Answer-State"), ";")
	return sipsyntax.EqualFold(sipsyntax.Trim(state), "Unconfirmed")
}

func (t *turn) answeredBy(old legRecord, response *procedure.Response) {
	t.did("the user is in")
	leg := old
	leg.State, leg.News = In, nil
	leg = t.confirm(old, leg, response)
	t.correctAlert(&leg, old.News)
	switch {
	case !t.call.settingUp():
	case t.call.oneToOne():
		t.connect(&leg, response)
	default:
		t.settle()
	}
	if !t.released {
		t.catchUp(leg)
	}
}

// confirm stores a leg whose INVITE or re-INVITE has got a 2xx, with the session
// timer that it settles. If it names none, we refresh (RFC 4028 7.2).
func (t *turn) confirm(old, leg legRecord, response *procedure.Response) legRecord {
	timer := mcmsg.ReadSessionTimer(response.Header)
	settled := timer.Within(time.Duration(leg.Interval) * time.Second)
	leg.Interval = mcmsg.Seconds(settled.Interval)
	change := t.put(old, leg)
	change.SDP, change.SessionTimer = response.SDP, procedure.SessionTimer{Interval: settled.Interval, WeRefresh: timer.Interval == 0 || !timer.UAS}
	return leg
}

func (t *turn) failedWith(leg legRecord, response *procedure.Response) {
	t.did("the user's leg has failed with " + response.Status.String())
	status := response.Status
	if status < sipmsg.StatusBadRequest || status == sipmsg.StatusRequestTimeout {
		status = sipmsg.StatusTemporarilyUnavailable
	}
	t.drop(leg, status)
	if t.call.settingUp() && t.call.Kind == mcpttinfo.Private {
		t.abandon(t.relayed(t.call.Setup.Caller, response))
		return
	}
	t.left(&leg, nil)
}

// relayed returns the peer's failure for the other user of a private call. What it
// says of an emergency is the peer's word and not ours, so that stays behind.
func (t *turn) relayed(to *legRecord, in *procedure.Response) *procedure.Response {
	out, leftOut := in.Relay(procedure.Recipient{ID: to.Function})
	t.Note(leftOut)
	if out.Info != nil {
		mcmsg.DropIndicators(out.Info)
	}
	return out
}

// withAnswer returns a leg that waits with the peer's SDP answer, unless the host
// has given its own.
func withAnswer(leg legRecord, peers string) legRecord {
	waiting := *leg.Waiting
	waiting.Answer = cmp.Or(waiting.Answer, mcmsg.Detached(octets(peers)))
	leg.Waiting = &waiting
	return leg
}
