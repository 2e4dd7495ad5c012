package mcxtest

import (
	"errors"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/sipmsg"
)

// InDialog returns the request with a To tag, as if it were inside some dialog. That
// is enough for a decision. A server needs [Draft.Within].
func (d Draft) InDialog() Draft { return d.With("To", bracket(d.URI)+";tag=dialog") }

// Within returns the request inside a dialog, which it knows by the message that the
// sender has received: the response to its own request, or the request that it has
// answered with Respond.
func (d Draft) Within(received *sipmsg.Message) Draft {
	if received == nil {
		return d.failed(errors.New("a dialog needs the message that was received"))
	}
	from, to := received.Header.Get("From"), received.Header.Get("To")
	if received.Method != "" {
		from, to = received.Response(sipmsg.StatusOK).Header.Get("To"), from
	}
	if uri, _, ok := sipsyntax.Address(received.Header.Get("Contact")); ok && uri != "" {
		d.URI = identity.URI(uri)
	}
	return d.With("From", from).With("To", to).With("Call-ID", received.Header.Get("Call-ID"))
}

// Ack returns the ACK for a final response to this INVITE (RFC 3261 13.2.2.4 and
// 17.1.1.3).
func (d Draft) Ack(response *sipmsg.Message) Draft {
	if response == nil {
		return d.failed(errors.New("an ACK needs the response"))
	}
	ack := d.sibling(sipmsg.ACK)
	if !response.Status.IsSuccess() {
		return ack.With("To", response.Header.Get("To"))
	}
	return ack.Within(response).With("Via", d.Header.Get("Via")+"-ack") // a transaction of its own
}

// Cancel returns the CANCEL for this INVITE (RFC 3261 9.1).
func (d Draft) Cancel() Draft { return d.sibling(sipmsg.CANCEL) }

// sibling returns a request with the same transaction's headers.
func (d Draft) sibling(method sipmsg.Method) Draft {
	sibling := Draft{Method: method, URI: d.URI, err: d.err}
	for _, name := range []string{"Via", "Max-Forwards", "From", "To", "Call-ID"} {
		sibling.Header.Add(name, d.Header.Get(name))
	}
	number, _, _ := strings.Cut(d.Header.Get("CSeq"), " ")
	return sibling.Add("CSeq", number+" "+string(method))
}

// as returns the request with another method.
func (d Draft) as(method sipmsg.Method) Draft {
	d.Method = method
	return d.With("CSeq", d.sibling(method).Header.Get("CSeq"))
}
