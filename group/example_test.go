package group_test

import (
	"fmt"
	"log"
	"os"
	"slices"

	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
)

func ExampleParse() {
	document, err := os.ReadFile("testdata/brigade.xml")
	if err != nil {
		log.Fatal(err)
	}
	g, err := group.Parse(document)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(g.Name, "has", g.Members.Len(), "members, for", g.Services)
	for member := range g.Members.All() {
		fmt.Println(member.ID, "may start:", g.MayInitiate(member.ID), "may join:", g.MayJoin(member.ID))
	}
	// Output:
	// North brigade has 3 members, for speech|short data|other
	// sip:ann@mc.example may start: true may join: true
	// sip:bob@mc.example may start: false may join: true
	// sip:cy@partner.example may start: false may join: true
}

func ExampleNew() {
	g := group.New("sip:fire@mc.example", "sip:ann@mc.example", "sip:bob@mc.example")
	fmt.Println(g.MayJoin("sip:bob@MC.example"), g.MayJoin("sip:eve@mc.example"))
	// Output: true false
}

// Everyone may join, and only Ann may start a call.
func ExampleNewRules() {
	const ann, bob = "sip:ann@mc.example", "sip:bob@mc.example"
	g := group.New("sip:fire@mc.example", ann, bob)
	g.Rules = group.NewRules(
		group.Rule{Allow: group.JoinCall},
		group.Rule{Allow: group.InitiateCall, Only: []group.Who{{Users: identity.NewSet(ann)}}},
	)
	fmt.Println(g.MayInitiate(ann), g.MayInitiate(bob), g.MayJoin(bob))
	// Output: true false true
}

// To add a member, make a new list from the old one.
func ExampleNewMembers() {
	g := group.New("sip:fire@mc.example", "sip:ann@mc.example")
	members := slices.Collect(g.Members.All())
	g.Members = group.NewMembers(append(members, group.Member{ID: "sip:chief@mc.example", Required: true})...)
	for member := range g.Members.Required() {
		fmt.Println(member.ID)
	}
	// Output: sip:chief@mc.example
}

func ExampleDocument_Marshal() {
	g := group.Document{
		ID:          "sip:fire@mc.example",
		Members:     group.NewMembers(group.Member{ID: "sip:ann@mc.example"}),
		Prearranged: true,
	}
	document, err := g.Marshal()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s\n", document)
	// Output:
	// <?xml version="1.0" encoding="UTF-8"?><group xmlns="urn:oma:xml:poc:list-service" xmlns:mcpttgi="urn:3gpp:ns:mcpttGroupInfo:1.0" xmlns:cp="urn:ietf:params:xml:ns:common-policy" xmlns:oxe="urn:oma:xml:xdm:extensions" xmlns:rl="urn:ietf:params:xml:ns:resource-lists"><list-service uri="sip:fire@mc.example"><list><entry uri="sip:ann@mc.example"/></list><mcpttgi:on-network-invite-members>true</mcpttgi:on-network-invite-members></list-service></group>
}
