package memhost_test

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/sipmsg"
)

const videoStream = "m=video 9000 RTP/AVP 31\r\n"

// speechAt returns an SDP whose speech has this port and direction.
func speechAt(port int, direction sdp.Direction) string {
	return strings.NewReplacer("40000", strconv.Itoa(port), "i=speech\r\n", "i=speech\r\na="+string(direction)+"\r\n").Replace(mcxtest.Offer)
}

func (r *radio) sdpOf(msg *sipmsg.Message) string {
	r.w.t.Helper()
	parts, err := msg.Parts()
	require.NoError(r.w.t, err)
	for _, p := range parts {
		if p.Type == sipmsg.TypeSDP {
			return string(p.Body)
		}
	}
	return ""
}

// flows tells each stream's port, and the direction of the first.
func flows(description string) (text string) {
	streams := sdp.Streams(description)
	for _, s := range streams {
		text += fmt.Sprint(s.Port, " ")
	}
	return text + string(streams[0].Direction)
}

var originVersion = regexp.MustCompile(`(?m)^(o=\S+ \S+ )(\d+)(.*)$`)

// continues checks the SDP that a radio has got in one dialog, in order (RFC 3264 8).
func continues(t *testing.T, all ...string) {
	t.Helper()
	for i, next := range all[1:] {
		if was := originVersion.FindStringSubmatch(all[i]); next != all[i] {
			version, _ := strconv.Atoi(was[2])
			assert.Equal(t, was[1]+strconv.Itoa(version+1)+was[3], originVersion.FindString(next))
		}
	}
}

// An end is one user of a call, with the message that made its dialog.
type end struct {
	*radio
	dialog *sipmsg.Message
}

func (e end) offer(method sipmsg.Method, description string) mcxtest.Draft {
	return e.Request(method).WithSDP(description).Within(e.dialog)
}

var privateCalls = map[string]func(*world) (caller, callee end){
	"on demand": func(w *world) (end, end) {
		ok := w.ann.ok(w.ann.PrivateCall(w.bob.ID))
		return end{w.ann, ok}, end{w.bob, w.bob.take("INVITE")}
	},
	"first to answer": func(w *world) (end, end) {
		ok := w.ann.ok(w.ann.FirstToAnswerCall(w.bob.ID, w.cat.ID))
		return end{w.ann, ok}, end{w.bob, w.bob.take("INVITE")}
	},
	"from a session": func(w *world) (end, end) {
		ok, uri := w.ann.openSession()
		w.ann.ok(w.ann.PrivateCall(w.bob.ID).ByRefer(uri))
		return end{w.ann, ok}, end{w.bob, w.bob.take("INVITE")}
	},
	"to a session": func(w *world) (end, end) {
		ok, _ := w.bob.openSession()
		return end{w.ann, w.ann.ok(w.ann.PrivateCall(w.bob.ID))}, end{w.bob, ok}
	},
}

func TestANewOfferReachesTheOtherRadio(t *testing.T) {
	for name, start := range privateCalls {
		for _, how := range []string{"INVITE", "UPDATE", "emergency"} {
			for _, byCallee := range []bool{false, true} {
				t.Run(fmt.Sprint(name, " ", how, " ", byCallee), func(t *testing.T) {
					from, to := start(onDuty(t, layout{unlogged: true}))
					if byCallee {
						from, to = to, from
					}
					to.answers[sipmsg.INVITE] = 0
					exchange := func(offer string, status sipmsg.Status, answer string) (heard string, response *sipmsg.Message) {
						request := from.offer(sipmsg.Method(how), offer)
						if how == "emergency" {
							request = from.wrap(decide.Distress{Emergency: decide.Raised}.InCall(offer).Encode(from.Server, from.Hop)).Within(from.dialog)
						}
						from.send(request)
						invite := to.take("INVITE")
						to.send(to.Respond(invite, status).WithSDP(answer))
						return to.sdpOf(invite), from.final(request)
					}

					refused, response := exchange(speechAt(5000, sdp.SendReceive), sipmsg.StatusNotAcceptableHere, "")
					assert.Equal(t, sipmsg.StatusNotAcceptableHere, response.Status)
					inForce := to.sdpOf(to.ok(to.Request(sipmsg.INVITE).Within(to.dialog)))
					assert.Equal(t, flows(to.sdpOf(to.dialog)), flows(inForce))

					hold, held := exchange(speechAt(5002, sdp.SendOnly)+videoStream, sipmsg.StatusOK, speechAt(6000, sdp.SendReceive))
					assert.Equal(t, "5002 40002 9000 sendonly", flows(hold))
					assert.Equal(t, "6000 40002 0 recvonly", flows(from.sdpOf(held)))

					resume, resumed := exchange(speechAt(5002, sdp.SendReceive), sipmsg.StatusOK, speechAt(6002, sdp.SendReceive)+videoStream)
					assert.Equal(t, "5002 40002 0 sendrecv", flows(resume))
					assert.Equal(t, "6002 40002 sendrecv", flows(from.sdpOf(resumed)))

					continues(t, to.sdpOf(to.dialog), refused, inForce, hold, resume)
					continues(t, from.sdpOf(from.dialog), from.sdpOf(held), from.sdpOf(resumed))
				})
			}
		}
	}
}

func TestAnAnswerInAnACKReachesTheOtherRadio(t *testing.T) {
	ann, bob := privateCalls["on demand"](onDuty(t, layout{}))
	for _, answer := range []string{mcxtest.Offer, speechAt(5000, sdp.SendReceive)} {
		bob.hasNo("INVITE")
		request := ann.send(ann.Request(sipmsg.INVITE).Within(ann.dialog))
		ok := ann.take("200 INVITE")
		assert.Equal(t, ann.sdpOf(ann.dialog), ann.sdpOf(ok))
		ann.send(request.Ack(ok).WithSDP(answer))
	}
	assert.Equal(t, "5000 40002 sendrecv", flows(bob.sdpOf(bob.take("INVITE"))))
}

func TestOffersThatCrossAreBothRefused(t *testing.T) {
	ann, bob := privateCalls["on demand"](onDuty(t, layout{}))
	anns, bobs := ann.offer(sipmsg.UPDATE, speechAt(5000, sdp.SendOnly)), bob.offer(sipmsg.INVITE, speechAt(6000, sdp.SendOnly))
	ann.post(ann.server, anns)
	bob.send(bobs)
	assert.Equal(t, sipmsg.StatusRequestPending, ann.final(anns).Status)
	assert.Equal(t, sipmsg.StatusRequestPending, bob.final(bobs).Status)
	ann.ok(ann.offer(sipmsg.UPDATE, speechAt(5000, sdp.SendOnly)))
}

func TestWeAnswerTheOffersOfGroupCallsAndSessions(t *testing.T) {
	first := speechAt(4000, sdp.ReceiveOnly) + videoStream
	for name, start := range map[string]func(*world) end{
		"caller": func(w *world) end { return end{w.ann, w.ann.ok(w.ann.PrearrangedCall(fire).WithSDP(first))} },
		"chat":   func(w *world) end { return end{w.ann, w.ann.ok(w.ann.ChatCall(lobby).WithSDP(first))} },
		"member": func(w *world) end {
			w.ann.ok(w.ann.PrearrangedCall(fire).WithSDP(speechAt(4000, sdp.SendOnly) + videoStream))
			return end{w.bob, w.bob.take("INVITE")}
		},
		"session with a call": func(w *world) end {
			ok := w.ann.ok(w.ann.OpenSession().To(w.uri("sessions", peersAt)).WithSDP(first))
			w.ann.ok(w.ann.PrearrangedCall(fire).ByRefer(contactOf(ok)))
			return end{w.ann, ok}
		},
	} {
		for _, method := range []sipmsg.Method{sipmsg.INVITE, sipmsg.UPDATE} {
			t.Run(name+" "+string(method), func(t *testing.T) {
				w := onDuty(t, layout{unlogged: true})
				e := start(w)
				assert.Equal(t, map[bool]string{true: "4000 40002 9000 sendonly", false: "9 9 0 sendonly"}[name == "member"], flows(e.sdpOf(e.dialog)))

				held := e.sdpOf(e.ok(e.offer(method, speechAt(5000, sdp.SendOnly)+videoStream).WithInfo(func(i *mcpttinfo.Info) {
					i.SessionType, i.Alert = mcpttinfo.Prearranged, optional.Of(false)
				})))
				assert.Equal(t, "9 9 0 recvonly", flows(held))
				e.refused(e.offer(method, strings.Replace(first, "AMR-WB", "G729", 1)), sipmsg.StatusNotAcceptableHere, 0)
				assert.Equal(t, held, e.sdpOf(e.ok(e.Request(sipmsg.INVITE).Within(e.dialog))))

				group := map[bool]mcxtest.Draft{true: w.cat.ChatCall(lobby), false: w.cat.PrearrangedCall(fire)}[name == "chat"]
				w.cat.ok(group.Emergency())
				upgrade := e.sdpOf(e.take("INVITE"))
				assert.Len(t, sdp.Streams(upgrade), 3)
				continues(t, e.sdpOf(e.dialog), held, upgrade)
			})
		}
	}
}

func TestTheCancelOfAnOfferReachesTheOtherUser(t *testing.T) {
	w := onDuty(t, layout{})
	ann, bob := privateCalls["on demand"](w)
	bob.answers[sipmsg.INVITE] = sipmsg.StatusTrying
	hold := ann.send(ann.offer(sipmsg.INVITE, speechAt(5000, sdp.SendOnly)))
	ann.ok(hold.Cancel())
	bob.take("CANCEL")
	bob.send(bob.Respond(bob.take("INVITE"), sipmsg.StatusRequestTerminated))
	assert.Equal(t, sipmsg.StatusRequestTerminated, ann.final(hold).Status)

	delete(bob.answers, sipmsg.INVITE)
	ann.ok(ann.offer(sipmsg.INVITE, speechAt(5002, sdp.SendReceive)))
}

func TestASessionKeepsThePortThatMovedInACall(t *testing.T) {
	w := onDuty(t, layout{})
	ann, bob := privateCalls["from a session"](w)
	ann.ok(ann.offer(sipmsg.UPDATE, speechAt(5000, sdp.SendReceive)))
	bob.take("INVITE")

	ann.ok(ann.PrivateCall(w.cat.ID).WithSDP("").ByRefer(contactOf(ann.dialog)))
	assert.Equal(t, "5000 40002 sendrecv", flows(w.cat.sdpOf(w.cat.take("INVITE"))))
	ann.refused(ann.offer(sipmsg.UPDATE, speechAt(5002, sdp.SendReceive)), sipmsg.StatusNotAcceptableHere, 0)
	ann.ok(ann.offer(sipmsg.INVITE, speechAt(5000, sdp.SendReceive))) // which only refreshes the session
}
