package profile_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/profile"
)

const edited = "\ufeff" + `<?xml version="1.0"?>
<p:mcptt-user-profile xmlns:p="urn:3gpp:mcptt:user-profile:1.0" xmlns:r="urn:ietf:params:xml:ns:common-policy" XUI-URI="sip:ann@h" user-profile-index="1">
  <!-- keep me -->
  <p:Common index="0">
    <p:PrivateCall><p:PrivateCallList>
      <p:PrivateCallURI><p:uri-entry>sip:bob@h</p:uri-entry></p:PrivateCallURI>
      <p:PrivateCallURI><p:uri-entry>sip:cat@h</p:uri-entry></p:PrivateCallURI>
    </p:PrivateCallList></p:PrivateCall>
    <p:MCPTT-group-call/>
    <v:colour xmlns:v="urn:vendor" shade='dark'>red</v:colour>
  </p:Common>
  <p:OnNetwork index="0"> <p:MaxAffiliationsN2>4</p:MaxAffiliationsN2></p:OnNetwork>
  <r:ruleset><r:rule id="a"><r:actions><p:allow-private-call>true</p:allow-private-call></r:actions></r:rule></r:ruleset>
</p:mcptt-user-profile>`

func TestAnEditChangesOnlyItsPlace(t *testing.T) {
	const bob = "<p:PrivateCallURI><p:uri-entry>sip:bob@h</p:uri-entry></p:PrivateCallURI>\n      "
	for name, c := range map[string]struct {
		edit     func(*profile.Editor) error
		old, new string
	}{
		"withdraw":     {func(e *profile.Editor) error { return e.SetRight(profile.PrivateCall, false) }, ">true<", ">false<"},
		"grant":        {func(e *profile.Editor) error { return e.SetRight(profile.ForceAutoAnswer, true) }, "<r:actions>", "<r:actions><p:allow-force-auto-answer>true</p:allow-force-auto-answer>"},
		"add":          {func(e *profile.Editor) error { return e.Add(profile.CallList, "sip:a&b@h") }, bob, strings.Replace(bob, "bob", "a&amp;b", 1) + bob},
		"add again":    {func(e *profile.Editor) error { return e.Add(profile.CallList, "sip:bob@H") }, "", ""},
		"remove":       {func(e *profile.Editor) error { return e.Remove(profile.CallList, "sip:bob@H") }, bob, ""},
		"change limit": {func(e *profile.Editor) error { return e.SetLimit(profile.AffiliationLimit, optional.Of[uint](0)) }, ">4<", ">0<"},
		"remove limit": {func(e *profile.Editor) error { return e.SetLimit(profile.AffiliationLimit, optional.Value[uint]{}) }, " <p:MaxAffiliationsN2>4</p:MaxAffiliationsN2>", ""},
		"new limit": {
			func(e *profile.Editor) error { return e.SetLimit(profile.GroupCallLimit, optional.Of[uint](2)) },
			"<p:MCPTT-group-call/>", "<p:MCPTT-group-call><p:MaxSimultaneousCallsN6>2</p:MaxSimultaneousCallsN6></p:MCPTT-group-call>",
		},
	} {
		t.Run(name, func(t *testing.T) {
			e, err := profile.Edit([]byte(edited))
			require.NoError(t, err)
			require.NoError(t, c.edit(e))
			require.Equal(t, strings.Replace(edited, c.old, c.new, 1), string(e.Marshal()))
			testenv.Valid(t, testenv.UserProfile, e.Marshal())
		})
	}
}

func TestANewProfileIsValidAtEachStep(t *testing.T) {
	e, err := profile.NewEditor("sip:ann@h")
	require.NoError(t, err)
	require.NoError(t, errors.Join(
		e.SetRight(profile.PrivateCall, true), e.SetRight(profile.PrivateCallParticipation, true),
		e.Add(profile.CallList, "sip:bob@h"), e.Add(profile.IncomingList, "sip:cat@h"),
		e.SetLimit(profile.GroupCallLimit, optional.Of[uint](2)), e.SetLimit(profile.AffiliationLimit, optional.Of[uint](3)),
	))
	restricted, p := e.Marshal(), e.Profile()
	assert.Empty(t, p.Problems)
	assert.Equal(t, []bool{true, false, true, false}, []bool{p.MayCall("sip:bob@h"), p.MayCall("sip:cat@h"), p.MayBeCalledBy("sip:cat@h"), p.MayBeCalledBy("sip:bob@h")})

	require.ErrorIs(t, e.Remove(profile.CallList, "sip:bob@h"), profile.ErrLastEntry)
	assert.Equal(t, restricted, e.Marshal())
	require.NoError(t, errors.Join(e.Unrestrict(profile.CallList), e.Unrestrict(profile.IncomingList)))
	assert.True(t, e.Profile().MayCall("sip:cat@h") && e.Profile().MayBeCalledBy("sip:bob@h"))
	testenv.Valid(t, testenv.UserProfile, restricted)
	testenv.Valid(t, testenv.UserProfile, e.Marshal())
}

func TestABadEditChangesNothing(t *testing.T) {
	odd := strings.Replace(edited, "<p:MCPTT-group-call/>", "<p:PrivateCall><p:PrivateCallURI><p:uri-entry>sip:cat@h</p:uri-entry></p:PrivateCallURI></p:PrivateCall>", 1)
	e, err := profile.Edit([]byte(odd))
	require.NoError(t, err)
	for cause, err := range map[string]error{
		"no right":       e.SetRight("allow-all><x", true),
		"no list":        e.Add("Friends", "sip:bob@h"),
		"malformed":      e.Add(profile.CallList, "bob"),
		"cannot be zero": e.SetLimit(profile.GroupCallLimit, optional.Of[uint](0)),
		"no effect":      e.Unrestrict(profile.CallList),
		"been opened":    new(profile.Editor).SetRight(profile.PrivateCall, true),
	} {
		assert.ErrorContains(t, err, cause)
	}
	assert.Equal(t, odd, string(e.Marshal()))
}

func TestEditsOfLessUsualProfiles(t *testing.T) {
	entry := func(user string) string {
		return "<PrivateCallURI><uri-entry>sip:" + user + "@h</uri-entry></PrivateCallURI>"
	}
	common := func(entries string) string {
		return `<Common index="0"><PrivateCall><PrivateCallList>` + entries + "</PrivateCallList></PrivateCall></Common>"
	}
	open := func(content string) *profile.Editor {
		e, err := profile.Edit([]byte(`<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0" xmlns:v="urn:vendor" XUI-URI="sip:ann@h" user-profile-index="1">` + content + "</mcptt-user-profile>"))
		require.NoError(t, err)
		return e
	}

	for _, rule := range []string{"<actions/>", "<conditions/>", ""} {
		e := open(`<ruleset xmlns="urn:ietf:params:xml:ns:common-policy"><rule id="a">` + rule + "</rule></ruleset>")
		require.NoError(t, e.SetRight(profile.PrivateCall, true), "the rules have a default namespace of their own")
		testenv.Valid(t, testenv.UserProfile, e.Marshal())
	}

	e := open(common(entry("bob")) + common(entry("cat")))
	require.NoError(t, e.Remove(profile.CallList, "sip:bob@h"))
	assert.Contains(t, string(e.Marshal()), common("<anyExt/>")+common(entry("cat")))
	testenv.Valid(t, testenv.UserProfile, e.Marshal())

	const kept = "<!-- night shift --><v:colour>red</v:colour>"
	e = open(common(entry("bob") + kept))
	require.NoError(t, e.Unrestrict(profile.CallList))
	assert.Contains(t, string(e.Marshal()), common(kept))

	e = open(common("<anyExt/>") + "<v:backup><PrivateCallList>" + entry("cat") + "</PrivateCallList></v:backup>")
	require.False(t, e.Profile().CallList.Permits("sip:bob@h"))
	assert.Error(t, e.Add(profile.CallList, "sip:bob@h"), "that would take cat off the list")
}

func TestEditingTurnsOtherEncodingsIntoUTF8(t *testing.T) {
	latin := strings.NewReplacer("\ufeff", "", `"1.0"?>`, `"1.0" encoding='ISO-8859-1'?>`, "keep me", "caf\xe9").Replace(edited)
	e, err := profile.Edit([]byte(latin))
	require.NoError(t, err)
	require.NoError(t, e.SetRight(profile.PrivateCall, false))
	assert.Regexp(t, `(?s)^<\?xml version="1.0" encoding="UTF-8"\?>.*café`, string(e.Marshal()))
}

func TestNearestRight(t *testing.T) {
	for right, want := range map[profile.Right]profile.Right{
		profile.PrivateCall: profile.PrivateCall, "allow-privat-call": profile.PrivateCall, "Allow_Private_Call": profile.PrivateCall,
		"allow-coffee": "", "call-forwarding-on": "", "": "",
	} {
		assert.Equal(t, want, right.Nearest(), right)
	}
}

func ExampleEditor() {
	e, _ := profile.NewEditor("sip:engine7@mc.example") // or profile.Edit(document)
	_ = e.SetRight(profile.PrivateCall, true)
	_ = e.Add(profile.CallList, "sip:dispatch@mc.example")

	fmt.Println(e.Profile().MayCall("sip:dispatch@mc.example"), e.Profile().MayCall("sip:ladder2@mc.example"))
	fmt.Println(e.Remove(profile.CallList, "sip:dispatch@mc.example"))
	// Output:
	// true false
	// without its last entry the list would permit everyone
}
