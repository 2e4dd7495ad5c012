package controlling_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// relayedServices has a target for each service.
var relayedServices = map[mcpttinfo.RelayedService]identity.URI{
	mcpttinfo.CallBack: "", mcpttinfo.CallBackCancel: "", mcpttinfo.GroupSelection: fire, mcpttinfo.RemoteGroupCall: fire,
	mcpttinfo.RemotePrivateCall: cat, mcpttinfo.Transfer: cat, mcpttinfo.Forward: cat,
}

// asking returns ann's request to bob.
func (h *host) asking(service mcpttinfo.RelayedService, target identity.URI) mcxtest.Draft {
	d := h.peer.ServiceRequest(sipmsg.MESSAGE, mcx.MCPTT).WithTargets(bob)
	d.Info = decide.NewRelayed(service, bob, target).Info
	return d.CalledBy(ann)
}

func asResponse(service mcpttinfo.RelayedService) func(*mcpttinfo.Info) {
	return func(info *mcpttinfo.Info) {
		info.RequestType, info.ResponseType = "", mcpttinfo.ResponseType(service+"-response")
	}
}

func (h *host) relays(d mcxtest.Draft, holders ...identity.URI) string {
	h.t.Helper()
	request := h.read(controlling.ReadRelayed, d)
	facts := h.facts(ann)
	facts.Group, facts.Holders = h.group, map[identity.Key][]identity.URI{medic.Key(): holders}
	return h.decide(facts, func(f controlling.Facts) procedure.Outcome { return h.policy.Relayed(request, f) })
}

func TestEachServiceIsRelayedBothWays(t *testing.T) {
	for service, target := range relayedServices {
		h := newHost(t)
		request := h.asking(service, target).WithLocation(mcxtest.Report(1, 2)).WithInfo(func(info *mcpttinfo.Info) { info.AccessToken = optional.Of(token) })
		assert.Equal(t, target, h.read(controlling.ReadRelayed, request).Target())
		for _, d := range []mcxtest.Draft{request, request.WithInfo(asResponse(service))} {
			h.is("MESSAGE bob", h.relays(d))
			sent := h.last.Send[0]
			info := h.received(sent)
			assert.Equal(t, []any{d.Info.RequestType, d.Info.ResponseType, ann}, []any{info.RequestType, info.ResponseType, valueOf(info.CallingUser)})
			assert.Equal(t, procedure.As200, sent.PassBack)
			assert.Equal(t, target == fire, valueOf(info.CallingGroup) == fire)
			assert.True(t, info.AccessToken.IsZero() && sent.Location == nil && sent.Targets == nil, service)
			assert.Equal(t, "<sip:cf@mc.example>", sent.Header.Get("P-Asserted-Identity"))
			assert.Equal(t, d.Header.Get("Accept-Contact"), sent.Header.Get("Accept-Contact"))

			h.affiliated[bob] = false // a response needs no affiliation
		}
	}
}

func TestTheChecksOfARelayedRequest(t *testing.T) {
	start := func() *attempt {
		h := newHost(t)
		return &attempt{h, h.asking(mcpttinfo.RemoteGroupCall, fire)}
	}
	inOrder(t, start, func(a *attempt) string { return a.relays(a.draft) },
		overload, noICSI,
		flaw{"403/145", func(a *attempt) { a.draft = a.draft.WithTargets(bob, cat) }},
		flaw{"403/145", func(a *attempt) {
			a.draft = a.draft.WithInfo(func(info *mcpttinfo.Info) { info.RequestURI = optional.Value[identity.URI]{} })
		}},
		flaw{"500", func(a *attempt) { a.group.ID = eve }},
		lendsOnly,
		flaw{"403/120", func(a *attempt) { a.affiliated[bob] = false }},
		flaw{"404", func(a *attempt) { a.unreachable[bob] = true }})
}

func TestASelectedGroupMayNeedAnAffiliation(t *testing.T) {
	h := newHost(t)
	request := h.asking(mcpttinfo.GroupSelection, fire).WithInfo(func(info *mcpttinfo.Info) { info.AffiliationRequired = optional.Of(false) })
	h.is("MESSAGE bob", h.relays(request))
	assert.True(t, h.last.Send[0].Info.AffiliationRequired.IsZero())

	h.affiliated[bob] = false
	h.is("MESSAGE bob", h.relays(request))
	assert.True(t, valueOf(h.last.Send[0].Info.AffiliationRequired))

	h.group = nil
	h.is("403/120", h.relays(request))
}

func TestATransferOrForwardingFindsTheHolderOfAnAlias(t *testing.T) {
	h := newHost(t)
	h.is("403/145", h.relays(h.asking(mcpttinfo.Transfer, medic).WithInfo(toAlias), bob))
	h.is("MESSAGE bob", h.relays(h.asking(mcpttinfo.Transfer, medic).WithInfo(toAlias), bob, dan, cat))
	info := h.received(h.last.Send[0])
	assert.Equal(t, []any{dan, medic, optional.Of(false)}, []any{valueOf(info.CalledParty), valueOf(info.CalledAlias), info.CallToAlias})

	forwarded := func(d mcxtest.Draft) []any {
		h.is("MESSAGE bob", h.relays(d, bob, dan))
		info := h.received(h.last.Send[0])
		original, _ := info.Address(mcpttinfo.OriginalForwardingTarget)
		target, _ := info.Address(mcpttinfo.ForwardingTarget)
		isAlias, _ := info.Flag(mcpttinfo.ForwardingTargetIsAlias)
		return []any{valueOf(original), valueOf(target), isAlias}
	}
	assert.Equal(t, []any{medic, dan, true}, forwarded(h.asking(mcpttinfo.Forward, medic).WithInfo(toAlias)))
	assert.Equal(t, []any{cat, cat, false}, forwarded(h.asking(mcpttinfo.Forward, cat).WithInfo(func(info *mcpttinfo.Info) {
		info.SetAddress(mcpttinfo.ForwardingTarget, optional.Of(eve))
	})))
}
