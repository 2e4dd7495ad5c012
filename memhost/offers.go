package memhost

import (
	"cmp"
	"slices"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/internal/mcmsg"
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
	if d.host.standIn || description == "" {
		return description
	}
	if offer := sdpIn(request); offer != "" {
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
	ok := received.Source().NewResponse(sipmsg.StatusOK, e.in.dialog().party)
	if e.msg.Method == sipmsg.INVITE || received.SDP != "" {
		ok.SDP = e.in.dialog().media.Current
	}
	e.answer(e.in, ok)
}

// changeSession passes an offer on, and the controlling function's correction of a priority.
func (c *call) changeSession(e *event, other *dialog) {
	received, err := decide.Open(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	established := other != nil && other.Confirmed
	switch {
	case received.SDP == "" && (c.near == nil || !established || e.msg.Method == sipmsg.INVITE):
		if established && c.group == "" {
			e.in.OnACK = func(ack *sipmsg.Message) { c.passLateAnswer(e.role, other, sdpIn(ack)) }
		}
		e.keepSession(received)
	case !established:
		e.refuse(sipmsg.StatusRequestPending, "the call has not been answered yet")
	case c.session != nil && len(c.session.privateCalls()) > 1:
		if sdp.Same(received.SDP, e.in.dialog().theirs) { // a refresh, whose refusal could end the call
			e.keepSession(received)
		} else {
			e.refuse(sipmsg.StatusNotAcceptableHere, "the session's media are those of several private calls")
		}
	default:
		request := received.Source().NewRequest(e.msg.Method, other.Target, other.party)
		request.SDP = received.SDP
		if e.role != Client {
			request.Header = mcmsg.AppendNamed(nil, e.msg.Header, "Resource-Priority")
		}
		c.passOn(e, other, request)
	}
}

// passLateAnswer makes an offer of the answer in an ACK, if that is news in the other dialog.
func (c *call) passLateAnswer(role Role, other *dialog, answer string) {
	if c.over || answer == "" || sdp.Same(answer, other.media.Current) {
		return
	}
	request := decide.Source{}.NewRequest(sipmsg.INVITE, other.Target, other.party)
	request.SDP = answer
	c.host.as(role, decide.ForSessionChange).sendIn(other, request, nil)
}

func (s *session) privateCalls() []*call {
	return slices.DeleteFunc(s.calls(), func(c *call) bool { return c.group != "" })
}

// moved notes an offer that the client has made in one of the session's calls, for the calls to
// come. It does not change whether those ask for the floor.
func (s *session) moved(offer string) {
	s.SDP = []byte(sdp.WithImplicitRequest(offer, sdp.ImplicitRequest(string(s.SDP))))
}

func (l leg) changeSession(e *event) {
	if sdpIn(e.msg) == "" {
		if received, err := decide.Open(e.msg, e.hop); !e.failed(err) {
			e.keepSession(received)
		}
	} else if request, err := controlling.ReadSessionChange(e.msg, e.hop); !e.failed(err) {
		l.reInvite(e, request, e.controlling.ChangeSession)
	}
}
