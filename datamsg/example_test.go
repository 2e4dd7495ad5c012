package datamsg_test

import (
	"fmt"
	"time"

	"github.com/mcx/mcx/datamsg"
)

func ExampleParse() {
	m, err := datamsg.Parse([]byte("\x03\x01\x78\x00\x06\x01hello"))
	if err != nil {
		panic(err)
	}
	fmt.Println(m.Type, m.Payloads)

	_, err = datamsg.Parse([]byte("\x03\x01\x78\x00\x06\x01hel"))
	fmt.Println(err)
	// Output:
	// data payload [text "hello"]
	// malformed: offset 2: Payload is cut short
}

func ExampleMessage_Marshal() {
	m := datamsg.Message{Type: datamsg.Data, Payloads: []datamsg.Payload{datamsg.Status(3)}}
	data, err := m.Marshal()
	fmt.Printf("% x %v\n", data, err)
	// Output: 03 01 78 00 03 06 00 03 <nil>
}

func ExampleMetadata() {
	m := datamsg.NewMetadata("floor plan.png", 48_000, time.Time{})
	fmt.Println(m)
	fmt.Println(m.Size())
	// Output:
	// file-selector:name:"floor plan.png" size:48000
	// 48000 true
}

// Peek is enough for a server that only relays a message.
func ExamplePeek() {
	fmt.Println(datamsg.Peek([]byte("\x03\x01\x78\x00\x06\x01hello")))
	// Output: data payload false
}
