package memhost_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// A radio keeps what it receives, but for repeats and 100s, and answers each request with 200.
type radio struct {
	mcxtest.Radio
	w               *world
	address, server string
	inbox           []*sipmsg.Message
	seen            map[string]int // by the text of a message

	// answers has another status for a method. Zero is no answer.
	answers map[sipmsg.Method]sipmsg.Status
}

func (w *world) addRadio(name string) *radio {
	r := &radio{Radio: w.radio(name), w: w, address: name + ".test", server: clientsAt, seen: map[string]int{}}
	r.answers = map[sipmsg.Method]sipmsg.Status{sipmsg.ACK: 0}
	w.at[r.address] = r.receive
	return r
}

func (r *radio) receive(p packet) {
	msg, err := sipmsg.Parse(p.wire)
	if err != nil {
		return
	}
	r.seen[string(p.wire)]++
	if r.seen[string(p.wire)] == 1 && msg.Status != sipmsg.StatusTrying {
		r.inbox = append(r.inbox, msg)
	}
	status, special := r.answers[msg.Method]
	if msg.Method != "" && (!special || status != 0) {
		r.post(p.from, r.Respond(msg, cmp.Or(status, sipmsg.StatusOK)))
	}
}

// times returns how often a message has come.
func (r *radio) times(msg *sipmsg.Message) int { return r.seen[mcxtest.Text(r.w.t, msg)] }

func (r *radio) post(to string, d mcxtest.Draft) {
	r.w.queue = append(r.w.queue, packet{from: r.address, to: to, wire: []byte(mcxtest.Text(r.w.t, d.Build(r.w.t)))})
}

func (r *radio) send(d mcxtest.Draft) mcxtest.Draft {
	r.post(r.server, d)
	r.w.settle()
	return d
}

// kind is "BYE" for that request, and "200 BYE" for a response to it.
func kind(msg *sipmsg.Message) string {
	if msg.Method != "" {
		return string(msg.Method)
	}
	_, method, _ := strings.Cut(msg.Header.Get("CSeq"), " ")
	return fmt.Sprint(int(msg.Status), " ", method)
}

func (r *radio) kinds() (kinds []string) {
	for _, msg := range r.inbox {
		kinds = append(kinds, kind(msg))
	}
	return kinds
}

// take removes the messages of a kind from the inbox, and returns the last.
func (r *radio) take(want string) *sipmsg.Message {
	r.w.t.Helper()
	return r.takeLast(want, func(msg *sipmsg.Message) bool { return kind(msg) == want })
}

func (r *radio) takeLast(what string, is func(*sipmsg.Message) bool) (last *sipmsg.Message) {
	r.w.t.Helper()
	for _, msg := range r.inbox {
		if is(msg) {
			last = msg
		}
	}
	require.NotNil(r.w.t, last, "%s has no %s among %q", r.Name, what, r.kinds())
	r.inbox = slices.DeleteFunc(r.inbox, is)
	return last
}

func (r *radio) hasNo(kind string) {
	r.w.t.Helper()
	require.NotContains(r.w.t, r.kinds(), kind, r.Name)
}

// final takes the final response to a request, and acknowledges that of an INVITE.
func (r *radio) final(d mcxtest.Draft) *sipmsg.Message {
	r.w.t.Helper()
	response := r.takeLast("final response", func(msg *sipmsg.Message) bool {
		return msg.Status >= sipmsg.StatusOK && msg.Header.Get("CSeq") == d.Header.Get("CSeq")
	})
	if d.Method == sipmsg.INVITE {
		r.send(d.Ack(response))
	}
	return response
}

func (r *radio) ask(d mcxtest.Draft) *sipmsg.Message {
	r.w.t.Helper()
	return r.final(r.send(d))
}

func (r *radio) ok(d mcxtest.Draft) *sipmsg.Message {
	r.w.t.Helper()
	response := r.ask(d)
	require.True(r.w.t, response.Status.IsSuccess(), "%s's %s: %v %s", r.Name, d.Method, response, response.Header.Get("Warning"))
	return response
}

func (r *radio) refused(d mcxtest.Draft, status sipmsg.Status, code warning.Code) *sipmsg.Message {
	r.w.t.Helper()
	response := r.ask(d)
	mcxtest.Replied(r.w.t, response, status, code)
	return response
}

// wrap gives a message of the library the headers that a SIP stack adds.
func (r *radio) wrap(msg *sipmsg.Message, err error) mcxtest.Draft {
	require.NoError(r.w.t, err)
	d := r.Request(msg.Method).To(msg.RequestURI)
	d.Parts, err = msg.Parts()
	require.NoError(r.w.t, err)
	d.Hop = nil // the parts are signed already
	for _, f := range msg.Header {
		if !strings.HasPrefix(f.Name, "Content-") {
			d = d.Add(f.Name, f.Value)
		}
	}
	return d
}

func (r *radio) request(request *decide.Request) mcxtest.Draft { return r.wrap(request.Encode(r.Hop)) }

func (r *radio) account(service mcx.Service) registration.Account {
	return registration.Account{Service: service, User: r.ID, Client: r.ClientID, Server: r.Server}
}

func (r *radio) logInRequest(service mcx.Service, token string) mcxtest.Draft {
	return r.request(r.account(service).LogIn(token, registration.Settings{AnswerMode: answermode.Automatic}, registration.Forever))
}

func (r *radio) logIn(service mcx.Service) *sipmsg.Message {
	r.w.t.Helper()
	return r.ok(r.logInRequest(service, r.Token))
}

func (r *radio) watch(topic registration.Topic, user identity.URI) *sipmsg.Message {
	r.w.t.Helper()
	return r.ok(r.request(r.account(mcx.MCPTT).Watch(topic, user, registration.Forever)))
}

// status reads the last NOTIFY.
func (r *radio) status() *registration.Status {
	r.w.t.Helper()
	status, err := registration.ReadStatus(r.take("NOTIFY"), r.Hop)
	require.NoError(r.w.t, err)
	return status
}

func (r *radio) info(msg *sipmsg.Message) *mcpttinfo.Info {
	r.w.t.Helper()
	received, err := decide.Open(msg, r.Hop)
	require.NoError(r.w.t, err)
	require.NotNil(r.w.t, received.Info)
	return received.Info
}

// notice reads what the last message of a kind says of its sender and of emergencies.
func (r *radio) notice(kind string) *decide.Notice {
	r.w.t.Helper()
	notice, err := decide.ReadNotice(r.take(kind), r.Hop)
	require.NoError(r.w.t, err)
	return notice
}

func (r *radio) hangUp(dialog *sipmsg.Message) {
	r.w.t.Helper()
	r.ok(r.Request(sipmsg.BYE).Within(dialog))
}

func (r *radio) inCall(dialog *sipmsg.Message, d decide.Distress) mcxtest.Draft {
	d.Client = r.ClientID
	return r.wrap(d.InCall(mcxtest.Offer).Encode(r.Server, r.Hop)).Within(dialog)
}

func (r *radio) alert(d decide.Distress) mcxtest.Draft {
	d.Client = r.ClientID
	return r.wrap(d.Message(fire).Encode(r.Server, r.Hop))
}

func (r *radio) relayed(service mcpttinfo.RelayedService, recipient, target identity.URI) mcxtest.Draft {
	return r.wrap(decide.NewRelayed(service, recipient, target).Encode(r.Server, r.Hop))
}

func (r *radio) takeRelayed() *decide.Relayed {
	r.w.t.Helper()
	message, err := decide.ReadRelayed(r.take("MESSAGE"), r.Hop)
	require.NoError(r.w.t, err)
	return message
}

func (r *radio) data(o mcdata.Outgoing) mcxtest.Draft {
	return r.wrap(o.Encode(r.Server, r.Hop, r.w.now))
}

func (r *radio) takeData() *mcdata.Message {
	r.w.t.Helper()
	message, err := mcdata.ReadMessage(r.take("MESSAGE"), r.Hop)
	require.NoError(r.w.t, err)
	return message
}

// openSession returns the 200 of a new pre-established session, and that session's URI.
func (r *radio) openSession() (*sipmsg.Message, identity.URI) {
	r.w.t.Helper()
	ok := r.ok(r.request(r.account(mcx.MCPTT).OpenSession(r.w.uri("sessions", peersAt), mcxtest.Offer)))
	return ok, contactOf(ok)
}

func contactOf(msg *sipmsg.Message) identity.URI {
	uri, _, _ := strings.Cut(strings.TrimPrefix(msg.Header.Get("Contact"), "<"), ">")
	return identity.URI(uri)
}

// value returns the zero value for one that is absent, or still encrypted.
func value[T comparable](v optional.Value[T]) T {
	known, _ := v.Get()
	return known
}
