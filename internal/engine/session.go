package engine

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/sipmsg"
)

// What the opening and the change of a pre-established session share (TS 24.379 8.2.2 and 8.3.2).

// SessionMedia gives 488 unless an offer has the media of the service.
func (r *Run) SessionMedia(service mcx.Service, offer string) Finding {
	if service == mcx.MCPTT {
		return r.SpeechCodec(offer)
	}
	if !sdp.HasMSRP(offer) {
		return Refuse(sipmsg.StatusNotAcceptableHere, 0).Because("the offer has no MSRP stream")
	}
	return Passed("the offer has an MSRP stream")
}

// AcceptSession makes the 200, with no SDP yet.
func (r *Run) AcceptSession(from procedure.Source, service mcx.Service, user, session identity.URI, timer mcmsg.SessionTimer) *procedure.Response {
	r.Status = sipmsg.StatusOK
	ok := r.Respond(from, procedure.Recipient{ID: user, Client: true})
	ok.Contact = procedure.Contact{URI: session, Params: mcmsg.FocusFeatures}
	if service == mcx.MCData {
		ok.Contact.Params = string(mcx.TagMCData) + ";" + mcx.ICSIMCData.Param() + ";isfocus"
	}
	mcmsg.Assert(&ok.Header, r.Policy.PSI)
	timer.Within(r.Policy.SessionTimer).Answer(&ok.Header)
	ok.Header.Add("Supported", "tdialog, norefersub")
	return ok
}
