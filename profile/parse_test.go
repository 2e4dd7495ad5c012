package profile_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/profile"
)

const (
	pinsUser  = ` entry-info="UsePreConfigured"`
	pinsGroup = ` entry-info="DedicatedGroup"`
	recipient = "Common/PrivateCall/EmergencyCall/MCPTTPrivateRecipient"
	emergency = "Common/MCPTT-group-call/EmergencyCall/MCPTTGroupInitiation"
	peril     = "Common/MCPTT-group-call/ImminentPerilCall/MCPTTGroupInitiation"
)

var (
	onlyBob   = profile.NewList(bob)
	dedicated = profile.Entry{URI: fire, Use: profile.DedicatedGroup}
)

func limit(n uint) optional.Value[uint] { return optional.Of(n) }

func alias(toCall, calledFrom profile.List) profile.Aliases {
	return profile.NewAliases(profile.Alias{URI: driver, ToCall: toCall, CalledFrom: calledFrom})
}

// shapes pairs the content of a document with all that is read from it.
var shapes = map[string]profile.Profile{
	"":                                       {},
	in("Status", " FALSE "):                  {Disabled: true},
	in("Status", "1") + in("Status", "true"): {},

	in("Common/MCPTTUserID/uri-entry", ann):                             {User: ann},
	in("Common/MCPTTUserID", entry(ann)):                                {User: ann},
	in("Common/MCPTTUserID", ann):                                       {User: ann},
	in("Common/MCPTTUserID", ann+";lr") + in("Common/MCPTTUserID", ann): {User: ann},

	in(callList, contact("\n "+bob+" "), contact(bob)):          {CallList: onlyBob},
	in(callList, in("PrivateCallURI", entry(bob))):              {CallList: onlyBob},
	in(callList, in("anyExt", contact(bob))):                    {CallList: onlyBob},
	in("Common/PrivateCall", entry(bob)):                        {CallList: onlyBob},
	in(callList, contact(bob)) + in(callList, contact(cy)):      {CallList: profile.NewList(bob, cy)},
	in(callList, contact("bob")):                                {CallList: profile.NewList("bob")},
	in(callList, in("PrivateCallProSeUser/User-Info-ID", "01")): {CallList: profile.List{ProSe: true}},
	in(callList): {},
	in(callList, in("v:note", "x"), in("anyExt/PrivateCallKMSURI/PrivateCallKMSURI/uri-entry", cy)): {},
	in("Common/PrivateCall", in("MaxCalls", "1"), in("anyExt/Later", entry(cy))):                    {},
	in(`anyExt/note xmlns=""`, "x"): {},

	in(incoming, contact(bob)):                          {IncomingList: onlyBob},
	in(incoming, entry(bob)):                            {IncomingList: onlyBob},
	in("OnNetwork/IncomingPrivateCallList", entry(bob)): {IncomingList: onlyBob},
	in(incoming, in("PrivateCallProSeUser")):            {IncomingList: profile.List{ProSe: true}},

	in("Common/MCPTT-group-call", in("MaxCalls", "1"), in("MaxSimultaneousCallsN6", "2")):  {MaxGroupCalls: limit(1)},
	in("Common/MCPTT-group-call", in("MaxSimultaneousCallsN6", "+3"), in("Priority", "9")): {MaxGroupCalls: limit(3)},
	in("Common/MCPTT-group-call/MaxCalls", " 2 "):                                          {MaxGroupCalls: limit(2)},
	in("OnNetwork/MaxAffiliationsN2", "0"):                                                 {MaxAffiliations: limit(0)},

	in(aliases, entry(driver), in("Later")): {Aliases: alias(profile.List{}, profile.List{})},
	in(aliases+"/entry", in("uri-entry", driver), in("anyExt", in("ListOfAllowedFAsToCall", entry(bob)),
		in("ListOfAllowedFAsToBeCalledFrom", entry(cy)))): {Aliases: alias(onlyBob, profile.NewList(cy))},
	in(aliases+"/entry/entry", in("uri-entry", driver), in("ListOfAllowedFAsToCall", entry(bob))): {Aliases: alias(onlyBob, profile.List{})},
	in(aliases, entry(driver), in("entry", in("uri-entry", driver), in("ListOfAllowedFAsToBeCalledFrom", entry(bob)))): {
		Aliases: alias(profile.List{}, onlyBob),
	},

	in(recipient, in("entry"+pinsUser+"/uri-entry", bob), in("ProSeUserID-entry")): {
		EmergencyRecipient: profile.Entry{URI: bob, Use: profile.UsePreConfigured},
	},
	in(emergency+"/entry"+pinsGroup+"/uri-entry", fire):                        {EmergencyGroup: dedicated},
	in(emergency+pinsGroup+"/uri-entry", fire):                                 {EmergencyGroup: dedicated},
	in(emergency+"/entry"+pinsGroup, entry(fire)):                              {EmergencyGroup: dedicated},
	in(peril+`/entry entry-info=" dedicatedgroup "/uri-entry`, fire):           {ImminentPerilGroup: dedicated},
	in(peril, entry(cy), in("entry"+pinsGroup+"/uri-entry", fire), entry(bob)): {ImminentPerilGroup: dedicated},
	in(peril + `/entry entry-info="UseCurrentlySelectedGroup"`):                {ImminentPerilGroup: profile.Entry{Use: profile.UseCurrentlySelectedGroup}},
	in(peril+`/entry entry-info="Later"/uri-entry`, fire):                      {ImminentPerilGroup: profile.Entry{URI: fire, Use: "Later"}},

	in("OnNetwork/MCPTTGroupInfo", in("entry"), in("anyExt", entry(fire))): {Groups: identity.NewSet(fire)},
	in("OnNetwork/ImplicitAffiliations", entry(fire)):                      {ImplicitAffiliations: identity.NewSet(fire)},

	in(actions, in("a", " TRUE "), in("anyExt/b", "1"), in("c", "0"), in("d", "yes"), in("e"), in("f", "true<v:not/>"), in("v:g", "true")): {
		Rights: profile.Rights{"a": true, "b": true, "c": false, "d": false, "e": false, "f": false},
	},
	in(actions, in("a", "true"), in("b", "false")) + in("anyExt/"+actions, in("a", "false"), in("b", "true")): {Rights: profile.Grant("a", "b")},
	in("v:ruleset/cp:rule/cp:actions/a", "true") + in("cp:ruleset/cp:rule/cp:transformations/a", "true"):      {},
}

func TestShapes(t *testing.T) {
	for content, want := range shapes {
		assert.Equal(t, &want, parse(t, document(content)), content)
	}
}

func TestRootAttributes(t *testing.T) {
	const root = `mcptt-user-profile XUI-URI=" sip:bob@mc.example " user-profile-index=" +255"`
	assert.Equal(t, &profile.Profile{User: bob, Index: optional.Of[uint8](255)}, parse(t, in(root)))
	assert.EqualValues(t, ann, parse(t, in(root+"/Common/MCPTTUserID/uri-entry", ann)).User)
}

func TestNamespacesDecide(t *testing.T) {
	want := &profile.Profile{Rights: profile.Grant(profile.PrivateCall), CallList: onlyBob}
	assert.Equal(t, want, parse(t, in("mcptt-user-profile",
		in(callList, contact(bob)), in("ruleset/rule/actions/allow-private-call", "true"))))
	assert.Equal(t, want, parse(t, in(`p:mcptt-user-profile xmlns:p="urn:3gpp:mcptt:user-profile:1.0" xmlns="urn:ietf:params:xml:ns:common-policy"`,
		in("p:Common/p:PrivateCall/p:entry/p:uri-entry", bob), in("ruleset/rule/actions/p:allow-private-call", "true"))))
}

// broken pairs a document with what its error says.
var broken = map[string]string{
	"<mcptt-user-profile>": "mcptt-user-profile",
	"<profile/>":           "<profile> stands where",
	`<mcptt-user-profile xmlns="urn:other"/>`:                              "is in namespace urn:other",
	`<mcptt-user-profile user-profile-index="256"/>`:                       "user-profile-index",
	document(in("Status", "secret")):                                       "<Status> is not true",
	document(in("Status", "true"), in("Status", "0")):                      "<Status> is repeated",
	document(in("Common/MCPTTUserID", ann), in("Common/MCPTTUserID", bob)): "<MCPTTUserID> is repeated",

	document(in("OnNetwork/MaxAffiliationsN2", "-1")):                    "<MaxAffiliationsN2> is not a number",
	document(in("OnNetwork/MaxAffiliationsN2", "1<v:x/>0")):              "<MaxAffiliationsN2> is not a number",
	document(in("OnNetwork/MaxAffiliationsN2", strings.Repeat("9", 20))): "<MaxAffiliationsN2> is not a number",
	document(in("Common/PrivateCall/PrivateCallURIs", bob)):              "has no entry that can be read",

	// Each of these would pass for a list that permits everyone, or lose an entry.
	document(in(callList, in("PrivateCallURI", "secret"))):                "<PrivateCallURI> has no URI",
	document(in(callList, contact(bob), contact(" "))):                    "<uri-entry> has no URI",
	document(in(callList, contact("sip:<v:x/>secret"))):                   "<uri-entry> has no URI",
	document(in(callList, in("PrivateCallURI", entry(bob), in("entry")))): "<entry> has no URI",
	document(in("Common/PrivateCall/entry/display-name", "secret")):       "<entry> has no URI",
	document(in(incoming + "/entry")):                                     "<entry> has no URI",
	document(in(callList, "secret")):                                      "<PrivateCallList> is not empty",
	document(in(callList, in("Contact", "secret"))):                       "<PrivateCallList> is not empty",
	document(in("Common/PrivateCall", "secret")):                          "<PrivateCall> is not empty",
	document(in("Common/PrivateCall/Contacts", entry(bob))):               "<PrivateCall> is not empty",

	document(in(aliases + "/entry")):                                                            "<entry> has no URI",
	document(in(aliases+"/entry", in("uri-entry", driver), in("uri-entry", bob))):               "<uri-entry> is repeated",
	document(in(aliases+"/entry", in("uri-entry", driver), in("ListOfAllowedFAsToCall/entry"))): "<entry> has no URI",

	document(in(recipient + "/entry" + pinsUser)):                       "<entry> has no URI",
	document(in(emergency + pinsGroup + "/uri-entry")):                  "<uri-entry> has no URI",
	document(in(peril+pinsGroup, entry(fire), entry("sip:secret@a.b"))): "<uri-entry> is repeated",
}

func TestBroken(t *testing.T) {
	for document, cause := range broken {
		p, err := profile.Parse([]byte(document))
		require.ErrorIs(t, err, mcx.ErrMalformed, document)
		assert.ErrorContains(t, err, cause)
		assert.NotContains(t, err.Error(), "secret")
		assert.Nil(t, p)
	}
}

func TestLimits(t *testing.T) {
	attributes := repeat(257, func(uri string) string { return " a" + uri[9:15] + `=""` })
	for limit, content := range map[string]string{
		"16 MiB":         strings.Repeat(" ", 16<<20),
		"64 deep":        in(strings.Repeat("anyExt/", 63) + "anyExt"),
		"256 attributes": in("Common" + attributes),
	} {
		p, err := profile.Parse([]byte(document(content)))
		assert.ErrorIs(t, err, mcx.ErrTooLarge, limit)
		assert.ErrorContains(t, err, limit)
		assert.Nil(t, p)
	}
	long := parse(t, document(in(callList, repeat(10001, contact))))
	assert.Equal(t, 10001, long.CallList.URIs.Len(), "only a resource list has a limit of entries")
}

func TestSpellingsOfAFile(t *testing.T) {
	const zoe = "sip:zoë@mc.example"
	text := document("\n", in("Name", "Jürgen\n"), in(callList, "\n", contact(zoe+"\n")), in(actions+"/allow-private-call", "\ntrue"), "\n")
	want := &profile.Profile{Rights: profile.Grant(profile.PrivateCall), CallList: profile.NewList(zoe)}
	for _, c := range []struct {
		label    string
		encoding encoding.Encoding
	}{
		{"UTF-8", unicode.UTF8}, {"utf8", unicode.UTF8BOM},
		{"UTF-16", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)},
		{"UTF-16", unicode.UTF16(unicode.BigEndian, unicode.UseBOM)},
		{"UTF-8", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)}, // saved by an editor
		{"ISO-8859-1", charmap.ISO8859_1}, {"windows-1252", charmap.Windows1252},
	} {
		for _, end := range []string{"\n", "\r\n"} {
			saved, err := c.encoding.NewEncoder().String(strings.ReplaceAll(`<?xml version="1.0" encoding="`+c.label+"\"?>\n"+text+"\n", "\n", end))
			require.NoError(t, err)
			got := parse(t, saved)
			assert.Equal(t, want, got, "%s as %v", c.label, c.encoding)
			assert.True(t, got.MayCall("sip:zo%C3%AB@mc.example"))
			assert.False(t, got.MayCall(bob))
		}
	}
}

func TestResultDoesNotAliasTheInput(t *testing.T) {
	data := []byte(document(in(callList, contact(bob))))
	p, err := profile.Parse(data)
	require.NoError(t, err)
	clear(data)
	assert.Equal(t, onlyBob, p.CallList)
}
