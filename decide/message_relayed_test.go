package decide_test

import (
	"cmp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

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
			facts := senderFacts()
			facts.Unstored = decide.Unstored{InCallWith: identity.NewSet(bob), RingingFrom: identity.NewSet(bob)}
			assert.Equal(t, c.refusal, outcome(policy.Relayed(request, facts).Verdict))

			facts.Profile = &profile.Profile{Rights: profile.Grant(c.right), RemoteGroupSelection: identity.NewSet(bob), TransferUsers: identity.NewSet(cat)}
			sent := policy.Relayed(request, facts).Send
			require.Len(t, sent, 1)
			onward := must(decide.ReadRelayed(overWire(t)(sent[0].Encode(nil)), nil))
			assert.Equal(t, []identity.URI{ann, bob, c.target}, []identity.URI{onward.Sender(), onward.Recipient(), onward.Target()})

			// What the controlling function does.
			onward.Info.RequestURI, onward.Info.CallingGroup = optional.Of(bob), optional.Of(fire)
			onward.Info.SetAddress(mcpttinfo.ForwardingTarget, optional.Of(cat))
			assert.Equal(t, "404", outcome(policy.DeliverRelayed(onward, unknownFacts()).Verdict))
			delivered := policy.DeliverRelayed(onward, calleeFacts())
			assert.Equal(t, service == mcpttinfo.Transfer || service == mcpttinfo.Forward, len(delivered.Changes) == 1, "only these give a permit")

			received := must(decide.ReadRelayed(overWire(t)(delivered.Send[0].Encode(nil)), nil))
			if call := received.Call(offer("bob", false), nil); assert.Equal(t, c.calls != "", call != nil) && call != nil {
				assert.Equal(t, c.calls, cmp.Or(append(call.Targets, call.Group())...))
			}
			response := must(decide.ReadRelayed(overWire(t)(received.Answer(mcpttinfo.Success).Encode(psi, nil)), nil))
			assert.Equal(t, c.target != "", response.Outcome() == mcpttinfo.Success)
			assert.Nil(t, response.Call("", nil))
			facts.Sender, facts.Profile = calleeFacts().Clients[0], nil
			back := policy.Relayed(response, facts)
			require.Len(t, back.Send, 1, "a response needs no right: %v", back.Verdict)
			assert.Equal(t, []identity.URI{ann}, back.Send[0].Targets)
		})
	}
}

func TestRelayedRefusals(t *testing.T) {
	facts := senderFacts()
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

func TestATransferOrAForwardingNeedsItsCall(t *testing.T) {
	all := scenes{}
	for name, c := range map[string]struct {
		before            func(*server)
		transfer, forward bool
	}{
		"it rings":       {func(s *server) { s.ring("a", mcpttinfo.Private) }, false, true},
		"it is answered": {func(s *server) { s.ring("a", mcpttinfo.Private); s.respond("a/0", 200) }, true, false},
		"we call":        {func(s *server) { s.call("a", privateCall(ann)) }, false, false},
		"we talk":        {func(s *server) { s.talk("a", privateCall(ann)) }, true, false},
		"to another":     {func(s *server) { s.talk("a", privateCall(dan)) }, false, false},
		"in a group":     {func(s *server) { s.ring("a", mcpttinfo.Prearranged) }, false, false},
		"the first to answer": {func(s *server) {
			call := privateCall(dan)
			call.Info.SessionType, call.Targets = mcpttinfo.FirstToAnswer, []identity.URI{dan, ann}
			ok := responseTo(s.call("a", call).Send[0], 200)
			ok.Response.Info = &mcpttinfo.Info{CalledParty: optional.Of(ann)}
			s.event(ok)
		}, true, false},
	} {
		all[name] = func(s *server) {
			c.before(s)
			for service, want := range map[mcpttinfo.RelayedService]bool{mcpttinfo.Transfer: c.transfer, mcpttinfo.Forward: c.forward} {
				out := s.in("", "", func(f decide.Facts) decide.Outcome { return policy.Relayed(decide.NewRelayed(service, ann, cat), f) })
				assert.Equal(s, want, out.Verdict.Allowed, service)
			}
		}
	}
	all.run(t)
}

func TestAmbientListeningNeedsExactlyItsRight(t *testing.T) {
	radio := mcxtest.NewRadio("ann")
	rights := map[mcpttinfo.AmbientListening]profile.Right{mcpttinfo.RemoteInit: profile.RemoteAmbientListening, mcpttinfo.LocalInit: profile.LocalAmbientListening}
	for kind, needed := range rights {
		call := must(decide.ReadCall(radio.Listen(bob, kind).Build(t), nil))
		for _, held := range rights {
			result := policy.Call(call, senderFacts(append(everyRight, held)...))
			if held != needed {
				assert.Equal(t, "403/154", outcome(result.Verdict), kind)
				continue
			}
			mcxtest.Allowed(t, result.Verdict)
			assert.Equal(t, "Auto", result.Send[0].Header.Get("Priv-Answer-Mode"))
		}
		assert.Equal(t, "501", outcome(policy.Originating(call, radio.OriginatingFacts(needed)).Verdict), "without a store it could not be stopped")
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
	facts := senderFacts(profile.ForwardManualInput)
	facts.Unstored.RingingFrom, facts.ActiveAliases = identity.NewSet(bob), identity.NewSet(driver)
	result := policy.Relayed(message, facts)
	mcxtest.Allowed(t, result.Verdict)
	sent := overWire(t)(result.Send[0].Encode(nil))
	assert.Equal(t, []string{string(ann)}, naiveTexts(t, sent, "forwarded-by-mcptt-id"))
	assert.Equal(t, []identity.URI{psi}, sent.AssertedIdentities())
	assert.Len(t, must(sent.Parts()), 2)
	assert.NotRegexp(t, "dan@|guard@|open-sesame", text(t, sent))
}
