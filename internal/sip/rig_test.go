package sip_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/sipmsg"
)

var (
	overUDP = sip.Peer{Address: "192.0.2.1:5060"}
	overTCP = sip.Peer{Address: "192.0.2.1:40000", Reliable: true}
	overTLS = sip.Peer{Address: "192.0.2.1:40000", Reliable: true, Secure: true}
)

const offer = "v=0\r\no=- 1 1 IN IP4 192.0.2.1\r\ns=-\r\nt=0 0\r\n"

// A rig owns usages whose far end is the test. Each event has a new agent, and between two events a usage
// is only its JSON. So every test also shows that the store loses nothing.
type rig struct {
	t      *testing.T
	config sip.Config
	now    time.Time
	peer   sip.Peer
	made   int
	stored map[string][]byte // by tag

	// Of the event that is under way.
	agent  *sip.Agent
	usages map[string]*sip.Usage
	shared map[string]*sip.Usage // those that they are copies of

	sent      []sip.Envelope
	handled   []arrived
	responses []sipmsg.Status
	happened  []sip.Happening
}

// arrived names a request that the owner has been given.
type arrived struct {
	tag string
	key sip.TransactionKey
}

func newRig(t *testing.T, peer sip.Peer) *rig {
	t.Helper()
	r := &rig{t: t, peer: peer, now: time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC), stored: map[string][]byte{}}
	r.config = sip.Config{
		NewID: r.newID, Supported: []string{"timer", "100rel"}, RingLimit: 3 * time.Minute,
		Address: func(sip.Side) string { return "192.0.2.9:5060" },
		Name:    func(sip.Side) identity.URI { return "sip:agent@example.org" },
	}
	return r
}

func (r *rig) Request(in *sip.Incoming, _ error) {
	r.handled = append(r.handled, arrived{in.Usage.LocalTag, in.Key})
}

func (r *rig) Response(_ *sip.Usage, _ *sip.Outgoing, response *sipmsg.Message) {
	r.responses = append(r.responses, response.Status)
}

func (r *rig) Happened(_ *sip.Usage, what sip.Happening, _ string) {
	r.happened = append(r.happened, what)
}

func (*rig) Refused(*sip.Incoming, sipmsg.Status, string) {}
func (*rig) Ways(*sip.Usage) []sip.Peer                   { return nil }

// Usage resumes a shallow copy, as a host on memory does.
func (r *rig) Usage(tag string) *sip.Usage {
	if r.usages[tag] == nil && r.stored[tag] != nil {
		r.shared[tag] = r.load(tag)
		u := *r.shared[tag]
		r.agent.Resume(&u)
		r.usages[tag] = &u
	}
	return r.usages[tag]
}

func (r *rig) load(tag string) *sip.Usage {
	r.t.Helper()
	u := new(sip.Usage)
	require.NoError(r.t, json.Unmarshal(r.stored[tag], u))
	require.NoError(r.t, u.Check(), "%s", r.stored[tag])
	return u
}

func (r *rig) marshal(u *sip.Usage) []byte {
	r.t.Helper()
	data, err := json.Marshal(u)
	require.NoError(r.t, err)
	return data
}

func (r *rig) newID() string {
	r.made++
	return fmt.Sprint("id", r.made)
}

func (r *rig) event(do func()) {
	r.t.Helper()
	r.agent = &sip.Agent{Config: &r.config, Owner: r, Now: r.now, Mark: "mark"}
	r.usages, r.shared = map[string]*sip.Usage{}, map[string]*sip.Usage{}
	do()
	r.agent.Finish()
	for tag, u := range r.usages {
		u.Suspend()
		if shared := r.shared[tag]; shared != nil {
			require.Equal(r.t, r.load(tag), shared, "the event has changed a stored value in place")
		}
		if r.stored[tag] = r.marshal(u); u.IsOver() && u.Answers == nil {
			delete(r.stored, tag)
		}
	}
	r.sent = append(r.sent, r.agent.Sent...)
}

// with is an event in the usage with this tag. One that is not stored is new.
func (r *rig) with(tag string, do func(*sip.Usage)) {
	r.t.Helper()
	r.event(func() {
		if r.Usage(tag) == nil {
			r.usages[tag] = &sip.Usage{Dialog: sip.Dialog{LocalTag: tag}}
			r.agent.Resume(r.usages[tag])
		}
		do(r.usages[tag])
	})
}

// handle is an event for a request that has no final response yet.
func (r *rig) handle(request arrived, do func(*sip.Incoming)) {
	r.t.Helper()
	r.with(request.tag, func(u *sip.Usage) {
		in := u.Incoming(request.key)
		require.NotNil(r.t, in)
		do(in)
	})
}

func (r *rig) reply(request arrived, status sipmsg.Status, header ...sipmsg.Field) {
	r.t.Helper()
	r.handle(request, func(in *sip.Incoming) { in.Reply(status, header...) })
}

// wait lets time pass, with an event for each deadline.
func (r *rig) wait(d time.Duration) {
	r.t.Helper()
	for end := r.now.Add(d); ; {
		r.now = end
		next := ""
		for _, tag := range slices.Sorted(maps.Keys(r.stored)) {
			if due := r.load(tag).Due(); !due.IsZero() && !due.After(r.now) {
				r.now, next = due, tag
			}
		}
		if next == "" {
			return
		}
		r.with(next, (*sip.Usage).Tick)
	}
}

func (r *rig) isLive(tag string) bool {
	return r.stored[tag] != nil && r.load(tag).Kept && !r.load(tag).Ended
}

// held returns the tags of the usages that have more than their last answers.
func (r *rig) held() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(r.stored)), func(tag string) bool { return r.load(tag).IsOver() })
}

// request makes one of the far end's. Each header, as "Name: value", replaces any of that name.
func (r *rig) request(method sipmsg.Method, number int, headers ...string) *sipmsg.Message {
	msg := &sipmsg.Message{Method: method, RequestURI: "sip:agent@example.org"}
	return set(msg, slices.Concat([]string{
		"Via: SIP/2.0/UDP 192.0.2.1:5060;branch=z9hG4bK" + r.newID(), "From: <sip:far@example.org>;tag=far", "To: <sip:agent@example.org>",
		"Call-ID: call", fmt.Sprint("CSeq: ", number, " ", method), "Contact: <sip:far@192.0.2.1:5060>",
	}, headers)...)
}

func set(msg *sipmsg.Message, headers ...string) *sipmsg.Message {
	for _, line := range headers {
		name, value, _ := strings.Cut(line, ": ")
		msg.Header.Set(name, value)
	}
	return msg
}

// answer makes a response of the far end's fork with this tag.
func answer(request *sipmsg.Message, status sipmsg.Status, fork string, headers ...string) *sipmsg.Message {
	return set(set(request.Response(status), "To: <sip:far@example.org>;tag="+fork, "Contact: <sip:"+fork+"@192.0.2.1>"), headers...)
}

func (r *rig) withOffer(msg *sipmsg.Message) *sipmsg.Message {
	require.NoError(r.t, msg.SetParts(sipmsg.Part{Type: sipmsg.TypeSDP, Body: []byte(offer)}))
	return msg
}

func (r *rig) receive(msg *sipmsg.Message) {
	r.t.Helper()
	e := sip.Envelope{Message: sip.Wire{Message: msg}, Peer: r.peer}
	r.with(sip.TagFor(e, "secret"), func(u *sip.Usage) { u.Receive(e, nil) })
}

// ask returns the first thing that the agent sends upon a message.
func (r *rig) ask(msg *sipmsg.Message) *sipmsg.Message {
	r.t.Helper()
	r.sent = nil
	r.receive(msg)
	require.NotEmpty(r.t, r.sent, "nothing follows the %s", msg.Method)
	return r.sent[0].Message.Message
}

// hand returns a request that must reach the owner.
func (r *rig) hand(request *sipmsg.Message) arrived {
	r.t.Helper()
	r.handled = nil
	r.receive(request)
	require.Len(r.t, r.handled, 1)
	return r.handled[0]
}

func (r *rig) last() *sipmsg.Message {
	r.t.Helper()
	require.NotEmpty(r.t, r.sent)
	return r.sent[len(r.sent)-1].Message.Message
}

// accept confirms the dialog of a request, and returns our tag and the To of the requests in it.
func (r *rig) accept(request *sipmsg.Message) (tag, to string) {
	r.t.Helper()
	first := r.hand(request)
	r.handle(first, func(in *sip.Incoming) {
		in.Accept()
		in.Reply(sipmsg.StatusOK)
	})
	to = "To: " + r.last().Header.Get("To")
	if request.Method == sipmsg.INVITE {
		r.receive(r.request(sipmsg.ACK, 1, to))
	}
	return first.tag, to
}

// dial starts a dialog of ours, and returns our tag and the request.
func (r *rig) dial(o *sip.Outgoing) (tag string, request *sipmsg.Message) {
	r.t.Helper()
	tag = r.newID()
	r.with(tag, func(u *sip.Usage) {
		r.agent.Dial(u, "", tag, "sip:agent@example.org", "sip:far@example.org")
		u.Kept = true
		u.Open(o)
	})
	return tag, r.last()
}

func (r *rig) send(tag string, o *sip.Outgoing) sip.Envelope {
	r.t.Helper()
	r.sent = nil
	r.with(tag, func(u *sip.Usage) { u.Send(o) })
	require.NotEmpty(r.t, r.sent)
	return r.sent[len(r.sent)-1]
}

func wire(t *testing.T, msg *sipmsg.Message) string {
	t.Helper()
	data, err := msg.Marshal()
	require.NoError(t, err)
	return string(data)
}

// wanted makes the owner hear of a request's responses.
func wanted(o *sip.Outgoing) *sip.Outgoing {
	o.Purpose.Kind = "test"
	return o
}

// offering returns a request of ours that has an offer.
func offering(method sipmsg.Method) *sip.Outgoing {
	o := sip.Plain(method)
	o.Offer = []byte(offer)
	return o
}
