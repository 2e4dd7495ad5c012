package decide

import (
	"errors"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/stored"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/sipmsg"
)

// Offers and answers within a call (RFC 3264). Those of a private call go from one user to the other.

// A sessionOffer is a client's re-INVITE or UPDATE that has gone on from a pre-established session. It is stored
// under a seed, so that a late response to an earlier one cannot answer it.
type sessionOffer struct {
	Dialog  procedure.DialogID `json:"dialog"`            // that it waits in
	Session identity.URI       `json:"session,omitempty"` // if that is stored
	SDP     []byte             `json:"sdp"`
}

var sessionOffers = engine.Shelf[sessionOffer]{Kind: "decide.offer", Codec: stored.Codec[sessionOffer]{Name: "the session's offer", Version: 1, Check: func(o *sessionOffer) error {
	if o.Dialog == "" || len(o.SDP) == 0 {
		return errors.New("it lacks its dialog or its SDP")
	}
	return nil
}}}

// changeMedia passes an offer on, and the controlling function's correction of a priority.
func (c *inCall) changeMedia(request *ReInvite) Outcome {
	c.Begin("RFC 3264 8", 1)
	state := &c.branch.State.stored
	established := c.call.Answered || !c.fromClient && state.onSession()
	switch {
	case request.SDP == "" && (state.onSession() || !established || !request.update):
		return c.keepSession(request)
	case !established:
		return c.refuse(sipmsg.StatusRequestPending, "the call has not been answered yet")
	case c.branch.On == "" || len(privateOnly(callsOn(c.branch.On, c.calls()))) < 2:
	case sdp.Same(request.SDP, c.facts.Dialogs[c.facts.Dialog].Theirs): // a refresh, whose refusal could end the call
		return c.keepSession(request)
	default:
		return c.refuse(sipmsg.StatusNotAcceptableHere, "the session's media are those of several private calls")
	}
	next := c.onward(request.Source(), sipmsg.INVITE)
	if next.SDP = request.SDP; request.update {
		next.Method = sipmsg.UPDATE
	}
	if !c.fromClient {
		mcmsg.AddPriority(&next.Header, request.Priority)
	}
	c.Send(next)
	if !c.Record(engine.Unnumbered, c.passOffer(next)) {
		return c.Bare()
	}
	return c.Outcome()
}

// keepSession answers a request that offers nothing new. The host adds the SDP that is in force.
func (c *inCall) keepSession(request *ReInvite) Outcome {
	c.Status = sipmsg.StatusOK
	to := Recipient{}
	if c.fromClient {
		to = c.branch.State.stored.client()
	}
	c.Respond(request.Source(), to)
	c.did("the session goes on as it is")
	return c.Outcome()
}

// passOffer refuses a request that has crossed one in the other dialog, whose senders must try again (RFC 3261 14.1).
func (c *inCall) passOffer(next *Request) engine.Finding {
	if (next.Method == sipmsg.INVITE || next.SDP != "") && c.facts.Dialogs[next.Dialog].Negotiating {
		return engine.Refuse(sipmsg.StatusRequestPending, 0).Because("an offer is under way in the call's other dialog")
	}
	if c.fromClient && c.branch.State.stored.onSession() {
		next.Key = sessionOffers.Key(c.user, c.facts.Seed)
		sessionOffers.Keep(&c.Run, c.user, next.Key.ID, sessionOffer{c.branch.Dialog, c.branch.On, []byte(next.SDP)}, longestInvite)
	}
	return engine.Done("the request goes on in the call's other dialog")
}

func (d *decision) offerAnswered(id string, status sipmsg.Status) {
	offer, found := sessionOffers.Get(&d.Run, d.user, id)
	if !found {
		return
	}
	sessionOffers.Delete(&d.Run, d.user, id)
	switch {
	case status == sipmsg.StatusCallDoesNotExist || status == sipmsg.StatusRequestTimeout:
		d.answer(offer.Dialog, sipmsg.StatusTemporarilyUnavailable, Recipient{Client: true})
		d.did("the client gets 480, since " + status.String() + " would end its session too")
	case status.IsSuccess():
		for _, s := range d.sessions() {
			if s.URI == offer.Session { // whether its calls ask for the floor stays as it is
				s.SDP = []byte(sdp.WithImplicitRequest(string(offer.SDP), sdp.ImplicitRequest(string(s.SDP))))
				d.store(s)
				d.did("the session's later calls have the new offer")
			}
		}
	}
}

// passLateAnswer makes an offer of the answer in an ACK, if that is news in a private call's other dialog.
func (c *inCall) passLateAnswer(ack *Response) {
	next := c.onward(Source{}, sipmsg.INVITE)
	if ack == nil || ack.SDP == "" || !c.call.Answered || c.call.Group != "" || sdp.Same(ack.SDP, c.facts.Dialogs[next.Dialog].Ours) {
		return
	}
	next.SDP, next.PassBack = ack.SDP, 0
	c.Send(next)
	c.did("the answer in the ACK goes on as an offer")
}
