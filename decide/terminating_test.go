package decide_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

func incoming(kind mcpttinfo.SessionType) *decide.IncomingCall {
	return &decide.IncomingCall{Focus: true, Info: &mcpttinfo.Info{SessionType: kind, RequestURI: optional.Of(bob), CallingUser: optional.Of(ann)}}
}

func TestTerminatingOrder(t *testing.T) {
	call, facts := incoming(mcpttinfo.Private), calleeFacts()
	require.True(t, policy.Invitation(call, facts).Verdict.Allowed)
	for _, c := range slices.Backward([]struct {
		want  string
		cause func()
	}{
		{"500", func() { facts.Overloaded = true }},
		{"403/104", func() { call.Focus = false }},
		{"480/146", func() { facts.Clients[0].AnswerMode = "" }},
		{"404", func() { facts.Clients[0].PublicID = "" }},
		{"403/127", func() { facts.Profile.Rights = nil }},
		{"403/159", func() { facts.Profile.IncomingList = profile.NewList(cat) }},
	}) {
		c.cause()
		v := policy.Invitation(call, facts)
		assert.Equal(t, c.want, outcome(v.Verdict))
		assert.Equal(t, decide.Outcome{Verdict: v.Verdict}, v, "a refusal has nothing else")
	}
}

func TestUnknownCallee(t *testing.T) {
	assert.Equal(t, "480/146", outcome(policy.Invitation(incoming(mcpttinfo.Private), unknownFacts()).Verdict))
	assert.Equal(t, "404", outcome(policy.Invitation(incoming(mcpttinfo.FirstToAnswer), unknownFacts()).Verdict))
	another := calleeFacts()
	another.Clients[0].ID = cat
	assert.Equal(t, "404", outcome(policy.Invitation(incoming(mcpttinfo.Private), another).Verdict))
	assert.Equal(t, "501", outcome(policy.Invitation(new(decide.IncomingCall), calleeFacts()).Verdict))
}

func TestACallThatNamesNoCalleeIsStoredForTheUserOfTheFacts(t *testing.T) {
	call := incoming(mcpttinfo.Private)
	call.Info.RequestURI = optional.Value[identity.URI]{}
	assert.Equal(t, bob.Key(), policy.Invitation(call, calleeFacts()).Accept.Owner)
}

func TestIncomingEmergencyPassesOverload(t *testing.T) {
	call, facts := incoming(mcpttinfo.Private), calleeFacts()
	call.Info.Emergency, facts.Overloaded = yes, true
	assert.Equal(t, "allowed", outcome(policy.Invitation(call, facts).Verdict))
	assert.Equal(t, "500", outcome(decide.Policy{NoPriorityException: true}.Invitation(call, facts).Verdict))
}

func TestGapsOfFirstToAnswer(t *testing.T) {
	for name, c := range map[string]struct {
		incomingList    profile.List
		calling, called identity.URI
		toAlias         bool
		printed, strict string
	}{
		"on the incoming list":     {profile.NewList(ann), "", "", false, "allowed", "allowed"},
		"not on the incoming list": {profile.NewList(cat), "", "", false, "allowed", "403/159"},
		"an alias that may call":   {profile.List{}, driver, guard, true, "allowed", "allowed"},
		"an alias that may not":    {profile.List{}, guard, guard, true, "403/172", "403/172"},
		"no calling alias":         {profile.List{}, "", guard, true, "allowed", "403/172"},
		"no indicator":             {profile.List{}, guard, guard, false, "allowed", "allowed"},
		"no called alias":          {profile.List{}, guard, "", true, "allowed", "allowed"},
		"an alias without a list":  {profile.List{}, guard, driver, true, "allowed", "allowed"},
	} {
		call, facts := incoming(mcpttinfo.FirstToAnswer), calleeFacts()
		call.Info.CallingAlias, call.Info.CalledAlias, call.Info.CallToAlias = optional.Of(c.calling), optional.Of(c.called), optional.Of(c.toAlias)
		facts.Profile.IncomingList = c.incomingList
		facts.Profile.Aliases = profile.NewAliases(profile.Alias{URI: guard, CalledFrom: profile.NewList(driver)})
		assert.Equal(t, c.printed, outcome(policy.Invitation(call, facts).Verdict), name)
		assert.Equal(t, c.strict, outcome(decide.Policy{StrictFirstToAnswer: true}.Invitation(call, facts).Verdict), name)
	}
}

func TestCommencement(t *testing.T) {
	const auto, manual = answermode.Automatic, answermode.Manual
	for _, c := range []struct {
		priv, answer, setting, want answermode.Mode
		header                      string
		provisional                 bool
	}{
		{auto, manual, manual, auto, "Priv-Answer-Mode: Auto", true},
		{manual, auto, auto, manual, "Priv-Answer-Mode: Manual", false},
		{"", auto, manual, auto, "Answer-Mode: Auto", false},
		{"", auto, auto, auto, "Answer-Mode: Auto", true},
		{"", manual, auto, manual, "Answer-Mode: Manual", false},
		{"", "", auto, auto, "Answer-Mode: Auto", true},
		{"", "", manual, manual, "Answer-Mode: Manual", false},
		{"", "", "", manual, "Answer-Mode: Manual", false},
	} {
		call, facts := incoming(mcpttinfo.FirstToAnswer), calleeFacts()
		call.AnswerMode.Priv.Mode, call.AnswerMode.Answer.Mode, facts.Clients[0].AnswerMode = c.priv, c.answer, c.setting
		v := policy.Invitation(call, facts)
		assert.Equal(t, "commencement [mode="+string(c.want)+"]", v.Notes[0].String(), "%v", c)
		assert.Contains(t, text(t, must(v.Send[0].Encode(nil))), "\r\n"+c.header+"\r\n")
		assert.Len(t, append(values(v.Send[0].Header, "Answer-Mode"), values(v.Send[0].Header, "Priv-Answer-Mode")...), 1)
		if assert.Equal(t, c.provisional, v.Provisional != nil, "%v", c) && c.provisional {
			reply := overWire(t)(v.Provisional.Encode(invite(t, ""), nil))
			assert.Equal(t, sipmsg.StatusSessionProgress, reply.Status)
			assert.Equal(t, "Unconfirmed", reply.Header.Get("P-Answer-State"))
			assert.True(t, reply.InDialog())
		}
	}
}

func TestInviteToTheCallee(t *testing.T) {
	info := infoPart("private", element("mcptt-request-uri", bob), element("mcptt-calling-user-id", ann), emergency,
		element("mcptt-access-token", "open-sesame"), "<MKFC-GKTPs/>")
	call := must(decide.ReadInvitation(invite(t, "m: <sip:f@mc.example>;isfocus\nResource-Priority: mcpttp.15\n", info, reportPart("r"), listPart(cat)), nil))
	assert.Equal(t, bob, call.Callee())
	assert.False(t, call.Info.GroupKeys.IsZero())

	v := policy.Invitation(call, calleeFacts())
	assert.Equal(t, decide.Recipient{ID: bob, Client: true}, v.Send[0].Recipient)
	sent := text(t, must(v.Send[0].Encode(nil)))
	for _, want := range []string{
		"INVITE sip:radio2@ims.example SIP", "P-Asserted-Identity: <sip:radio1@ims.example>", "Resource-Priority: mcpttp.15",
		features + ";isfocus", "emergency-ind", `ReportID="r"`, string(ann), "o=client",
	} {
		assert.Contains(t, sent, want)
	}
	assert.NotRegexp(t, "MKFC|open-sesame|sip:cat", sent)
}

func TestReadInvitation(t *testing.T) {
	for contact, want := range map[string]bool{"<sip:f@h>;ISFOCUS": true, "sip:f@h;isfocus": true, "<sip:f@h;isfocus>": false, `<sip:f@h>;isfocus="FALSE"`: false, `"isfocus" <sip:f@h>`: false} {
		assert.Equal(t, want, must(decide.ReadInvitation(invite(t, "Contact: "+contact+"\n", infoPart("private")), nil)).Focus, contact)
	}
	for msg, want := range map[*sipmsg.Message]error{
		invite(t, "", infoPart("adhoc")):                                   decide.ErrOtherProcedure,
		request(t, sipmsg.REFER, ""):                                       decide.ErrOtherProcedure,
		invite(t, "Priv-Answer-Mode: Auto, Manual\n", infoPart("private")): mcx.ErrMalformed,
	} {
		_, err := decide.ReadInvitation(msg, nil)
		assert.ErrorIs(t, err, want)
	}
}
