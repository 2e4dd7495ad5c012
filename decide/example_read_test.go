package decide_test

import (
	"fmt"
	"log"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A call that came protected goes on only to a hop with a key, or to one that the
// host declares to be in clear.
func ExampleReadCall_protected() {
	csk, _ := xmlsec.ParseKey("20000001", "00112233445566778899aabbccddeeff")
	spk, _ := xmlsec.ParseKey("30000001", "ffeeddccbbaa99887766554433221100")
	client, _ := xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{csk}, ReadAs: "sip:ann@mc.example"})
	peer, _ := xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{spk}, ReadAs: "sip:groups@mc.example", WriteAs: "sip:pf@mc.example"})
	chat := &mcpttinfo.Info{SessionType: mcpttinfo.Chat, RequestURI: optional.Of[identity.URI]("sip:fire@mc.example")}
	msg, _ := (&decide.Call{Info: chat, Refer: &decide.Refer{}}).Encode("sip:session-7@mc.example", client)

	call, err := decide.ReadCall(msg, client)
	if err != nil {
		log.Fatal(err)
	}
	v := decide.Policy{PSI: "sip:pf@mc.example"}.Originating(call, decide.OriginatingFacts{
		Caller: decide.Binding{ID: "sip:ann@mc.example", PublicID: "tel:+15550101"}, Controlling: "sip:groups@mc.example",
		Session: decide.Session{Owner: "sip:ann@mc.example"},
	})
	for _, next := range []*xmlsec.Hop{peer, xmlsec.Clear(), nil} {
		_, err := v.Invite.Encode(next)
		fmt.Println(err == nil)
	}
	// Output:
	// true
	// true
	// false
}

func ExampleReadInvitation_byHand() {
	msg, _ := sipmsg.Parse([]byte(`INVITE sip:pf@mc.example SIP/2.0
Priv-Answer-Mode: Manual
Content-Type: application/vnd.3gpp.mcptt-info+xml

<mcpttinfo><mcptt-Params>
  <session-type>first-to-answer</session-type>
  <mcptt-request-uri>sip:bob@mc.example</mcptt-request-uri>
</mcptt-Params></mcpttinfo>`))
	call, err := decide.ReadInvitation(msg, nil)
	fmt.Println(call.Callee(), call.AnswerMode.Priv, err)
	// Output: sip:bob@mc.example Manual <nil>
}

func ExampleReadResponse() {
	msg, _ := sipmsg.Parse([]byte("SIP/2.0 302 Moved Temporarily\nContact: <sip:groups2@mc.example>\n\n"))
	response, err := decide.ReadResponse(msg, nil)
	fmt.Println(response.Status, response.Contact.URI, err)
	// Output: 302 Moved Temporarily sip:groups2@mc.example <nil>
}

func ExampleReadInfo() {
	msg, _ := sipmsg.Parse([]byte(`INFO sip:pf@mc.example SIP/2.0
Content-Type: application/vnd.3gpp.mcptt-info+xml

<mcpttinfo><mcptt-Params><alert-ind>false</alert-ind></mcptt-Params></mcpttinfo>`))
	fmt.Println(decide.ReadInfo(msg, nil))
	// Output: mcptt-info{alert-ind=false} <nil>
}
