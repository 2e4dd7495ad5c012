package optional_test

import (
	"encoding/json"
	"fmt"
	"log"

	"github.com/mcx/mcx/optional"
)

func ExampleOf() {
	var noLimit optional.Value[int]
	noCalls := optional.Of(0)
	fmt.Println(noLimit, noLimit.IsZero())
	fmt.Println(noCalls, noCalls.IsZero())
	// Output:
	// (absent) true
	// 0 false
}

func ExampleValue_Get() {
	fmt.Println(optional.Of(3).Get())
	fmt.Println(optional.Value[int]{}.Get())
	// Output:
	// 3 <nil>
	// 0 the value is absent
}

func ExampleValue_Or() {
	var emergency optional.Value[bool]
	fmt.Println(emergency.Or(false))

	emergency = encrypted() // from a document that was not decrypted
	fmt.Println(emergency.IsEncrypted())
	fmt.Println(emergency.Or(false))
	// Output:
	// false <nil>
	// true
	// false the value is still encrypted
}

func ExampleValue_MarshalJSON() {
	text, err := json.Marshal(struct {
		Calls  optional.Value[int] `json:"calls,omitzero"`
		Groups optional.Value[int] `json:"groups,omitzero"`
	}{Calls: optional.Of(0)})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s\n", text)
	// Output: {"calls":0}
}
