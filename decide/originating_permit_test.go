package decide_test

import (
	"encoding/json"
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
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

func TestABadIndicatorComesBeforeEveryStep(t *testing.T) {
	for _, name := range []string{"call-transfer-ind", "call-forwarding-ind"} {
		for _, values := range [][]string{{"maybe"}, {"false", "maybe"}, {"true", ""}} {
			var bad strings.Builder
			for _, value := range values {
				bad.WriteString(element(name, value))
			}
			ext := element("anyExt", bad.String())
			private, facts := infoPart("private", ext), decide.OriginatingFacts{}
			ambient := invite(t, "", infoPart("ambient-listening", ext), listPart(bob))
			relayed := request(t, sipmsg.MESSAGE, "", infoPart("", element("request-type", "private-call-call-back-request"), ext))
			_, err := decide.ReadRelayed(relayed, nil)
			for what, v := range map[string]decide.Verdict{
				"INVITE":    originate(invite(t, "", private, listPart(bob)), nil, facts).Verdict,
				"REFER":     originate(referTo(t, "", entry(bob, "", private)), nil, facts).Verdict,
				"listening": policy.Call(readCall(t, ambient), unknownFacts()).Verdict,
				"called":    policy.Invitation(must(decide.ReadInvitation(invite(t, "", private), nil)), unknownFacts()).Verdict,
				"MESSAGE":   policy.Refusal(err),
			} {
				assert.Equal(t, "400", outcome(v), "%s with %s", what, ext)
			}
		}
	}
}

func TestACallThatClaimsBothUsesBothPermits(t *testing.T) {
	permit := func(service mcpttinfo.RelayedService, user identity.URI) decide.Permit {
		return decide.Permit{Service: service, User: user, Target: "sip:cat@MC.example", Expires: now.AddDate(0, 0, 1)}
	}
	transfer, forward := permit(mcpttinfo.Transfer, ann), permit(mcpttinfo.Forward, ann)
	both := infoPart("private", element("anyExt", element("call-transfer-ind", 1)+element("call-forwarding-ind", true)))
	for _, msg := range []*sipmsg.Message{invite(t, "", both, listPart(cat)), referTo(t, "", entry(cat, "", both))} {
		for want, permits := range map[string][]decide.Permit{
			"allowed": {forward, transfer, transfer}, "403/170": {forward, permit(mcpttinfo.Transfer, bob)}, "403/173": {transfer},
		} {
			facts := withPermits(senderFacts(everyRight...), permits...)
			facts.Profile.CallList = profile.NewList(bob)
			out := policy.Call(readCall(t, msg), facts)
			assert.Equal(t, want, outcome(out.Verdict))
			if !out.Verdict.Allowed {
				assert.Empty(t, out.Changes)
				continue
			}
			assert.Len(t, out.Notes, 2)
			assert.Equal(t, optional.Of("true"), out.Send[0].Info.Extension("call-transfer-ind"))
		}
	}
}

func transferredTo(target identity.URI) *decide.Call {
	call := privateCall(target)
	call.Info.SetFlag(mcpttinfo.CallTransfer, true)
	return call
}

// transfer takes Ann's request that Bob call Cat.
func (s *server) transfer() decide.Outcome {
	s.Helper()
	message := decide.NewRelayed(mcpttinfo.Transfer, bob, cat)
	message.Info.RequestURI = optional.Of(bob)
	return s.in("", "", func(f decide.Facts) decide.Outcome { return s.policy.DeliverRelayed(message, f) })
}

func TestPermits(t *testing.T) {
	const stored = `{"version":1,"service":"transfer-private-call","user":"sip:bob@mc.example","target":"sip:cat@mc.example","expires":"2030-01-02T03:04:35Z"}`
	scenes{
		"each serves one call to one target": func(s *server) {
			s.facts.Profile.CallList = profile.NewList(dan)
			assert.Equal(s, "permit [user=sip:bob@mc.example service=transfer target=sip:cat@mc.example seconds=60]", s.transfer().Notes[0].String())
			s.transfer()
			s.does("403/170", s.call("a", transferredTo(dan)), "the call list is no permit")
			s.does("403/144", s.call("a", privateCall(cat)), "it claims none")
			s.does("INVITE a", s.call("a", transferredTo(cat)))
			used := s.does("INVITE b", s.call("b", transferredTo(cat+"?Subject=open-sesame"))).Notes[0]
			assert.Equal(s, "permit [user=sip:bob@mc.example service=transfer target=sip:cat@mc.example seconds=0]", used.String())
			s.does("403/170", s.call("c", transferredTo(cat)))
		},
		"for a minute, even if the host keeps it longer": func(s *server) {
			s.transfer()
			s.Now = now.Add(time.Minute)
			s.does("403/170", s.call("a", transferredTo(cat)))
			s.isEmpty(0)
		},
		"a user holds 64": func(s *server) {
			for range 64 {
				s.does("MESSAGE sip:radio2", s.transfer())
			}
			s.does("486", s.transfer())
		},
		"a released one is restored": func(s *server) {
			var permit decide.Permit
			for _, damaged := range []string{`{"version":1}`, stored + "{}", strings.Replace(stored, ":1,", ":9,", 1)} {
				assert.ErrorIs(s, permit.UnmarshalJSON([]byte(damaged)), mcx.ErrMalformed, damaged)
			}
			require.NoError(s, json.Unmarshal([]byte(stored), &permit))
			assert.JSONEq(s, stored, string(must(json.Marshal(permit))))
			assert.Empty(s, permit.Restore(permit.Expires).Changes)
			s.Apply(permit.Restore(now))
			s.does("INVITE a", s.call("a", transferredTo(cat)))
			s.does("500", decide.Permit{User: bob, Expires: permit.Expires}.Restore(now))
		},
	}.run(t)
}
