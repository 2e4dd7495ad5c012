//go:build keyed

package decide_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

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
				"listening": policy.AmbientListening(must(decide.ReadCall(ambient, nil)), decide.OriginatingFacts{}).Verdict,
				"called":    policy.Invitation(must(decide.ReadInvitation(invite(t, "", private), nil)), decide.InvitationFacts{}).Verdict,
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
			facts := callerFacts(everyRight...)
			facts.Profile.CallList, facts.Permits = profile.NewList(bob), permits
			v := originate(msg, nil, facts)
			assert.Equal(t, want, outcome(v.Verdict))
			if !v.Allowed {
				assert.Empty(t, v.UsedPermits)
				continue
			}
			assert.Len(t, v.UsedPermits, 2)
			assert.Equal(t, optional.Of("true"), v.Invite.Info.Extension("call-transfer-ind"))
		}
	}
}
