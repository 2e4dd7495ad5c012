package decide_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/hosttest"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

const (
	bobVan  identity.URI = "sip:van@ims.example"
	farCall identity.URI = "sip:call-7@focus.example"
)

// A server is the participating function of Bob, who has a radio and may have a van. A call named "a" has
// the dialog "a" with the controlling function, and "a/0", "a/1" and so on with his clients.
type server struct {
	*testing.T
	*hosttest.Host
	policy decide.Policy
	facts  decide.Facts
	keys   map[procedure.DialogID]procedure.Key
	sent   []*decide.Request
}

func newServer(t *testing.T, asBytes bool) *server {
	t.Helper()
	s := &server{T: t, Host: hosttest.New(t, now), policy: policy, facts: calleeFacts(), keys: map[procedure.DialogID]procedure.Key{}}
	s.facts.Sender, s.facts.Controlling, s.facts.Answer, s.Bytes = s.facts.Clients[0], focus, offer("media", false), asBytes
	s.facts.Profile.Rights = profile.Grant(append(everyRight,
		profile.LocalAmbientListening, profile.CallForwarding, profile.CallTransfer, profile.CallTransferToAnyUser, profile.ForwardManualInput)...)
	return s
}

// scenes run each test over values in memory, and again over JSON that is looked up on demand.
type scenes map[string]func(*server)

func (all scenes) run(t *testing.T) {
	t.Helper()
	for name, test := range all {
		t.Run(name, func(t *testing.T) { test(newServer(t, false)) })
		t.Run(name+", as JSON", func(t *testing.T) { test(newServer(t, true)) })
	}
}

func (s *server) addVan(groups ...identity.URI) {
	s.facts.Clients = append(s.facts.Clients, decide.Client{
		Binding: decide.Binding{ID: bob, PublicID: bobVan}, ClientID: "van", AnswerMode: answermode.Manual, Groups: identity.NewSet(groups...),
	})
}

// in decides in a dialog, and makes sure that no stored value is changed in place. The seed may be empty.
func (s *server) in(dialog procedure.DialogID, seed string, decision func(decide.Facts) decide.Outcome) decide.Outcome {
	s.Helper()
	out := s.Do(func(host procedure.HostFacts) decide.Outcome {
		facts, before := s.facts, s.values()
		host.Dialog, host.Key, host.Seed, host.Overloaded = dialog, s.keys[dialog], cmp.Or(seed, host.Seed), facts.Overloaded
		facts.HostFacts, facts.SessionIdentity = host, ours(host.Seed)
		out := decision(facts)
		require.Equal(s, before, s.values())
		return out
	})
	if out.Accept != (procedure.Key{}) {
		s.keys[dialog] = out.Accept
	}
	for _, r := range out.Send {
		if r.Method == sipmsg.INVITE && !r.InDialog {
			s.keys[r.Dialog] = r.Key
		}
	}
	s.sent = append(s.sent, out.Send...)
	return out
}

// ours is the session identity by which Bob's clients know a call.
func ours(name string) identity.URI { return identity.URI("sip:" + name + "@pf.example") }

func (s *server) values() map[procedure.Key]string {
	all := map[procedure.Key]string{}
	for key, value := range s.Stored.All() {
		all[key] = string(must(value.MarshalJSON()))
	}
	return all
}

func groupCall(group identity.URI) *decide.Call {
	return decide.NewGroupCall(mcpttinfo.Prearranged, group, "", offer("client", false))
}

func privateCall(to identity.URI) *decide.Call {
	return decide.NewPrivateCall(to, offer("client", false))
}

func (s *server) call(name string, call *decide.Call) decide.Outcome {
	s.Helper()
	return s.in(procedure.DialogID(name+"/0"), name, func(f decide.Facts) decide.Outcome { return s.policy.Call(call, f) })
}

// refer makes a call in the dialog of the session.
func (s *server) refer(name string, call *decide.Call) decide.Outcome {
	s.Helper()
	call.Refer, call.SDP = &decide.Refer{Sequence: 7}, ""
	return s.in("session", name, func(f decide.Facts) decide.Outcome { return s.policy.Call(call, f) })
}

// ring takes Ann's call to Bob.
func (s *server) ring(name string, kind mcpttinfo.SessionType, elements ...string) decide.Outcome {
	s.Helper()
	if kind == mcpttinfo.Prearranged {
		elements = append(elements, element("mcptt-calling-group-id", fire))
	}
	info := infoPart(string(kind), append(elements, element("mcptt-request-uri", bob), element("mcptt-calling-user-id", ann))...)
	call := must(decide.ReadInvitation(invite(s.T, "Contact: <"+string(farCall)+">;isfocus\n", info), nil))
	return s.in(procedure.DialogID(name), name, func(f decide.Facts) decide.Outcome { return s.policy.Invitation(call, f) })
}

func (s *server) openSession(edits ...func(*registration.Session)) {
	s.Helper()
	session := registration.Session{URI: ours("session"), Dialog: "session", User: bob, Client: "radio", PublicID: bobRadio, SDP: []byte(offer("session", false))}
	for _, edit := range edits {
		edit(&session)
	}
	s.in(session.Dialog, "", func(decide.Facts) decide.Outcome { return session.Restore() })
}

func (s *server) event(event procedure.Event) decide.Outcome {
	s.Helper()
	return s.in("", "", func(f decide.Facts) decide.Outcome { return s.policy.Event(event, f) })
}

func (s *server) happens(dialog procedure.DialogID, name procedure.EventName) decide.Outcome {
	s.Helper()
	return s.event(procedure.Event{Key: s.keys[dialog], Name: name, Dialog: dialog})
}

func (s *server) client(id pidf.ClientID, name procedure.EventName) decide.Outcome {
	s.Helper()
	return s.event(procedure.Event{Key: engine.ClientKey(mcx.MCPTT, bob, id), Name: name})
}

func responseTo(r *decide.Request, status sipmsg.Status) procedure.Event {
	response := &decide.Response{Status: status, Contact: procedure.Contact{URI: farCall}}
	return procedure.Event{Key: r.Key, Name: procedure.Responded, Dialog: r.Dialog, Method: r.Method, Recipient: r.Recipient, Response: response}
}

// last returns the latest request in a dialog that waits for a response.
func (s *server) last(dialog procedure.DialogID) *decide.Request {
	s.Helper()
	for _, r := range slices.Backward(s.sent) {
		if r.Dialog == dialog && r.Key != (procedure.Key{}) {
			return r
		}
	}
	s.Fatalf("no request in %q waits", dialog)
	return nil
}

func (s *server) respond(dialog procedure.DialogID, status sipmsg.Status) decide.Outcome {
	s.Helper()
	return s.event(responseTo(s.last(dialog), status))
}

// talk makes a call, which is answered.
func (s *server) talk(name string, call *decide.Call) {
	s.Helper()
	require.Equal(s, "allowed", outcome(s.call(name, call).Verdict))
	s.respond(procedure.DialogID(name), 200)
}

// talkOnSession is talk by REFER.
func (s *server) talkOnSession(name string, call *decide.Call) {
	s.Helper()
	require.Equal(s, "allowed", outcome(s.refer(name, call).Verdict))
	s.respond(procedure.DialogID(name), 200)
}

func (s *server) bye(dialog procedure.DialogID) decide.Outcome {
	s.Helper()
	return s.in(dialog, "", func(f decide.Facts) decide.Outcome { return s.policy.Bye(new(decide.Bye), f) })
}

func (s *server) leave(call identity.URI) decide.Outcome {
	s.Helper()
	return s.in("session", "", func(f decide.Facts) decide.Outcome { return s.policy.Leave(&decide.Leave{Call: call}, f) })
}

// change takes a re-INVITE or an UPDATE.
func (s *server) change(dialog procedure.DialogID, method sipmsg.Method, headers string, parts ...part) decide.Outcome {
	s.Helper()
	msg := request(s.T, method, headers, parts...)
	msg.Header.Set("To", "<sip:pf@mc.example>;tag=1")
	return s.in(dialog, "", func(f decide.Facts) decide.Outcome { return s.policy.ReInvite(must(decide.ReadReInvite(msg, nil)), f) })
}

// notice takes the controlling function's MESSAGE about the group fire.
func (s *server) notice(elements ...string) decide.Outcome {
	s.Helper()
	info := infoPart("", append(elements, element("mcptt-request-uri", bob), element("mcptt-calling-group-id", fire))...)
	alert := must(decide.ReadAlert(request(s.T, sipmsg.MESSAGE, "", info), nil))
	return s.in("", "", func(f decide.Facts) decide.Outcome { return s.policy.DeliverAlert(alert, f) })
}

// wait returns what the timers cause.
func (s *server) wait(d time.Duration) (all decide.Outcome) {
	s.Helper()
	all.Verdict.Allowed = true
	s.Wait(d, func(event procedure.Event) {
		out := s.event(event)
		all.Answers, all.Send, all.Events = append(all.Answers, out.Answers...), append(all.Send, out.Send...), append(all.Events, out.Events...)
	})
	return all
}

func (s *server) does(want string, out decide.Outcome, why ...any) decide.Outcome {
	s.Helper()
	assert.Equal(s, want, did(out), why...)
	return out
}

// isEmpty makes sure that no timer runs, and that nothing is stored for ever but so many sessions.
func (s *server) isEmpty(sessions int) {
	s.Helper()
	assert.Empty(s, s.Timers)
	s.wait(10 * time.Minute)
	assert.Len(s, s.values(), 2*sessions)
}

// did lists an outcome's reply, answers, requests, ended dialogs, events and words to the media plane.
func did(out decide.Outcome) string {
	var all []string
	add := func(words ...any) { all = append(all, strings.TrimSpace(fmt.Sprintln(words...))) }
	switch reply := cmp.Or(out.Provisional, out.Response); {
	case reply != nil:
		add(int(reply.Status))
	case !out.Verdict.Allowed:
		add(outcome(out.Verdict))
	case out.Verdict.Status != 0:
		add(int(out.Verdict.Status))
	}
	for _, r := range out.Answers {
		add(int(r.Status), "in", r.Dialog)
	}
	for _, r := range out.Send {
		switch {
		case r.Method == sipmsg.NOTIFY:
			add(r.Method, strings.Fields(string(r.Other[0].Body))[1])
		case r.Method == sipmsg.INVITE && r.InDialog:
			add("re-INVITE", r.Dialog)
		default:
			add(r.Method, cmp.Or(string(r.Dialog), strings.Split(string(r.URI), "@")[0]))
		}
	}
	for _, dialog := range out.End {
		add("end", dialog)
	}
	for _, event := range out.Events {
		add(event.Name)
	}
	for _, note := range out.Notes {
		if note.Kind == "media" {
			add(note.Attrs[1].Value)
		}
	}
	return strings.Join(all, ", ")
}
