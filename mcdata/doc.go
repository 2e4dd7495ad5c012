// Package mcdata holds the procedures of MCData's short data service (SDS) and file
// distribution (FD) by SIP MESSAGE (TS 24.282 9.2.2, 10.2.4 and 12.2), at all three
// functions and on the client.
//
//	hello := mcdata.Outgoing{Group: fire, Payloads: []datamsg.Payload{datamsg.Text("hello")}, Request: datamsg.ReportDelivery}
//	msg, err := hello.Encode(psi, hop, time.Now())
//
// Short data is a text, a status, a link or a position, for one user or a group. File
// distribution sends the URL of a file that its sender has uploaded.
//
// Wherever such a MESSAGE arrives, [ReadMessage] reads it. It first passes
// [Policy.Originating] at its sender's own server, the participating function. Then
// [Policy.Controlling] checks it against the group and makes a copy for each recipient, and
// [Policy.Terminating] passes that on at the recipient's server. A notification, which
// reports what has become of a message, takes the same way back. On a client,
// [Message.Notification] makes one, and [Message.Reply] makes an answer.
//
// # What is stored
//
// The controlling function keeps each message that notifications may follow, and a participating
// function holds a message while it may have to deliver it again. One sender can fill neither
// store. Give the events of the area "mcdata" to [Policy.Event], and those of "mcdata-controlling"
// to [Policy.ControllingEvent].
//
// A note of the kind "file" says that a message needs the file at its "url" no longer. Delete the
// file, unless another message still announces it. The URL is the sender's word, so check that it
// is yours.
//
// # When a message does not arrive
//
// A 202 says that the controlling function has taken a message. A sender who needs to know
// more asks for a notification, and is then told of each recipient whom the short data has
// not reached.
//
// # Limits of the standard
//
// A hop's key protects the XML bodies, and not the binary parts, which hold the text.
// Those pass every function byte for byte, so protect them end to end or use TLS. A file's
// size is its sender's word, unless the host knows the file. Storing and serving files is
// the host's, and there is no MSRP here.
//
// These procedures rest on second-hand notes of the specification. The conformance pages
// under docs/ list where we had to choose.
package mcdata
