package profile_test

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/profile"
)

var (
	noon = time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)

	today   = period("2030-01-01T01:00:00+01:00", "2030-01-02T00:00:00Z")
	longAgo = period("2019-01-01T00:00:00Z", "2020-01-01T00:00:00Z")
	mayCall = in("allow-private-call", "true")
)

func period(from, until string) string { return in("cp:from", from) + in("cp:until", until) }
func during(periods ...string) string  { return in("cp:conditions/cp:validity", periods...) }
func only(who ...string) string        { return in("cp:conditions/cp:identity", who...) }
func one(uri string) string            { return in(`cp:one id="` + uri + `"`) }

func rule(conditions string, actions ...string) string {
	return in(`cp:rule id="rights"`, conditions, in("cp:actions", actions...))
}

func TestConditions(t *testing.T) {
	type outcome struct{ granted, problem bool }
	yes, no, broken := outcome{granted: true}, outcome{}, outcome{problem: true}
	for conditions, want := range map[string]outcome{
		"":                  yes,
		in("cp:conditions"): yes,

		only(one(bob), one("sip:ann@MC.example")): yes,
		only(one(bob)):                                                 no,
		only(one(ann)) + only(one(bob)):                                no,
		only(in("cp:many")):                                            yes,
		only(in(`cp:many domain="MC.example"`)):                        yes,
		only(in(`cp:many domain="other.example"`)):                     no,
		only(in("cp:many", in(`cp:except id="`+ann+`"`))):              no,
		only(in("cp:many", in(`v:Except domain="mc.example"`))):        no,
		only(in("cp:many", in(`cp:except id="`+bob+`"`))):              yes,
		only(in("cp:many", in(`cp:except id="ann"`))):                  broken,
		only(in("cp:many", in("v:but"))):                               broken,
		only(in(`cp:many Domain="other.example"`)):                     broken,
		only(in(`cp:many domain=""`)):                                  broken,
		only():                                                         broken,
		only(one(ann), in("v:rank")):                                   {granted: true, problem: true},
		in("conditions/identity", in(`one id="`+ann+`"`)):              yes,
		only(one(ann)) + during(longAgo):                               no,
		during(today):                                                  yes,
		during(longAgo, today):                                         yes,
		during(longAgo):                                                no,
		during(period("2030-01-01T12:00:00", "2031-01-01T00:00:00")):   yes,
		during(period("2029-01-01T00:00:00Z", "2030-01-01T12:00:00Z")): no,
		during(period("2029-01-01", "2031-01-01")):                     broken,
		during(today, in("cp:from", "2031-01-01T00:00:00Z")):           broken,
		during(): broken,

		in(`cp:conditions/cp:sphere value="work"`): broken,
		in("cp:conditions/v:validity", today):      broken,
		in("cp:conditions", "on weekdays"):         broken,
		in("v:Conditions/cp:validity", longAgo):    no,
		in("anyExt", during(longAgo)):              no,
		in("cp:validity", longAgo):                 no,
	} {
		text := document(in("cp:ruleset", rule(conditions, mayCall)))
		p := parse(t, text)
		assert.Equal(t, want, outcome{p.At(ann, noon).Allows(profile.PrivateCall), len(p.Problems) > 0}, conditions)
		assert.Equal(t, len(conditions) <= len(in("cp:conditions")), p.Allows(profile.PrivateCall), "without At: %s", conditions)

		var stored profile.Profile
		require.NoError(t, json.Unmarshal([]byte(asJSON(t, p.Clone())), &stored))
		assert.Equal(t, want.granted, stored.At(ann, noon).Allows(profile.PrivateCall), "stored: %s", conditions)

		d, err := profile.ParseData([]byte(strings.NewReplacer("mcptt-user", "mcdata-user", ":mcptt:", ":ns:mcdata:").Replace(text)))
		require.NoError(t, err)
		assert.Equal(t, want.granted, d.Clone().At(ann, noon).Allows(profile.PrivateCall), "MCData: %s", conditions)
	}
}

func TestAtWithoutFacts(t *testing.T) {
	always := during(period("0001-01-01T00:00:00Z", "9999-01-01T00:00:00Z"))
	assert.False(t, parse(t, document(in("cp:ruleset", rule(always, mayCall)))).At(ann, time.Time{}).Allows(profile.PrivateCall))
	assert.False(t, parse(t, document(in("cp:ruleset", rule(only(in("cp:many")), mayCall)))).At("", noon).Allows(profile.PrivateCall))
	assert.Nil(t, (*profile.Profile)(nil).At(ann, noon))
	assert.Nil(t, (*profile.Data)(nil).At(ann, noon))

	p := parse(t, document(in(actions, mayCall)))
	assert.Same(t, p, p.At(ann, noon))
	assert.Zero(t, testing.AllocsPerRun(10, func() { p.At(ann, noon) }))
}

func TestSettingsInConditionalRules(t *testing.T) {
	forwardTo := func(uri string) string { return in("call-forwarding-on", "true") + in("call-forwarding-target", uri) }
	lasting := rule("", in("allow-call-forwarding", "true"), in("call-forwarding-condition", "immediate"))
	p := parse(t, document(in("OnNetwork/AllowedMCPTTIdsForCallTransfer", entry(cy)), in("cp:ruleset", lasting,
		rule(during(today), forwardTo(bob), in("RemoteGroupSelectionURIList", entry(bob)), in("AllowedMCPTTIdsForCallTransfer", entry(bob))),
		rule(only(one(cy)), forwardTo(ann)))))

	for _, ended := range []*profile.Profile{p, p.At(ann, noon.AddDate(0, 0, 1))} {
		_, forwards := ended.Forwards()
		assert.False(t, forwards)
		assert.False(t, ended.MaySelectGroupFor(bob))
	}
	f, _ := p.At(ann, noon).Forwards()
	assert.EqualValues(t, bob, f.Target)
	assert.True(t, p.At(ann, noon).MaySelectGroupFor(bob))
	assert.False(t, p.At(ann, noon).TransferUsers.Contains(bob), "a section's list comes before a rule's")
	_, forwards := p.At(cy, noon).Forwards()
	assert.False(t, forwards, "two rules disagree")
}

func TestRestrictionsInConditionalRules(t *testing.T) {
	ended := rule(during(longAgo), in("PrivateCallList", contact(cy)), in("MaxAffiliationsN2", "1"), in("FunctionalAliasList", entry(driver)))
	p := parse(t, document(in("cp:ruleset", rule("", mayCall), ended))).At(ann, noon)
	assert.False(t, p.MayCall(bob))
	assert.False(t, p.BelowAffiliationLimit(1))
	assert.False(t, p.HasAlias(driver))

	p = parse(t, document(in("cp:ruleset", rule("", mayCall, in("PrivateCallList", contact(bob))), ended))).At(ann, noon)
	assert.True(t, p.MayCall(bob))
	assert.False(t, p.MayCall(cy), "the rule widens no other list")
}

func TestEditorKeepsConditions(t *testing.T) {
	e, err := profile.Edit([]byte(strings.Replace(document(in("cp:ruleset", rule(during(today), mayCall))), ">", ` XUI-URI="sip:ann@h" user-profile-index="1">`, 1)))
	require.NoError(t, err)
	require.ErrorIs(t, e.SetRight(profile.PrivateCall, true), profile.ErrConditional)

	require.NoError(t, e.SetRight(profile.ForceAutoAnswer, true))
	testenv.Valid(t, testenv.UserProfile, e.Marshal())
	assert.Equal(t, profile.Grant(profile.ForceAutoAnswer), e.Profile().Rights)
	assert.True(t, e.Profile().At(ann, noon).Allows(profile.PrivateCall))

	require.NoError(t, e.SetRight(profile.PrivateCall, false))
	assert.False(t, e.Profile().At(ann, noon).Allows(profile.PrivateCall))
	require.NoError(t, e.SetRight(profile.PrivateCall, true))
	assert.True(t, e.Profile().Allows(profile.PrivateCall))
}
