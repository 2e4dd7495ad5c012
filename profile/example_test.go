package profile_test

import (
	"fmt"
	"log"

	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/profile"
)

func ExampleParse() {
	p, err := profile.Parse([]byte(`
		<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0"
		    xmlns:cp="urn:ietf:params:xml:ns:common-policy" XUI-URI="sip:ann@mc.example">
		  <Common><PrivateCall><PrivateCallList>
		    <PrivateCallURI><uri-entry>sip:bob@mc.example</uri-entry></PrivateCallURI>
		  </PrivateCallList></PrivateCall></Common>
		  <cp:ruleset><cp:rule id="1"><cp:actions>
		    <allow-private-call>true</allow-private-call>
		  </cp:actions></cp:rule></cp:ruleset>
		</mcptt-user-profile>`))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(p.User, p.MayCall("sip:bob@mc.example"), p.MayCall("sip:cy@mc.example"))
	// Output: sip:ann@mc.example true false
}

// A test needs no XML.
func ExampleProfile() {
	p := &profile.Profile{
		Rights:        profile.Grant(profile.PrivateCallParticipation),
		IncomingList:  profile.NewList("sip:bob@mc.example"),
		MaxGroupCalls: optional.Of[uint](2),
	}
	fmt.Println(p.MayBeCalledBy("sip:bob@mc.example"), p.MayBeCalledBy("sip:cy@mc.example"))
	fmt.Println(p.BelowGroupCallLimit(1), p.BelowGroupCallLimit(2), p.BelowAffiliationLimit(100))
	// Output:
	// true false
	// true false true
}

func ExampleGrant() {
	p := &profile.Profile{Rights: profile.Grant(profile.PrivateCall, "allow-regroup")}
	fmt.Println(p.Allows("allow-regroup"), p.Allows(profile.ForceAutoAnswer))
	// Output: true false
}

func ExampleNewList() {
	fmt.Println(profile.NewList("tel:+1-555-0100").Permits("tel:+15550100"))
	fmt.Println(profile.NewList("tel:+1-555-0100").Permits("sip:cy@mc.example"))
	fmt.Println(profile.NewList().Permits("sip:cy@mc.example"))
	// Output:
	// true
	// false
	// true
}

func ExampleNewAliases() {
	p := &profile.Profile{Aliases: profile.NewAliases(
		profile.Alias{URI: "sip:driver@mc.example", ToCall: profile.NewList("sip:signaller@mc.example")},
	)}
	toCall := p.Alias("sip:driver@mc.example").ToCall
	fmt.Println(toCall.Permits("sip:signaller@mc.example"), toCall.Permits("sip:yard@mc.example"))
	// Output: true false
}

func ExampleProfile_MayMakeEmergencyGroupCall() {
	p := &profile.Profile{
		Rights:         profile.Grant(profile.EmergencyGroupCall),
		EmergencyGroup: profile.Entry{URI: "sip:fire@mc.example", Use: profile.DedicatedGroup},
	}
	fmt.Println(p.MayMakeEmergencyGroupCall("sip:fire@mc.example"), p.MayMakeEmergencyGroupCall("sip:yard@mc.example"))
	// Output: true false
}
