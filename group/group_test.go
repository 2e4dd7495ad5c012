package group_test

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/optional"
)

const (
	ann, bob, cy identity.URI = "sip:ann@mc.example", "sip:bob@mc.example", "sip:cy@partner.example"

	schema testenv.Schema = "load/group.xsd"
)

func brigade(tb testing.TB) []byte {
	tb.Helper()
	data, err := os.ReadFile("testdata/brigade.xml")
	require.NoError(tb, err)
	return data
}

// document wraps the content of a <list-service>.
func document(content string) []byte {
	return []byte(`<group xmlns="urn:oma:xml:poc:list-service" xmlns:g="urn:3gpp:ns:mcpttGroupInfo:1.0" ` +
		`xmlns:p="urn:ietf:params:xml:ns:common-policy" xmlns:x="urn:oma:xml:xdm:extensions" xmlns:v="urn:example:vendor">` +
		`<list-service uri="sip:g@mc.example">` + content + `</list-service></group>`)
}

const list = `<list><entry uri="sip:ann@mc.example"/><entry uri="sip:bob@mc.example"/><entry uri="sip:cy@partner.example"/></list>`

func rule(conditions, actions string) string {
	return `<p:ruleset><p:rule id="r"><p:conditions>` + conditions + `</p:conditions><p:actions>` + actions + `</p:actions></p:rule></p:ruleset>`
}

// bothWays checks a document as it is parsed, and again after it was written.
func bothWays(t *testing.T, data []byte, check func(g *group.Document)) {
	t.Helper()
	g, err := group.Parse(data)
	require.NoError(t, err)
	check(g)
	written, err := g.Marshal()
	require.NoError(t, err)
	g, err = group.Parse(written)
	require.NoError(t, err)
	check(g)
}

func TestEveryFieldIsRead(t *testing.T) {
	bothWays(t, brigade(t), func(g *group.Document) {
		assert.Equal(t, identity.URI("sip:brigade@mc.example"), g.ID)
		assert.True(t, g.Prearranged && g.ProceedWithoutRequired && g.NoFiles)
		assert.False(t, g.Disabled || g.Regroup || g.PreconfiguredOnly || g.NoShortData || g.NoEnhancedStatus)
		assert.Equal(t, []uint{1, 2}, []uint{g.MinToStart, g.MinAffiliated})
		assert.Equal(t, []time.Duration{8 * time.Second, time.Hour, 30 * time.Second}, []time.Duration{g.WaitForRequired(), g.MaxDuration, g.HangTime})
		assert.Equal(t, "[12 1000 2000 0]", fmt.Sprint([]optional.Value[uint]{g.MaxParticipants, g.MaxSDSSize, g.MaxFileSize, g.MaxAutoReceiveSize}))
		assert.True(t, g.HasRoom(11))
		assert.False(t, g.HasRoom(12))

		chief, ok := g.Members.GetData("sip:ann@data.example")
		require.True(t, ok)
		assert.Equal(t, "sip:ann@mc.example Ann 200 500", fmt.Sprint(chief.ID, " ", chief.Name, " ", chief.Priority, chief.MaxDataSize))
		assert.Equal(t, []group.Member{chief}, slices.Collect(g.Members.Required()))
		assert.Equal(t, []group.Member{g.Members.At(1)}, slices.Collect(g.Members.MustAffiliate()))

		assert.True(t, g.HasIn(mcx.MCPTT, ann))
		assert.False(t, g.HasIn(mcx.MCData, ann), "her MCData ID is another")
		assert.True(t, g.AllowsData("sip:ann@data.example", group.TransmitData))
		assert.False(t, g.AllowsData(bob, group.TransmitData))
		assert.False(t, g.Allows(ann, group.EmergencyCall), "the rule has a condition that we do not know")
		assert.True(t, g.Denies(bob, group.InitiateCall))
		assert.False(t, g.Denies(ann, group.InitiateCall), "another rule allows it")
		assert.False(t, g.Denies(bob, group.EmergencyAlert), "no rule speaks of it")
		assert.False(t, g.Allows(bob, group.JoinCall|group.InitiateCall))
		assert.False(t, g.Allows(bob, 0))
	})
}

func TestWhatWeDoNotKnowIsWrittenBack(t *testing.T) {
	g, err := group.Parse(brigade(t))
	require.NoError(t, err)
	g.Members = group.NewMembers(append(slices.Collect(g.Members.All()), group.Member{ID: "sip:dee@mc.example"})...)
	g.Rules = group.NewRules(slices.Collect(g.Rules.All())...)
	g.Services = g.Services&^group.ShortData | group.Files
	written, err := g.Marshal()
	require.NoError(t, err)
	for _, kept := range []string{
		`v:revision="7"`, `xml:lang="en">North`, `v:shift="night"`, `xml:lang="en">Ann<`, `>chief</g:participant-type>`, `Ann's tablet`,
		`user-priority>0<`, `<invite-members>true`, `allow-getting-member-list`, `transformations`, `>chief</v:reason>`, `<v:on-duty`,
		`<x:video/>`, `icsi.mcvideo`, `icsi.mcdata.fd`, `allow-short-data-service>true`, `>false</g:protect-media>`,
		`number="4">Harbour <v:b>Road</v:b> 1</v:station>`,
	} {
		assert.Contains(t, string(written), kept)
	}
	assert.NotContains(t, string(written), "mcdata.sds")
	testenv.Valid(t, schema, written)
}

func TestABuiltDocumentIsValid(t *testing.T) {
	g := group.New("sip:g@mc.example", ann, bob, cy)
	g.Name, g.Disabled, g.Regroup, g.PreconfiguredOnly, g.NoEnhancedStatus = "<A & B>", true, true, true, true
	g.Services |= group.BareMCPTT | group.BareMCData | group.OtherService
	g.Rules = group.NewRules(
		group.Rule{ID: "rule1", Deny: group.JoinCall},
		group.Rule{ID: "rule1", Allow: group.EmergencyCall, Only: []group.Who{{}}},
		group.Rule{ID: "no name", Allow: group.JoinCall, Only: []group.Who{{Domains: []group.Domain{{ExceptDomains: []string{"partner.example"}}}}}},
	)
	written, err := g.Marshal()
	require.NoError(t, err)
	bothWays(t, written, func(read *group.Document) {
		assert.Equal(t, g.Name, read.Name)
		assert.Equal(t, g.Services, read.Services)
		assert.True(t, read.Disabled && read.Regroup && read.PreconfiguredOnly && read.NoEnhancedStatus)
		assert.True(t, read.MayJoin(ann) && read.Denies(cy, group.JoinCall))
		assert.False(t, read.Allows(ann, group.EmergencyCall))
		assert.Equal(t, 3, read.Rules.Len())
	})
	testenv.Valid(t, schema, written)
}

func TestToWhomARuleApplies(t *testing.T) {
	const one = `<p:one id="sip:ann@MC.example"/>`
	for conditions, want := range map[string][]identity.URI{
		``:                                     {ann, bob, cy},
		`<is-list-member/>`:                    {ann, bob, cy},
		`<is-list-member/><v:on-duty/>`:        nil,
		`<p:identity/>`:                        nil,
		`<p:identity><v:all/></p:identity>`:    nil,
		`<p:identity>` + one + `</p:identity>`: {ann},
		`<p:identity><v:entry uri="sip:bob@mc.example"/><p:one id="sip:eve@mc.example"/></p:identity>`:    {bob},
		`<p:identity><p:many/><p:many/></p:identity>`:                                                     {ann, bob, cy},
		`<p:identity><p:many domain="MC.example"/></p:identity>`:                                          {ann, bob},
		`<p:identity><p:many domain="example"/></p:identity>`:                                             nil,
		`<p:identity><p:many><p:except domain="mc.EXAMPLE"/><v:x/></p:many>` + one + `</p:identity>`:      {ann, cy},
		`<p:identity><p:many><v:except id="sip:%62ob@mc.example"/></p:many></p:identity>`:                 {ann, cy},
		`<p:identity><p:many/></p:identity><p:identity>` + one + `</p:identity>`:                          {ann},
		`<p:identity>` + one + `</p:identity><p:identity><p:many domain="partner.example"/></p:identity>`: nil,
	} {
		bothWays(t, document(list+rule(conditions, `<join-handling>true</join-handling>`)), func(g *group.Document) {
			var got []identity.URI
			for _, user := range []identity.URI{ann, bob, cy, "sip:eve@mc.example", ""} {
				if g.MayJoin(user) {
					got = append(got, user)
				}
			}
			assert.Equal(t, want, got, conditions)
		})
	}
}

func TestTheServiceTest(t *testing.T) {
	const mcptt = `enabler="urn:urn-7:3gpp-service.ims.icsi.mcptt"`
	wrap := func(s string) string { return `<x:supported-services>` + s + `</x:supported-services>` }
	for services, want := range map[string][2]bool{
		``:                                 {false, true},
		wrap(``):                           {false, false},
		wrap(`<x:service enabler="a"/>`):   {false, false},
		wrap(`<v:service ` + mcptt + `/>`): {false, false},
		wrap(`<x:service ` + mcptt + `><v:x/></x:service>`):                                                                                                    {false, true},
		wrap(`<x:service ` + mcptt + `><x:group-media><x:video/></x:group-media></x:service>`):                                                                 {false, false},
		wrap(`<x:service ` + mcptt + `><x:group-media><g:mcptt-speech/></x:group-media></x:service>`):                                                          {true, true},
		`<supported-services xmlns="urn:oma:xml:xdm:group"><service ` + mcptt + `><group-media><g:mcptt-speech/></group-media></service></supported-services>`: {true, true},
	} {
		actions := `<p:allow-initiate-conference>1</p:allow-initiate-conference><join-handling>allow</join-handling>`
		bothWays(t, document(services+rule("", actions)+list), func(g *group.Document) {
			assert.Equal(t, want, [2]bool{g.MayInitiate(ann), g.MayJoin(ann)}, services)
		})
	}
}

func TestOddForms(t *testing.T) {
	for content, holds := range map[string]func(g *group.Document) bool{
		`<invite-members>true</invite-members><g:on-network-invite-members>false</g:on-network-invite-members>`: func(g *group.Document) bool { return !g.Prearranged },
		`<max-participant-count>0</max-participant-count>`:                                                      func(g *group.Document) bool { return !g.HasRoom(0) },
		`<on-network-disabled/>`:    func(g *group.Document) bool { return g.Disabled },
		`<v:on-network-disabled/>`:  func(g *group.Document) bool { return !g.Disabled && g.HasRoom(1e6) },
		`<g:on-network-regrouped/>`: func(g *group.Document) bool { return g.Regroup },
		list + `<join-handling>true</join-handling><p:ruleset><v:x/></p:ruleset>`: func(g *group.Document) bool { return !g.MayJoin(ann) },
		list + `<list><v:x/><entry uri="sip:ann@MC.example"><g:on-network-required/></entry></list>`: func(g *group.Document) bool {
			member, ok := g.Members.Get(ann)
			return ok && !member.Required && g.Members.Len() == 3
		},
	} {
		bothWays(t, document(content), func(g *group.Document) { assert.True(t, holds(g), content) })
	}
}

func TestAnUnreadableDocumentNamesTheElement(t *testing.T) {
	entry := func(content string) []byte {
		return document(`<list><entry uri="sip:a@x">` + content + `</entry></list>`)
	}
	for want, data := range map[string][]byte{
		"<list> stands where <group>":          []byte(`<list/>`),
		"<group> has no <list-service>":        []byte(`<group><other/></group>`),
		"<list-service> has no uri":            []byte(`<group><list-service/></group>`),
		"<list-service> stands twice":          document(`</list-service><list-service uri="sip:h@x">`),
		"<external> refers":                    document(`<list><external anchor="https://x/"/></list>`),
		"<entry> has no uri":                   document(`<list><entry uri=" "/></list>`),
		"<user-priority> is not":               entry(`<g:user-priority>256</g:user-priority>`),
		"<user-priority> is repeated":          entry(`<g:user-priority>0</g:user-priority><g:user-priority>1</g:user-priority>`),
		"<mcdata-mcdata-id> has no uri":        entry(`<g:mcdata-mcdata-id>sip:a@x</g:mcdata-mcdata-id>`),
		"<mcdata-mcdata-id> is repeated":       entry(`<g:mcdata-mcdata-id uri="sip:a@x"/><g:mcdata-mcdata-id uri="sip:b@x"/>`),
		"in-single-request> is not":            entry(`<g:mcdata-max-data-in-single-request>1k</g:mcdata-max-data-in-single-request>`),
		"<max-participant-count> is not":       document(`<max-participant-count>-1</max-participant-count>`),
		"<on-network-hang-timer> is not":       document(`<g:on-network-hang-timer>30</g:on-network-hang-timer>`),
		"<invite-members> is repeated":         document(`<invite-members>1</invite-members><invite-members>0</invite-members>`),
		"<join-handling> is not":               document(rule("", `<join-handling>perhaps</join-handling>`)),
		"<join-handling> is repeated":          document(rule("", `<join-handling>1</join-handling><join-handling>0</join-handling>`)),
		"<one> has no id":                      document(rule(`<p:identity><p:one/></p:identity>`, "")),
		"<many> has an empty domain":           document(rule(`<p:identity><p:many domain=""/></p:identity>`, "")),
		"<except> has neither":                 document(rule(`<p:identity><p:many><p:except uri="sip:a@x"/></p:many></p:identity>`, "")),
		"<conditions> is in namespace urn:exa": document(`<p:ruleset><p:rule><v:conditions/></p:rule></p:ruleset>`),
	} {
		g, err := group.Parse(data)
		assert.ErrorIs(t, err, mcx.ErrMalformed, want)
		assert.ErrorContains(t, err, want)
		assert.Nil(t, g)
	}
}

func TestSizesMayPassFourGiB(t *testing.T) {
	bothWays(t, document(`<list><entry uri="sip:a@x"><g:mcdata-max-data-in-single-request>4294967296</g:mcdata-max-data-in-single-request></entry></list>
		<g:mcdata-on-network-max-data-size-for-SDS>4294967297</g:mcdata-on-network-max-data-size-for-SDS>
		<g:mcdata-on-network-max-data-size-for-FD>9223372036854775807</g:mcdata-on-network-max-data-size-for-FD>
		<g:mcdata-on-network-max-data-size-auto-recv>8589934592</g:mcdata-on-network-max-data-size-auto-recv>`), func(g *group.Document) {
		assert.Equal(t, optional.Of[uint](1<<32), g.Members.At(0).MaxDataSize)
		assert.Equal(t, optional.Of[uint](1<<32+1), g.MaxSDSSize)
		assert.Equal(t, optional.Of[uint](1<<63-1), g.MaxFileSize)
		assert.Equal(t, optional.Of[uint](1<<33), g.MaxAutoReceiveSize)
	})
}

func TestWhatCannotBeWritten(t *testing.T) {
	for want, g := range map[string]*group.Document{
		"<list-service> has no uri":               {},
		"<on-network-hang-timer> is out of range": {ID: ann, HangTime: -1},
		"to-start> is out of range":               {ID: ann, MinToStart: 1 << 16},
		"single-request> is out of range":         {ID: ann, Members: group.NewMembers(group.Member{ID: bob, MaxDataSize: optional.Of(^uint(0))})},
		"a character that XML cannot hold":        {ID: ann, Name: "\x00"},
	} {
		_, err := g.Marshal()
		assert.ErrorContains(t, err, want)
	}
}

func users(n int) []identity.URI {
	uris := make([]identity.URI, n)
	for i := range uris {
		uris[i] = identity.URI(fmt.Sprintf("sip:user%d@mc.example", i))
	}
	return uris
}

func TestTheLimitOnMembers(t *testing.T) {
	full, err := group.New(ann, users(group.MaxMembers)...).Marshal()
	require.NoError(t, err)
	g, err := group.Parse(full)
	require.NoError(t, err)
	assert.Equal(t, group.MaxMembers, g.Members.Len())

	_, err = group.Parse([]byte(strings.Replace(string(full), "</list>", `<entry uri="sip:last@x"/></list>`, 1)))
	assert.ErrorIs(t, err, mcx.ErrTooLarge)
	assert.ErrorContains(t, err, "100000 members")
	_, err = group.New(ann, users(group.MaxMembers+1)...).Marshal()
	assert.ErrorIs(t, err, mcx.ErrTooLarge)
}

func TestMarshalWritesNoMoreElementsThanParseReads(t *testing.T) {
	written, err := group.New(ann).Marshal()
	require.NoError(t, err)
	g, err := group.Parse([]byte(strings.Replace(string(written), "</group>", strings.Repeat("<a/>", 249_900)+"</group>", 1)))
	require.NoError(t, err)
	_, err = g.Marshal()
	require.NoError(t, err)

	g.Rules = group.NewRules(group.Rule{Only: []group.Who{{Users: identity.NewSet(users(100)...)}}, Allow: group.JoinCall})
	_, err = g.Marshal()
	assert.ErrorIs(t, err, mcx.ErrTooLarge)
}

func TestNilAndZeroAllowNothing(t *testing.T) {
	for _, g := range []*group.Document{nil, {}} {
		assert.False(t, g.Has("") || g.HasData("") || g.MayJoin(ann) || g.MayInitiate(ann) || g.Denies(ann, group.JoinCall) || g.AllowsData(ann, group.TransmitData))
		assert.Equal(t, 5*time.Second, g.WaitForRequired())
	}
	assert.False(t, (*group.Document)(nil).HasRoom(0))
	_, ok := group.Members{}.GetData(ann)
	assert.False(t, ok)
	assert.Zero(t, group.New("", "").Members.At(0))
}

func TestRulesDoNotShareTheCallersSlices(t *testing.T) {
	only := []group.Who{{Domains: []group.Domain{{ExceptDomains: []string{"partner.example"}}}}}
	g := group.New("sip:g@mc.example", cy)
	g.Rules = group.NewRules(group.Rule{Allow: group.JoinCall, Only: only})
	only[0].Domains[0].ExceptDomains[0] = "other.example"
	assert.False(t, g.MayJoin(cy))
}

func TestNames(t *testing.T) {
	assert.Equal(t, "join-handling|allow-imminent-peril-call|0x8000", (group.JoinCall | group.ImminentPerilCall | 1<<15).String())
	assert.Equal(t, "none", group.Service(0).String())
}

func TestAnotherImplementationsDocument(t *testing.T) {
	bothWays(t, testenv.Sample(t, "more/openmcx-group.xml"), func(g *group.Document) {
		assert.Equal(t, identity.URI("sip:operations@mcx.test"), g.ID)
		assert.Equal(t, 1, g.Members.Len())
		assert.True(t, g.Has("sip:alice.mcptt@mcx.test"))
		assert.Equal(t, group.BareMCPTT|group.BareMCData, g.Services)
		written, err := g.Marshal()
		require.NoError(t, err)
		testenv.Valid(t, schema, written)
	})
}

func TestWhoMayChat(t *testing.T) {
	only := func(user identity.URI) []group.Who { return []group.Who{{Users: identity.NewSet(user)}} }
	for what, c := range map[string]struct {
		rules    []group.Rule
		services group.Service
		ann, bob bool
	}{
		"no rule speaks of joining": {[]group.Rule{{Allow: group.InitiateCall}}, 0, true, true},
		"an allow-list":             {[]group.Rule{{Only: only(ann), Allow: group.JoinCall}}, group.Speech, true, false},
		"a list of strangers":       {[]group.Rule{{Only: only("sip:nobody@mc.example"), Allow: group.JoinCall}}, group.Speech, false, false},
		"one is denied":             {[]group.Rule{{Only: only(ann), Deny: group.JoinCall}}, group.BareMCPTT, false, true},
		"a grant outranks a denial": {[]group.Rule{{Deny: group.JoinCall}, {Only: only(bob), Allow: group.JoinCall}}, 0, false, true},
		"a group for data":          {[]group.Rule{{Allow: group.JoinCall}}, group.ShortData, false, false},
		"for data, with no rule":    {nil, group.ShortData, false, false},
	} {
		g := group.New("sip:fire@mc.example", ann, bob)
		g.Rules, g.Services = group.NewRules(c.rules...), c.services
		assert.Equal(t, []bool{c.ann, c.bob, false}, []bool{g.MayChat(ann), g.MayChat(bob), g.MayChat("sip:nobody@mc.example")}, what)
	}
}

func TestFloorSettingsAreWrittenAndRead(t *testing.T) {
	g := &group.Document{ID: "sip:fire@mc.example", AudioCutIn: true}
	g.Members = group.NewMembers(group.Member{ID: "sip:ann@mc.example", ReceiveOnly: true}, group.Member{ID: "sip:bob@mc.example"})
	data, err := g.Marshal()
	require.NoError(t, err)
	assert.Regexp(t, `(?s)on-network-recvonly.*sip:bob.*mcptt-on-network-audio-cut-in>true<`, string(data))
	read, err := group.Parse(data)
	require.NoError(t, err)
	assert.True(t, read.AudioCutIn)
	assert.Equal(t, []bool{true, false}, []bool{read.Members.At(0).ReceiveOnly, read.Members.At(1).ReceiveOnly})
}
