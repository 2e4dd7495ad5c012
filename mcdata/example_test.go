package mcdata_test

import (
	"cmp"
	"fmt"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// A client sends "hello" to a group, and asks each recipient for a delivery report.
func ExampleOutgoing() {
	hello := mcdata.Outgoing{
		Group:    "sip:fire@mc.example",
		Payloads: []datamsg.Payload{datamsg.Text("hello")},
		Request:  datamsg.ReportDelivery,
		ID:       mcdata.NewID(), // the reports will bear it
	}
	msg, err := hello.Encode("sip:pf@mc.example", nil, time.Now())
	if err != nil {
		panic(err)
	}
	fmt.Println(msg.Method, msg.RequestURI)
	// Output: MESSAGE sip:pf@mc.example
}

// A client reads a message, reports its delivery, and answers it.
func ExampleReadMessage() {
	m, err := mcdata.ReadMessage(incoming(), nil)
	if err != nil {
		panic(err)
	}
	sender, group := m.From()
	fmt.Printf("%s says %q to %s\n", sender, m.Text(), group)

	for _, answer := range []mcdata.Outgoing{m.Notification(datamsg.Delivered), m.Reply(datamsg.Text("on my way"))} {
		msg, err := answer.Encode("sip:pf@mc.example", nil, time.Now())
		if err != nil {
			panic(err)
		}
		fmt.Println(msg.Method, "for", cmp.Or(answer.To, answer.Group))
	}
	// Output:
	// sip:ann@mc.example says "hello" to sip:fire@mc.example
	// MESSAGE for sip:ann@mc.example
	// MESSAGE for sip:fire@mc.example
}

// A message from ann to bob passes the three functions.
func ExamplePolicy() {
	policy, now := mcdata.Policy{Policy: procedure.Policy{PSI: "sip:pf@mc.example"}}, time.Now()
	msg := must(mcdata.Outgoing{To: "sip:bob@mc.example", Payloads: []datamsg.Payload{datamsg.Text("hello")}}.Encode(policy.PSI, nil, now))
	msg.Header.Add("P-Asserted-Identity", "<sip:ann@ims.example>") // as the SIP core does
	next := func(out procedure.Outcome) *mcdata.Message {
		fmt.Println(out.Send[0].Method, "to", out.Send[0].URI)
		return must(mcdata.ReadMessage(must(out.Send[0].Encode(nil)), nil))
	}

	m := next(policy.Originating(must(mcdata.ReadMessage(msg, nil)), mcdata.Facts{
		HostFacts:   emptyHost(),
		User:        procedure.Binding{ID: "sip:ann@mc.example", PublicID: "sip:ann@ims.example"},
		Profile:     &profile.Data{Rights: profile.Grant(profile.TransmitData)},
		Controlling: "sip:cf@mc.example",
	}))
	m = next(policy.Controlling(m, mcdata.ControllingFacts{HostFacts: emptyHost(), Functions: map[identity.Key]identity.URI{m.Target().Key(): policy.PSI}}))
	m = next(policy.Terminating(m, mcdata.Facts{HostFacts: emptyHost(), User: procedure.Binding{ID: "sip:bob@mc.example", PublicID: "sip:bob@ims.example"}}))
	fmt.Println(m.Text())
	// Output:
	// MESSAGE to sip:cf@mc.example
	// MESSAGE to sip:pf@mc.example
	// MESSAGE to sip:bob@ims.example
	// hello
}

// Ann's text goes to the other affiliated members. Cat is a member, but is not affiliated.
func ExamplePolicy_Controlling() {
	brigade := group.New("sip:fire@mc.example", "sip:ann@mc.example", "sip:bob@mc.example", "sip:cat@mc.example")
	server := mcdata.Policy{Policy: procedure.Policy{PSI: "sip:pf@mc.example"}}
	owner := mcdata.Policy{Policy: procedure.Policy{PSI: "sip:cf@mc.example"}}
	now := time.Now()

	hello := mcdata.Outgoing{Group: brigade.ID, Client: "urn:radio:1", Payloads: []datamsg.Payload{datamsg.Text("hello")}, Request: datamsg.ReportDelivery}
	msg := must(hello.Encode(server.PSI, nil, now))
	msg.Header.Add("P-Asserted-Identity", "<sip:ann@ims.example>") // as the SIP core does
	passed := server.Originating(must(mcdata.ReadMessage(msg, nil)), mcdata.Facts{
		HostFacts: emptyHost(), User: procedure.Binding{ID: "sip:ann@mc.example", PublicID: "sip:ann@ims.example"}, Controlling: owner.PSI,
	})

	host := emptyHost()
	for _, user := range []identity.URI{"sip:ann@mc.example", "sip:bob@mc.example"} {
		member := registration.Membership{Service: mcx.MCData, Group: brigade.ID, User: user, Function: server.PSI, Clients: []pidf.ClientID{"urn:radio:1"}}
		host.Stored.Apply(registration.Policy{}.Restore(member, host).Changes...)
	}

	out := owner.Controlling(must(mcdata.ReadMessage(must(passed.Send[0].Encode(nil)), nil)), mcdata.ControllingFacts{HostFacts: host, Group: brigade})
	fmt.Println(out.Verdict.Status)
	for _, request := range out.Send {
		fmt.Println("a copy for", must(mcdata.ReadMessage(must(request.Encode(nil)), nil)).Recipient())
	}
	// Output:
	// 202 Accepted
	// a copy for sip:bob@mc.example
}

// incoming returns ann's "hello" to a group, as a member's client gets it.
func incoming() *sipmsg.Message {
	signalling := datamsg.Message{Type: datamsg.SDS, Time: time.Now(), ID: datamsg.NewUUID(), Request: optional.Of(datamsg.ReportDelivery)}
	content := datamsg.Message{Type: datamsg.Data, Payloads: []datamsg.Payload{datamsg.Text("hello")}}
	return must(mcxtest.ParticipatingPeer().ServiceRequest(sipmsg.MESSAGE, mcx.MCData).ForService(mcx.ICSIMCDataSDS).
		About("sip:bob@mc.example").CalledBy("sip:ann@mc.example").
		WithInfo(func(info *mcpttinfo.Info) {
			info.RequestType, info.CallingGroup = mcpttinfo.GroupSDS, optional.Of(mcxtest.ID("fire"))
		}).
		WithPart(sipmsg.TypeMCDataSignalling, string(must(signalling.Marshal()))).
		WithPart(sipmsg.TypeMCDataPayload, string(must(content.Marshal()))).Encode())
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
