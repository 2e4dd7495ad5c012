package controlling

import (
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// The set-up of a prearranged call lasts until its caller has a final response.

const setupClause = "TS 24.379 6.3.3.3"

// A setupAnswer is a row of the set-up's table. The zero one means to wait.
type setupAnswer struct {
	engine.Refusal
	because string
}

// setupAnswer returns the first row that is true. The caller's CANCEL, which comes
// before all of them, is [decision.cancelled].
func (d *decision) setupAnswer() setupAnswer {
	const ok, unavailable = sipmsg.StatusOK, sipmsg.StatusTemporarilyUnavailable
	const proceeded, abandoned = warning.ProceededWithoutRequiredMembers, warning.RequiredMembersNotInSession
	row := func(status sipmsg.Status, code warning.Code, because string) setupAnswer {
		return setupAnswer{engine.Refuse(status, code), because}
	}
	s := &d.call.Setup
	enough, waiting := s.Answered >= s.Needed, d.others(s.Caller) > d.call.In
	switch {
	case d.failure != 0 && s.TNG1.runs() && !s.Proceed:
		return row(d.failure, abandoned, "a required member has failed, and the group does not go on without one")
	case enough && s.Missing == 0:
		return row(ok, 0, "enough members are in, and every required one")
	case enough && s.Expired && s.Proceed:
		return row(ok, proceeded, "enough members are in, and TNG1 has expired")
	case enough && s.Expired:
		return row(unavailable, abandoned, "TNG1 has expired, and the group does not go on without a required member")
	case enough && !waiting:
		return row(ok, proceeded, "enough members are in, and nobody else can answer")
	case !waiting && s.Missing > 0:
		return row(unavailable, abandoned, "nobody else can answer, and a required member is not in")
	case !waiting:
		return row(unavailable, 0, "nobody else can answer, and too few are in")
	case s.Unconfirmed && s.Missing == 0:
		return row(ok, 0, "a member will answer automatically, and the media is buffered")
	}
	return setupAnswer{}
}

// settle answers the caller of a prearranged call, if that is due.
func (d *decision) settle() {
	s := &d.call.Setup
	answer, caller := d.setupAnswer(), *s.Caller
	if s.Missing == 0 {
		d.stopTimer(&s.TNG1, tng1)
	}
	switch {
	case answer.Status == 0:
		s.Unconfirmed = false // only the 183 itself counts, and not what it promised
		d.did("the caller waits")
	case !answer.Status.IsSuccess():
		d.did(answer.because)
		d.abandon(d.response(&caller, answer.Status, answer.Code))
	case caller.Waiting.Correction != "":
		d.did("the caller's 200 waits for the correction of its priority")
	default:
		d.did(answer.because)
		var warnings []warning.Code
		if answer.Code != 0 {
			warnings = append(warnings, answer.Code)
		}
		if s.Cut {
			warnings = append(warnings, warning.TooManyParticipants)
		}
		unconfirmed := s.Answered < s.Needed
		d.endSetup()
		if ok := d.accept(caller, warnings...); unconfirmed {
			ok.Header.Add("P-Answer-State", "Unconfirmed")
		}
	}
}

func (d *decision) endSetup() {
	d.stopTimer(&d.call.Setup.TNG1, tng1)
	d.call.Setup = storedSetup{}
}
