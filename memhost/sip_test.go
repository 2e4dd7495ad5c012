package memhost_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sipmsg"
)

// ringing returns a world in which Ann's call rings at Bob, with the two INVITEs.
func ringing(t *testing.T, l layout) (w *world, call mcxtest.Draft, invite *sipmsg.Message) {
	t.Helper()
	w = onDuty(t, l)
	w.bob.answers[sipmsg.INVITE] = sipmsg.StatusRinging
	call = w.ann.send(w.ann.PrivateCall(w.bob.ID).With("Answer-Mode", "Manual"))
	delete(w.bob.answers, sipmsg.INVITE)
	return w, call, w.bob.take("INVITE")
}

// talking returns a world in which Ann has called Bob, with her 200.
func talking(t *testing.T) (w *world, anns *sipmsg.Message) {
	t.Helper()
	w = onDuty(t, layout{})
	anns = w.ann.ok(w.ann.PrivateCall(w.bob.ID))
	w.bob.take("ACK")
	w.bob.take("INVITE")
	return w, anns
}

func TestWhatSIPItselfAnswers(t *testing.T) {
	w := onDuty(t, layout{})
	ann := w.ann
	call := func() mcxtest.Draft { return ann.PrivateCall(w.bob.ID) }
	for name, c := range map[string]struct {
		request       mcxtest.Draft
		status        sipmsg.Status
		header, holds string
	}{
		"no forwards left":       {call().With("Max-Forwards", "0"), 483, "", ""},
		"too few forwards left":  {call().With("Max-Forwards", "2"), 483, "", ""},
		"an unknown extension":   {call().With("Require", "timer, telepathy"), 420, "Unsupported", "telepathy"},
		"OPTIONS":                {ann.Request(sipmsg.OPTIONS), 200, "Allow", "INVITE"},
		"no Contact":             {call().Without("Contact"), 400, "", ""},
		"another method in CSeq": {call().With("CSeq", "7 BYE"), 400, "", ""},
		"an unknown dialog":      {ann.Request(sipmsg.BYE).InDialog(), 481, "", ""},
		"an unknown INVITE":      {call().Cancel(), 481, "", ""},
		"an unknown method":      {ann.Request("SHOUT"), 501, "", ""},
		"a stray NOTIFY":         {ann.ServiceRequest(sipmsg.NOTIFY, mcx.MCPTT).About(fire).With("Event", "presence"), 481, "", ""},
	} {
		response := ann.ask(c.request)
		assert.Equal(t, c.status, response.Status, name)
		assert.Contains(t, response.Header.Get(c.header), c.holds, name)
	}
	w.bob.hasNo("INVITE")
	w.requireNoCalls()
}

func TestARouteInACircleEnds(t *testing.T) {
	w := onDuty(t, layout{})
	invites := 0
	w.tamper = func(p *packet) bool {
		if p.to == w.bob.address && bytes.HasPrefix(p.wire, []byte("INVITE")) { // it comes back as Ann's next call
			invite, err := sipmsg.Parse(p.wire)
			require.NoError(t, err)
			invites++
			w.ann.post(clientsAt, w.ann.PrivateCall(w.bob.ID).With("Max-Forwards", invite.Header.Get("Max-Forwards")))
		}
		return true
	}
	w.ann.send(w.ann.PrivateCall(w.bob.ID))
	assert.Equal(t, 70/3, invites, "each round passes three functions")
	w.ann.take("483 INVITE")
}

func TestTheLogHoldsNoTokenOfABrokenRequest(t *testing.T) {
	w := onDuty(t, layout{})
	whole := mcxtest.Text(t, w.dan.logInRequest(mcx.MCPTT, w.dan.Token).Build(t))
	w.log.Reset()
	for i, broken := range []string{
		whole[:len(whole)-9],
		strings.Replace(whole, "<mcpttString>token", "<mcpttString token", 1),
		strings.Replace(whole, "Event:", "token-of-dan\r\nEvent:", 1),
		strings.Replace(whole, "Expires: ", "Expires: token-of-dan", 1),
	} {
		w.queue = append(w.queue, packet{from: w.dan.address, to: clientsAt, wire: []byte(strings.Replace(broken, "z9hG4bK", fmt.Sprint("z9hG4bK", i), 1))})
		w.settle()
		w.dan.take("400 PUBLISH")
	}
	assert.Equal(t, 4, strings.Count(w.log.String(), "status=400"))
	assert.NotContains(t, w.log.String(), "token-of")
}

func TestARepeatedRequestIsDecidedOnce(t *testing.T) {
	w := onDuty(t, layout{})
	logIn := w.dan.logInRequest(mcx.MCPTT, w.dan.Token)
	ok := w.dan.ok(logIn)
	w.wait(30 * time.Second)
	w.dan.send(logIn)
	assert.Equal(t, 2, w.dan.times(ok))

	call := w.ann.send(w.ann.send(w.ann.PrivateCall(w.bob.ID)))
	assert.Equal(t, 2, w.ann.times(w.ann.final(call)))
	assert.Equal(t, []string{"INVITE", "ACK"}, w.bob.kinds())
}

func TestALostMessageIsSentAgain(t *testing.T) {
	w := onDuty(t, layout{})
	seen := map[string]bool{}
	w.tamper = func(p *packet) bool { // the first copy of each is lost
		again := seen[string(p.wire)] || p.bounce == nil || bytes.HasPrefix(p.wire, []byte("ACK"))
		seen[string(p.wire)] = true
		return again
	}
	call := w.ann.send(w.ann.PrivateCall(w.bob.ID))
	w.wait(10 * time.Second)
	w.ann.send(w.ann.Request(sipmsg.BYE).Within(w.ann.final(call)))
	w.wait(10 * time.Second)
	w.bob.take("BYE")
	w.requireNoCalls()
}

func TestARepeatedResponseGetsItsACKAgain(t *testing.T) {
	for _, status := range []sipmsg.Status{sipmsg.StatusOK, sipmsg.StatusBusyHere} {
		w, call, invite := ringing(t, layout{})
		w.bob.send(w.bob.send(w.bob.Respond(invite, status)))
		assert.Equal(t, status, w.ann.final(call).Status)
		acks := 0
		for text, times := range w.bob.seen {
			if strings.HasPrefix(text, "ACK") {
				acks += times
			}
		}
		assert.Equal(t, 2, acks)
		w.bob.hasNo("BYE")
	}
}

func TestAForkedSecondAnswerGetsItsOwnACKAndBYE(t *testing.T) {
	w, call, invite := ringing(t, layout{})
	w.bob.send(w.bob.Respond(invite, sipmsg.StatusOK))
	fork := w.addRadio("fork")
	fork.send(fork.Respond(invite, sipmsg.StatusOK).With("To", invite.Header.Get("To")+";tag=fork"))
	assert.Equal(t, []string{"ACK", "BYE"}, fork.kinds())
	assert.Contains(t, fork.take("BYE").Header.Get("To"), ";tag=fork")
	w.bob.hasNo("BYE")
	w.ann.hangUp(w.ann.final(call))
	w.bob.take("BYE")
}

func TestRequestsInAnEarlyDialog(t *testing.T) {
	w, call, invite := ringing(t, layout{})
	ann, bob := w.ann, w.bob
	early := ann.take("180 INVITE")
	ann.ok(ann.Request(sipmsg.UPDATE).Within(early))
	ann.refused(ann.Request(sipmsg.UPDATE).WithSDP(mcxtest.Offer).Within(early), sipmsg.StatusServerInternalError, 0)
	bob.refused(bob.Request(sipmsg.UPDATE).WithSDP(mcxtest.Offer).Within(invite), sipmsg.StatusRequestPending, 0)
	ann.refused(ann.Request(sipmsg.PRACK).Within(early), sipmsg.StatusCallDoesNotExist, 0)
	ann.refused(ann.Request(sipmsg.INVITE).Within(early), sipmsg.StatusServerInternalError, 0)
	bob.refused(bob.Request(sipmsg.INVITE).Within(invite), sipmsg.StatusRequestPending, 0)

	ann.hangUp(early)
	assert.Equal(t, sipmsg.StatusRequestTerminated, ann.final(call).Status)
	bob.take("CANCEL")
	w.requireNoCalls()
}

func TestAReliableProvisionalResponseGetsOnePRACK(t *testing.T) {
	w, _, invite := ringing(t, layout{})
	w.bob.send(w.bob.send(w.bob.Respond(invite, sipmsg.StatusRinging).With("Require", "100rel").With("RSeq", "7")))
	assert.Equal(t, []string{"PRACK"}, w.bob.kinds())
	assert.Equal(t, "7 "+invite.Header.Get("CSeq"), w.bob.take("PRACK").Header.Get("RAck"))
}

func TestARenegotiatedSessionIntervalHolds(t *testing.T) {
	w, anns := talking(t)
	ann := w.ann
	refresh := func(seconds string) mcxtest.Draft {
		return ann.Request(sipmsg.UPDATE).Within(anns).With("Supported", "timer").With("Session-Expires", seconds)
	}
	assert.Equal(t, "90", ann.refused(refresh("30"), 422, 0).Header.Get("Min-SE"))
	assert.Equal(t, "120;refresher=uac", ann.ok(refresh("120")).Header.Get("Session-Expires"))
	w.wait(80 * time.Second)
	ann.ok(refresh("120"))
	w.wait(87 * time.Second)
	ann.hasNo("BYE")
	w.wait(time.Second) // 32 s before the end (RFC 4028 10)
	ann.take("BYE")
	w.bob.take("BYE")
	w.requireNoCalls()
}

func TestTheHostRefreshesWhereTheFarEndDoesNot(t *testing.T) {
	w, anns := talking(t)
	ann := w.ann
	ann.ok(ann.Request(sipmsg.UPDATE).Within(anns).With("Session-Expires", "100"))
	w.wait(50 * time.Second)
	assert.Equal(t, "100;refresher=uac", ann.take("UPDATE").Header.Get("Session-Expires"))

	ann.answers[sipmsg.UPDATE] = sipmsg.StatusNotImplemented
	w.wait(50 * time.Second)
	assert.Equal(t, mcxtest.Answer, string(ann.take("INVITE").Body))

	ann.answers[sipmsg.INVITE] = sipmsg.StatusRequestPending
	w.wait(50 * time.Second)
	ann.take("INVITE")
	ann.answers[sipmsg.INVITE] = sipmsg.StatusForbidden
	w.wait(2 * time.Second)
	ann.take("INVITE") // once more, after the 491
	ann.hasNo("BYE")
	w.wait(40 * time.Second)
	ann.take("BYE")
	w.requireNoCalls()
}

func TestARefreshIsRepeatedWithTheLeastInterval(t *testing.T) {
	w, anns := talking(t)
	ann := w.ann
	ann.ok(ann.Request(sipmsg.UPDATE).Within(anns).With("Session-Expires", "100"))
	ann.answers[sipmsg.UPDATE] = 0
	w.wait(50 * time.Second)
	ann.send(ann.Respond(ann.take("UPDATE"), 422).With("Min-SE", "600"))
	assert.Equal(t, "600", ann.take("UPDATE").Header.Get("Session-Expires"))
}

func TestTheSameINVITEOverANewConnectionIsTheSameCall(t *testing.T) {
	w, call, invite := ringing(t, layout{tcp: true})
	w.ann.inbox = nil
	w.ann.send(call)
	w.bob.hasNo("INVITE")
	w.bob.send(w.bob.Respond(invite, sipmsg.StatusOK))
	w.ann.hangUp(w.ann.ok(call))
	w.bob.take("BYE")
	w.requireNoCalls()
}

func TestACallRingsForThreeMinutes(t *testing.T) {
	w, call, _ := ringing(t, layout{})
	w.wait(179 * time.Second)
	w.bob.hasNo("CANCEL")
	w.wait(time.Second)
	w.bob.take("CANCEL")
	assert.Equal(t, sipmsg.StatusRequestTimeout, w.ann.final(call).Status)
}

func TestAnAnswerThatCrossesTheCANCELIsEnded(t *testing.T) {
	w, call, invite := ringing(t, layout{})
	w.ann.ok(call.Cancel())
	w.bob.send(w.bob.Respond(invite, sipmsg.StatusOK))
	assert.Equal(t, []string{"CANCEL", "ACK", "BYE"}, w.bob.kinds())
}

func TestRequestsThatNoProcedureTakesInACall(t *testing.T) {
	w, anns := talking(t)
	ann := w.ann
	early := ann.Request(sipmsg.UPDATE).Within(anns)
	ann.refused(ann.ServiceRequest(sipmsg.INFO, mcx.MCPTT).Within(anns), sipmsg.StatusNotImplemented, 0)
	ann.refused(ann.Request("SHOUT").Within(anns), sipmsg.StatusNotImplemented, 0)
	alert := ann.ServiceRequest(sipmsg.INVITE, mcx.MCPTT).WithInfo(func(i *mcpttinfo.Info) { _ = i.SetExtension("adhoc-emergency-ind", optional.Of("true")) })
	ann.refused(alert.Within(anns), sipmsg.StatusNotImplemented, 0)
	ann.refused(early, sipmsg.StatusServerInternalError, 0) // it has been overtaken
	assert.Empty(t, w.bob.inbox)
}

func TestAChangeOfPriorityCanBeCancelled(t *testing.T) {
	w, anns := talking(t)
	ann, bob := w.ann, w.bob
	bob.answers[sipmsg.INVITE] = sipmsg.StatusTrying
	upgrade := ann.send(ann.inCall(anns, decide.Distress{Emergency: decide.Raised}))
	ann.ok(upgrade.Cancel())
	bob.send(bob.Respond(bob.take("INVITE"), sipmsg.StatusRequestTerminated))
	assert.Equal(t, sipmsg.StatusRequestTerminated, ann.final(upgrade).Status)
	ann.hangUp(anns)
	bob.take("BYE")
}

func TestRecordedRoutesAreFollowed(t *testing.T) {
	w := onDuty(t, layout{})
	proxy := w.addRadio("proxy")
	call := w.ann.ok(w.ann.PrivateCall(w.bob.ID).With("Record-Route", "<sip:proxy.test;lr>, <sip:edge.test;lr>"))
	w.bob.hangUp(w.bob.take("INVITE"))
	bye := proxy.take("BYE")
	assert.Equal(t, []string{"<sip:proxy.test;lr>", "<sip:edge.test;lr>"}, slices.Collect(bye.Header.Values("Route")))
	assert.Equal(t, w.ann.PublicID, bye.RequestURI)
	assert.Equal(t, call.Header.Get("Call-ID"), bye.Header.Get("Call-ID"))
}

func TestADialogIsKnownByAllItsPartsAndItsAddress(t *testing.T) {
	w, anns := talking(t)
	bye := func() mcxtest.Draft { return w.ann.Request(sipmsg.BYE).Within(anns) }
	w.ann.refused(bye().With("From", "<sip:ann@ann.test>;tag=other"), sipmsg.StatusCallDoesNotExist, 0)
	w.ann.refused(bye().With("Call-ID", "other"), sipmsg.StatusCallDoesNotExist, 0)
	w.ann.server = peersAt
	w.ann.refused(bye(), sipmsg.StatusCallDoesNotExist, 0)
	w.bob.hasNo("BYE")
}

func TestAMemberWhoWasBusyHearsOfTheEmergencyLater(t *testing.T) {
	w := onDuty(t, layout{})
	ann, bob := w.ann, w.bob
	call := ann.ok(ann.PrearrangedCall(fire))
	bob.take("INVITE")
	bob.answers[sipmsg.INVITE] = sipmsg.StatusRequestPending
	ann.ok(ann.inCall(call, decide.Distress{Emergency: decide.Raised}))
	bob.take("INVITE")
	delete(bob.answers, sipmsg.INVITE)
	w.wait(5 * time.Second)
	assert.Equal(t, decide.Raised, bob.notice("INVITE").Emergency)
}

func TestAMemberWhoWantsALongerIntervalIsInvitedAgain(t *testing.T) {
	w := onDuty(t, layout{})
	bob := w.bob
	bob.answers[sipmsg.INVITE] = 0
	w.ann.ok(w.ann.PrearrangedCall(fire))
	delete(bob.answers, sipmsg.INVITE)
	bob.send(bob.Respond(bob.take("INVITE"), 422).With("Min-SE", "7200"))
	assert.Equal(t, "7200", bob.take("INVITE").Header.Get("Min-SE"))
	assert.Equal(t, memhost.Held{"calls": 3}, w.held("calls"))
}

func TestAResponseWithNoTagOfOursIsDropped(t *testing.T) {
	for _, from := range []string{"<sip:pf@peers.test>", `<sip:pf@peers.test>;tag="`} {
		var sent []memhost.Envelope
		h := memhost.New(memhost.Config{Send: func(e memhost.Envelope) { sent = append(sent, e) }})
		stray := mcxtest.NewRadio("ann").PrivateCall(chief).Build(t).Response(sipmsg.StatusOK)
		stray.Header.Set("From", from)
		h.Receive(time.Unix(1e9, 0), memhost.Envelope{Role: memhost.Client, Message: stray})
		assert.Empty(t, sent)
		assert.Empty(t, h.Held())
	}
}
