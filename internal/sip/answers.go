package sip

import (
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx/sipmsg"
)

// An Answer is what is left of a transaction for 32 seconds after its end, in case its request comes
// again. A busy agent has many, so each holds only what its request does not.
type Answer struct {
	Key    TransactionKey `json:"key"`
	Until  int64          `json:"until"`            // in Unix milliseconds
	Status sipmsg.Status  `json:"status"`           // of the final response
	Silent bool           `json:"silent,omitempty"` // an INVITE's has had its ACK, and is not repeated
	Rest   Wire           `json:"rest,omitzero"`    // the reason, the further headers and the body, if there are any
}

var copiedFromRequest = []string{"Via", "Record-Route", "From", "To", "Call-ID", "CSeq"}

// Keep returns what must be kept of the response to a request.
func Keep(key TransactionKey, response *sipmsg.Message, now time.Time) Answer {
	kept := Answer{Key: key, Until: now.Add(TransactionLimit).UnixMilli(), Status: response.Status}
	var header sipmsg.Header
	for _, f := range response.Header {
		if !slices.ContainsFunc(copiedFromRequest, f.Is) {
			header.Add(strings.Clone(f.Name), strings.Clone(f.Value))
		}
	}
	if response.Reason != "" || header != nil || len(response.Body) > 0 {
		kept.Rest.Message = &sipmsg.Message{Status: response.Status, Reason: strings.Clone(response.Reason), Header: header, Body: response.Body}
	}
	return kept
}

// To returns the response to a repeat of the request. The tag is ours.
func (a *Answer) To(request *sipmsg.Message, tag string) *sipmsg.Message {
	response := request.Response(a.Status)
	if !request.InDialog() {
		setTag(response, request, tag)
	}
	if rest := a.Rest.Message; rest != nil {
		response.Reason, response.Body = rest.Reason, rest.Body
		response.Header = append(response.Header, rest.Header...)
	}
	return response
}

func (u *Usage) answered(key TransactionKey) *Answer {
	if i := slices.IndexFunc(u.Answers, func(a Answer) bool { return a.Key == key }); i >= 0 {
		return &u.Answers[i]
	}
	return nil
}

// Knows reports whether a request is a repeat of one of the usage's, or the ACK or the CANCEL of one.
func (u *Usage) Knows(arrived Envelope) bool {
	key := KeyOf(arrived)
	return u.incoming(key) != nil || u.answered(key) != nil
}

// repeats reports whether a request is a repeat, and if so repeats its last response.
func (u *Usage) repeats(key TransactionKey, arrived Envelope) bool {
	if in := u.incoming(key); in != nil {
		if arrived.Peer.Secure || !in.Peer.Secure {
			in.Peer = arrived.Peer
		}
		in.transmit()
		return true
	}
	kept := u.answered(key)
	if kept != nil && !kept.Silent {
		u.agent.send(Envelope{Side: arrived.Side, Peer: arrived.Peer, Message: Wire{kept.To(arrived.Message.Message, u.LocalTag)}})
	}
	return kept != nil
}
