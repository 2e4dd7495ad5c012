//go:build keyed

package decide_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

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
		return &exchange{t, msg, must(json.Marshal(policy.Invitation(must(decide.ReadInvitation(msg, nil)), calleeFacts()).State))}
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

func (e *exchange) keep(p decide.Progress) decide.Progress {
	e.stored = must(json.Marshal(p.State))
	return p
}

func (e *exchange) read(status int, headers string, parts ...part) *decide.Response {
	response, err := decide.ReadResponse(parse(e, wire(fmt.Sprint("SIP/2.0 ", status, " Phrase"), headers, parts...)), nil)
	require.NoError(e, err)
	return response
}

const mapped identity.URI = "sip:session-1@mc.example"

func (e *exchange) response(status int, headers string, parts ...part) decide.Progress {
	return e.keep(policy.InviteResponse(e.state(), e.read(status, headers, parts...), decide.ResponseFacts{SessionIdentity: mapped}))
}

func (e *exchange) reInviteResponse(status int) decide.Progress {
	return e.keep(policy.ReInviteResponse(e.state(), e.read(status, "")))
}

func (e *exchange) info(elements ...string) decide.Progress {
	return e.keep(policy.RelayInfo(e.state(), must(decide.ReadInfo(request(e, sipmsg.INFO, "", infoPart("", elements...)), nil))))
}

// relayed returns the response that the caller parses.
func (e *exchange) relayed(p decide.Progress) *sipmsg.Message {
	return overWire(e)(action[decide.Relay](e, p).Response.Encode(e.request, nil))
}

func action[A decide.Action](tb testing.TB, p decide.Progress) (found A) {
	tb.Helper()
	for _, a := range p.Actions {
		if found, ok := a.(A); ok {
			return found
		}
	}
	require.Failf(tb, "no action", "%T is not in %v", found, p)
	return found
}

// kinds returns the names of the actions, in order.
func kinds(p decide.Progress) string {
	var names []string
	for _, a := range p.Actions {
		names = append(names, strings.TrimPrefix(fmt.Sprintf("%T", a), "decide."))
	}
	return strings.Join(names, " ")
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
		equal("4", decide.Recipient{ID: ann, Client: true}, action[decide.Relay](t, p).Response.Recipient),
	)
	assert.Equal(t, "Relay", kinds(p))
	assert.NotRegexp(t, "inner-9|Server", text(t, out))
	assert.True(t, e.state().Pending())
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
			equal(c.steps[5], "Relay TellMediaPlane StartSessionTimer", kinds(p)),
			equal(c.steps[6], decide.TellMediaPlane{Established: true, Status: 202, SDP: answer}, action[decide.TellMediaPlane](t, p)),
			equal(c.steps[7], 10*time.Minute, action[decide.StartSessionTimer](t, p).Interval),
		)
		assert.Contains(t, p.Trace[0].Clause, c.clause)
		assert.Equal(t, &mcpttinfo.Info{Emergency: yes}, must(mcpttinfo.Find(parts, mcx.MCPTT)), "the info goes on, without the token")
		assert.False(t, e.state().Pending())
	}
}

func TestForbiddenChat(t *testing.T) {
	e := onDemand(t, "chat")
	p := e.response(403, farHeaders)
	runSteps(t, "10.1.2.3.1.1 403",
		equal("1", sipmsg.StatusForbidden, e.relayed(p).Status),
		equal("2", farWarnings, values(e.relayed(p).Header, "Warning")),
		equal("3", "Relay TellMediaPlane", kinds(p)),
		equal("4", decide.TellMediaPlane{Status: 403}, action[decide.TellMediaPlane](t, p)),
	)
}

func TestOtherResponses(t *testing.T) {
	for _, kind := range []string{"private", "prearranged", "chat", "terminating"} {
		e := onDemand(t, kind)
		assert.Empty(t, e.response(100, "").Actions)
		assert.Empty(t, e.response(183, "", sdpPart(answer)).Actions)
		assert.Equal(t, "Unconfirmed", e.relayed(e.response(183, "P-Answer-State: Unconfirmed\n")).Header.Get("P-Answer-State"))

		p := e.response(486, "Retry-After: 9\nRecord-Route: <sip:far>\n", infoPart("", emergency), listPart(cat), partOf("text/plain", "busy"), sdpPart(answer))
		sent := text(t, e.relayed(p))
		assert.Equal(t, "Relay", kinds(p), kind)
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
	assert.Equal(t, 3, strings.Count(p.String(), "left out"))
}

func TestAnswerOnTheTerminatingSide(t *testing.T) {
	e := onDemand(t, "terminating")
	assert.Equal(t, sipmsg.StatusRinging, e.relayed(e.response(180, "")).Status)
	p := e.response(200, farHeaders, sdpPart(answer))
	assert.Equal(t, "Relay TellMediaPlane StartSessionTimer", kinds(p))
	assert.NotContains(t, e.relayed(p).Header.Get("Contact"), "isfocus")
	assert.False(t, action[decide.Relay](t, p).Response.Recipient.Client)
}

func TestResponsesAfterARefer(t *testing.T) {
	established := decide.TellMediaPlane{Established: true, Status: 200, SDP: answer}
	for kind, c := range map[string]struct{ clause, cache, tell string }{
		"private":         {"11.1.1.3.1.2", "-", "1a"},
		"first-to-answer": {"11.1.1.3.1.2", "-", "1b"},
		"prearranged":     {"10.1.1.3.1.2", "-", "1"},
		"chat":            {"10.1.2.3.2.1", "1", "2"},
	} {
		e := byRefer(t, kind)
		runSteps(t, kind+" "+c.clause+" 1xx", equal("1", "", kinds(e.response(180, farHeaders))))
		p := e.response(200, farHeaders, sdpPart(answer))
		runSteps(t, kind+" "+c.clause+" 2xx",
			equal(c.cache, procedure.Contact{URI: "sip:inner-9@focus.example", Params: "isfocus"}, action[decide.CacheContact](t, p).Contact),
			equal(c.tell, []decide.Action{established}, p.Actions[1:]),
		)
		runSteps(t, kind+" "+c.clause+" failure", equal("1", []decide.Action{decide.TellMediaPlane{Status: 603}}, byRefer(t, kind).response(603, "").Actions))
		assert.False(t, e.state().Pending())
	}
}

func TestEmergencyWithout149(t *testing.T) {
	e := byRefer(t, "private", emergency, element("alert-ind", false))
	p := e.response(200, farHeaders, sdpPart(answer))
	reinvite := action[decide.SendReInvite](t, p).Request
	runSteps(t, "11.1.1.3.1.2 2xx",
		equal("2a", procedure.Bodies{SDP: offer("session", false), Info: &mcpttinfo.Info{Emergency: yes, Alert: optional.Of(false)}}, reinvite.Bodies),
		equal("2a, priority", "mcpttp.15", overWire(t)(reinvite.Encode(nil)).Header.Get("Resource-Priority")),
		equal("2b", decide.Recipient{ID: ann, Client: true}, reinvite.Recipient),
		equal("2b, address", annRadio, reinvite.URI),
	)
	assert.Equal(t, "CacheContact TellMediaPlane SendReInvite", kinds(p))
	assert.Empty(t, e.reInviteResponse(200).Actions, "the media plane knows already")
	assert.False(t, e.state().Pending())
}

func TestEmergencyWith149(t *testing.T) {
	e := byRefer(t, "private", emergency, element("alert-ind", true))
	assert.Equal(t, "CacheContact TellMediaPlane", kinds(e.response(200, "Warning: 370 sbc \"a, b\", 399 focus \"149 any words\"\n", sdpPart(answer))))
	require.True(t, e.state().Pending())

	p := e.info(element("alert-ind", false), element("mcptt-calling-user-id", dan))
	runSteps(t, "11.1.1.3.1.2 INFO",
		equal("1", sipmsg.StatusOK, p.Reply(request(t, sipmsg.INFO, "")).Status),
		equal("2", &mcpttinfo.Info{Alert: optional.Of(false)}, action[decide.SendReInvite](t, p).Request.Info),
		equal("3", "SendReInvite", kinds(p)),
	)
	early := e.info(emergency)
	assert.Equal(t, []string{"500", "1", ""}, []string{outcome(early.Verdict), early.Header.Get("Retry-After"), kinds(early)}, "one re-INVITE at a time")
	assert.True(t, e.reInviteResponse(200).Allowed)
	assert.False(t, e.state().Pending())
}

func TestEveryInfoOfAnEmergencyCallCausesAReInvite(t *testing.T) {
	for _, kind := range []string{"private", "first-to-answer"} {
		e := byRefer(t, kind, emergency)
		assert.Equal(t, "CacheContact TellMediaPlane SendReInvite", kinds(e.response(200, "", sdpPart(answer))), "only a key holds the media plane back")
		for _, status := range []int{200, 488, 200} {
			assert.Empty(t, e.reInviteResponse(status).Actions, "the media plane hears of a call once")
			p := e.info(element("alert-ind", true))
			assert.Equal(t, sipmsg.StatusOK, p.Status)
			assert.Equal(t, procedure.Bodies{SDP: offer("session", false), Info: &mcpttinfo.Info{Alert: yes}}, action[decide.SendReInvite](t, p).Request.Bodies)
		}
	}
	e := byRefer(t, "private")
	e.response(200, "")
	p := e.info(emergency)
	assert.Equal(t, "SendInfo", kinds(p), "not an emergency call")
}

func TestReInviteWithoutTheSessionsSDP(t *testing.T) {
	start := func(parts ...part) *exchange {
		parts = append(parts, infoPart("first-to-answer"))
		facts, msg := callerFacts(everyRight...), referTo(t, "", entry(bob, "", parts...), entry(cat, "", parts...))
		facts.Session = decide.Session{Owner: ann}
		return &exchange{t, msg, must(json.Marshal(allow(t, msg, facts).State))}
	}
	sent := action[decide.SendReInvite](t, start(sdpPart(offer("client", false))).response(200, "", sdpPart(answer+mikey))).Request.SDP
	assert.Regexp(t, `(?s)^v=0\r\no=client.*a=key-mgmt:mikey.*m=audio`, sent)
	assert.Equal(t, "CacheContact TellMediaPlane", kinds(start().response(200, "", sdpPart(answer+mikey))), "never a bare key line")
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
		sdp, refused := action[decide.SendReInvite](t, p).Request.SDP, *e
		assert.Contains(t, sdp, "o=session")
		assert.Empty(t, e.reInviteResponse(180).Actions)
		runSteps(t, name+" 11.1.1.3.1.2 2xx",
			equal(c.steps[0], true, strings.Contains(sdp, mikey)),
			equal(c.steps[1], "CacheContact SendReInvite", kinds(p)),
			equal(c.steps[2], []decide.Action{decide.TellMediaPlane{Established: true, Status: 200, SDP: c.answer}}, e.reInviteResponse(200).Actions),
		)
		assert.Equal(t, []decide.Action{decide.TellMediaPlane{Status: 488}}, refused.reInviteResponse(488).Actions)
		assert.NotContains(t, string(e.stored), "answer_sdp")
		assert.Equal(t, name == "both", strings.Contains(string(e.stored), "session_sdp"), "only an emergency call needs it again")
	}
	assert.Equal(t, "CacheContact TellMediaPlane", kinds(byRefer(t, "private").response(200, "", sdpPart(answer+mikey))))
}

func TestRedirectedChat(t *testing.T) {
	e := byRefer(t, "chat", emergency, `<v:tone xmlns:v="urn:vendor">low</v:tone>`)
	first := must(allow(t, e.request, callerFacts(everyRight...)).Invite.Encode(nil))
	p := e.response(302, "Contact: <sip:other@mc.example?Route=sip:x>\n")
	second := must(action[decide.SendInvite](t, p).Request.Encode(nil))
	runSteps(t, "10.1.2.3.2.1 302",
		equal("1", []any{identity.URI("sip:other@mc.example"), first.Header}, []any{second.RequestURI, second.Header}),
		equal("2", string(first.Body), string(second.Body)),
		equal("3", "SendInvite", kinds(p)),
	)
	again := *e
	assert.Equal(t, []decide.Action{decide.TellMediaPlane{Status: 302}}, again.response(302, "Contact: <sip:third@mc.example>\n").Actions, "once only")
	assert.Equal(t, "CacheContact TellMediaPlane", kinds(e.response(200, farHeaders, sdpPart(answer))))

	assert.Equal(t, "TellMediaPlane", kinds(byRefer(t, "chat").response(302, "")), "no Contact")
	assert.Equal(t, "TellMediaPlane", kinds(byRefer(t, "prearranged").response(302, "Contact: <sip:other@mc.example>\n")))

	damaged := &exchange{t, nil, []byte(`{"version":1,"phase":"inviting","refer":true,"session_type":"chat","invite":"AAAA"}`)}
	assert.Contains(t, damaged.response(302, "Contact: <sip:other@mc.example>\n").String(), "the stored INVITE cannot be read")
}

func TestInfoInACallOnDemand(t *testing.T) {
	for kind, client := range map[string]decide.Binding{"chat": {ID: ann, PublicID: annRadio}, "terminating": {ID: bob, PublicID: bobRadio}} {
		e := onDemand(t, kind)
		e.response(200, "")
		p := e.info(emergency, element("mcptt-access-token", "open-sesame"))
		assert.Nil(t, p.Reply(e.request), "the client answers")
		assert.Equal(t, []decide.Action{decide.SendInfo{Request: &decide.Request{
			Method: sipmsg.INFO, URI: client.PublicID, Recipient: decide.Recipient{ID: client.ID, Client: true},
			Header: sipmsg.Header{{Name: "Info-Package", Value: "g.3gpp.mcptt-info"}}, Bodies: procedure.Bodies{Info: &mcpttinfo.Info{Emergency: yes}},
		}}}, p.Actions)
		assert.Equal(t, "Info-Package", must(action[decide.SendInfo](t, p).Request.Encode(nil)).Header.Get("Content-Disposition"))
	}
}

func TestMessageThatDoesNotFit(t *testing.T) {
	unchanged := func(e *exchange, send func() decide.Progress, want string) {
		t.Helper()
		before := e.state()
		p := send()
		assert.Equal(t, want, outcome(p.Verdict))
		assert.Empty(t, p.Actions)
		assert.Equal(t, before, p.State)
	}
	e := byRefer(t, "private", emergency)
	unchanged(e, func() decide.Progress { return e.reInviteResponse(200) }, "481")
	unchanged(e, func() decide.Progress { return e.info(emergency) }, "500")
	unchanged(e, func() decide.Progress { return policy.InviteResponse(e.state(), nil, decide.ResponseFacts{}) }, "481")
	e.response(200, "")
	for _, status := range []int{200, 180, 486} {
		unchanged(e, func() decide.Progress { return e.response(status, "") }, "481")
	}
	unchanged(e, func() decide.Progress { return e.info(emergency) }, "500")

	e = onDemand(t, "private")
	e.response(486, "")
	unchanged(e, func() decide.Progress { return e.info(emergency) }, "481")

	e = &exchange{t, nil, []byte("null")}
	unchanged(e, func() decide.Progress { return e.response(200, "") }, "481")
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
