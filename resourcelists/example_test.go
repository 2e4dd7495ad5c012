package resourcelists_test

import (
	"fmt"
	"log"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

func ExampleParse() {
	doc, err := resourcelists.Parse([]byte(`<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>
		<entry uri="sip:bob@mc.example"/>
		<list name="night"><entry uri="sip:cat@mc.example"/></list>
	</list></resource-lists>`))
	if err != nil {
		log.Fatal(err)
	}
	targets, err := doc.Targets()
	fmt.Println(targets.URIs, err)
	// Output: [sip:bob@mc.example sip:cat@mc.example] <nil>
}

func ExampleNew() {
	body, err := resourcelists.New("sip:bob@mc.example").Marshal(nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s\n", body)
	// Output: <?xml version="1.0" encoding="UTF-8"?><resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list><entry uri="sip:bob@mc.example"/></list></resource-lists>
}

func ExampleFind() {
	body, _ := resourcelists.New("sip:bob@mc.example").Marshal(nil)
	parts := []sipmsg.Part{{Type: sipmsg.TypeResourceLists, Body: body}} // from Message.Parts
	doc, err := resourcelists.Find(parts)
	if err != nil {
		log.Fatal(err)
	}
	targets, err := doc.Targets()
	fmt.Println(targets.URIs, err)
	// Output: [sip:bob@mc.example] <nil>
}

func ExampleFindTargets() {
	key, _ := xmlsec.NewKey(1, []byte("a 128-bit secret"))
	hop, _ := xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{key}, ReadAs: "sip:ann@mc.example"})
	body, err := resourcelists.AppendTargets(nil, resourcelists.Targets{URIs: []identity.URI{"sip:bob@mc.example"}}, hop)
	if err != nil {
		log.Fatal(err)
	}
	parts := []sipmsg.Part{{Type: sipmsg.TypeResourceLists, Body: body}}
	targets, err := resourcelists.FindTargets(parts, hop)
	fmt.Println(targets.URIs, targets.Decrypted, err)
	_, err = resourcelists.FindTargets(parts, nil)
	fmt.Println(err)
	// Output:
	// [sip:bob@mc.example] true <nil>
	// unable to decrypt: a URI is encrypted, and the hop has no key
}

func ExampleResolve() {
	body, _ := resourcelists.New("sip:bob@mc.example").Marshal(nil)
	parts := []sipmsg.Part{{Type: sipmsg.TypeResourceLists, ID: "list@radio7", Body: body}}
	doc, _, err := resourcelists.Resolve(parts, "cid:list%40radio7")
	if err != nil {
		log.Fatal(err)
	}
	targets, err := doc.Targets()
	fmt.Println(targets.URIs, err)
	_, _, err = resourcelists.Resolve(parts, "cid:other@radio7")
	fmt.Println(err)
	// Output:
	// [sip:bob@mc.example] <nil>
	// no targets: no body has the Content-ID that the cid URL names
}

func ExampleDocument_Entries() {
	doc := resourcelists.Document{Lists: []resourcelists.List{{Items: []resourcelists.Item{
		resourcelists.Entry{URI: "sip:bob@mc.example", Copy: resourcelists.To},
		resourcelists.Entry{URI: "sip:cat@mc.example", Copy: resourcelists.BCC},
	}}}}
	for entry := range doc.Entries() {
		fmt.Println(entry.Copy, entry.URI)
	}
	// Output:
	// to sip:bob@mc.example
	// bcc sip:cat@mc.example
}

func ExampleDocument_Decrypt() {
	key, _ := xmlsec.NewKey(1, []byte("a 128-bit secret"))
	hop, _ := xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{key}, ReadAs: "sip:ann@mc.example"})
	body, _ := resourcelists.New("sip:bob@mc.example").Marshal(hop)

	doc, err := resourcelists.Parse(body)
	if err != nil {
		log.Fatal(err)
	}
	_, err = doc.Targets()
	fmt.Println(err)
	if doc, err = doc.Decrypt(hop); err != nil {
		log.Fatal(err)
	}
	targets, err := doc.Targets()
	fmt.Println(targets.URIs, err)
	// Output:
	// the value is still encrypted
	// [sip:bob@mc.example] <nil>
}
