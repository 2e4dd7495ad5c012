package controlling

import (
	"cmp"
	"slices"

	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// The responses to an INVITE or a re-INVITE, which may come turns after it.

// identity returns a header that asserts who we are.
func (t *turn) identity() (h sipmsg.Header) {
	mcmsg.Assert(&h, t.policy.PSI)
	return h
}

func (t *turn) contact() procedure.Contact {
	return procedure.Contact{URI: t.call.Session, Params: mcmsg.FocusFeatures}
}

func (t *turn) response(leg *legRecord, status sipmsg.Status, warnings ...warning.Code) *procedure.Response {
	r := t.source.NewResponse(status, procedure.Recipient{ID: leg.Function})
	if status < sipmsg.StatusMultipleChoices {
		r.Contact, r.Header = t.contact(), t.identity()
	}
	for _, code := range warnings {
		if code != 0 {
			r.Header.Add("Warning", warning.New(t.policy.agent(), code).String())
		}
	}
	return r
}

// answer gives a response to the request that waits in a leg's dialog.
func (t *turn) answer(leg *legRecord, r *procedure.Response) {
	r.Dialog = leg.Dialog
	switch {
	case leg.Dialog != t.asked:
		t.Out.Answers = append(t.Out.Answers, r)
	case r.Status.IsProvisional():
		t.Out.Provisional = r
	default:
		t.Out.Response, t.Status = r, r.Status
	}
}

// accept gives the 200 that a leg waits for (TS 24.379 6.3.3.2.3.2). The user is
// then in. The caller may still add to the response.
func (t *turn) accept(old legRecord, warnings ...warning.Code) *procedure.Response {
	w, leg := old.Waiting, old
	warnings = slices.Concat(w.Warnings, warnings)
	if !w.Info.none() {
		warnings = slices.Insert(warnings, 0, warning.InfoPending)
	}
	if len(warnings) > 0 && leg.Dialog == t.asked {
		t.Warning = warnings[0]
	}
	timer := w.Timer.timer()
	leg.State, leg.Waiting, leg.News, leg.SDP, leg.Interval = In, nil, nil, cmp.Or(w.Answer, old.SDP), w.Timer.Interval

	ok := t.response(&leg, sipmsg.StatusOK, warnings...)
	ok.SDP = string(leg.SDP)
	timer.Answer(&ok.Header)
	ok.Header.Add("Supported", "tdialog, norefersub")
	if t.call.Kind == mcpttinfo.AmbientSession {
		ok.Header.Add("Feature-Caps", mayRelease)
	}
	t.answer(&leg, ok)
	t.answered = append(t.answered, leg.Dialog)

	change := t.put(old, leg)
	change.AsksForFloor, change.SessionTimer = w.Floor, procedure.SessionTimer{Interval: timer.Interval, WeRefresh: timer.WeRefresh()}
	if !w.Info.none() {
		t.sendInfo(&leg, w.Info)
	}
	t.catchUp(leg)
	return ok
}

// sendInfo sends the INFO that warning 149 announces (TS 24.379 6.3.3.1.18). The
// emergency that it speaks of may have ended while the 200 was waiting.
func (t *turn) sendInfo(leg *legRecord, what indicators) {
	if now := t.condition(); what.Emergency == raised && now != Emergency {
		what.Emergency = lowered
		if what.Peril != absent {
			what.Peril = flagOf(now == ImminentPeril)
		}
	}
	info := t.inDialog(sipmsg.INFO, leg)
	info.Header.Add("Info-Package", mcmsg.InfoPackage)
	info.Info = what.body()
	t.send(info)
}
