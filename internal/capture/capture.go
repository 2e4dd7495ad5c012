// Package capture finds the SIP messages in a packet capture, a log or a paste.
//
// It reads a stream, holds a bounded amount of it, and gives each message as wire
// text for sipmsg.Parse. What is damaged is reported and passed over.
package capture

import (
	"net/netip"
	"strconv"
	"time"
)

// A Message is the wire text of one SIP message, and what the capture says about it.
// What the capture does not say is zero.
type Message struct {
	Wire     []byte // valid only until the function that gets it returns
	Position Position

	Time                time.Time // in UTC, which is also assumed where a log names no zone
	Source, Destination netip.AddrPort

	// Incomplete says that the capture lost the message's end. That is no fault of its sender.
	Incomplete bool
}

// A Position is a place in the input: a packet's number, or a line's. Both count from 1.
type Position struct{ Packet, Line int }

func (p Position) String() string {
	if p.Packet > 0 {
		return "packet " + strconv.Itoa(p.Packet)
	}
	return "line " + strconv.Itoa(p.Line)
}
