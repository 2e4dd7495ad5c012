package decide_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// An exchange is a call whose messages each reach another node: between them
// there is only JSON.
type exchange struct {
	*testing.T
	request *sipmsg.Message
	stored  []byte
}

func begin(t *testing.T, request *sipmsg.Message) *exchange {
	t.Helper()
	return &exchange{t, request, must(json.Marshal(allow(t, request, callerFacts(everyRight...)).State))}
}

func onDemand(t *testing.T, kind string) *exchange {
	t.Helper()
	if kind == "terminating" {
		msg := invite(t, "Supported: timer\nContact: <sip:f@mc.example>;isfocus\n", infoPart("private"))
		return &exchange{t, msg, stateIn(policy.Invitation(must(decide.ReadInvitation(msg, nil)), calleeFacts()))}
	}
	return begin(t, invite(t, "Supported: timer\n", infoPart(kind, element("mcptt-request-uri", fire)), listPart(bob)))
}

func byRefer(t *testing.T, kind string, elements ...string) *exchange {
	t.Helper()
	entries := []identity.URI{entry(bob, "", infoPart(kind, elements...))}
	if kind == "first-to-answer" {
		entries = append(entries, entry(cat, "", infoPart(kind, elements...)))
	}
	return begin(t, referTo(t, "Resource-Priority: mcpttp.15\n", entries...))
}

func (e *exchange) state() (s decide.CallState) {
	require.NoError(e, json.Unmarshal(e.stored, &s))
	return s
}

// stateIn returns the JSON of the state in the call that an outcome stores.
func stateIn(out decide.Outcome) []byte {
	var call struct {
		Branches []struct{ State json.RawMessage }
	}
	if err := json.Unmarshal(must(out.Changes[len(out.Changes)-1].Value.MarshalJSON()), &call); err != nil {
		panic(err)
	}
	return call.Branches[0].State
}

func (e *exchange) pending() bool {
	return !strings.HasSuffix(e.state().String(), "established") && !strings.HasSuffix(e.state().String(), "failed")
}

func (e *exchange) keep(out decide.Outcome, state decide.CallState) decide.Outcome {
	e.stored = must(json.Marshal(state))
	return out
}

// in returns these facts for a request in the dialog "client" or "server", with the call restored.
func (e *exchange) in(dialog procedure.DialogID, facts decide.Facts) decide.Facts {
	restored := decide.StoredCall{State: e.state(), ClientDialog: "client", ServerDialog: "server", Controlling: focus, Target: fire}.Restore()
	facts.Stored, facts.Key, facts.Dialog = procedure.NewMemory(), restored.Accept, dialog
	facts.Stored.Apply(restored.Changes...)
	return facts
}

func (e *exchange) read(status int, headers string, parts ...part) *decide.Response {
	response, err := decide.ReadResponse(parse(e, wire(fmt.Sprint("SIP/2.0 ", status, " Phrase"), headers, parts...)), nil)
	require.NoError(e, err)
	return response
}

const mapped identity.URI = "sip:session-1@mc.example"

func (e *exchange) response(status int, headers string, parts ...part) decide.Outcome {
	return e.keep(policy.InviteResponse(e.state(), e.read(status, headers, parts...), decide.ResponseFacts{SessionIdentity: mapped}))
}

func (e *exchange) reInviteResponse(status int) decide.Outcome {
	return e.keep(policy.ReInviteResponse(e.state(), e.read(status, "")))
}

func (e *exchange) info(elements ...string) decide.Outcome {
	out := policy.Info(must(decide.ReadInfo(request(e, sipmsg.INFO, "", infoPart("", elements...)), nil)), e.in("server", unknownFacts()))
	if out.Changes != nil {
		e.stored = stateIn(out)
	}
	return out
}

func relay(out decide.Outcome) *decide.Response { return cmp.Or(out.Provisional, out.Response) }

// relayed returns the response that the caller parses.
func (e *exchange) relayed(out decide.Outcome) *sipmsg.Message {
	require.NotNil(e, relay(out), out.Verdict)
	return overWire(e)(relay(out).Encode(e.request, nil))
}

// clauseStep is one step of a clause, and what it asks for.
type clauseStep struct {
	name string
	test func(*testing.T)
}

func runSteps(t *testing.T, clause string, steps ...clauseStep) {
	t.Helper()
	for _, s := range steps {
		t.Run(clause+" step "+s.name, s.test)
	}
}

func equal[T any](name string, want, got T) clauseStep {
	return clauseStep{name, func(t *testing.T) { t.Helper(); assert.Equal(t, want, got) }}
}

const (
	farHeaders = "Warning: 399 focus \"111 group call proceeded without all required group members\"\nWarning: 370 sbc \"slow\"\n" +
		"P-Asserted-Identity: <sip:focus@mc.example>\nP-Answer-State: Confirmed\nContact: <sip:inner-9@focus.example>;isfocus\nServer: far\n"
	mikey = "a=key-mgmt:mikey AQIDBA==\r\n"
)

var (
	farWarnings = []string{`399 focus "111 group call proceeded without all required group members"`, `370 sbc "slow"`}
	answer      = offer("answer", false)
)

func TestRinging(t *testing.T) {
	e := onDemand(t, "private")
	p := e.response(180, farHeaders)
	out := e.relayed(p)
	runSteps(t, "11.1.1.3.1.1 180",
		equal("1", sipmsg.StatusRinging, out.Status),
		equal("2", "<sip:focus@mc.example>", out.Header.Get("P-Asserted-Identity")),
		equal("3", farWarnings, values(out.Header, "Warning")),
		equal("4", decide.Recipient{ID: ann, Client: true}, relay(p).Recipient),
	)
	assert.Equal(t, "180", did(p))
	assert.NotRegexp(t, "inner-9|Server", text(t, out))
	assert.True(t, e.pending())
}

func TestAnswerOnDemand(t *testing.T) {
	for kind, c := range map[string]struct {
		clause string
		steps  [8]string
	}{
		"private":         {"11.1.1.3.1.1", [8]string{"1", "2", "3", "4", "5", "6", "7", "8"}},
		"first-to-answer": {"11.1.1.3.1.1", [8]string{"1", "2", "3", "4", "5", "6", "7", "8"}},
		"prearranged":     {"10.1.1.3.1.1", [8]string{"1", "2", "3", "4", "5", "6", "7", "8"}},
		"chat":            {"10.1.2.3.1.1", [8]string{"1", "2", "3", "4", "1, Contact", "5", "6", "1, timer"}},
	} {
		e := onDemand(t, kind)
		p := e.response(202, farHeaders+"Session-Expires: 600;refresher=uas\n", sdpPart(answer), infoPart("", element("mcptt-access-token", "open-sesame"), emergency))
		out := e.relayed(p)
		parts := must(out.Parts())
		runSteps(t, kind+" "+c.clause+" 2xx",
			equal(c.steps[0], []string{"SIP/2.0 200 OK", "timer", "600;refresher=uac", "tdialog, norefersub", "Confirmed"}, []string{
				out.StartLine(), out.Header.Get("Require"), out.Header.Get("Session-Expires"), out.Header.Get("Supported"), out.Header.Get("P-Answer-State"),
			}),
			equal(c.steps[1], answer, string(parts[0].Body)),
			equal(c.steps[2], farWarnings, values(out.Header, "Warning")),
			equal(c.steps[3], "<sip:focus@mc.example>", out.Header.Get("P-Asserted-Identity")),
			equal(c.steps[4], "<"+string(mapped)+">;"+features+";isfocus", out.Header.Get("Contact")),
			equal(c.steps[5], "200, established", did(p)),
			equal(c.steps[6], "media [user=sip:ann@mc.example state=established]", p.Notes[0].String()),
			equal(c.steps[7], true, strings.Contains(p.Verdict.String(), "the session timer starts")),
		)
		assert.Contains(t, p.Verdict.Trace[0].Clause, c.clause)
		assert.Equal(t, &mcpttinfo.Info{Emergency: yes}, must(mcpttinfo.Find(parts, mcx.MCPTT)), "the info goes on, without the token")
		assert.False(t, e.pending())
	}
}

func TestForbiddenChat(t *testing.T) {
	e := onDemand(t, "chat")
	p := e.response(403, farHeaders)
	runSteps(t, "10.1.2.3.1.1 403",
		equal("1", sipmsg.StatusForbidden, e.relayed(p).Status),
		equal("2", farWarnings, values(e.relayed(p).Header, "Warning")),
		equal("3 and 4", "403, failed", did(p)),
	)
}

func TestOtherResponses(t *testing.T) {
	for _, kind := range []string{"private", "prearranged", "chat", "terminating"} {
		e := onDemand(t, kind)
		assert.Empty(t, did(e.response(100, "")))
		assert.Empty(t, did(e.response(183, "", sdpPart(answer))))
		assert.Equal(t, "Unconfirmed", e.relayed(e.response(183, "P-Answer-State: Unconfirmed\n")).Header.Get("P-Answer-State"))

		p := e.response(486, "Retry-After: 9\nRecord-Route: <sip:far>\n", infoPart("", emergency), listPart(cat), partOf("text/plain", "busy"), sdpPart(answer))
		sent := text(t, e.relayed(p))
		assert.Equal(t, "486", did(p), kind)
		assert.Regexp(t, `(?s)^SIP/2.0 486 Phrase.*Retry-After: 9.*sip:cat@.*busy`, sent, kind)
		assert.Equal(t, kind != "terminating", strings.Contains(sent, "emergency-ind"), "a client's word on an emergency does not go on")
		assert.NotRegexp(t, "sip:far|o=answer", sent, kind)
		assert.Len(t, values(e.relayed(p).Header, "Via"), 1)
	}
	e := onDemand(t, "private")
	assert.Equal(t, []string{"<sip:a@h>;q=1", "<sip:b@h>"}, values(e.relayed(e.response(302, "m: *, <sip:a@h>;q=1, <sip:b@h>\n")).Header, "Contact"))
}

func TestBodiesThatWeCannotProtectAreNotRelayed(t *testing.T) {
	e := onDemand(t, "private")
	p := e.response(403, "", partOf(sipmsg.TypeMCPTTLocation, "<broken"), reportPart("first"), reportPart("second"), partOf(sipmsg.TypeMCDataInfo, token))
	assert.Contains(t, text(t, e.relayed(p)), `"first"`)
	assert.NotRegexp(t, "second|broken|"+token, text(t, e.relayed(p)))
	assert.Equal(t, 3, strings.Count(p.Verdict.String(), "left out"))
}

func TestAnswerOnTheTerminatingSide(t *testing.T) {
	e := onDemand(t, "terminating")
	assert.Equal(t, sipmsg.StatusRinging, e.relayed(e.response(180, "")).Status)
	p := e.response(200, farHeaders, sdpPart(answer))
	assert.Equal(t, "200, established", did(p))
	assert.NotContains(t, e.relayed(p).Header.Get("Contact"), "isfocus")
	assert.False(t, relay(p).Recipient.Client)
}

func TestResponsesAfterARefer(t *testing.T) {
	for kind, c := range map[string]struct{ clause, tell string }{
		"private":         {"11.1.1.3.1.2", "1a"},
		"first-to-answer": {"11.1.1.3.1.2", "1b"},
		"prearranged":     {"10.1.1.3.1.2", "1"},
		"chat":            {"10.1.2.3.2.1", "2"},
	} {
		e := byRefer(t, kind)
		runSteps(t, kind+" "+c.clause+" 1xx", equal("1", "", did(e.response(180, farHeaders))))
		p := e.response(200, farHeaders, sdpPart(answer))
		runSteps(t, kind+" "+c.clause+" 2xx", equal(c.tell, "established", did(p)))
		runSteps(t, kind+" "+c.clause+" failure", equal("1", "failed", did(byRefer(t, kind).response(603, ""))))
		assert.False(t, e.pending())
	}
}

func TestEmergencyWithout149(t *testing.T) {
	e := byRefer(t, "private", emergency, element("alert-ind", false))
	p := e.response(200, farHeaders, sdpPart(answer))
	reinvite := p.Send[0]
	runSteps(t, "11.1.1.3.1.2 2xx",
		equal("2a", procedure.Bodies{SDP: offer("session", false), Info: &mcpttinfo.Info{Emergency: yes, Alert: optional.Of(false)}}, reinvite.Bodies),
		equal("2a, priority", "mcpttp.15", overWire(t)(reinvite.Encode(nil)).Header.Get("Resource-Priority")),
		equal("2b", decide.Recipient{ID: ann, Client: true}, reinvite.Recipient),
		equal("2b, address", annRadio, reinvite.URI),
	)
	assert.Equal(t, "re-INVITE, established", did(p))
	assert.Empty(t, did(e.reInviteResponse(200)), "the media plane knows already")
	assert.False(t, e.pending())
}

func TestEmergencyWith149(t *testing.T) {
	e := byRefer(t, "private", emergency, element("alert-ind", true))
	assert.Equal(t, "established", did(e.response(200, "Warning: 370 sbc \"a, b\", 399 focus \"149 any words\"\n", sdpPart(answer))))
	require.True(t, e.pending())

	p := e.info(element("alert-ind", false), element("mcptt-calling-user-id", dan))
	runSteps(t, "11.1.1.3.1.2 INFO",
		equal("1", sipmsg.StatusOK, p.Verdict.Reply(request(t, sipmsg.INFO, "")).Status),
		equal("2", &mcpttinfo.Info{Alert: optional.Of(false)}, p.Send[0].Info),
		equal("3", "200, re-INVITE client", did(p)),
	)
	early := e.info(emergency)
	assert.Equal(t, []string{"500", "1"}, []string{did(early), early.Verdict.Header.Get("Retry-After")}, "one re-INVITE at a time")
	assert.True(t, e.reInviteResponse(200).Verdict.Allowed)
	assert.False(t, e.pending())
}

func TestEveryInfoOfAnEmergencyCallCausesAReInvite(t *testing.T) {
	for _, kind := range []string{"private", "first-to-answer"} {
		e := byRefer(t, kind, emergency)
		assert.Equal(t, "re-INVITE, established", did(e.response(200, "", sdpPart(answer))), "only a key holds the media plane back")
		for _, status := range []int{200, 488, 200} {
			assert.Empty(t, did(e.reInviteResponse(status)), "the media plane hears of a call once")
			p := e.info(element("alert-ind", true))
			assert.Equal(t, sipmsg.StatusOK, p.Verdict.Status)
			assert.Equal(t, procedure.Bodies{SDP: offer("session", false), Info: &mcpttinfo.Info{Alert: yes}}, p.Send[0].Bodies)
		}
	}
	e := byRefer(t, "private")
	e.response(200, "")
	p := e.info(emergency)
	assert.Equal(t, "INFO client", did(p), "not an emergency call")
}

func TestReInviteWithoutTheSessionsSDP(t *testing.T) {
	start := func(parts ...part) *exchange {
		parts = append(parts, infoPart("first-to-answer"))
		facts, msg := callerFacts(everyRight...), referTo(t, "", entry(bob, "", parts...), entry(cat, "", parts...))
		facts.Session = decide.Session{Owner: ann}
		return &exchange{t, msg, must(json.Marshal(allow(t, msg, facts).State))}
	}
	sent := start(sdpPart(offer("client", false))).response(200, "", sdpPart(answer+mikey)).Send[0].SDP
	assert.Regexp(t, `(?s)^v=0\r\no=client.*a=key-mgmt:mikey.*m=audio`, sent)
	assert.Equal(t, "established", did(start().response(200, "", sdpPart(answer+mikey))), "never a bare key line")
}

func TestFirstToAnswerWaitsForTheReInvite(t *testing.T) {
	for name, c := range map[string]struct {
		element, answer string
		steps           [3]string
	}{
		"MIKEY": {"", answer + mikey, [3]string{"3a", "3b", "3c"}},
		"both":  {emergency, answer + mikey, [3]string{"2a", "2b", "2c"}},
	} {
		e := byRefer(t, "first-to-answer", c.element)
		p := e.response(200, farHeaders, sdpPart(c.answer))
		sdp, refused := p.Send[0].SDP, *e
		assert.Contains(t, sdp, "o=session")
		assert.Empty(t, did(e.reInviteResponse(180)))
		runSteps(t, name+" 11.1.1.3.1.2 2xx",
			equal(c.steps[0], true, strings.Contains(sdp, mikey)),
			equal(c.steps[1], "re-INVITE", did(p)),
			equal(c.steps[2], "established", did(e.reInviteResponse(200))),
		)
		assert.Equal(t, "failed", did(refused.reInviteResponse(488)))
		assert.NotContains(t, string(e.stored), "answer_sdp")
		assert.Equal(t, name == "both", strings.Contains(string(e.stored), "session_sdp"), "only an emergency call needs it again")
	}
	assert.Equal(t, "established", did(byRefer(t, "private").response(200, "", sdpPart(answer+mikey))))
}

func TestRedirectedChat(t *testing.T) {
	e := byRefer(t, "chat", emergency, `<v:tone xmlns:v="urn:vendor">low</v:tone>`)
	first := must(allow(t, e.request, callerFacts(everyRight...)).Invite.Encode(nil))
	p := e.response(302, "Contact: <sip:other@mc.example?Route=sip:x>\n")
	second := must(p.Send[0].Encode(nil))
	runSteps(t, "10.1.2.3.2.1 302",
		equal("1", []any{identity.URI("sip:other@mc.example"), first.Header}, []any{second.RequestURI, second.Header}),
		equal("2", string(first.Body), string(second.Body)),
		equal("3", "INVITE sip:other", did(p)),
	)
	again := *e
	assert.Equal(t, "failed", did(again.response(302, "Contact: <sip:third@mc.example>\n")), "once only")
	assert.Equal(t, "established", did(e.response(200, farHeaders, sdpPart(answer))))

	assert.Equal(t, "failed", did(byRefer(t, "chat").response(302, "")), "no Contact")
	assert.Equal(t, "failed", did(byRefer(t, "prearranged").response(302, "Contact: <sip:other@mc.example>\n")))

	damaged := &exchange{t, nil, []byte(`{"version":1,"phase":"inviting","refer":true,"session_type":"chat","invite":"AAAA"}`)}
	assert.Contains(t, damaged.response(302, "Contact: <sip:other@mc.example>\n").Verdict.String(), "the stored INVITE cannot be read")
}

func TestInfoInACallOnDemand(t *testing.T) {
	for kind, client := range map[string]decide.Binding{"chat": {ID: ann, PublicID: annRadio}, "terminating": {ID: bob, PublicID: bobRadio}} {
		e := onDemand(t, kind)
		e.response(200, "")
		p := e.info(emergency, element("mcptt-access-token", "open-sesame"))
		assert.Nil(t, p.Verdict.Reply(e.request), "the client answers")
		assert.Equal(t, []*decide.Request{{
			Dialog: "client", InDialog: true, PassBack: procedure.As200,
			Method: sipmsg.INFO, URI: client.PublicID, Recipient: decide.Recipient{ID: client.ID, Client: true},
			Header: sipmsg.Header{{Name: "Info-Package", Value: "g.3gpp.mcptt-info"}}, Bodies: procedure.Bodies{Info: &mcpttinfo.Info{Emergency: yes}},
		}}, p.Send)
		assert.Equal(t, "501", did(policy.Info(p.Send[0].Info, e.in("client", unknownFacts()))), "a client's")
		assert.Equal(t, "Info-Package", must(p.Send[0].Encode(nil)).Header.Get("Content-Disposition"))
	}
}

func TestMessageThatDoesNotFit(t *testing.T) {
	unchanged := func(e *exchange, send func() decide.Outcome, want string) {
		t.Helper()
		before := e.state()
		assert.Equal(t, want, did(send()))
		assert.Equal(t, before, e.state())
	}
	e := byRefer(t, "private", emergency)
	unchanged(e, func() decide.Outcome { return e.reInviteResponse(200) }, "481")
	unchanged(e, func() decide.Outcome { return e.info(emergency) }, "500")
	unchanged(e, func() decide.Outcome { return e.keep(policy.InviteResponse(e.state(), nil, decide.ResponseFacts{})) }, "481")
	e.response(200, "")
	for _, status := range []int{200, 180, 486} {
		unchanged(e, func() decide.Outcome { return e.response(status, "") }, "481")
	}
	unchanged(e, func() decide.Outcome { return e.info(emergency) }, "500")

	e = onDemand(t, "private")
	e.response(486, "")
	unchanged(e, func() decide.Outcome { return e.info(emergency) }, "481")

	e = &exchange{t, nil, []byte("null")}
	unchanged(e, func() decide.Outcome { return e.response(200, "") }, "481")
}

func TestReadResponseAndInfoErrors(t *testing.T) {
	for msg, want := range map[*sipmsg.Message]error{
		nil:           mcx.ErrMalformed,
		invite(t, ""): decide.ErrOtherProcedure,
		parse(t, wire("SIP/2.0 200 OK", "", infoPart("", "<open>"))): mcx.ErrMalformed,
	} {
		_, err := decide.ReadResponse(msg, nil)
		assert.ErrorIs(t, err, want)
	}
	for msg, want := range map[*sipmsg.Message]error{
		invite(t, ""):               decide.ErrOtherProcedure,
		request(t, sipmsg.INFO, ""): decide.ErrOtherProcedure,
		request(t, sipmsg.INFO, "", infoPart("", "<open>")): mcx.ErrMalformed,
	} {
		_, err := decide.ReadInfo(msg, nil)
		assert.ErrorIs(t, err, want)
	}
}
