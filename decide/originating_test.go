package decide_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

func TestUnreadableInvite(t *testing.T) {
	private, list := infoPart("private"), listPart(bob)
	for name, c := range map[string]struct {
		msg         *sipmsg.Message
		want, cause string
	}{
		"no message":         {nil, "400", "no message"},
		"two mcptt-infos":    {invite(t, "", private, private, list), "400", "two"},
		"two lists":          {invite(t, "", private, list, list), "400", "two"},
		"a bad indicator":    {invite(t, "", infoPart("private", element("emergency-ind", "maybe")), list), "400", "emergency-ind"},
		"an open element":    {invite(t, "", infoPart("private", "<open>"), list), "400", "line 1"},
		"two answer modes":   {invite(t, "Answer-Mode: Auto\nAnswer-Mode: Manual\n", private, list), "400", "Answer-Mode"},
		"deep XML":           {invite(t, "", infoPart("private", strings.Repeat("<a>", 64)+strings.Repeat("</a>", 64)), list), "413", "64"},
		"a list too long":    {invite(t, "", private, listPart(make([]identity.URI, 10001)...)), "413", "10"},
		"a broken multipart": {&sipmsg.Message{Method: sipmsg.INVITE, Header: sipmsg.Header{{Name: "c", Value: "multipart/mixed"}}, Body: []byte("x")}, "400", "boundary"},
		"no list":            {invite(t, "", private), "403/145", "no resource list"},
	} {
		v := originate(c.msg, nil, callerFacts(everyRight...))
		assert.Equal(t, c.want, outcome(v.Verdict), name)
		assert.Contains(t, v.Trace[len(v.Trace)-1].Because, c.cause, name)
	}
}

func TestOtherProcedure(t *testing.T) {
	reinvite := invite(t, "", infoPart("private", emergency), listPart(bob))
	reinvite.Header.Set("To", "<sip:pf@mc.example>;tag=9")
	for name, msg := range map[string]*sipmsg.Message{
		"a re-INVITE":      reinvite,
		"a response":       parse(t, wire("SIP/2.0 200 OK", "")),
		"another method":   request(t, "PUBLISH", "", infoPart("private")),
		"no mcptt-info":    invite(t, ""),
		"no session type":  invite(t, "", infoPart("")),
		"ad hoc":           invite(t, "", infoPart("adhoc")),
		"an unknown type":  invite(t, "", infoPart("telepathy")),
		"leaving a call":   request(t, sipmsg.REFER, "Refer-To: <sip:call@mc.example;method=BYE>\n"),
		"with no brackets": request(t, sipmsg.REFER, "Refer-To: sip:call@mc.example;method=BYE\n"),
		"ad hoc by REFER":  referTo(t, "", entry(fire, "", infoPart("adhoc"))),
	} {
		_, err := decide.ReadCall(msg, nil)
		assert.ErrorIs(t, err, decide.ErrOtherProcedure, name)
		assert.NotErrorIs(t, err, mcx.ErrMalformed, name)
	}
	for _, call := range []*decide.Call{nil, {}, {Info: &mcpttinfo.Info{SessionType: mcpttinfo.Adhoc}}} {
		assert.Equal(t, "501", outcome(policy.Originating(call, callerFacts(everyRight...)).Verdict))
	}
}

func TestBinding(t *testing.T) {
	for name, c := range map[string]struct {
		binding     decide.Binding
		now         time.Time
		want, cause string
	}{
		"never expires":      {decide.Binding{ID: ann, PublicID: annRadio}, time.Time{}, "allowed", "the user is bound"},
		"about to expire":    {decide.Binding{ID: ann, PublicID: annRadio, Expires: now.Add(1)}, now, "allowed", "the user is bound"},
		"expires now":        {decide.Binding{ID: ann, PublicID: annRadio, Expires: now}, now, "404/141", "has expired"},
		"a forgotten clock":  {decide.Binding{ID: ann, PublicID: annRadio, Expires: now}, time.Time{}, "404/141", "what time it is"},
		"no public identity": {decide.Binding{ID: ann}, now, "404/141", "no binding"},
		"no ID":              {decide.Binding{PublicID: annRadio}, now, "404/141", "no binding"},
	} {
		s := goodSituation(mcpttinfo.Chat, false)
		s.facts.Caller, s.facts.Now = c.binding, c.now
		assert.Equal(t, c.want, outcome(s.decide().Verdict), name)
		assert.Contains(t, s.decide().String(), c.cause, name)
	}
}

func TestMissingAndDisabledProfile(t *testing.T) {
	for kind, want := range map[mcpttinfo.SessionType][2]string{
		mcpttinfo.Private:     {"403/107", "403/107"},
		mcpttinfo.Chat:        {"allowed", "403/108"},
		mcpttinfo.Prearranged: {"allowed", "403/109"},
	} {
		missing, disabled := goodSituation(kind, false), goodSituation(kind, false)
		missing.facts.Profile, missing.facts.GroupCalls, disabled.facts.Profile.Disabled = nil, 1000, true
		assert.Equal(t, want, [2]string{outcome(missing.decide().Verdict), outcome(disabled.decide().Verdict)}, kind)
		assert.Contains(t, disabled.decide().String(), "Status is false")
	}
	s := goodSituation(mcpttinfo.Private, false)
	s.facts.Profile.Rights[profile.PrivateCall] = false
	assert.Contains(t, s.decide().String(), "allow-private-call is not true")
}

func TestLimitsAndImplicitAffiliation(t *testing.T) {
	for name, c := range map[string]struct {
		kind         mcpttinfo.SessionType
		byRefer      bool
		affiliations identity.Set
		calls        int
		want         string
		affiliate    identity.URI
	}{
		"chat affiliates":                   {mcpttinfo.Chat, false, identity.NewSet(rescue), 1, "allowed", fire},
		"chat by REFER affiliates":          {mcpttinfo.Chat, true, identity.Set{}, 0, "allowed", fire},
		"prearranged affiliates":            {mcpttinfo.Prearranged, false, identity.Set{}, 0, "allowed", fire},
		"prearranged by REFER does not":     {mcpttinfo.Prearranged, true, identity.NewSet(rescue, dan), 0, "allowed", ""},
		"affiliated, so N2 does not matter": {mcpttinfo.Chat, false, identity.NewSet(rescue, "SIP:fire@MC.example"), 0, "allowed", ""},
		"at N2":                             {mcpttinfo.Chat, false, identity.NewSet(rescue, dan), 0, "486/102", ""},
		"at N6, so no affiliation":          {mcpttinfo.Chat, false, identity.Set{}, 2, "486/103", ""},
	} {
		s := goodSituation(c.kind, c.byRefer)
		s.facts.Affiliations, s.facts.GroupCalls = c.affiliations, c.calls
		s.facts.Profile.MaxAffiliations, s.facts.Profile.MaxGroupCalls = optional.Of[uint](2), optional.Of[uint](2)
		assert.Equal(t, c.want, outcome(s.decide().Verdict), name)
		assert.Equal(t, c.affiliate, s.decide().Affiliate, name)
	}
}

func TestGroupCallThatNamesNoGroup(t *testing.T) {
	for _, elements := range []string{"", element("mcptt-request-uri", "fire brigade")} {
		assert.Equal(t, "404/142", outcome(originate(invite(t, "", infoPart("prearranged", elements)), nil, callerFacts()).Verdict))
	}
}

func TestCodecs(t *testing.T) {
	for _, c := range []struct {
		media  string
		codecs []decide.Codec
		want   string
	}{
		{"m=audio 5000 RTP/AVP 0 99\r\na=rtpmap:99 amr-wb/16000", nil, "allowed"},
		{"m=audio 0 RTP/AVP 99\r\na=rtpmap:99 AMR-WB/16000", nil, "488"},
		{"m=audio 5000 RTP/AVP 98\r\na=rtpmap:99 AMR-WB/16000", nil, "488"},
		{"m=video 5000 RTP/AVP 99\r\na=rtpmap:99 AMR-WB/16000", nil, "488"},
		{"m=audio 5000 RTP/AVP 99\r\na=rtpmap:99 EVS/16000", nil, "488"},
		{"m=audio 5000 RTP/AVP 99\r\na=rtpmap:99 EVS/16000", []decide.Codec{"opus/48000", "evs/16000"}, "allowed"},
		{"m=audio 5000 RTP/AVP 99\r\na=rtpmap:99 AMR-WB/16000", []decide.Codec{"EVS/16000"}, "488"},
	} {
		call := readCall(t, request(t, sipmsg.INVITE, "", infoPart("private"), listPart(bob), sdpPart("v=0\r\n"+c.media)))
		assert.Equal(t, c.want, outcome(decide.Policy{Codecs: c.codecs}.Originating(call, callerFacts(everyRight...)).Verdict), "%v", c)
	}
	v := originate(request(t, sipmsg.INVITE, "", infoPart("private"), listPart(bob)), nil, callerFacts(everyRight...))
	assert.Equal(t, "488", outcome(v.Verdict))
	assert.Contains(t, v.String(), "there is no offer")
}

func TestResourcePriority(t *testing.T) {
	const required = "Require: 100rel, Resource-Priority\n"
	for _, c := range []struct {
		headers    string
		understood []decide.Priority
		want       string
		accept     string
	}{
		{"Resource-Priority: dsn.flash\n", nil, "allowed", ""},
		{required, nil, "allowed", ""},
		{required + "Resource-Priority: dsn.flash, MCPTTQ.15\n", nil, "allowed", ""},
		{required + "Resource-Priority: dsn.flash\nResource-Priority: mcpttp.0\n", nil, "allowed", ""},
		{required + "Resource-Priority: mcpttp.16\n", nil, "417", "mcpttp.15, mcpttq.0"},
		{required + "Resource-Priority: ets.1\n", []decide.Priority{"ets.0", "ets.1"}, "allowed", ""},
		{required + "Resource-Priority: mcpttp.1\n", []decide.Priority{"ets.0", "ets.1"}, "417", "ets.0, ets.1"},
	} {
		msg := invite(t, c.headers, infoPart("private"), listPart(bob))
		v := decide.Policy{Priorities: c.understood}.Originating(readCall(t, msg), callerFacts(everyRight...))
		assert.Equal(t, c.want, outcome(v.Verdict), c.headers)
		assert.Contains(t, v.Header.Get("Accept-Resource-Priority"), c.accept)
		assert.Equal(t, c.accept != "", v.Header.Get("Accept-Resource-Priority") != "")
	}
}

func TestPriorityCall(t *testing.T) {
	pin := func(uri identity.URI, use profile.Use) profile.Entry { return profile.Entry{URI: uri, Use: use} }
	isEmergency, isPeril := func(s *situation) { s.Info.Emergency = yes }, func(s *situation) { s.Info.ImminentPeril = yes }
	for name, c := range map[string]struct {
		kind      mcpttinfo.SessionType
		indicator func(*situation)
		change    func(*situation)
		passes    bool
	}{
		"private":            {mcpttinfo.Private, isEmergency, nil, true},
		"first-to-answer":    {mcpttinfo.FirstToAnswer, isEmergency, nil, true},
		"group":              {mcpttinfo.Prearranged, isEmergency, nil, true},
		"peril in a group":   {mcpttinfo.Chat, isPeril, nil, true},
		"peril in private":   {mcpttinfo.Private, isPeril, nil, false},
		"no private right":   {mcpttinfo.Private, isEmergency, revoke(profile.EmergencyPrivateCall), false},
		"no group right":     {mcpttinfo.Chat, isEmergency, revoke(profile.EmergencyGroupCall), false},
		"no peril right":     {mcpttinfo.Chat, isPeril, revoke(profile.ImminentPerilCall), false},
		"unbound":            {mcpttinfo.Chat, isEmergency, spoil["404/141"], false},
		"the pinned user":    {mcpttinfo.Private, isEmergency, func(s *situation) { s.facts.Profile.EmergencyRecipient = pin(bob, profile.UsePreConfigured) }, true},
		"pinned, and more":   {mcpttinfo.FirstToAnswer, isEmergency, func(s *situation) { s.facts.Profile.EmergencyRecipient = pin(bob, profile.UsePreConfigured) }, false},
		"not pinned":         {mcpttinfo.Private, isEmergency, func(s *situation) { s.facts.Profile.EmergencyRecipient = pin(dan, profile.LocallyDetermined) }, true},
		"the pinned group":   {mcpttinfo.Chat, isEmergency, func(s *situation) { s.facts.Profile.EmergencyGroup = pin(fire, profile.DedicatedGroup) }, true},
		"another group":      {mcpttinfo.Chat, isEmergency, func(s *situation) { s.facts.Profile.EmergencyGroup = pin(rescue, profile.DedicatedGroup) }, false},
		"peril in another's": {mcpttinfo.Chat, isPeril, func(s *situation) { s.facts.Profile.ImminentPerilGroup = pin(rescue, profile.DedicatedGroup) }, false},
	} {
		for _, byRefer := range []bool{false, true} {
			s := goodSituation(c.kind, byRefer)
			if c.indicator(s); c.change != nil {
				c.change(s)
			}
			spoil["500"](s)
			spoil["486/102"](s)
			spoil["486/103"](s)
			assert.Equal(t, map[bool]string{true: "allowed", false: "500"}[c.passes], outcome(s.decide().Verdict), name)
			assert.Equal(t, c.passes, s.decide().PriorityCall, name)
			assert.Equal(t, "500", outcome(decide.Policy{NoPriorityException: true}.Originating(s.Call, s.facts).Verdict), name)
		}
	}
}

func TestPriorityCallPassesNothingElse(t *testing.T) {
	for fault, kind := range map[string]mcpttinfo.SessionType{
		"486/102": mcpttinfo.Chat, "486/103": mcpttinfo.Chat, "403/108": mcpttinfo.Chat, "488": mcpttinfo.Chat,
		"403/107": mcpttinfo.Private, "403/144": mcpttinfo.Private, "403/143": mcpttinfo.Private,
	} {
		s := goodSituation(kind, false)
		s.Info.Emergency = yes
		spoil[fault](s)
		assert.Equal(t, strings.HasPrefix(fault, "486"), s.decide().Allowed, fault)
		assert.Equal(t, fault, outcome(decide.Policy{NoPriorityException: true}.Originating(s.Call, s.facts).Verdict))
	}
}

func TestEmergencyWithoutTheRightGoesOnWithItsIndicator(t *testing.T) {
	v := allow(t, invite(t, "", infoPart("private", emergency), listPart(bob)), callerFacts(profile.PrivateCall))
	assert.Equal(t, yes, v.Invite.Info.Emergency)
	assert.False(t, v.PriorityCall)
	assert.Contains(t, v.String(), "counts as an ordinary call")
}

func TestRetryAfter(t *testing.T) {
	s := goodSituation(mcpttinfo.Chat, false)
	s.facts.Overloaded = true
	assert.Empty(t, s.decide().Header)
	assert.Equal(t, "2", decide.Policy{RetryAfter: 1500 * time.Millisecond}.Originating(s.Call, s.facts).Header.Get("Retry-After"))
}
