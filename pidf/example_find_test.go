package pidf_test

import (
	"fmt"
	"log"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/sipmsg"
)

// Find takes the document out of a message's parts. A message may have none.
func ExampleFind() {
	parts, err := mcxtest.NewRadio("ann").Affiliate(mcx.MCPTT, "sip:fire@mc.example").Build(nil).Parts()
	if err != nil {
		log.Fatal(err)
	}
	doc, err := pidf.Find(parts)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(doc.Entity, doc.Tuples[0].Items[0].Group)

	doc, err = pidf.Find(nil)
	fmt.Println(doc == nil, err)
	// Output:
	// sip:ann@mc.example sip:fire@mc.example
	// true <nil>
}

func ExampleFindFilter() {
	body, err := (&pidf.Filter{Tuples: []string{"urn:uuid:1"}}).Marshal(nil)
	if err != nil {
		log.Fatal(err)
	}
	filter, err := pidf.FindFilter([]sipmsg.Part{{Type: sipmsg.TypeSimpleFilter, Body: body}})
	fmt.Println(filter.Tuples, err)
	// Output: [urn:uuid:1] <nil>
}
