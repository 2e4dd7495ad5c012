package controlling_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

func limit(participants uint) func(*host) {
	return func(h *host) { h.group.MaxParticipants = optional.Of(participants) }
}

// An attempt is a call that a test is about to spoil.
type attempt struct {
	*host
	draft mcxtest.Draft
}

type flaw struct {
	want  string
	spoil func(*attempt)
}

// inOrder gives an attempt all the flaws, then all but the first, and so on. The first
// one must always decide.
func inOrder(t *testing.T, start func() *attempt, try func(*attempt) string, flaws ...flaw) {
	t.Helper()
	for i := range flaws {
		a := start()
		for _, f := range slices.Backward(flaws[i:]) {
			f.spoil(a)
		}
		assert.Equal(t, flaws[i].want, try(a), "flaw %d: %v", i, a.last.Verdict.Trace)
	}
}

var (
	overload     = flaw{"500", func(a *attempt) { a.overloaded = true }}
	noCodec      = flaw{"488", func(a *attempt) { a.draft = a.draft.WithSDP("v=0\r\nm=audio 9 RTP/AVP 0\r\n") }}
	noTags       = flaw{"403", func(a *attempt) { a.draft = a.draft.Without("Accept-Contact") }}
	noICSI       = flaw{"403", func(a *attempt) { a.draft = a.draft.With("Accept-Contact", "*;+g.3gpp.mcptt;require;explicit") }}
	badMix       = flaw{"403/150", func(a *attempt) { a.draft = a.draft.WithInfo(indicating("E+ P+")) }}
	noDocument   = flaw{"404/113", func(a *attempt) { a.group = nil }}
	disabled     = flaw{"403/115", func(a *attempt) { a.group.Disabled = true }}
	noMember     = flaw{"403/116", func(a *attempt) { a.group.Members = group.New(fire, bob, cat).Members }}
	lendsOnly    = flaw{"403/167", func(a *attempt) { a.group.PreconfiguredOnly = true }}
	overclaim    = flaw{"403", func(a *attempt) { a.draft = a.draft.With("Resource-Priority", "dsn.flash, MCPTTP.15") }}
	unaffiliated = flaw{"403/120", func(a *attempt) { a.affiliated[ann] = false }}
	noJoining    = flaw{"403/121", func(a *attempt) { a.group.Rules = group.NewRules() }}
	full         = flaw{"486/122", func(a *attempt) { limit(2)(a.host) }}
	tooBrief     = flaw{"422", func(a *attempt) { a.draft = a.draft.With("Supported", "timer").With("Session-Expires", "30") }}

	noEmergencyRight = flaw{"403 E- A-", func(a *attempt) {
		a.lacks[ann] = []profile.Right{profile.EmergencyGroupCall, profile.ImminentPerilCall, profile.EmergencyPrivateCall}
		a.draft = a.draft.WithInfo(func(info *mcpttinfo.Info) { info.ImminentPeril = optional.Value[bool]{} }).WithInfo(indicating("E+"))
	}}
	noPerilRight = flaw{"403 P-", func(a *attempt) {
		a.lacks[ann], a.draft = []profile.Right{profile.ImminentPerilCall}, a.draft.WithInfo(indicating("P+"))
	}}
)

func attempting(h *host) *attempt { return &attempt{h, h.groupCall(ann, "")} }

func groupCall(a *attempt) string { return a.admit(a.draft) }

func TestTheChecksOfANewPrearrangedCall(t *testing.T) {
	inOrder(t, func() *attempt { return attempting(newHost(t)) }, groupCall,
		overload, noCodec, noTags, noICSI, badMix, noDocument, disabled, noMember,
		flaw{"404/118", func(a *attempt) { asChat(a.host) }},
		lendsOnly, noEmergencyRight, noPerilRight, overclaim, unaffiliated,
		flaw{"403/119", func(a *attempt) { a.group.Services = group.ShortData }},
		flaw{"480/112", func(a *attempt) { a.group.MinAffiliated = 5 }},
		flaw{"480/112", func(a *attempt) {
			a.group.Members = group.NewMembers(group.Member{ID: ann}, group.Member{ID: bob}, group.Member{ID: eve, MustAffiliate: true})
		}},
		flaw{"480", func(a *attempt) { limit(1)(a.host) }},
		tooBrief)
}

// leftByAnn returns a call in which bob and cat remain.
func leftByAnn(t *testing.T) *attempt {
	t.Helper()
	h := newHost(t).running(bob, cat)
	h.is("200", h.leaves(ann))
	return attempting(h)
}

func TestTheChecksOfAJoin(t *testing.T) {
	inOrder(t, func() *attempt { return leftByAnn(t) }, groupCall, overclaim, unaffiliated, noJoining, full, tooBrief, flaw{"200/123", func(*attempt) {}})
}

func TestTheChecksOfARejoin(t *testing.T) {
	inOrder(t, func() *attempt { return leftByAnn(t) }, func(a *attempt) string { return a.rejoins(a.draft) },
		overload, flaw{"404", func(a *attempt) { a.release("") }}, disabled, noCodec, noTags, badMix, noEmergencyRight, noPerilRight,
		overclaim, noJoining, unaffiliated, full, tooBrief,
		flaw{"200", func(a *attempt) { a.draft = a.draft.About(eve) }})
}

func TestTheChecksOfAChatCall(t *testing.T) {
	start := func() *attempt {
		h := newHost(t, asChat)
		h.is("200", h.calls(bob, ""))
		h.is("200", h.calls(cat, ""))
		return attempting(h)
	}
	inOrder(t, start, groupCall, overload, noTags,
		flaw{"403", func(a *attempt) { a.draft = a.draft.With("Contact", "<sip:pf@mc.example>;isfocus") }},
		badMix, noDocument, disabled, noMember,
		flaw{"404/117", func(a *attempt) { a.group.Prearranged = true }},
		lendsOnly,
		flaw{"403/120", func(a *attempt) {
			a.affiliated[ann], a.draft = false, a.draft.WithInfo(func(info *mcpttinfo.Info) { info.ClientID = optional.Value[string]{} })
		}},
		flaw{"403/106", func(a *attempt) { a.group.Rules = group.NewRules(group.Rule{Deny: group.JoinCall}) }},
		noEmergencyRight, noPerilRight, overclaim, noCodec, full, tooBrief,
		flaw{"200", func(a *attempt) { a.group.Rules = group.NewRules() }})
}

func TestWhatAnInvitationHolds(t *testing.T) {
	h := newHost(t, func(h *host) { h.group.MaxDuration = time.Hour })
	draft := h.groupCall(ann, "").WithSDP(mcxtest.TalkingOffer).With("Answer-Mode", "Auto").WithTargets(eve).
		With("P-Asserted-Identity", "<tel:+15550100>, <sip:ann@ims.example>").
		WithInfo(func(info *mcpttinfo.Info) { info.AccessToken = optional.Of(token) })
	h.is("INVITE bob; INVITE cat; INVITE dan", h.admit(draft))
	assert.Equal(t, time.Hour, h.timers[tng3])
	assert.NotContains(t, string(h.value("controlling.call")), "access-token")

	session := h.now().Session
	invite, err := h.last.Send[1].Encode(nil)
	require.NoError(t, err)
	assert.Equal(t, mcxtest.Participating, invite.RequestURI)
	for header, want := range map[string]string{
		"P-Asserted-Identity": "<sip:cf@mc.example>", "Referred-By": "<sip:ann@ims.example>", "Supported": "timer",
		"P-Asserted-Service": "urn:urn-7:3gpp-service.ims.icsi.mcptt", "Answer-Mode": "", "Resource-Priority": "",
	} {
		assert.Equal(t, want, invite.Header.Get(header), header)
	}
	assert.Len(t, slices.Collect(invite.Header.Values("Accept-Contact")), 2)
	assert.Contains(t, invite.Header.Get("Session-Expires"), "1800")
	for _, want := range []string{string(session), "isfocus", "+g.3gpp.mcptt", "+g.3gpp.icsi-ref"} {
		assert.Contains(t, invite.Header.Get("Contact"), want)
	}
	sent := h.last.Send[1]
	assert.Equal(t, mcxtest.Offer, sent.SDP)
	assert.Empty(t, sent.Targets)
	assert.True(t, sent.Info.AccessToken.IsZero())
	assert.Equal(t, []identity.URI{ann, fire, cat}, []identity.URI{valueOf(sent.Info.CallingUser), valueOf(sent.Info.CallingGroup), valueOf(sent.Info.RequestURI)})

	h.is("200 to ann", h.answers(bob, 200, "Session-Expires", "600;refresher=uas"))
	ok := h.last.Answers[0]
	assert.Equal(t, session, ok.Contact.URI)
	assert.Equal(t, mcxtest.Answer, ok.SDP)
	assert.True(t, ok.Header.Has("Require", "timer") && ok.Header.Has("Supported", "tdialog"), ok.Header)
	h.logs("leg [user=sip:bob@mc.example state=in]", "leg [user=sip:ann@mc.example state=in floor=true]")
	h.reInvites(ann, "E+")
	assert.Contains(t, h.last.Send[0].Header.Get("Session-Expires"), "600")
}

var token = mcpttinfo.NewToken("a-secret-token")

func TestPrivacyWithholdsReferredBy(t *testing.T) {
	h := newHost(t)
	h.admit(h.groupCall(ann, "").With("Privacy", "header; ID"))
	assert.Empty(t, h.last.Send[0].Header.Get("Referred-By"))
}

func TestAffiliationIsByClient(t *testing.T) {
	other := func(h *host) { affiliate(h.Stored, ann, "urn:uuid:other") }
	h := newHost(t, other)
	h.is("403/120", h.calls(ann, ""))
	h.is("INVITE bob; INVITE cat; INVITE dan", h.admit(h.peer.Invite(mcpttinfo.Prearranged, ann, fire)))

	h = newHost(t, asChat, other)
	h.is("403/120", h.admit(h.groupCall(ann, ""), func(facts *controlling.Facts) { facts.Ineligible = true }))
	h.is("422", h.admit(h.groupCall(ann, "").With("Session-Expires", "30")))
	assert.Len(t, h.clientsOf(ann), 1)
	h.is("200", h.calls(ann, ""))
	assert.Equal(t, []pidf.ClientID{"urn:uuid:other", clientID}, h.clientsOf(ann))
}

func TestAFullCall(t *testing.T) {
	h := newHost(t, limit(3)).running(bob, cat)
	h.is("486/122", h.calls(dan, ""))
	h.is("", h.affiliates(dan))
	h.is("200/123; BYE bob", h.calls(bob, ""))
	h.is("200/123; BYE cat", h.admit(h.groupCall(dan, ""), func(facts *controlling.Facts) { facts.Displace = cat }))
	assert.Equal(t, "3 in, 0 pending", h.callInBrief())

	h.is("200", h.leaves(bob))
	h.is("200/123", h.admit(h.groupCall(cat, ""), func(facts *controlling.Facts) { facts.Displace = dan }))
	assert.Equal(t, 1, h.fanOuts, "no join looks everyone up")
}

func TestAMemberWhoAffiliatesLate(t *testing.T) {
	h := newHost(t)
	h.affiliated[dan] = false
	h.is("INVITE bob; INVITE cat", h.calls(ann, ""))
	first := h.last.Send[0]
	h.is("", h.affiliates(bob))
	h.is("", h.affiliates(eve))
	h.unreachable[dan] = true
	h.is("", h.affiliates(dan))
	h.unreachable[dan] = false
	h.is("INVITE dan", h.affiliates(dan))
	assert.Equal(t, first.Header, h.last.Send[0].Header)
	assert.Equal(t, first.SDP, h.last.Send[0].SDP)
	assert.Equal(t, first.Info.CallingUser, h.last.Send[0].Info.CallingUser)
	h.is("200 to ann", h.answers(dan, 200))

	h = newHost(t, asChat)
	h.is("200", h.calls(ann, ""))
	h.is("", h.affiliates(bob))
}

func TestFactsThatAreWrongAdmitNobody(t *testing.T) {
	for what, edit := range map[string]func(*controlling.Facts){
		"another group": func(f *controlling.Facts) { f.Group = group.New(eve, dan) },
		"no dialog":     func(f *controlling.Facts) { f.Dialog = "" },
		"no session":    func(f *controlling.Facts) { f.Session = "" },
	} {
		h := newHost(t, asChat)
		assert.Equal(t, "500", h.admit(h.groupCall(dan, ""), edit), what)
	}
	h := newHost(t).running(bob)
	bobs, _ := h.Stored.Get(controlling.LegKey(h.owner, bob))
	h.Stored.Apply(procedure.Change{Key: controlling.LegKey(h.owner, dan), Value: bobs})
	h.is("500", h.calls(dan, ""))
	h.is("500", h.deaffiliates(dan))
	h.group = group.New(eve, ann, bob)
	h.is("500", h.reInvites(bob, "E+"))
}

func TestAGroupThatCannotBeServed(t *testing.T) {
	h := newHost(t, noGroup)
	h.is("503/114", h.admit(h.groupCall(ann, ""), func(f *controlling.Facts) { f.Unavailable = sipmsg.StatusServiceUnavailable }))

	h = newHost(t)
	h.is("400", h.admit(h.groupCall(ann, "").WithInfo(func(info *mcpttinfo.Info) { info.RequestURI = optional.Value[identity.URI]{} })))
	h.is("400", h.admit(h.groupCall(ann, "").WithInfo(func(info *mcpttinfo.Info) { info.CallingUser = optional.Value[identity.URI]{} })))
	h.is("501", h.admit(h.groupCall(ann, ""), func(f *controlling.Facts) { f.Regroup = true }))
	h.group.Regroup = true
	h.is("501", h.calls(ann, ""))
}

func TestWhereARejoinIsAddressed(t *testing.T) {
	h := newHost(t).running(bob)
	session, route := h.now().Session, mcxtest.ID("route")
	h.is("404", h.admit(h.groupCall(cat, "").To(route)))
	h.is("200/123", h.admit(h.groupCall(cat, "").To(route), func(f *controlling.Facts) { f.Route = route }))
	h.is("200", h.admit(h.groupCall(dan, "").To(session+";transport=tcp")))

	index, _ := h.Stored.List(session.Key(), "controlling.session")
	h.release("")
	h.running(bob).Stored.Apply(index...)
	h.is("404", h.admit(h.groupCall(dan, "").To(session)))
}
