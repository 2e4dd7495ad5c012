package pidf_test

import (
	"fmt"
	"log"

	"github.com/mcx/mcx/pidf"
)

func ExampleParse() {
	doc, err := pidf.Parse([]byte(`
		<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:a="urn:3gpp:ns:mcpttPresInfo:1.0" entity="sip:ann@mc.example">
		  <tuple id="urn:uuid:1"><status>
		    <a:affiliation group="sip:fire@mc.example" status="affiliated"/>
		    <a:affiliation group="sip:rescue@mc.example" status="affiliating"/>
		  </status></tuple>
		</presence>`))
	if err != nil {
		log.Fatal(err)
	}
	for _, item := range doc.Tuples[0].Items {
		fmt.Println(doc.Tuples[0].Client(), item.Group, item.Status)
	}
	// Output:
	// urn:uuid:1 sip:fire@mc.example affiliated
	// urn:uuid:1 sip:rescue@mc.example affiliating
}

func ExampleDocument_Marshal() {
	doc := pidf.Document{
		Kind: pidf.Aliases, Entity: "sip:ann@mc.example", PID: "p1",
		Tuples: []pidf.Tuple{{ID: "urn:uuid:1", Items: []pidf.Item{{Alias: "sip:chief@mc.example"}}}},
	}
	body, err := doc.Marshal(nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s\n", body)
	// Output:
	// <?xml version="1.0" encoding="UTF-8"?><presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:mcpttPIFA10="urn:3gpp:ns:mcpttPresInfoFA:1.0" entity="sip:ann@mc.example"><tuple id="urn:uuid:1"><status><mcpttPIFA10:functionalAlias functionalAliasID="sip:chief@mc.example"/></status></tuple><mcpttPIFA10:p-id-fa>p1</mcpttPIFA10:p-id-fa></presence>
}

func ExampleDocument_OfUser() {
	doc := pidf.Document{Entity: "sip:fire@mc.example", Tuples: []pidf.Tuple{
		{ID: "sip:ann@mc.example", Items: []pidf.Item{{Client: "urn:uuid:1"}}},
		{ID: "sip:bob@mc.example", Items: []pidf.Item{{Client: "urn:uuid:2"}}},
	}}
	tuple, found := doc.OfUser("sip:bob@MC.example")
	fmt.Println(found, tuple.Items[0].Client)
	// Output: true urn:uuid:2
}

func ExampleParseFilter() {
	body, err := (&pidf.Filter{Tuples: []string{"urn:uuid:1"}}).Marshal(nil)
	if err != nil {
		log.Fatal(err)
	}
	filter, err := pidf.ParseFilter(body)
	fmt.Println(filter.Tuples, err)
	// Output: [urn:uuid:1] <nil>
}
