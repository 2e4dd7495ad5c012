package sip_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/clock"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/sipmsg"
)

var (
	overUDP = sip.Peer{Address: "192.0.2.1:5060"}
	overTCP = sip.Peer{Address: "192.0.2.1:40000", Reliable: true}
	overTLS = sip.Peer{Address: "192.0.2.1:40000", Reliable: true, Secure: true}
)

const offer = "v=0\r\no=- 1 1 IN IP4 192.0.2.1\r\ns=-\r\nt=0 0\r\n"

// A rig is an agent whose far end, and whose handler, is the test. It owns the agent's dialogs.
type rig struct {
	t     *testing.T
	clock clock.Clock
	agent *sip.Agent
	now   time.Time
	peer  sip.Peer
	made  int

	sent    []sip.Envelope
	handled []*sip.Incoming
	endings []sip.Ending
}

func newRig(t *testing.T, peer sip.Peer) *rig {
	t.Helper()
	r := &rig{t: t, peer: peer, now: time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)}
	r.agent = sip.New(sip.Config{
		Clock: &r.clock, NewID: r.newID, Supported: []string{"timer", "100rel"}, RingLimit: 3 * time.Minute,
		Send:    func(e sip.Envelope) { r.sent = append(r.sent, e) },
		Handle:  func(in *sip.Incoming, _ error) { r.handled = append(r.handled, in) },
		Address: func(sip.Side) string { return "192.0.2.9:5060" },
		Name:    func(sip.Side) identity.URI { return "sip:agent@example.org" },
	})
	return r
}

func (r *rig) Over(why sip.Ending) { r.endings = append(r.endings, why) }
func (*rig) Forgotten()            {}
func (*rig) Pracked(bool)          {}
func (*rig) Ways() []sip.Peer      { return nil }
func (*rig) OfferAgain() string    { return offer }

func (r *rig) newID() string {
	r.made++
	return fmt.Sprint("id", r.made)
}

func (r *rig) do(event func()) { r.clock.At(r.now, event) }

func (r *rig) wait(d time.Duration) {
	r.now = r.now.Add(d)
	r.do(func() {})
}

// request makes one of the far end's. Each header, as "Name: value", replaces any of that name.
func (r *rig) request(method sipmsg.Method, number int, headers ...string) *sipmsg.Message {
	msg := &sipmsg.Message{Method: method, RequestURI: "sip:agent@example.org"}
	for _, line := range slices.Concat([]string{
		"Via: SIP/2.0/UDP 192.0.2.1:5060;branch=z9hG4bK" + r.newID(), "From: <sip:far@example.org>;tag=far", "To: <sip:agent@example.org>",
		"Call-ID: call", fmt.Sprint("CSeq: ", number, " ", method), "Contact: <sip:far@192.0.2.1:5060>",
	}, headers) {
		name, value, _ := strings.Cut(line, ": ")
		msg.Header.Set(name, value)
	}
	return msg
}

func (r *rig) withOffer(msg *sipmsg.Message) *sipmsg.Message {
	require.NoError(r.t, msg.SetParts(sipmsg.Part{Type: sipmsg.TypeSDP, Body: []byte(offer)}))
	return msg
}

func (r *rig) receive(msg *sipmsg.Message) {
	r.do(func() { r.agent.Receive(sip.Envelope{Message: msg, Peer: r.peer}, nil) })
}

// ask returns the first thing that the agent sends upon a request.
func (r *rig) ask(request *sipmsg.Message) *sipmsg.Message {
	r.t.Helper()
	r.sent = nil
	r.receive(request)
	require.NotEmpty(r.t, r.sent, "nothing follows the %s", request.Method)
	return r.sent[0].Message
}

// hand returns a request as the handler gets it.
func (r *rig) hand(request *sipmsg.Message) *sip.Incoming {
	r.t.Helper()
	r.handled = nil
	r.receive(request)
	require.Len(r.t, r.handled, 1)
	return r.handled[0]
}

func (r *rig) last() sip.Envelope {
	r.t.Helper()
	require.NotEmpty(r.t, r.sent)
	return r.sent[len(r.sent)-1]
}

// accept confirms the dialog of a request, and returns it with the To of the requests in it.
func (r *rig) accept(request *sipmsg.Message) (u *sip.Usage, to string) {
	r.t.Helper()
	in := r.hand(request)
	r.do(func() {
		u = in.Accept()
		u.Owner = r
		in.Reply(sipmsg.StatusOK)
	})
	to = "To: " + r.last().Message.Header.Get("To")
	if request.Method == sipmsg.INVITE {
		r.receive(r.request(sipmsg.ACK, 1, to))
	}
	return u, to
}

func (r *rig) send(u *sip.Usage, o *sip.Outgoing) sip.Envelope {
	r.t.Helper()
	r.sent = nil
	r.do(func() { u.Send(o) })
	return r.last()
}
