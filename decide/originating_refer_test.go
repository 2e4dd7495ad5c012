package decide_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/sipmsg"
)

func TestKindOfARefer(t *testing.T) {
	private, fta, chat := infoPart("private"), infoPart("first-to-answer"), infoPart("chat")
	direct := func(uri identity.URI) *sipmsg.Message { return request(t, sipmsg.REFER, "r: <"+string(uri)+">\n") }
	for name, c := range map[string]struct {
		msg         *sipmsg.Message
		want, cause string
	}{
		"private":              {referTo(t, "", entry(bob, "", private)), "allowed", "11.1.1.3.1.2"},
		"first-to-answer":      {referTo(t, "", entry(bob, "", fta), entry(cat, "", fta)), "allowed", "several entries"},
		"chat":                 {referTo(t, "", entry(fire, "", chat)), "allowed", "10.1.2.3.2.1"},
		"the older form":       {direct(entry(fire, "", infoPart("prearranged"))), "allowed", "10.1.1.3.1.2"},
		"private, direct":      {direct(entry(bob, "", private)), "403/145", "not in a resource list"},
		"no session type":      {referTo(t, "", bob), "403/145", "no mcptt-info"},
		"an empty list":        {referTo(t, ""), "403/145", "no targets"},
		"a cid of nothing":     {request(t, sipmsg.REFER, "Refer-To: <cid:other>\n", listPart(entry(bob, "", private))), "403/145", "cid"},
		"mixed types":          {referTo(t, "", entry(bob, "", fta), entry(cat, "", private)), "403/145", "different session types"},
		"mixed methods":        {referTo(t, "", entry(bob, "", fta), entry(cat+";method=BYE", "", fta)), "403/145", "INVITE"},
		"two private":          {referTo(t, "", entry(bob, "", private), entry(cat, "", private)), "403/145", "several entries"},
		"two groups":           {referTo(t, "", entry(fire, "", chat), entry(rescue, "", chat)), "403/145", "several entries"},
		"one first-to-answer":  {referTo(t, "", entry(bob, "", fta)), "403/145", "needs several"},
		"indicators disagree":  {referTo(t, "", entry(bob, "", fta), entry(cat, "", infoPart("first-to-answer", emergency))), "403/145", "disagree"},
		"aliases disagree":     {referTo(t, "", entry(bob, "", fta), entry(cat, "", infoPart("first-to-answer", element("functional-alias-URI", driver)))), "403/145", "disagree"},
		"no Refer-To":          {request(t, sipmsg.REFER, "", listPart(bob)), "400", "Refer-To"},
		"a broken escape":      {referTo(t, "", bob+"?body=%3"), "400", "percent-escape"},
		"an unreadable body":   {referTo(t, "", bob+"?body=%3Cmcpttinfo"), "400", "XML"},
		"two answer modes":     {referTo(t, "", entry(bob, "Answer-Mode=Auto&Answer-Mode=Manual&", private)), "400", "Answer-Mode"},
		"two infos beside it":  {request(t, sipmsg.REFER, "Refer-To: <cid:list@radio>\n", listPart(entry(bob, "", private)), private, private), "400", "two"},
		"an offer beside it":   {request(t, sipmsg.REFER, "Refer-To: <cid:list@radio>\n", listPart(entry(bob, "", private)), sdpPart("v=0")), "allowed", "an SDP part is left out"},
		"a target that is not": {referTo(t, "", entry("http://mc.example/bob", "", private)), "403/145", "no sip:"},
	} {
		v := originate(c.msg, nil, callerFacts(everyRight...))
		assert.Equal(t, c.want, outcome(v.Verdict), name)
		assert.Contains(t, v.String(), c.cause, name)
	}
}

func TestOrderForAnUnclearRefer(t *testing.T) {
	s := &situation{&decide.Call{Refer: new(decide.Refer)}, callerFacts()}
	s.facts.Controlling = ""
	for _, fault := range []string{"403/145", "404/141", "500"} {
		spoil[fault](s)
		assert.Equal(t, fault, outcome(s.decide().Verdict))
	}
}

func TestReplyToARefer(t *testing.T) {
	for headers, declined := range map[string]bool{
		"Refer-Sub: false\nSupported: timer, norefersub\n": true,
		"Refer-Sub: FALSE\nRequire: norefersub\n":          true,
		"Refer-Sub: false\n":                               false,
		"Refer-Sub: true\nSupported: norefersub\n":         false,
		"Supported: norefersub\n":                          false,
	} {
		for _, kind := range []string{"private", "prearranged", "chat"} {
			msg := referTo(t, headers, entry(fire, "", infoPart(kind)))
			v := allow(t, msg, callerFacts(everyRight...))
			reply := v.Reply(msg)
			assert.Equal(t, sipmsg.StatusOK, reply.Status)
			assert.Equal(t, "<sip:pf@mc.example>", reply.Header.Get("Contact"))
			assert.Equal(t, declined, reply.Header.Get("Refer-Sub") == "false", headers)
			assert.Equal(t, !declined, v.NotifyOwed, headers)
		}
	}
	s := goodSituation(mcpttinfo.Chat, true)
	assert.Equal(t, "500", outcome(decide.Policy{Contact: "sip:a b"}.Originating(s.Call, s.facts).Verdict))
}

func TestNoEmbeddedHeaderGoesOn(t *testing.T) {
	embedded := "P-Asserted-Identity=%3Csip:chief@ims.example%3E&Route=chief&Resource-Priority=chief.1&Accept-Contact=chief&" +
		"Answer-Mode=Manual%3Bx%0D%0AChief:%20yes&"
	v := originate(referTo(t, "", entry(bob, embedded, infoPart("private"))), nil, callerFacts(everyRight...))
	if v.Allowed {
		assert.NotContains(t, strings.ToLower(text(t, must(v.Invite.Encode(nil)))), "chief")
	} else {
		assert.Equal(t, "400", outcome(v.Verdict))
	}

	embedded, _, _ = strings.Cut(embedded, "Answer-Mode")
	out := allow(t, referTo(t, "", entry(fire, embedded, infoPart("chat", element("mcptt-request-uri", "sip:chief@mc.example")))), callerFacts()).Invite
	assert.NotContains(t, text(t, must(out.Encode(nil))), "chief")
	assert.Equal(t, optional.Of(fire), out.Info.RequestURI)
	assert.Equal(t, "timer, tdialog", out.Header.Get("Supported"))
	assert.Len(t, values(out.Header, "Accept-Contact"), 2)
}

func TestPriorityAfterARefer(t *testing.T) {
	for name, c := range map[string]struct {
		info               part
		own, session, want decide.Priority
	}{
		"private":                  {infoPart("private"), "mcpttp.9", "mcpttp.1", "mcpttp.9"},
		"prearranged":              {infoPart("prearranged"), "", "mcpttp.1", ""},
		"chat":                     {infoPart("chat"), "mcpttp.9", "mcpttp.1", "mcpttp.1"},
		"chat, the session's none": {infoPart("chat"), "mcpttp.9", "", "mcpttp.9"},
		"emergency chat":           {infoPart("chat", emergency), "mcpttp.9", "mcpttp.1", "mcpttp.9"},
		"emergency chat with none": {infoPart("chat", emergency), "", "mcpttp.1", "mcpttp.1"},
	} {
		facts, headers := callerFacts(everyRight...), ""
		facts.Session.Priority = c.session
		if c.own != "" {
			headers = "Resource-Priority: " + string(c.own) + "\n"
		}
		assert.EqualValues(t, c.want, allow(t, referTo(t, headers, entry(fire, "", c.info)), facts).Invite.Header.Get("Resource-Priority"), name)
	}
}

func TestOfferAfterARefer(t *testing.T) {
	const floorOnly = "v=0\r\nm=application 9 udp MCPTT\r\na=fmtp:MCPTT "
	for name, c := range map[string]struct{ entry, session, want string }{
		"the entry's":            {offer("entry", false), offer("session", true), offer("entry", false)},
		"the session's":          {"", offer("session", true), offer("session", true)},
		"the entry asks":         {floorOnly + "mc_implicit_request", offer("session", false), offer("session", true)},
		"the entry does not ask": {floorOnly + "mc_queueing", offer("session", true), offer("session", false)},
		"neither has one":        {"", "", ""},
	} {
		facts, parts := callerFacts(), []part{infoPart("chat")}
		facts.Session = decide.Session{Owner: ann, SDP: c.session}
		if c.entry != "" {
			parts = append(parts, sdpPart(c.entry))
		}
		assert.Equal(t, c.want, allow(t, referTo(t, "", entry(fire, "", parts...)), facts).Invite.SDP, name)
	}
}

func TestEncodedCallReadsBack(t *testing.T) {
	for _, kind := range []mcpttinfo.SessionType{mcpttinfo.Private, mcpttinfo.FirstToAnswer, mcpttinfo.Prearranged, mcpttinfo.Chat} {
		for _, byRefer := range []bool{false, true} {
			sent := goodSituation(kind, byRefer).Call
			sent.Info.Emergency, sent.AnswerMode.Answer.Mode = yes, answermode.Manual
			sent.SDP, sent.ImplicitFloor, sent.Location = offer("client", false), true, must(location.Parse([]byte(reportXML("r"))))
			sent.Priority, sent.RequirePriority, sent.SessionTimer = "mcpttp.15", true, time.Hour
			if byRefer {
				*sent.Refer = decide.Refer{Subscription: refer.Declined, Dialog: refer.Dialog{CallID: "s", LocalTag: "l", RemoteTag: "r"}}
			}
			got := readCall(t, overWire(t)(sent.Encode(psi, nil)))
			sent.SDP, got.Header = offer("client", true), nil
			assert.Equal(t, sent, got, "%s, by REFER: %v", kind, byRefer)
		}
	}
}

func TestCallThatCannotBeEncoded(t *testing.T) {
	_, err := new(decide.Call).Encode(psi, nil)
	assert.ErrorContains(t, err, "session type")
	for name, change := range map[string]func(*situation){
		"no target":    func(s *situation) { s.Targets = nil },
		"no group":     func(s *situation) { s.Info.SessionType = mcpttinfo.Chat },
		"no offer":     func(s *situation) { s.Refer = nil },
		"a bad target": func(s *situation) { s.Targets[0] = "bob" },
		"a mode":       func(s *situation) { s.AnswerMode.Priv.Mode = "Auto" },
		"a header":     func(s *situation) { s.Priority = "a\r\nb: c" },
		"a report":     func(s *situation) { s.Location = &location.Document{Report: &location.Report{ID: "\x00"}} },
	} {
		s := goodSituation(mcpttinfo.Private, true)
		change(s)
		_, err := s.Encode(psi, nil)
		assert.Error(t, err, name)
	}
}
