package profile_test

import (
	"encoding/json"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/profile"
)

var everyRight = []profile.Right{
	profile.PrivateCall, profile.PrivateCallToAnyUser, profile.PrivateCallFromAnyUser, profile.PrivateCallParticipation,
	profile.AutomaticCommencement, profile.ManualCommencement, profile.ForceAutoAnswer, profile.FirstToAnswerCall,
	profile.EmergencyPrivateCall, profile.EmergencyGroupCall, profile.ImminentPerilCall, profile.LocationWhenTalking,
}

func TestForgettingGrantsNothing(t *testing.T) {
	for name, p := range map[string]*profile.Profile{
		"nil": nil, "zero": {}, "disabled": {Disabled: true, Rights: profile.Grant(everyRight...)},
	} {
		for _, right := range everyRight {
			assert.False(t, p.Allows(right), name)
		}
		assert.False(t, p.MayCall(bob), name)
		assert.False(t, p.MayBeCalledBy(bob), name)
		assert.False(t, p.MayMakeEmergencyPrivateCall(bob), name)
		assert.False(t, p.MayMakeEmergencyGroupCall(fire), name)
		assert.False(t, p.MayMakeImminentPerilCall(fire), name)

		assert.False(t, p.RestrictsCalls(), name)
		assert.Zero(t, p.Alias(driver), name)
		assert.True(t, p.BelowGroupCallLimit(1000), name)
		assert.True(t, p.BelowAffiliationLimit(1000), name)
	}
}

func TestLists(t *testing.T) {
	for name, c := range map[string]struct {
		list      profile.List
		bob, rest bool
	}{
		"empty":     {profile.NewList(), true, true},
		"bob":       {profile.NewList("SIP:%62ob@MC.example;lr"), true, false},
		"ProSe":     {profile.List{ProSe: true}, false, false},
		"empty URI": {profile.NewList(""), false, false},
	} {
		for uri, want := range map[identity.URI]bool{bob: c.bob, cy: c.rest, "sip:Bob@mc.example": c.rest, "": c.rest} {
			out := &profile.Profile{CallList: c.list, Rights: profile.Grant(profile.PrivateCall, profile.PrivateCallFromAnyUser)}
			in := &profile.Profile{IncomingList: c.list, Rights: profile.Grant(profile.PrivateCallParticipation, profile.PrivateCallToAnyUser)}
			assert.Equal(t, want, c.list.Permits(uri), "%s %s", name, uri)
			assert.Equal(t, want, out.MayCall(uri), "%s %s", name, uri)
			assert.Equal(t, want, in.MayBeCalledBy(uri), "%s %s", name, uri)
			assert.Equal(t, !c.rest, out.RestrictsCalls(), name)
			assert.False(t, out.MayBeCalledBy(uri) || in.MayCall(uri), "an any-user right is not enough")

			out.Rights[profile.PrivateCallToAnyUser], in.Rights[profile.PrivateCallFromAnyUser] = true, true
			assert.True(t, out.MayCall(uri) && in.MayBeCalledBy(uri) && !out.RestrictsCalls(), name)
		}
	}
}

func TestN2AndN6(t *testing.T) {
	p := &profile.Profile{MaxGroupCalls: limit(2), MaxAffiliations: limit(0)}
	for others, want := range map[int]bool{-1: true, 0: true, 1: true, 2: false, 3: false} {
		assert.Equal(t, want, p.BelowGroupCallLimit(others), others)
		assert.False(t, p.BelowAffiliationLimit(others), "0 is a limit")
	}
}

func TestPinnedTargets(t *testing.T) {
	for use, pins := range map[profile.Use]struct{ user, group bool }{
		profile.UsePreConfigured: {user: true}, profile.DedicatedGroup: {group: true}, "dedicatedgroup": {group: true},
		profile.LocallyDetermined: {}, profile.UseCurrentlySelectedGroup: {}, "": {}, "Later": {},
	} {
		p := &profile.Profile{
			Rights:             profile.Grant(everyRight...),
			EmergencyRecipient: profile.Entry{URI: bob, Use: use},
			EmergencyGroup:     profile.Entry{URI: fire, Use: use},
			ImminentPerilGroup: profile.Entry{URI: driver, Use: use},
		}
		assert.True(t, p.MayMakeEmergencyPrivateCall("sip:bob@MC.example", bob), use)
		assert.True(t, p.MayMakeEmergencyGroupCall(fire), use)
		assert.True(t, p.MayMakeImminentPerilCall(driver), use)
		for _, targets := range [][]identity.URI{nil, {""}, {cy}, {bob, cy}} {
			assert.Equal(t, !pins.user, p.MayMakeEmergencyPrivateCall(targets...), "%s %v", use, targets)
		}
		assert.Equal(t, !pins.group, p.MayMakeEmergencyGroupCall(driver), use)
		assert.Equal(t, !pins.group, p.MayMakeImminentPerilCall(fire), use)
	}
	nobody := &profile.Profile{Rights: profile.Grant(everyRight...), EmergencyGroup: profile.Entry{Use: profile.DedicatedGroup}}
	assert.False(t, nobody.MayMakeEmergencyGroupCall(""))
}

func TestEachPriorityCallHasItsOwnRight(t *testing.T) {
	for _, right := range everyRight {
		p := &profile.Profile{Rights: profile.Grant(right)}
		assert.Equal(t, right == profile.EmergencyPrivateCall, p.MayMakeEmergencyPrivateCall(bob))
		assert.Equal(t, right == profile.EmergencyGroupCall, p.MayMakeEmergencyGroupCall(fire))
		assert.Equal(t, right == profile.ImminentPerilCall, p.MayMakeImminentPerilCall(fire))
	}
}

func TestRepeatedAliasesLoseNoRestriction(t *testing.T) {
	p := &profile.Profile{Aliases: profile.NewAliases(
		profile.Alias{URI: driver, ToCall: onlyBob},
		profile.Alias{ToCall: onlyBob},
		profile.Alias{URI: fire},
		profile.Alias{URI: "sip:driver@MC.example", CalledFrom: profile.List{ProSe: true}},
		profile.Alias{URI: driver, ToCall: profile.NewList(cy)},
	)}
	joined := profile.Alias{URI: driver, ToCall: profile.NewList(bob, cy), CalledFrom: profile.List{ProSe: true}}
	assert.Equal(t, []profile.Alias{joined, {URI: fire}}, slices.Collect(p.Aliases.All()))
	assert.Equal(t, 2, p.Aliases.Len())
	assert.Equal(t, joined, p.Alias("sip:%64river@mc.example"))
	assert.Zero(t, p.Alias(""))
	assert.Contains(t, p.Aliases.String(), cy)
}

func TestJSON(t *testing.T) {
	for _, want := range shapes {
		var got profile.Profile
		require.NoError(t, json.Unmarshal([]byte(asJSON(t, want)), &got))
		assert.Equal(t, want, got)
	}
	assert.Equal(t, "[]", asJSON(t, profile.Aliases{}))
	assert.Error(t, json.Unmarshal([]byte(`{}`), new(profile.Aliases)))
}

func TestManyGoroutinesShareAProfile(t *testing.T) {
	text := dispatcher(100)
	shared := parse(t, text)
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() {
			for i := range 200 {
				assert.Equal(t, i < 100, ask(shared, user(i)))
			}
			own, err := profile.Parse([]byte(text))
			assert.NoError(t, err)
			assert.Equal(t, shared, own)
		})
	}
	wg.Wait()
}
