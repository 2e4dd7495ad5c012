package decide_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

func TestACallOnDemand(t *testing.T) {
	scenes{
		"is answered and left": func(s *server) {
			s.facts.Timestamp = "17.5"
			out := s.does("INVITE a, call-made", s.call("a", groupCall(fire)))
			assert.Equal(s, "17.5", out.Send[0].Header.Get("Timestamp"))
			s.does("180 in a/0", s.respond("a", 180))
			assert.Equal(s, ours("a"), s.does("200 in a/0, call-accepted, established", s.respond("a", 200)).Answers[0].Contact.URI)
			s.does("481", s.respond("a", 200), "a second 2xx")
			bye := s.does("BYE a, end a/0, end a", s.bye("a/0")).Send[0]
			assert.Equal(s, []any{farCall, true, procedure.As200}, []any{bye.URI, bye.InDialog, bye.PassBack})
			s.does("200", s.bye("a"), "the BYEs have crossed")
			s.does("", s.happens("a", procedure.Lost))
			s.isEmpty(0)
		},
		"is refused": func(s *server) {
			s.call("a", groupCall(fire))
			s.does("403 in a/0, end a/0, end a, call-refused", s.respond("a", 403))
			s.does("", s.respond("a", 200))
			s.isEmpty(0)
		},
		"is cancelled": func(s *server) {
			s.call("a", groupCall(fire))
			s.does("end a/0, end a, call-refused", s.happens("a/0", procedure.Cancelled))
			s.isEmpty(0)
		},
		"loses its controlling function": func(s *server) {
			s.talk("a", privateCall(ann))
			s.does("", s.happens("a", procedure.Pracked))
			s.does("", s.event(procedure.Event{Key: s.keys["a"], Name: procedure.Lost, Dialog: "another"}))
			s.does("end a/0, end a", s.happens("a", procedure.Lost))
			s.isEmpty(0)
		},
		"ends on a BYE that is refused": func(s *server) {
			s.talk("a", privateCall(ann))
			bye := must(decide.ReadBye(request(s.T, sipmsg.BYE, "Require: precondition\n"), nil))
			s.does("420, end a/0, end a", s.in("a/0", "", func(f decide.Facts) decide.Outcome { return s.policy.Bye(bye, f) }))
			s.isEmpty(0)
		},
		"takes a response only in the dialog of its INVITE": func(s *server) {
			s.ring("a", mcpttinfo.Private)
			stray := responseTo(s.last("a/0"), 200)
			stray.Dialog = "a"
			s.does("", s.event(stray))
			s.does("200 in a, established", s.respond("a/0", 200))
		},
		"needs a name for its dialog": func(s *server) {
			s.does("500", s.in("", "", func(f decide.Facts) decide.Outcome { return s.policy.Call(groupCall(fire), f) }))
			s.does("500", s.ring("", mcpttinfo.Private))
			s.isEmpty(0)
		},
		"comes from the client that it names, if they share an identity": func(s *server) {
			s.addVan(fire)
			call := decide.NewGroupCall(mcpttinfo.Chat, fire, "van", offer("client", false))
			s.does("INVITE a, call-made", s.call("a", call))
			s.facts.Clients[1].PublicID = bobRadio
			s.does("INVITE b", s.call("b", call), "the van is affiliated")
		},
	}.run(t)
}

func TestWhatCountsTowardsTheLimits(t *testing.T) {
	all := scenes{}
	for name, c := range map[string]struct {
		before       func(*server)
		n6, maxCalls bool
	}{
		"a group call":            {func(s *server) { s.talk("a", groupCall(fire)) }, true, true},
		"one that is unanswered":  {func(s *server) { s.call("a", groupCall(fire)) }, true, true},
		"one by REFER":            {func(s *server) { s.openSession(); s.refer("a", groupCall(fire)) }, true, true},
		"one in the same group":   {func(s *server) { s.talk("a", groupCall(rescue)) }, false, true},
		"one that has ended":      {func(s *server) { s.talk("a", groupCall(fire)); s.bye("a") }, false, false},
		"one that is not stored":  {func(s *server) { s.facts.Unstored.GroupCalls = 1 }, true, true},
		"one that rings at two":   {func(s *server) { s.addVan(); s.ring("a", mcpttinfo.Prearranged) }, true, false},
		"a private call":          {func(s *server) { s.talk("a", privateCall(ann)) }, false, true},
		"an incoming private one": {func(s *server) { s.ring("a", mcpttinfo.Private) }, false, false},
	} {
		all[name] = func(s *server) {
			c.before(s)
			allowed := func(n6 uint, maxCalls int) (allowed bool) {
				s.facts.Profile.MaxGroupCalls, s.policy.MaxCalls = optional.Of(n6), maxCalls
				defer s.happens("b/0", procedure.Cancelled)
				return s.call("b", groupCall(rescue)).Verdict.Allowed
			}
			s.keys["b/0"] = procedure.Key{}
			assert.Equal(s, []bool{!c.n6, !c.maxCalls, true}, []bool{allowed(1, 9), allowed(9, 1), allowed(2, 2)})
		}
	}
	all.run(t)
}

func TestRejoining(t *testing.T) {
	goesTo := func(s *server, address identity.URI) []identity.URI {
		s.facts.RequestURI = address
		invite := s.call("b", groupCall(rescue)).Send[0]
		s.happens("b/0", procedure.Cancelled)
		return []identity.URI{invite.URI, must(invite.Info.RequestURI.Get())}
	}
	rejoined, fresh := []identity.URI{farCall, fire}, []identity.URI{focus, rescue}
	scenes{
		"for ten minutes, in the call's own group": func(s *server) {
			s.talk("a", groupCall(fire))
			s.happens("a/0", procedure.Lost)
			s.wait(10*time.Minute - time.Second)
			assert.Equal(s, rejoined, goesTo(s, ours("a")+";transport=tcp"))
			assert.Equal(s, fresh, goesTo(s, ours("other")))
			s.wait(time.Second)
			assert.Equal(s, fresh, goesTo(s, ours("a")))
		},
		"as a callee, and only the group's last call": func(s *server) {
			s.talk("a", groupCall(fire))
			s.bye("a/0")
			s.ring("c", mcpttinfo.Prearranged)
			s.respond("c/0", 200)
			s.bye("c/0")
			assert.Equal(s, fresh, goesTo(s, ours("a")))
			assert.Equal(s, rejoined, goesTo(s, ours("c")))
		},
		"not a chat, or a call that was never answered": func(s *server) {
			s.talk("a", decide.NewGroupCall(mcpttinfo.Chat, fire, "", offer("client", false)))
			s.bye("a/0")
			s.call("c", groupCall(fire))
			s.respond("c", 480)
			assert.Zero(s, s.Len())
		},
		"N6 counts a call in the group that the INVITE names": func(s *server) {
			s.talk("a", groupCall(fire))
			s.bye("a/0")
			s.talk("c", groupCall(rescue))
			s.facts.RequestURI, s.facts.Profile.MaxGroupCalls = ours("a"), optional.Of[uint](1)
			s.does("486/103", s.call("b", groupCall(rescue)))
		},
	}.run(t)
}

func TestACallRingsAtEachClient(t *testing.T) {
	scenes{
		"the first to answer has it": func(s *server) {
			s.addVan()
			s.does("INVITE a/0, INVITE a/1", s.ring("a", mcpttinfo.Private))
			s.does("180 in a", s.respond("a/0", 180))
			s.does("200 in a, end a/0, established", s.respond("a/1", 200))
			s.does("", s.respond("a/0", 200))
			assert.Equal(s, bobVan, s.does("BYE a/1, end a/1, end a", s.bye("a")).Send[0].URI)
			s.isEmpty(0)
		},
		"the others are told of an emergency": func(s *server) {
			s.addVan()
			s.ring("a", mcpttinfo.Prearranged, emergency)
			told := s.does("200 in a, MESSAGE sip:van, end a/1, established", s.respond("a/0", 200)).Send[0]
			assert.Equal(s, yes, told.Info.Emergency)
			assert.Zero(s, told.PassBack)
		},
		"so is one that has refused": func(s *server) {
			s.addVan()
			s.ring("a", mcpttinfo.Prearranged, emergency)
			s.does("end a/1", s.respond("a/1", 486))
			s.does("200 in a, MESSAGE sip:van, established", s.respond("a/0", 200))
		},
		"the last failure counts, and nobody is told": func(s *server) {
			s.addVan()
			s.ring("a", mcpttinfo.Prearranged, emergency)
			s.does("end a/0", s.respond("a/0", 486))
			s.does("480 in a, end a/1, end a", s.respond("a/1", 480))
			s.isEmpty(0)
		},
		"a 6xx speaks for all": func(s *server) {
			s.addVan()
			s.ring("a", mcpttinfo.Private)
			s.does("603 in a, end a/1, end a/0, end a", s.respond("a/0", 603))
			s.isEmpty(0)
		},
		"its caller cancels it": func(s *server) {
			s.addVan()
			s.ring("a", mcpttinfo.Private)
			s.does("200, end a/0", s.bye("a/0"))
			s.does("end a/1, end a", s.happens("a", procedure.Cancelled))
			s.isEmpty(0)
		},
		"only those that are affiliated, if any is": func(s *server) {
			s.addVan(fire)
			assert.Equal(s, bobVan, s.does("INVITE a/0", s.ring("a", mcpttinfo.Prearranged)).Send[0].URI)
		},
		"once for a shared identity": func(s *server) {
			s.addVan()
			s.facts.Clients[1].PublicID = bobRadio
			s.does("INVITE a/0", s.ring("a", mcpttinfo.Private))
		},
		"a client with no answer mode does not speak for the user": func(s *server) {
			s.addVan()
			s.facts.Clients[0].AnswerMode = ""
			s.does("INVITE a/0", s.ring("a", mcpttinfo.Private))
			s.facts.Profile.IncomingList = profile.NewList(cat)
			s.does("403/159", s.ring("b", mcpttinfo.Private))
		},
		"one that is connected at once is the only one": func(s *server) {
			s.addVan()
			s.facts.Clients[1].AnswerMode = answermode.Automatic
			s.openSession(func(session *registration.Session) { session.Client = "van" })
			s.does("200", s.ring("a", mcpttinfo.Private))
		},
		"a client leaves only its own branch": func(s *server) {
			s.addVan()
			slices.Reverse(s.facts.Clients)
			s.openSession()
			s.does("INVITE a/0, re-INVITE session", s.ring("a", mcpttinfo.Private))
			s.does("200, CANCEL session, NOTIFY 100", s.leave(ann))
			s.does("200 in a, established", s.respond("a/0", 200))
		},
	}.run(t)
}

func TestStoppingAmbientListening(t *testing.T) {
	remote := element("anyExt", element("ambient-listening-type", mcpttinfo.RemoteInit))
	heard := func(s *server) {
		s.ring("a", mcpttinfo.AmbientSession, remote)
		s.respond("a/0", 200)
	}
	listenerLearns := func(s *server, reason mcpttinfo.ReleaseReason) {
		s.Helper()
		assert.Nil(s, s.last("a/0").Info, "the heard user's client is given no reason")
		s.does("", s.respond("a/0", 100))
		bye := s.does("BYE a", s.respond("a/0", 408)).Send[0]
		assert.Equal(s, reason, bye.Info.ReleaseReason)
		assert.Zero(s, bye.PassBack)
		s.does("", s.respond("a/0", 200))
	}
	scenes{
		"the heard user calls": func(s *server) {
			heard(s)
			s.does("BYE a/0, INVITE b", s.call("b", privateCall(cat)))
			listenerLearns(s, mcpttinfo.CallFromListenedClient)
		},
		"a user who has asked to be heard is called": func(s *server) {
			call := privateCall(ann)
			call.Info.SessionType, call.Info.AmbientListening = mcpttinfo.AmbientSession, mcpttinfo.LocalInit
			s.talk("a", call)
			s.does("BYE a/0, INVITE b/0", s.ring("b", mcpttinfo.Private))
			listenerLearns(s, mcpttinfo.CallToListenedClient)
		},
		"it has not begun": func(s *server) {
			s.ring("a", mcpttinfo.AmbientSession, remote)
			s.does("INVITE b, end a/0, end a", s.call("b", privateCall(cat)))
		},
		"a refused call stops nothing": func(s *server) {
			heard(s)
			s.facts.Overloaded = true
			s.does("500", s.call("b", privateCall(cat)))
			s.facts.Overloaded = false
			s.does("480", s.ring("c", mcpttinfo.AmbientSession, remote))
		},
		"nor does the listener's": func(s *server) {
			s.ring("a", mcpttinfo.AmbientSession, strings.Replace(remote, "remote", "local", 1))
			s.respond("a/0", 200)
			s.does("INVITE b", s.call("b", privateCall(cat)))
		},
	}.run(t)
}

func TestOffersInACall(t *testing.T) {
	held := offer("client", false) + "a=sendonly\r\n"
	fresh := sdpPart(held)
	scenes{
		"go on in the other dialog": func(s *server) {
			s.talk("a", privateCall(ann))
			up := s.does("re-INVITE a", s.change("a/0", sipmsg.INVITE, "Resource-Priority: mcpttp.15\n", fresh)).Send[0]
			down := s.does("UPDATE a/0", s.change("a", sipmsg.UPDATE, "Resource-Priority: mcpttp.15\n", fresh)).Send[0]
			assert.Equal(s, []any{held, procedure.As200}, []any{up.SDP, up.PassBack})
			assert.Equal(s, []string{"", "mcpttp.15"}, []string{up.Header.Get("Resource-Priority"), down.Header.Get("Resource-Priority")})
			s.does("200", s.change("a/0", sipmsg.INVITE, ""), "it offers nothing")
			s.bye("a")
			s.does("481", s.change("a/0", sipmsg.INVITE, "", fresh))
		},
		"wait for the answer to the call": func(s *server) {
			s.call("a", privateCall(ann))
			s.does("491", s.change("a/0", sipmsg.UPDATE, "", fresh))
			s.does("200", s.change("a/0", sipmsg.UPDATE, ""))
		},
		"do not cross": func(s *server) {
			s.talk("a", privateCall(ann))
			s.facts.Dialogs = map[procedure.DialogID]decide.Dialog{"a": {Negotiating: true}}
			s.does("491", s.change("a/0", sipmsg.INVITE, "", fresh))
			s.does("491", s.change("a/0", sipmsg.INVITE, "", fresh, infoPart("", emergency)))
			s.does("UPDATE a", s.change("a/0", sipmsg.UPDATE, ""), "which has no offer")
		},
		"a new answer in an ACK goes on as an offer": func(s *server) {
			s.openSession()
			s.talkOnSession("a", privateCall(ann))
			s.talkOnSession("b", groupCall(fire))
			s.talk("c", privateCall(cat))
			s.talk("d", groupCall(rescue))
			ack := func(dialog procedure.DialogID, answer string) decide.Outcome {
				return s.event(procedure.Event{Key: s.keys[dialog], Name: procedure.Acked, Dialog: dialog, Response: &decide.Response{Bodies: procedure.Bodies{SDP: answer}}})
			}
			for dialog, want := range map[procedure.DialogID]string{"session": "re-INVITE a", "a": "re-INVITE session", "c/0": "re-INVITE c", "c": "re-INVITE c/0", "d/0": ""} {
				s.does(want, ack(dialog, answer), dialog)
				s.does("", ack(dialog, ""), dialog)
			}
			s.facts.Dialogs = map[procedure.DialogID]decide.Dialog{"c": {Ours: answer}}
			s.does("", ack("c/0", answer), "it is no news")
		},
	}.run(t)
}

func TestLoggingOffAndComingBack(t *testing.T) {
	departs := func(s *server) bool { return s.values()[engine.DepartureKey(bob.Key(), fire.Key())] != "" }
	scenes{
		"a log-off ends that client's calls and sessions": func(s *server) {
			s.addVan()
			s.openSession()
			s.talk("a", groupCall(fire))
			s.ring("b", mcpttinfo.Private)
			s.does("", s.client("radio", engine.LoggedIn))
			s.does("", s.event(procedure.Event{Key: engine.ClientKey(mcx.MCData, bob, "radio"), Name: engine.LoggedOff}))
			out := s.does("CANCEL session, end a/0, end a, lost", s.client("radio", engine.LoggedOff))
			assert.False(s, departs(s))
			s.does("BYE session", s.event(out.Events[0]))
			s.does("end b/1, end b", s.client("van", engine.LoggedOff))
			s.isEmpty(0)
		},
		"a come-back waits until each of the group's calls is over": func(s *server) {
			s.talk("a", groupCall(fire))
			s.facts.Sender.Groups = identity.NewSet(fire)
			s.call("b", groupCall(fire))
			s.ring("c", mcpttinfo.Prearranged)
			s.does("BYE a, end a/0, end a, end b/0, end b, end c/0, end c", s.client("radio", engine.CameBack))
			s.does("", s.respond("a", 200))
			s.does("", s.respond("b", 487))
			s.does("", s.respond("c/0", 487))
			assert.True(s, departs(s))
			out := s.does("expired", s.happens("c", procedure.Acked))
			assert.Equal(s, engine.UserKey(mcx.MCPTT, bob.Key()), out.Events[0].Key)
			s.isEmpty(0)
		},
		"but not for ever, and not for a private call": func(s *server) {
			s.talk("a", groupCall(fire))
			s.talk("b", privateCall(ann))
			s.client("radio", engine.CameBack)
			s.does("", s.wait(69*time.Second))
			s.does("expired", s.wait(time.Second))
			s.isEmpty(0)
		},
		"a late expiry does not cut the next wait short": func(s *server) {
			s.talk("a", groupCall(fire))
			timer := s.client("radio", engine.CameBack).Timers[0].Key
			s.respond("a", 200)
			s.talk("b", groupCall(fire))
			s.client("radio", engine.CameBack)
			s.does("", s.event(procedure.Event{Key: timer, Name: procedure.Expired}))
			assert.True(s, departs(s))
		},
	}.run(t)
}
