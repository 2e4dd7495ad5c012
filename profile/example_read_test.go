package profile_test

import (
	"fmt"
	"log"

	"github.com/mcx/mcx/profile"
)

// A user has one profile for MCPTT and another for MCData.
func ExampleParseData() {
	d, err := profile.ParseData([]byte(`
		<mcdata-user-profile xmlns="urn:3gpp:ns:mcdata:user-profile:1.0"
		    xmlns:cp="urn:ietf:params:xml:ns:common-policy" XUI-URI="sip:ann@mc.example">
		  <cp:ruleset><cp:rule id="1"><cp:actions>
		    <allow-transmit-data>true</allow-transmit-data>
		  </cp:actions></cp:rule></cp:ruleset>
		</mcdata-user-profile>`))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(d.User, d.Allows(profile.TransmitData), d.MaySendTo("sip:bob@mc.example"))
	// Output: sip:ann@mc.example true true
}

// An edit changes one value, and keeps the rest of the document as it was written.
func ExampleEdit() {
	e, err := profile.Edit([]byte(`<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0" xmlns:cp="urn:ietf:params:xml:ns:common-policy">
<cp:ruleset><cp:rule id="1"><cp:actions>
<allow-private-call>false</allow-private-call> <!-- ask the chief -->
</cp:actions></cp:rule></cp:ruleset>
</mcptt-user-profile>`))
	if err != nil {
		log.Fatal(err)
	}
	if err := e.SetRight(profile.PrivateCall, true); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s\n", e.Marshal())
	// Output:
	// <mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0" xmlns:cp="urn:ietf:params:xml:ns:common-policy">
	// <cp:ruleset><cp:rule id="1"><cp:actions>
	// <allow-private-call>true</allow-private-call> <!-- ask the chief -->
	// </cp:actions></cp:rule></cp:ruleset>
	// </mcptt-user-profile>
}
