package mcpttinfo_test

import (
	"errors"
	"fmt"
	"log"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

func ExampleParse() {
	info, err := mcpttinfo.Parse([]byte(`<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
		<session-type>prearranged</session-type>
		<mcptt-request-uri type="Normal"><mcpttURI>sip:fire@mc.example</mcpttURI></mcptt-request-uri>
	</mcptt-Params></mcpttinfo>`))
	if err != nil {
		log.Fatal(err)
	}
	emergency, err := info.Emergency.Or(false)
	if err != nil { // it is still encrypted
		log.Fatal(err)
	}
	fmt.Println(info.SessionType, info.RequestURI, emergency)
	// Output: prearranged sip:fire@mc.example false
}

func ExampleFind() {
	parts := []sipmsg.Part{ // from Message.Parts
		{Type: sipmsg.TypeMCDataInfo, Body: []byte(`<mcdatainfo><request-type>group-sds</request-type></mcdatainfo>`)},
	}
	fmt.Println(mcpttinfo.Find(parts, mcx.MCData))
	fmt.Println(mcpttinfo.Find(parts, mcx.MCPTT))
	// Output:
	// mcdata-info{request-type=group-sds} <nil>
	// <nil> <nil>
}

func ExampleInfo_Marshal() {
	info := mcpttinfo.Info{SessionType: mcpttinfo.Chat, Broadcast: optional.Of(true)}
	body, err := info.Marshal(nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s\n%s\n", mcpttinfo.MediaType(info.Service), body)
	// Output:
	// application/vnd.3gpp.mcptt-info+xml
	// <?xml version="1.0" encoding="UTF-8"?><mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params><session-type>chat</session-type><broadcast-ind>true</broadcast-ind></mcptt-Params></mcpttinfo>
}

func ExampleInfo_Decrypt() {
	key, _ := xmlsec.NewKey(1, []byte("a 128-bit secret"))
	hop, _ := xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{key}, ReadAs: "sip:ann@mc.example"})
	sent := mcpttinfo.Info{RequestURI: optional.Of[identity.URI]("sip:bob@mc.example")}
	body, _ := sent.Marshal(hop)

	info, err := mcpttinfo.Parse(body)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(info.IsEncrypted(), info.RequestURI)
	if info, err = info.Decrypt(hop); err != nil {
		log.Fatal(err)
	}
	fmt.Println(info.IsEncrypted(), info.RequestURI)

	_, err = info.Marshal(nil) // the next hop was forgotten
	fmt.Println(errors.Is(err, xmlsec.ErrExposed))
	// Output:
	// true (encrypted)
	// false sip:bob@mc.example
	// true
}

func ExampleInfo_Extension() {
	var info mcpttinfo.Info
	if err := info.SetExtension("user-requested-priority", optional.Of("3")); err != nil {
		log.Fatal(err)
	}
	fmt.Println(info.ExtensionNames(), info.Extension("user-requested-priority"), info.Extension("call-transfer-ind"))
	// Output: [user-requested-priority] 3 (absent)
}

func ExampleNewToken() {
	token := mcpttinfo.NewToken("eyJhbGciOi")
	fmt.Println(&mcpttinfo.Info{AccessToken: optional.Of(token)})
	fmt.Println(token.Reveal())
	// Output:
	// mcptt-info{mcptt-access-token=(hidden)}
	// eyJhbGciOi
}

func ExampleNewGroupKeys() {
	keys := mcpttinfo.NewGroupKeys(mcpttinfo.GroupKey{ID: "1", Payload: []byte{1, 26, 5}})
	fmt.Println(keys)
	fmt.Println(keys.All())
	// Output:
	// (hidden)
	// [{1 [1 26 5]}] <nil>
}
