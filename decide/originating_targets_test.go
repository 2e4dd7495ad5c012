package decide_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

func TestPrivateTarget(t *testing.T) {
	facts := callerFacts(profile.PrivateCall)
	facts.Profile.CallList = profile.NewList(bob, "tel:+15550100")
	for target, want := range map[identity.URI]string{
		"SIP:%62ob@MC.example;lr":                        "allowed",
		"sip:bob@mc.example;method=INVITE?Route=sip:x@y": "allowed",
		"tel:+1-555-0100":                                "allowed",
		"sip:bob@mc.example;method=BYE":                  "403/144",
		"sip:Bob@mc.example":                             "403/144",
		"sips:bob@mc.example":                            "403/144",
		"sip:bob@mc.example:5060":                        "403/144",
		"sip:bob@mc.example;maddr=192.0.2.9":             "403/144",
		"mailto:bob@mc.example":                          "403/145",
	} {
		v := originate(invite(t, "", infoPart("private"), listPart(target)), nil, facts)
		if assert.Equal(t, want, outcome(v.Verdict), target) && v.Allowed {
			assert.NotRegexp(t, `method|\?`, v.Invite.Targets[0])
			assert.True(t, v.Invite.Targets[0].Equal(target))
		}
	}
	facts.Profile.Rights[profile.PrivateCallToAnyUser] = true
	assert.Equal(t, []identity.URI{dan}, allow(t, invite(t, "", infoPart("private"), listPart(dan+";method=BYE")), facts).Invite.Targets)
}

func TestShapeOfTheList(t *testing.T) {
	const toBob = `<entry uri="sip:bob@mc.example"/>`
	for _, c := range []struct{ kind, items, want string }{
		{"private", "<list><list>" + toBob + "</list></list>", "allowed"},
		{"private", "", "403/145"},
		{"private", toBob + toBob, "403/145"},
		{"private", toBob + `<list><entry-ref ref="a/b"/></list>`, "403/145"},
		{"first-to-answer", toBob + `<external anchor="http://xcap.example/a"/>`, "403/145"},
		{"first-to-answer", toBob + toBob, "allowed"},
	} {
		list := partOf(sipmsg.TypeResourceLists, "<resource-lists><list>"+c.items+"</list></resource-lists>")
		v := originate(invite(t, "", infoPart(c.kind), list), nil, callerFacts(everyRight...))
		if assert.Equal(t, c.want, outcome(v.Verdict), c.items) && v.Allowed {
			assert.Equal(t, []identity.URI{bob}, v.Invite.Targets)
		}
	}
}

func TestFirstToAnswerFilter(t *testing.T) {
	type uris = []identity.URI
	for name, c := range map[string]struct {
		asked, list, want uris
		anyUser           bool
		kind              mcpttinfo.SessionType
	}{
		"no list":                  {uris{bob}, nil, uris{bob}, false, mcpttinfo.FirstToAnswer},
		"the right to any user":    {uris{bob, cat}, uris{bob}, uris{bob, cat}, true, mcpttinfo.FirstToAnswer},
		"two are left":             {uris{dan, cat, bob, cat}, uris{bob, cat}, uris{cat, bob}, false, mcpttinfo.FirstToAnswer},
		"one is left":              {uris{bob, cat}, uris{cat}, uris{cat}, false, mcpttinfo.Private},
		"one, and none is removed": {uris{bob}, uris{bob, cat}, uris{bob}, false, mcpttinfo.Private},
	} {
		facts := callerFacts(profile.PrivateCall, profile.FirstToAnswerCall)
		facts.Profile.CallList, facts.Profile.Rights[profile.PrivateCallToAnyUser] = profile.NewList(c.list...), c.anyUser
		call := readCall(t, invite(t, "Answer-Mode: Auto\nPriv-Answer-Mode: Auto\n", infoPart("first-to-answer"), listPart(c.asked...)))
		out := policy.Originating(call, facts).Invite
		assert.Equal(t, c.want, out.Targets, name)
		assert.Equal(t, c.kind, out.Info.SessionType, name)
		assert.Empty(t, out.Header.Get("Answer-Mode")+out.Header.Get("Priv-Answer-Mode"), "%s: neither was checked", name)
		assert.Equal(t, c.asked, call.Targets, "%s: the call has changed", name)
		assert.Equal(t, mcpttinfo.FirstToAnswer, call.SessionType(), "%s: the call has changed", name)
	}
}

func TestCallFromAliasToAliases(t *testing.T) {
	facts := callerFacts(everyRight...)
	facts.Profile.CallList = profile.NewList(guard)
	facts.Profile.Aliases = profile.NewAliases(profile.Alias{URI: driver, ToCall: profile.NewList(guard)})
	asDriver := element("functional-alias-URI", driver)
	for name, c := range map[string]struct {
		elements string
		list     part
		want     string
	}{
		"all on the list":              {asDriver + toAliases, listPart(guard), "allowed"},
		"one that the filter removes":  {asDriver + toAliases, listPart(guard, bob), "403/171"},
		"not to aliases":               {asDriver, listPart(guard, bob), "allowed"},
		"not from an alias":            {toAliases, listPart(guard, bob), "allowed"},
		"from an alias without a list": {element("functional-alias-URI", guard) + toAliases, listPart(guard, bob), "allowed"},
	} {
		assert.Equal(t, c.want, outcome(originate(invite(t, "", infoPart("first-to-answer", c.elements), c.list), nil, facts).Verdict), name)
	}
}
