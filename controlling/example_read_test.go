package controlling_test

import (
	"errors"
	"fmt"
	"log"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// What is read tells the host whose facts to look up.
func ExampleReadInvite() {
	msg := mcxtest.ParticipatingPeer().Invite(mcpttinfo.Chat, "sip:ann@mc.example", "sip:fire@mc.example").Build(nil)
	request, err := controlling.ReadInvite(msg, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(request.Sender(), request.Group())
	// Output: sip:ann@mc.example sip:fire@mc.example
}

// A re-INVITE that says nothing of an emergency, such as a session refresh, is left to the
// host.
func ExampleReadReInvite() {
	refresh := mcxtest.ParticipatingPeer().Invite(mcpttinfo.Chat, "sip:ann@mc.example", "sip:fire@mc.example").InDialog()
	_, err := controlling.ReadReInvite(refresh.Build(nil), nil)
	fmt.Println(errors.Is(err, procedure.ErrOtherProcedure))

	request, err := controlling.ReadReInvite(refresh.Emergency().Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(request.Sender(), request.Info.Emergency)
	// Output:
	// true
	// sip:ann@mc.example true
}

// The host looks up the group's document, and the sender's profile.
func ExampleReadAlert() {
	msg := mcxtest.ParticipatingPeer().ServiceRequest(sipmsg.MESSAGE, mcx.MCPTT).CalledBy("sip:ann@mc.example").About("sip:fire@mc.example").
		WithInfo(func(info *mcpttinfo.Info) { info.Alert = optional.Of(true) }).Build(nil)
	request, err := controlling.ReadAlert(msg, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(request.Sender(), request.Group())
	// Output: sip:ann@mc.example sip:fire@mc.example
}

// An UPDATE with an offer changes the media of a call.
func ExampleReadSessionChange() {
	msg := mcxtest.ParticipatingPeer().Request(sipmsg.UPDATE).WithSDP(mcxtest.Offer).InDialog().Build(nil)
	request, err := controlling.ReadSessionChange(msg, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(request.SDP == mcxtest.Offer)
	// Output: true
}

// A broken body does not keep a call from ending.
func ExampleReadBye() {
	msg := mcxtest.ParticipatingPeer().Request(sipmsg.BYE).InDialog().WithPart(sipmsg.TypeMCPTTInfo, "<broken").Build(nil)
	_, err := controlling.ReadBye(msg, nil)
	fmt.Println(err)
	// Output: <nil>
}

// Ann asks bob to call her back. The list names the recipient.
func ExampleReadRelayed() {
	draft := mcxtest.ParticipatingPeer().ServiceRequest(sipmsg.MESSAGE, mcx.MCPTT).WithTargets("sip:bob@mc.example")
	draft.Info = decide.NewRelayed(mcpttinfo.CallBack, "sip:bob@mc.example", "").Info
	request, err := controlling.ReadRelayed(draft.CalledBy("sip:ann@mc.example").Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(request.Sender(), request.Targets)
	// Output: sip:ann@mc.example [sip:bob@mc.example]
}
