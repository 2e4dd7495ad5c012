package group_test

import (
	"encoding/xml"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
)

// baselineGroup is what a user of encoding/xml would write. It builds no index.
type baselineGroup struct {
	Entries []struct {
		URI      string `xml:"uri,attr"`
		Name     string `xml:"display-name"`
		Priority uint8  `xml:"user-priority"`
		Data     struct {
			URI string `xml:"uri,attr"`
		} `xml:"mcdata-mcdata-id"`
	} `xml:"list-service>list>entry"`
}

func BenchmarkParse10000(b *testing.B) {
	var members []group.Member
	for i, user := range users(10_000) {
		members = append(members, group.Member{ID: user, DataID: user, Name: "User " + strconv.Itoa(i), Priority: 5})
	}
	g := group.New("sip:g@mc.example")
	g.Members = group.NewMembers(members...)
	data, err := g.Marshal()
	require.NoError(b, err)
	for name, parse := range map[string]func() error{
		"mcx":          func() error { _, err := group.Parse(data); return err },
		"encoding-xml": func() error { return xml.Unmarshal(data, new(baselineGroup)) },
	} {
		b.Run("reader="+name, func(b *testing.B) {
			b.SetBytes(int64(len(data)))
			b.ReportAllocs()
			for b.Loop() {
				require.NoError(b, parse())
			}
		})
	}
}

// Each member has a rule of their own, which is the worst case for a scan.
func BenchmarkMayInitiate(b *testing.B) {
	for _, size := range []int{10, 10_000} {
		members := users(size)
		var rules []group.Rule
		for _, user := range members {
			rules = append(rules, group.Rule{Allow: group.InitiateCall, Only: []group.Who{{Users: identity.NewSet(user)}}})
		}
		g := group.New("sip:g@mc.example", members...)
		g.Rules = group.NewRules(rules...)
		b.Run(strconv.Itoa(size), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if !g.MayInitiate(members[size-1]) {
					b.Fatal("refused")
				}
			}
		})
	}
}
