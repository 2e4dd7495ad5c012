package xmlsec_test

import (
	"errors"
	"fmt"
	"log"

	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// exampleHop is the hop of the NewHop example.
func exampleHop() *xmlsec.Hop {
	key, _ := xmlsec.NewKey(0x20000001, []byte("sixteen byte key"))
	hop, _ := xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{key}, ReadAs: "sip:ann@mc.example"})
	return hop
}

func ExampleNewHop() {
	csk := []byte("sixteen byte key") // from key management
	key, err := xmlsec.NewKey(0x20000001, csk)
	if err != nil {
		log.Fatal(err)
	}
	hop, err := xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{key}, ReadAs: "sip:ann@mc.example"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(hop)
	// Output: encrypted and signed hop
}

// Between servers each side writes with keys derived from its own identity.
// During a change of keys the new one comes first, and the old one is still read.
func ExampleNewHop_betweenServers() {
	current, _ := xmlsec.NewKey(2, []byte("this month's SPK"))
	previous, _ := xmlsec.NewKey(1, []byte("last month's SPK"))
	hop, err := xmlsec.NewHop(xmlsec.Config{
		Keys:    []xmlsec.Key{current, previous},
		ReadAs:  "sip:controlling@partner.example",
		WriteAs: "sip:pf@mc.example",
	})
	fmt.Println(hop, err)
	// Output: encrypted and signed hop <nil>
}

func ExampleNewKey() {
	key, _ := xmlsec.NewKey(0x20000001, []byte("sixteen byte key"))
	fmt.Printf("%#v has the ID %s\n", key, key.ID())

	_, err := xmlsec.NewKey(7, make([]byte, 32))
	fmt.Println(err)
	// Output:
	// key 20000001 has the ID 20000001
	// malformed: key 00000007 has 256 bits, and only 128-bit keys are supported
}

func ExampleKey_Derive() {
	key, _ := xmlsec.NewKey(0x20000001, []byte("sixteen byte key"))
	confidentiality, integrity, err := key.Derive("sip:ann@mc.example")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%x\n%x\n", confidentiality, integrity)
	// Output:
	// 2be2b272e70a03c12854a103082c3790
	// 2d69b8e6fe35c27e456210a187c2d5f4
}

func ExampleClear() {
	hop := xmlsec.Clear()
	fmt.Println(hop, hop.Encrypts())
	// Output: hop without keys false
}

func ExampleHop_EncryptElement() {
	hop := exampleHop()
	encrypted, err := hop.EncryptElement([]byte("<mcpttBoolean>true</mcpttBoolean>"))
	if err != nil {
		log.Fatal(err)
	}
	plaintext, err := hop.DecryptElement(encrypted)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.14s holds %s\n", encrypted, plaintext)
	// Output: <EncryptedData holds <mcpttBoolean>true</mcpttBoolean>
}

func ExampleHop_DecryptElement() {
	_, err := exampleHop().DecryptElement([]byte(`<EncryptedData xmlns="http://www.w3.org/2001/04/xmlenc#">
  <CipherData><CipherValue>bm90IHdoYXQgQW5uIGVuY3J5cHRlZCwgYXQgYWxs</CipherValue></CipherData>
</EncryptedData>`))
	fmt.Println(errors.Is(err, xmlsec.ErrDecrypt), err)
	// Output: true unable to decrypt: the key is wrong or the ciphertext was changed
}

func ExampleHop_EncryptURI() {
	hop := exampleHop()
	encrypted, err := hop.EncryptURI("sip:bo@mc.example")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(xmlsec.IsEncryptedURI(encrypted))
	fmt.Println(hop.DecryptURI(encrypted))
	// Output:
	// true
	// sip:bo@mc.example <nil>
}

func ExampleHop_DecryptURI() {
	// A clear URI needs no key, so a reader can pass every URI through.
	var hop *xmlsec.Hop
	fmt.Println(hop.DecryptURI("sip:bo@mc.example"))
	// Output: sip:bo@mc.example <nil>
}

func ExampleHop_Sign() {
	parts, err := exampleHop().Sign([]sipmsg.Part{
		{Type: sipmsg.TypeSDP, Body: []byte("v=0\r\n")},
		{Type: sipmsg.TypeMCPTTInfo, Body: []byte("<mcpttinfo/>")},
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, p := range parts {
		fmt.Printf("%s %q\n", p.Type, p.ID)
	}
	// Output:
	// application/sdp ""
	// application/vnd.3gpp.mcptt-info+xml "part2@mcx.invalid"
	// application/vnd.3gpp.mcptt-signed+xml ""
}

func ExampleHop_Verify() {
	hop := exampleHop()
	parts, err := hop.Sign([]sipmsg.Part{{Type: sipmsg.TypeMCPTTInfo, Body: []byte("<mcpttinfo/>")}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(hop.Verify(parts))
	parts[0].Body = []byte("<mcpttinfo />")
	fmt.Println(hop.Verify(parts))
	// Output:
	// <nil>
	// integrity check failed: the application/vnd.3gpp.mcptt-info+xml part was changed
}

func ExampleParseKey() {
	fmt.Println(xmlsec.ParseKey("20000001", "00112233445566778899aabbccddeeff"))
	_, err := xmlsec.ParseKey("20000001", "no hex")
	fmt.Println(err)
	// Output:
	// key 20000001 <nil>
	// malformed: the key is not in hexadecimal
}
