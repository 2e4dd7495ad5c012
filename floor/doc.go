// Package floor decides who may talk in a push-to-talk call (3GPP TS 24.380).
//
// Call [NewServer] for each call, and [Server.Join] for each participant. Read
// each datagram with [Message.Unmarshal], give it to [Server.Receive], and send
// what the [Output] lists with [Message.Append].
package floor
