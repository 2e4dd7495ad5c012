package decide_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

const dataOffer = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=message 40000 TCP/MSRP *\r\na=path:msrp://127.0.0.1:40000/a;tcp\r\n"

func forData(s *registration.Session) { s.Service, s.SDP = mcx.MCData, []byte(dataOffer) }

func (s *server) sessionSDP() string {
	return string(must(registration.FindSession(s.Stored, ours("session"))).SDP)
}

func TestACallByRefer(t *testing.T) {
	scenes{
		"is reported by NOTIFY": func(s *server) {
			s.openSession()
			first := s.does("200, INVITE a, NOTIFY 100", s.refer("a", privateCall(ann))).Send[1]
			s.does("", s.respond("a", 180))
			last := s.does("NOTIFY 200, established", s.respond("a", 200)).Send[0]
			assert.Equal(s, []string{"active", "terminated;reason=noresource", "refer;id=7", "session"},
				[]string{first.Header.Get("Subscription-State"), last.Header.Get("Subscription-State"), last.Header.Get("Event"), string(last.Dialog)})
			s.does("200, end a", s.bye("a"))
			s.refer("b", privateCall(ann))
			s.does("NOTIFY 486, end b, failed", s.respond("b", 486))
			s.refer("c", privateCall(ann))
			s.does("200, NOTIFY 487, NOTIFY 100, end c", s.leave(ann))
			s.isEmpty(1)
		},
		"unless its sender declines that": func(s *server) {
			s.openSession()
			call := privateCall(ann)
			call.Refer = &decide.Refer{Subscription: refer.Declined}
			s.facts.RequestURI = ours("session")
			s.does("200, INVITE a", s.call("a", call))
			s.does("established", s.respond("a", 200))
		},
		"follows a redirection": func(s *server) {
			s.openSession()
			s.refer("a", decide.NewGroupCall(mcpttinfo.Chat, fire, "", ""))
			s.does("INVITE a/redirected", s.respond("a", 302))
			s.does("", s.respond("a", 302), "the same response again")
			s.does("NOTIFY 200, call-accepted, established", s.respond("a/redirected", 200))
		},
		"confirms an emergency by a re-INVITE": func(s *server) {
			s.openSession()
			s.refer("a", decide.Distress{Emergency: decide.Raised}.NewCall(privateCall(ann)))
			s.does("re-INVITE session, NOTIFY 200, established", s.respond("a", 200))
			s.does("", s.respond("session", 200))
			assert.Empty(s, s.does("481", s.respond("session", 488)).Changes)
		},
		"ends if the client refuses its key": func(s *server) {
			s.openSession()
			call := privateCall(ann)
			call.Info.SessionType, call.Targets = mcpttinfo.FirstToAnswer, []identity.URI{ann, cat}
			ok := responseTo(s.refer("a", call).Send[0], 200)
			ok.Response.SDP = answer + mikey
			s.does("re-INVITE session, NOTIFY 200", s.event(ok))
			s.does("end a, failed", s.respond("session", 488))
			s.isEmpty(1)
		},
		"needs its sender's own MCPTT session": func(s *server) {
			s.facts.RequestURI = ours("session")
			s.does("404", s.refer("a", groupCall(fire)))
			s.openSession(func(session *registration.Session) { session.User, session.Dialog = cat, "cat's" })
			s.does("403", s.refer("a", groupCall(fire)))
			s.openSession(forData)
			s.does("404", s.refer("a", groupCall(fire)))
		},
		"is not on hold": func(s *server) {
			for _, hold := range []string{"a=sendonly\r\n", "a=inactive\r\n", "a=SendOnly\r\n"} {
				s.openSession(func(session *registration.Session) { session.SDP = append(session.SDP, hold...) })
				assert.Equal(s, offer("session", false), s.refer("a", privateCall(ann)).Send[0].SDP)
			}
		},
		"is left by its identity, its group or its other user": func(s *server) {
			s.openSession()
			for _, named := range []identity.URI{ours("a"), fire} {
				s.talkOnSession("a", groupCall(fire))
				assert.Equal(s, farCall, s.does("200, BYE a, NOTIFY 100, end a", s.leave(named)).Send[0].URI)
				s.does("481", s.leave(named))
			}
			s.talk("b", privateCall(ann))
			s.does("481", s.leave(ann), "that call is on demand")
		},
	}.run(t)
}

func TestAnIncomingCallOnASession(t *testing.T) {
	all := scenes{"a chat never uses one": func(s *server) {
		s.openSession()
		s.does("INVITE a/0", s.ring("a", mcpttinfo.Chat))
	}}
	for _, kind := range []mcpttinfo.SessionType{mcpttinfo.Prearranged, mcpttinfo.Private} {
		all[string(kind)] = func(s *server) {
			s.openSession()
			s.facts.Dialogs = map[procedure.DialogID]decide.Dialog{"session": {Tags: refer.Dialog{CallID: "c", LocalTag: "l", RemoteTag: "r"}}}
			s.does("re-INVITE session", s.ring("a", kind))
			s.does("INVITE b/0", s.ring("b", kind), "the session is taken")
			s.does("CANCEL session, end a", s.happens("a", procedure.Cancelled))

			s.facts.Clients[0].AnswerMode = answermode.Automatic
			assert.Equal(s, s.facts.Answer, s.does("200", s.ring("c", kind)).Response.SDP)
			s.does("200, end c", s.bye("c"), "the session outlives the call")
			assert.Equal(s, "c;to-tag=r;from-tag=l", s.does("183, INVITE d/0", s.ring("d", kind, emergency)).Send[0].Header.Get("Replaces"))

			s.facts.Dialogs["session"] = decide.Dialog{Negotiating: true}
			s.does("183, INVITE e/0", s.ring("e", kind))
		}
	}
	all.run(t)
}

func TestChangingASession(t *testing.T) {
	moved := strings.Replace(offer("session", false), "5000", "6000", 1)
	idle := func(good, bad string, edits ...func(*registration.Session)) func(*server) {
		return func(s *server) {
			s.openSession(edits...)
			for _, method := range []sipmsg.Method{sipmsg.INVITE, sipmsg.UPDATE} {
				s.does("488", s.change("session", method, "", sdpPart(bad)))
				s.does("422", s.change("session", method, "Supported: timer\nSession-Expires: 5\n"))
				ok := s.does("200", s.change("session", method, "", sdpPart(good))).Response
				assert.Equal(s, []any{ours("session"), s.facts.Answer, good}, []any{ok.Contact.URI, ok.SDP, s.sessionSDP()})

				refreshed := s.does("200", s.change("session", method, ""))
				assert.Empty(s, refreshed.Changes)
				assert.NotEmpty(s, refreshed.Response.Header.Get("Session-Expires"))
			}
			s.does("403", s.change("session", sipmsg.INVITE, "", sdpPart(good), infoPart("", emergency)))
			s.bye("session")
			s.does("481", s.change("session", sipmsg.UPDATE, "", sdpPart(good)))
		}
	}
	scenes{
		"idle":            idle(moved, dataOffer),
		"idle, in MCData": idle(strings.ReplaceAll(dataOffer, "40000", "50000"), moved, forData),
		"a refusal has the warning of the session's service": func(s *server) {
			s.openSession(forData)
			locked := must(decide.ReadReInvite(mcxtest.NewRadio("bob").Protected().Invite("").InDialog().Build(s), nil))
			out := s.in("session", "", func(f decide.Facts) decide.Outcome { return s.policy.ReInvite(locked, f) })
			assert.Equal(s, warning.DataIntegrityCheckFailed, out.Verdict.Warning)
		},
		"with a group call": func(s *server) {
			s.openSession()
			s.talkOnSession("a", groupCall(fire))
			s.does("200", s.change("session", sipmsg.INVITE, "", sdpPart(moved)))
			s.talkOnSession("b", groupCall(rescue))
			s.does("re-INVITE b", s.change("session", sipmsg.INVITE, "", sdpPart(moved), infoPart("", emergency)), "the newest")
		},
		"with a private call": func(s *server) {
			s.openSession()
			s.talkOnSession("a", privateCall(ann))
			s.does("200", s.change("session", sipmsg.UPDATE, ""))
			for status, want := range map[sipmsg.Status]string{408: "480 in session", 481: "480 in session", 488: ""} {
				s.does("re-INVITE a", s.change("session", sipmsg.INVITE, "", sdpPart(moved)))
				s.does("", s.respond("a", 180))
				s.does(want, s.respond("a", status))
			}
			assert.Equal(s, offer("session", false), s.sessionSDP())

			earlier := s.last("a")
			s.change("session", sipmsg.INVITE, "", sdpPart(strings.Replace(offer("session", true), "5000", "6000", 1)))
			s.does("", s.event(responseTo(earlier, 408)), "a late response to the offer before")
			s.does("", s.respond("a", 200))
			assert.Equal(s, moved, s.sessionSDP(), "later calls do not ask for the floor")
		},
		"with two private calls": func(s *server) {
			s.openSession()
			s.talkOnSession("a", privateCall(ann))
			s.talkOnSession("b", privateCall(cat))
			s.facts.Dialogs = map[procedure.DialogID]decide.Dialog{"session": {Theirs: offer("session", false)}}
			s.does("488", s.change("session", sipmsg.INVITE, "", sdpPart(moved)))
			s.does("200", s.change("session", sipmsg.INVITE, "", sdpPart(offer("session", false))))
		},
	}.run(t)
}

func TestReleasingASession(t *testing.T) {
	busy := func(s *server) {
		s.openSession()
		s.talkOnSession("a", privateCall(ann))
		s.talkOnSession("b", groupCall(fire))
		s.refer("c", privateCall(cat))
	}
	const calls = "BYE a, BYE b, NOTIFY 487, end a, end b, end c"
	scenes{
		"the client's 200 waits for the calls": func(s *server) {
			busy(s)
			s.does(calls, s.bye("session"))
			s.does("481", s.bye("session"))
			s.does("", s.respond("a", 200))
			s.does("", s.respond("a", 200), "the same response again")
			s.does("", s.respond("b", 100))
			assert.Equal(s, sipmsg.BYE, s.does("200 in session", s.respond("b", 408)).Answers[0].Method)
			s.isEmpty(0)
		},
		"so does our BYE": func(s *server) {
			busy(s)
			s.does(calls, s.happens("session", procedure.Lost))
			s.respond("a", 200)
			assert.Equal(s, bobRadio, s.does("BYE session", s.respond("b", 200)).Send[0].URI)
			s.does("", s.happens("session", procedure.Lost))
			s.isEmpty(0)
		},
		"an idle one ends at once": func(s *server) {
			s.openSession(forData)
			s.talk("a", privateCall(ann))
			s.does("200", s.bye("session"))
			assert.Equal(s, 1, s.Len(), "the call on demand goes on")
		},
	}.run(t)
}
