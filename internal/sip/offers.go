package sip

import (
	"cmp"
	"slices"

	"github.com/mcx/mcx/sipmsg"
)

// Offers and answers in a dialog (RFC 3264).

// SDPIn returns a message's session description, or "". Whoever handles a request refuses what cannot be read.
func SDPIn(msg *sipmsg.Message) string {
	if len(msg.Body) == 0 {
		return ""
	}
	parts, _ := msg.Parts()
	if i := slices.IndexFunc(parts, isSDP); i >= 0 {
		return string(parts[i].Body)
	}
	return ""
}

func isSDP(p sipmsg.Part) bool { return p.Type == sipmsg.TypeSDP }

// withSDP gives a message another session description.
func withSDP(msg *sipmsg.Message, description string) error {
	parts, err := msg.Parts()
	if err != nil {
		return err
	}
	return msg.SetParts(slices.Insert(slices.DeleteFunc(parts, isSDP), 0, sipmsg.Part{Type: sipmsg.TypeSDP, Body: []byte(description)})...)
}

// nextOffer returns the SDP of a request whose turn has come. A re-INVITE always has an offer,
// since we could not answer one in its 200.
func (o *Outgoing) nextOffer() string {
	u, offer := o.usage, string(o.Offer)
	if o.Method == sipmsg.INVITE {
		offer = cmp.Or(offer, u.Media.Current)
	}
	if offer == "" {
		return ""
	}
	u.Media = u.Media.Offer(offer)
	if o.Refresh { // a refusal would change nothing
		u.Media = u.Media.Accepted()
		return u.Media.Current
	}
	return u.Media.Offered
}

// answeredBy notes the 2xx to a request of ours.
func (o *Outgoing) answeredBy(response *sipmsg.Message) {
	if u := o.usage; !o.Refresh && !u.Ended && (o.Method == sipmsg.INVITE || o.Offer != nil) {
		u.Media = u.Media.Accepted()
		u.takeAnswer(response)
	}
}

// takeAnswer notes the far end's description, if a message has one. A 2xx need not repeat that of a reliable 1xx.
func (u *Usage) takeAnswer(msg *sipmsg.Message) {
	if u.WantsTheirs {
		if answer := SDPIn(msg); answer != "" {
			u.Theirs = []byte(answer)
		}
	}
}

func (in *Incoming) offer() []byte {
	if !in.Shrunk && in.Offer == nil {
		in.Offer = append([]byte{}, SDPIn(in.Message.Message)...)
	}
	return in.Offer
}

// Offered returns the request's offer, or "".
func (in *Incoming) Offered() string { return string(in.offer()) }

// Answer returns the SDP of a 1xx or a 2xx: the description as the answer to the request's offer, or as
// our offer if it has none. With no description a session that is under way goes on as it is.
func (in *Incoming) Answer(description string) string {
	u, method := in.Usage, in.Message.Method
	if description == "" && in.InDialog && u.Confirmed && (method == sipmsg.INVITE || method == sipmsg.UPDATE && len(in.offer()) > 0) {
		description = u.Media.Current
	}
	switch {
	case description == "" || !in.HasDialog():
		return description
	case len(in.offer()) == 0:
		u.Media = u.Media.Offer(description).Accepted() // an ACK cannot refuse it
	default:
		u.Media = u.Media.Answer(string(in.offer()), description)
		if u.WantsTheirs {
			u.Theirs = in.offer()
		}
	}
	return u.Media.Current
}
