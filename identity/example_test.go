package identity_test

import (
	"fmt"

	"github.com/mcx/mcx/identity"
)

func ExampleParse() {
	fmt.Println(identity.Parse("sip:ann@mc.example;method=INVITE?Answer-Mode=Auto"))
	_, err := identity.Parse("ann@mc.example")
	fmt.Println(err)
	// Output:
	// sip:ann@mc.example <nil>
	// malformed: identity: the scheme is not sip, sips or tel
}

func ExampleURI_Equal() {
	ann := identity.URI("sip:ann@mc.example")
	fmt.Println(ann.Equal("SIP:%61nn@MC.example;lr"))
	fmt.Println(ann.Equal("sip:Ann@mc.example"))
	// Output:
	// true
	// false
}

func ExampleURI_Key() {
	names := map[identity.Key]string{
		identity.URI("tel:+1-555-0100").Key(): "dispatch",
	}
	key := identity.URI("tel:+1(555)0100").Key()
	fmt.Println(key, names[key])
	// Output: tel:+15550100 dispatch
}

func ExampleURI_Host() {
	fmt.Println(identity.URI("sip:ann@MC.example:5060").Host())
	// Output: mc.example
}

func ExampleURI_Param() {
	fmt.Println(identity.URI("sip:call-1@mc.example;method=BYE").Param("method"))
	// Output: BYE true
}

func ExampleNewSet() {
	contacts := identity.NewSet("sip:ann@mc.example", "tel:+1-555-0100", "sip:ann@MC.EXAMPLE")
	fmt.Println(contacts.Len(), contacts)
	fmt.Println(contacts.Contains("tel:+15550100"))
	// Output:
	// 2 [sip:ann@mc.example tel:+1-555-0100]
	// true
}

func ExampleURI_Without() {
	fmt.Println(identity.URI("sip:call-1@mc.example;method=BYE;lr?Reason=x").Without("method"))
	fmt.Println(identity.URI("nobody;method=BYE").Without("method"))
	// Output:
	// sip:call-1@mc.example;lr
	// nobody;method=BYE
}
