package memhost

import (
	"cmp"
	"slices"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/sipmsg"
)

// Offers and answers (RFC 3264). With no media plane, those of a private call go from one user to
// the other, and we answer the rest ourselves. A stand-in shows SDP as the procedures give it.

func (h *Host) ownAnswer(offer string) string {
	if h.standIn {
		return offer
	}
	return sdp.Mirror(offer)
}

// sdpOfRequest returns the SDP that a request of ours has in this dialog. A re-INVITE always has
// an offer, since we could not answer one in its 200.
func (d *dialog) sdpOfRequest(request *decide.Request) string {
	offer := request.SDP
	if request.Method == sipmsg.INVITE {
		offer = cmp.Or(offer, d.media.Current)
	}
	if d.host.standIn || offer == "" {
		return request.SDP
	}
	d.media = d.media.Offer(offer)
	return d.media.Offered
}

// sdpOfResponse returns the answer to a request's offer, or our offer if it has none.
func (d *dialog) sdpOfResponse(request *sipmsg.Message, description string) string {
	offer := ""
	if !d.host.standIn {
		offer = sdpIn(request)
	}
	if d.Confirmed && (request.Method == sipmsg.INVITE || request.Method == sipmsg.UPDATE && offer != "") {
		description = cmp.Or(description, d.media.Current) // the session goes on as it is
	}
	if d.host.standIn || description == "" {
		return description
	}
	if offer != "" {
		d.media, d.theirs = d.media.Answer(offer, description), offer
		return d.media.Current
	}
	return d.declare(description) // an ACK cannot refuse it
}

// OfferAgain implements the SIP agent's Owner. A refusal would change nothing.
func (d *dialog) OfferAgain() string { return d.declare(d.media.Current) }

// declare makes an offer that is in force at once.
func (d *dialog) declare(description string) string {
	d.media = d.media.Offer(description).Accepted()
	return d.media.Current
}

func sdpIn(msg *sipmsg.Message) string {
	parts, _ := msg.Parts() // what cannot be read has none
	if i := slices.IndexFunc(parts, func(p sipmsg.Part) bool { return p.Type == sipmsg.TypeSDP }); i >= 0 {
		return string(parts[i].Body)
	}
	return ""
}

// keepSession answers a re-INVITE or an UPDATE that offers nothing new.
func (e *event) keepSession(received *procedure.Received) {
	e.answer(e.in, received.Source().NewResponse(sipmsg.StatusOK, e.in.dialog().party))
}

// keptSession answers a re-INVITE or an UPDATE that has no offer, and reports whether this is one.
func (e *event) keptSession() bool {
	if sdpIn(e.msg) != "" {
		return false
	}
	if received, err := decide.Open(e.msg, e.hop); !e.failed(err) {
		e.keepSession(received)
	}
	return true
}
