package floor_test

import (
	"fmt"
	"log"
	"time"

	"github.com/mcx/mcx/floor"
)

func ExampleServer() {
	const ann, bob, cat = 1, 2, 3
	now := time.Now()
	server := floor.NewServer(now, floor.Config{})
	server.Join(now, ann, floor.Participant{ID: "sip:ann@example.org", AudioSSRC: 101}, false)
	server.Join(now, bob, floor.Participant{ID: "sip:bob@example.org", AudioSSRC: 102}, false)
	server.Join(now, cat, floor.Participant{ID: "sip:cat@example.org", AudioSSRC: 103}, false)

	// A real program also sends what Join returns, and writes each message to
	// each recipient's port with Message.Append.
	show := func(out floor.Output) {
		for _, send := range out.Sends {
			fmt.Printf("%v to %v: %v\n", send.Message.Type, send.To, send.Why)
		}
	}
	show(server.Receive(now, ann, &floor.Message{Type: floor.Request}))
	show(server.Receive(now, bob, &floor.Message{Type: floor.Request}))

	forward, _ := server.RTP(now, ann, 33)
	fmt.Println("Ann is heard:", forward)

	due, _ := server.Due()
	show(server.Tick(due))
	// Output:
	// Floor Granted to [1]: the floor was idle (TS 24.380 6.3.4.3.3)
	// Floor Taken to [2 3]: the floor was idle (TS 24.380 6.3.4.3.3)
	// Floor Deny to [2]: another has the floor, and the participant did not negotiate queueing (TS 24.380 6.3.5.4.4)
	// Ann is heard: true
	// Floor Idle to [1 2 3]: the talker has been silent for T1 (TS 24.380 6.3.4.4.3)
}

func ExampleClient() {
	now := time.Now()
	client := floor.NewClient(floor.ClientConfig{SSRC: 7})
	client.Start(now, floor.Setup{})
	fmt.Println(client.Press(now, floor.Talk{}).Sends[0].Type)

	out := client.Receive(now, &floor.Message{Type: floor.Deny, Cause: floor.DenyQueueFull})
	if notice := out.Notices[0]; notice.Kind == floor.NoticeDenied {
		fmt.Println("denied:", notice.Message.Reason())
	}
	// Output:
	// Floor Request
	// denied: the queue is full
}

func ExampleSession() {
	now := time.Now()
	server := floor.NewSession("sip:session-1@example.org", floor.Timers{})
	out, err := server.Invite(now, floor.Message{SessionType: floor.SessionPrivate, Session: "sip:call-1@example.org", InvitingUser: "sip:ann@example.org"})
	if err != nil {
		log.Fatal(err)
	}

	var radio floor.ClientSession
	reply := radio.Receive(out.Send, func(connect *floor.Message) floor.ReasonCode {
		fmt.Println("a call from", connect.InvitingUser)
		return floor.Accepted
	})
	fmt.Println("accepted:", server.Receive(now, reply.Send).Accepted)
	// Output:
	// a call from sip:ann@example.org
	// accepted: true
}

func ExampleParse() {
	messages, err := floor.Parse([]byte("\x80\xcc\x00\x03\x00\x00\x00\x07MCPT\x00\x02\x05\x00"))
	if err != nil {
		log.Fatal(err)
	}
	m := messages[0]
	fmt.Println(m.Type, m.Priority, m.Has(floor.FieldLocation))
	// Output: Floor Request 5 false
}

func ExampleMessage_Unmarshal() {
	// A receiver report, and then a Floor Release.
	datagram := []byte("\x80\xc9\x00\x01\x00\x00\x00\x07" + "\x84\xcc\x00\x02\x00\x00\x00\x07MCPT")
	var m floor.Message // one serves every datagram of a socket
	for len(datagram) > 0 {
		var err error
		if datagram, err = m.Unmarshal(datagram); err == nil {
			fmt.Println(m.Type)
		}
	}
	// Output: Floor Release
}

func ExampleMessage_Append() {
	deny := floor.Message{Type: floor.Deny, Cause: floor.DenyReceiveOnly, Indicator: floor.IndicatorBroadcast}
	for _, to := range []floor.Receiver{{SSRC: 1}, {SSRC: 2, Old: true}} {
		packet, err := deny.Append(nil, to)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%x\n", packet)
	}
	// Output:
	// 83cc0004000000014d435054020200050d024000
	// 83cc0003000000024d43505402020005
}
