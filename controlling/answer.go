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

// The responses to an INVITE or a re-INVITE, which may come from a later decision.

// identity returns a header that asserts who we are.
func (d *decision) identity() (header sipmsg.Header) {
	mcmsg.Assert(&header, d.policy.PSI)
	return header
}

func (d *decision) contact() procedure.Contact {
	return procedure.Contact{URI: d.call.Session, Params: mcmsg.FocusFeatures}
}

func (d *decision) response(leg *storedLeg, status sipmsg.Status, warnings ...warning.Code) *procedure.Response {
	r := d.source.NewResponse(status, procedure.Recipient{ID: leg.Function})
	if status < sipmsg.StatusMultipleChoices {
		r.Contact, r.Header = d.contact(), d.identity()
	}
	for _, code := range warnings {
		d.AddWarning(&r.Header, code)
	}
	return r
}

// answer gives a response to the request that waits in a leg's dialog.
func (d *decision) answer(leg *storedLeg, r *procedure.Response) {
	r.Dialog = leg.Dialog
	switch {
	case leg.Dialog != d.asked:
		d.Out.Answers = append(d.Out.Answers, r)
	case r.Status.IsProvisional():
		d.Out.Provisional = r
	default:
		d.Out.Response, d.Status = r, r.Status
	}
}

// accept gives the 200 that a leg waits for (TS 24.379 6.3.3.2.3.2). The user is
// then in. The caller may still add to the response.
func (d *decision) accept(old storedLeg, warnings ...warning.Code) *procedure.Response {
	w, leg := old.Waiting, old
	warnings = slices.Concat(w.Warnings, warnings)
	if !w.Info.none() {
		warnings = slices.Insert(warnings, 0, warning.InfoPending)
	}
	if len(warnings) > 0 && leg.Dialog == d.asked {
		d.Warning = warnings[0]
	}
	timer := w.Timer.timer()
	leg.State, leg.Waiting, leg.News, leg.SDP, leg.Interval = legIn, nil, nil, cmp.Or(w.Answer, old.SDP), w.Timer.Interval

	ok := d.response(&leg, sipmsg.StatusOK, warnings...)
	ok.SDP = string(leg.SDP)
	timer.Answer(&ok.Header)
	ok.Header.Add("Supported", "tdialog, norefersub")
	if d.call.Kind == mcpttinfo.AmbientSession {
		ok.Header.Add("Feature-Caps", mayRelease)
	}
	d.answer(&leg, ok)
	d.answered = append(d.answered, leg.Dialog)

	d.put(old, leg).floor = w.Floor
	if !w.Info.none() {
		d.sendInfo(&leg, w.Info)
	}
	d.catchUp(leg)
	return ok
}

// sendInfo sends the INFO that warning 149 announces (TS 24.379 6.3.3.1.18). The
// emergency that it speaks of may have ended while the 200 was waiting.
func (d *decision) sendInfo(leg *storedLeg, what indicators) {
	if now := d.condition(); what.Emergency == raised && now != Emergency {
		what.Emergency = lowered
		if what.Peril != absent {
			what.Peril = flagOf(now == ImminentPeril)
		}
	}
	info := d.inDialog(sipmsg.INFO, leg)
	info.Header.Add("Info-Package", mcmsg.InfoPackage)
	info.Info = what.body()
	d.send(info)
}
