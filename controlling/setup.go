package controlling

import (
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// The set-up of a prearranged call lasts until its caller has a final response.

const setupClause = "TS 24.379 6.3.3.3"

// setupAnswer returns the first row of the set-up's table that is true. No status means to wait.
// The caller's CANCEL, which comes before all of them, is [decision.cancelled].
func (d *decision) setupAnswer() (_ sipmsg.Status, _ warning.Code, because string) {
	const ok, unavailable = sipmsg.StatusOK, sipmsg.StatusTemporarilyUnavailable
	const proceeded, abandoned = warning.ProceededWithoutRequiredMembers, warning.RequiredMembersNotInSession
	s := &d.call.Setup
	enough, waiting := s.Answered >= s.Needed, d.others(s.Caller) > d.call.In
	switch {
	case d.failure != 0 && s.TNG1.runs() && !s.Proceed:
		return d.failure, abandoned, "a required member has failed, and the group does not go on without one"
	case enough && s.Missing == 0:
		return ok, 0, "enough members are in, and every required one"
	case enough && s.Expired && s.Proceed:
		return ok, proceeded, "enough members are in, and TNG1 has expired"
	case enough && s.Expired:
		return unavailable, abandoned, "TNG1 has expired, and the group does not go on without a required member"
	case enough && !waiting:
		return ok, proceeded, "enough members are in, and nobody else can answer"
	case !waiting && s.Missing > 0:
		return unavailable, abandoned, "nobody else can answer, and a required member is not in"
	case !waiting:
		return unavailable, 0, "nobody else can answer, and too few are in"
	case s.Unconfirmed && s.Missing == 0:
		return ok, 0, "a member will answer automatically, and the media is buffered"
	}
	return 0, 0, ""
}

// settle answers the caller of a prearranged call, if that is due.
func (d *decision) settle() {
	s := &d.call.Setup
	status, code, because := d.setupAnswer()
	if s.Missing == 0 {
		d.stopTimer(&s.TNG1, tng1)
	}
	switch {
	case status == 0:
		s.Unconfirmed = false // only the 183 itself counts, and not what it promised
		d.did("the caller waits")
	case !status.IsSuccess():
		d.did(because)
		d.abandon(d.response(s.Caller, status, code))
	case s.Caller.Waiting.Correction != "":
		d.did("the caller's 200 waits for the correction of its priority")
	default:
		d.did(because)
		var warnings []warning.Code
		if code != 0 {
			warnings = append(warnings, code)
		}
		if s.Cut {
			warnings = append(warnings, warning.TooManyParticipants)
		}
		unconfirmed := s.Answered < s.Needed
		if ok := d.accept(*d.endSetup(), warnings...); unconfirmed {
			ok.Header.Add("P-Answer-State", "Unconfirmed")
		}
	}
}

// endSetup returns the leg of the caller who has waited, if any.
func (d *decision) endSetup() (caller *storedLeg) {
	d.stopTimer(&d.call.Setup.TNG1, tng1)
	caller, d.call.Setup = d.call.Setup.Caller, storedSetup{}
	return caller
}
