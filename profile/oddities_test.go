package profile_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/profile"
)

var nobody = profile.List{ProSe: true}

// oddities are restrictions in another letter case, namespace or place, with what
// is read from them.
var oddities = map[string]profile.Profile{
	in("v:Status", "false"):        {Disabled: true},
	in("status", "false"):          {Disabled: true},
	in(`Status xmlns=""`, "false"): {Disabled: true},
	in("Common/Status", "0"):       {Disabled: true},
	in("STATUS", "perhaps"):        {Disabled: true},

	in("Common/PrivateCall/privatecalllist", contact(bob)):        {CallList: onlyBob},
	in("common/privatecall/PrivateCallList", contact(bob)):        {CallList: onlyBob},
	in("Common/PrivateCall/v:PrivateCallList", contact(bob)):      {CallList: onlyBob},
	in(callList, in("privatecalluri/URI-Entry", bob)):             {CallList: onlyBob},
	in(callList, in("v:PrivateCallURI/uri-entry", bob)):           {CallList: onlyBob},
	in(callList+"/anyExt/Contacts", contact(bob)):                 {CallList: onlyBob},
	in(callList+"/anyExt/Entry/uri-entry", bob):                   {CallList: onlyBob},
	in("Common/PrivateCall", `<Entry uri="sip:bob@mc.example"/>`): {CallList: onlyBob},
	in(callList, in("PrivateCallURI/v:uri-entry", bob)):           {CallList: onlyBob},
	in("Common/PrivateCallList", contact(bob)):                    {CallList: onlyBob},
	in("PrivateCall", entry(bob)):                                 {CallList: onlyBob},
	in(`Common xmlns=""/PrivateCall`, entry(bob)):                 {CallList: onlyBob},
	in("v:backup/"+callList, contact(bob)):                        {CallList: onlyBob},
	in("Common/PrivateCall/privatecalllist", "dispatch"):          {CallList: nobody},
	in(callList, contact(bob)) + in("v:b/"+callList, contact(cy)): {CallList: onlyBob},

	in("anyExt/IncomingPrivateCallList", contact(bob)):           {IncomingList: onlyBob},
	in("OffNetwork/IncomingPrivateCallList", contact(bob)):       {IncomingList: onlyBob},
	in("Common/PrivateCall/IncomingPrivateCallList", entry(bob)): {IncomingList: onlyBob},
	in(incoming+` xmlns=""`, entry(bob)):                         {IncomingList: onlyBob},
	in("OnNetwork/incomingprivatecalllist/entry"):                {IncomingList: nobody},

	in("OnNetwork/maxaffiliationsn2", "2"):                             {MaxAffiliations: limit(2)},
	in("v:MaxAffiliationsN2", "many"):                                  {MaxAffiliations: limit(0)},
	in("Common/MaxSimultaneousCallsN6", "1"):                           {MaxGroupCalls: limit(1)},
	in("v:x/v:MaxSimultaneousCallsN6", " 3 "):                          {MaxGroupCalls: limit(3)},
	in("OnNetwork/anyExt/user-max-simultaneous-authorizations", "two"): {MaxLogIns: limit(0)},

	in("OnNetwork/ListOfAllowedFAsToCall", entry(bob)):                             {AnyAlias: profile.Alias{ToCall: onlyBob}},
	in("Common/MCPTT-group-call/emergencycall/entry"+pinsGroup+"/uri-entry", fire): {EmergencyGroup: dedicated},
}

func TestRestrictionsAreNeverPassedOver(t *testing.T) {
	for content, want := range oddities {
		got := parse(t, document(content))
		assert.NotEmpty(t, got.Problems, content)
		got.Problems = nil
		assert.Equal(t, &want, got, content)
	}
}

func TestGrantsAreReadOnlyAsTheSchemaHasThem(t *testing.T) {
	p := parse(t, document("\n", in(actions, in("v:allow-private-call", "true"), in("Allow-Force-Auto-Answer", "true")),
		"\n", in("OnNetwork/v:ImplicitAffiliations", entry(fire))))
	assert.False(t, p.Allows(profile.PrivateCall) || p.Allows(profile.ForceAutoAnswer))
	assert.Zero(t, p.ImplicitAffiliations.Len())
	require.Len(t, p.Problems, 2)
	assert.Equal(t, "line 2: <allow-private-call> is not in the profile's namespace, so it grants nothing", p.Problems[1].String())
}

func TestProblemsAreBounded(t *testing.T) {
	p := parse(t, document(strings.Repeat(in("status", "true"), 100)))
	require.Len(t, p.Problems, 20)
	assert.Contains(t, p.Problems[19].Text, "further problems are not listed")
}

func TestAListOutsideAnyAliasHoldsForEach(t *testing.T) {
	p := parse(t, document(in(aliases, entry(driver), in("anyExt/ListOfAllowedFAsToBeCalledFrom", entry(bob)))))
	assert.False(t, p.Alias(driver).CalledFrom.Permits(cy))
	assert.True(t, p.Alias(driver).CalledFrom.Permits(bob))
	assert.True(t, p.HasAlias(driver))
	assert.False(t, p.HasAlias(fire))
}

func TestClone(t *testing.T) {
	p := &profile.Profile{Rights: profile.Grant(profile.PrivateCall), CallList: onlyBob}
	c := p.Clone()
	require.Equal(t, p, c)
	c.Rights[profile.PrivateCall] = false
	assert.True(t, p.MayCall(bob))
	assert.Nil(t, (*profile.Profile)(nil).Clone())

	d := &profile.Data{Rights: profile.Grant(profile.TransmitData)}
	clear(d.Clone().Rights)
	assert.True(t, d.Allows(profile.TransmitData))
	assert.Nil(t, (*profile.Data)(nil).Clone())
}

func TestActive(t *testing.T) {
	index := optional.Of[uint8]
	low, high, chosen := &profile.Profile{Index: index(1)}, &profile.Profile{Index: index(7)}, &profile.Profile{Index: index(4), PreSelected: true}
	var none optional.Value[uint8]
	assert.Same(t, high, profile.Active([]*profile.Profile{low, chosen, high}, index(7)))
	assert.Same(t, chosen, profile.Active([]*profile.Profile{low, chosen, high}, index(9)))
	assert.Same(t, low, profile.Active([]*profile.Profile{{}, high, nil, low}, none))
	assert.Nil(t, profile.Active([]*profile.Data{}, none))
}

func TestAlertTargets(t *testing.T) {
	p := parse(t, document(in(actions+"/allow-activate-emergency-alert", "true"),
		in("Common", in("MissionCriticalOrganization", "Fire"), in("MCPTT-group-call/EmergencyAlert/entry"+pinsGroup+"/uri-entry", fire)),
		in("OnNetwork/PrivateEmergencyAlert/entry"+pinsUser+"/uri-entry", bob)))
	assert.Equal(t, "Fire", p.Organization)
	assert.Equal(t, []bool{true, false, true, false}, []bool{p.MayAlertGroup(fire), p.MayAlertGroup(cy), p.MayAlertUser(bob), p.MayAlertUser(bob, cy)})
}

func TestForwardingAndTransfer(t *testing.T) {
	rights := in(actions, in("allow-call-forwarding", "true"), in("allow-call-transfer", "true"))
	settings := func(on string) string {
		return in("OnNetwork/anyExt", in("call-forwarding-on", on), in("call-forwarding-target", bob), in("call-forwarding-condition", "No-Answer"),
			in("call-forwarding-no-answer-timeout", "PT5S"), in("AllowedMCPTTIdsForCallTransfer", entry(bob)),
			in("AllowedFunctionalAliasesForCallTransfer", entry(driver)), in("RemoteGroupSelectionURIList", entry(cy)))
	}
	p := parse(t, document(rights, settings("true"), in("Common/anyExt/call-forwarding-target", cy)))
	f, on := p.Forwards()
	require.True(t, on)
	assert.Equal(t, []any{identity.URI(bob), profile.ForwardNoAnswer, "5s"}, []any{f.Target, f.Condition, f.Timeout().String()})
	assert.Equal(t, "20s", profile.Forwarding{}.Timeout().String())
	assert.Equal(t, []bool{true, false, true, false, true, false},
		[]bool{p.MayTransferTo(bob), p.MayTransferTo(driver), p.MayTransferToAlias(driver), p.MayTransferToAlias(bob), p.MaySelectGroupFor(cy), p.MaySelectGroupFor(bob)})

	for _, off := range []string{document(settings("true")), document(rights, settings("false")), document(rights, settings("yes"))} {
		_, on := parse(t, off).Forwards()
		assert.False(t, on, off)
	}
}

func TestDataProfile(t *testing.T) {
	listed := func(uri string) string { return in("One-to-One-CommunicationListEntry/MCData-ID/uri-entry", uri) }
	read := func(content ...string) (*profile.Data, error) {
		return profile.ParseData([]byte(in(`mcdata-user-profile xmlns="urn:3gpp:ns:mcdata:user-profile:1.0" xmlns:cp="urn:ietf:params:xml:ns:common-policy"`, content...)))
	}
	d, err := read(in("Common", in("One-to-One-Communication", listed(bob)), in("TxRxControl/MaxData1To1", "5")),
		in("OnNetwork", in("MaxAffiliationsN2", "1"), in("anyExt/IncomingOne-to-OneCommunicationList", entry(cy))), in(actions+"/allow-transmit-data", "true"))
	require.NoError(t, err)
	assert.Equal(t, []bool{true, true, false, true, false, true, false, true, false}, []bool{
		d.Allows(profile.TransmitData), d.MaySendTo(bob), d.MaySendTo(cy), d.MayReceiveFrom(cy), d.MayReceiveFrom(bob),
		d.BelowAffiliationLimit(0), d.BelowAffiliationLimit(1), d.BelowLogInLimit(1, limit(2)), d.BelowLogInLimit(2, limit(2)),
	})
	assert.Equal(t, limit(5), d.MaxOneToOneSize)

	d, err = read(in("one-to-one-communication", listed(bob)), in("maxdata1to1", "lots"), in("status", "false"))
	require.NoError(t, err)
	assert.Equal(t, []bool{false, true}, []bool{d.MaySendTo(cy), d.IsDisabled()})
	assert.Equal(t, limit(0), d.MaxOneToOneSize)

	_, err = read(in("Common/One-to-One-Communication/One-to-One-CommunicationListEntry/MCData-ID"))
	assert.ErrorContains(t, err, "has no URI")
	_, err = profile.ParseData([]byte(document()))
	assert.ErrorContains(t, err, "is in namespace")
}
