//go:build keyed

package decide_test

import (
	"cmp"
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
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

func TestRelayedServices(t *testing.T) {
	for service, c := range map[mcpttinfo.RelayedService]struct {
		right   profile.Right
		target  identity.URI
		refusal string
		calls   identity.URI
	}{
		mcpttinfo.CallBack:          {profile.RequestCallBack, "", "403/151", ann},
		mcpttinfo.CallBackCancel:    {profile.CancelCallBack, "", "403/152", ""},
		mcpttinfo.GroupSelection:    {"", fire, "403/155", ""},
		mcpttinfo.RemoteGroupCall:   {profile.RemoteGroupCall, fire, "403/157", fire},
		mcpttinfo.RemotePrivateCall: {profile.RemotePrivateCall, cat, "403/158", cat},
		mcpttinfo.Transfer:          {profile.CallTransfer, cat, "403/170", cat},
		mcpttinfo.Forward:           {profile.ForwardManualInput, cat, "403/173", cat},
	} {
		t.Run(string(service), func(t *testing.T) {
			request := must(decide.ReadRelayed(overWire(t)(decide.NewRelayed(service, bob, c.target).Encode(psi, nil)), nil))
			facts := decide.RelayedFacts{Sender: callerFacts().Caller, Controlling: focus, InCallWith: identity.NewSet(bob), RingingFrom: identity.NewSet(bob)}
			assert.Equal(t, c.refusal, outcome(policy.Relayed(request, facts).Verdict))

			facts.Profile = &profile.Profile{Rights: profile.Grant(c.right), RemoteGroupSelection: identity.NewSet(bob), TransferUsers: identity.NewSet(cat)}
			sent := policy.Relayed(request, facts).Send
			require.Len(t, sent, 1)
			onward := must(decide.ReadRelayed(overWire(t)(sent[0].Encode(nil)), nil))
			assert.Equal(t, []identity.URI{ann, bob, c.target}, []identity.URI{onward.Sender(), onward.Recipient(), onward.Target()})

			// What the controlling function does.
			onward.Info.RequestURI, onward.Info.CallingGroup = optional.Of(bob), optional.Of(fire)
			onward.Info.SetAddress(mcpttinfo.ForwardingTarget, optional.Of(cat))
			assert.Equal(t, "404", outcome(policy.DeliverRelayed(onward, decide.DeliveryFacts{}).Verdict))
			delivered := policy.DeliverRelayed(onward, decide.DeliveryFacts{Now: now, Recipient: calleeFacts().Callee})
			assert.Equal(t, service == mcpttinfo.Transfer || service == mcpttinfo.Forward, len(delivered.Old) == 1, "only these give a permit")

			received := must(decide.ReadRelayed(overWire(t)(delivered.Send[0].Encode(nil)), nil))
			if call := received.Call(offer("bob", false), nil); assert.Equal(t, c.calls != "", call != nil) && call != nil {
				assert.Equal(t, c.calls, cmp.Or(append(call.Targets, call.Group())...))
			}
			response := must(decide.ReadRelayed(overWire(t)(received.Answer(mcpttinfo.Success).Encode(psi, nil)), nil))
			assert.Equal(t, c.target != "", response.Outcome() == mcpttinfo.Success)
			assert.Nil(t, response.Call("", nil))
			back := policy.Relayed(response, decide.RelayedFacts{Sender: calleeFacts().Callee, Controlling: focus})
			require.Len(t, back.Send, 1, "a response needs no right: %v", back.Verdict)
			assert.Equal(t, []identity.URI{ann}, back.Send[0].Targets)
		})
	}
}

func TestRelayedRefusals(t *testing.T) {
	facts := decide.RelayedFacts{Sender: callerFacts().Caller, Controlling: focus}
	facts.Profile = &profile.Profile{Rights: profile.Grant(profile.CallTransfer, profile.CallTransferToAnyUser, profile.ForwardManualInput)}
	both := decide.NewRelayed(mcpttinfo.CallBack, bob, "")
	both.Info.ResponseType = "private-call-call-back-response"
	for want, message := range map[string]*decide.Relayed{
		"403/170": decide.NewRelayed(mcpttinfo.Transfer, bob, cat), // no call to transfer
		"403/173": decide.NewRelayed(mcpttinfo.Forward, bob, cat),
		"403/145": decide.NewRelayed(mcpttinfo.Transfer, bob, ""),
		"400":     both,
	} {
		result := policy.Relayed(message, facts)
		assert.Equal(t, want, outcome(result.Verdict))
		assert.Empty(t, result.Send)
	}
}

func TestAPermitServesOneTarget(t *testing.T) {
	permit := decide.Permit{Service: mcpttinfo.Transfer, User: ann, Target: cat, Expires: now.Add(time.Second)}
	transferred := func(target identity.URI, permits ...decide.Permit) decide.OriginatingResult {
		call, facts := readCall(t, invite(t, "", infoPart("private"), listPart(target))), callerFacts(profile.PrivateCall)
		call.Info.SetFlag(mcpttinfo.CallTransfer, true)
		facts.Profile.CallList, facts.Permits = profile.NewList(bob), permits
		return policy.Originating(call, facts)
	}
	used := transferred(cat, permit).UsedPermits
	require.Len(t, used, 1)
	assert.Equal(t, permit, used[0].Permit)
	assert.Zero(t, used[0].After)
	assert.Equal(t, "[user=sip:ann@mc.example service=transfer target=sip:cat@mc.example seconds=0]", used[0].LogValue().String())

	late, forward := permit, permit
	late.Expires, forward.Service = now, mcpttinfo.Forward
	assert.Equal(t, "403/170", outcome(transferred(dan, permit).Verdict))
	assert.Equal(t, "403/170", outcome(transferred(cat, late, forward).Verdict))
	assert.Equal(t, "403/170", outcome(transferred(bob).Verdict), "the call list is no permit")
}

func TestStoredPermitAndWait(t *testing.T) {
	const permitV1 = `{"version":1,"service":"transfer-private-call","user":"sip:ann@mc.example","target":"sip:cat@mc.example","expires":"2030-01-02T03:04:05Z"}`
	for stored, value := range map[string]json.Unmarshaler{permitV1: new(decide.Permit)} {
		require.NoError(t, value.UnmarshalJSON([]byte(stored)))
		assert.JSONEq(t, stored, string(must(json.Marshal(value))))
		for _, damaged := range []string{`{"version":1}`, stored + "{}", strings.Replace(stored, ":1,", ":9,", 1)} {
			assert.ErrorIs(t, value.UnmarshalJSON([]byte(damaged)), mcx.ErrMalformed, damaged)
		}
	}
}

func TestAmbientListeningNeedsExactlyItsRight(t *testing.T) {
	radio := mcxtest.NewRadio("ann")
	rights := map[mcpttinfo.AmbientListening]profile.Right{mcpttinfo.RemoteInit: profile.RemoteAmbientListening, mcpttinfo.LocalInit: profile.LocalAmbientListening}
	for kind, needed := range rights {
		call := must(decide.ReadCall(radio.Listen(bob, kind).Build(t), nil))
		for _, held := range rights {
			result := policy.AmbientListening(call, radio.OriginatingFacts(append(everyRight, held)...))
			if held != needed {
				assert.Equal(t, "403/154", outcome(result.Verdict), kind)
				continue
			}
			mcxtest.Allowed(t, result.Verdict)
			assert.Equal(t, "Auto", result.Invite.Header.Get("Priv-Answer-Mode"))
		}
		assert.Equal(t, "501", outcome(policy.Originating(call, radio.OriginatingFacts(needed)).Verdict), "a host must ask for it by name")
	}
}

func TestOnlyAWholeTypeNamesAService(t *testing.T) {
	for kind, want := range map[mcpttinfo.ResponseType]mcpttinfo.RelayedService{
		"forward-private-call-response": mcpttinfo.Forward, "forwarding-private-call-response": mcpttinfo.Forward,
		"forwarding-private-call": "", "forward-private-call": "", "forward-private-call-request": "",
	} {
		assert.Equal(t, want, (&decide.Relayed{Info: &mcpttinfo.Info{ResponseType: kind}}).Service(), kind)
	}
}

func TestARelayedMessageCarriesOnlyWhatWasChecked(t *testing.T) {
	info := infoPart("", append(disguises("forwarded-by-mcptt-id", dan),
		element("mcptt-calling-user-id", dan), element("mcptt-access-token", "open-sesame"), element("functional-alias-URI", guard),
		element("anyExt", element("request-type", "forward-private-call-request")+element("forwarded-by-mcptt-id", dan)+element("forwarding-target-orig-id", cat)))...)
	message := must(decide.ReadRelayed(request(t, sipmsg.MESSAGE, "", info, listPart(bob), reportPart("r"), partOf("text/plain", "a note")), nil))
	result := policy.Relayed(message, decide.RelayedFacts{
		Sender: callerFacts().Caller, Profile: callerFacts(profile.ForwardManualInput).Profile, Controlling: focus,
		RingingFrom: identity.NewSet(bob), ActiveAliases: identity.NewSet(driver),
	})
	mcxtest.Allowed(t, result.Verdict)
	sent := overWire(t)(result.Send[0].Encode(nil))
	assert.Equal(t, []string{string(ann)}, naiveTexts(t, sent, "forwarded-by-mcptt-id"))
	assert.Equal(t, []identity.URI{psi}, sent.AssertedIdentities())
	assert.Len(t, must(sent.Parts()), 2)
	assert.NotRegexp(t, "dan@|guard@|open-sesame", text(t, sent))
}
