// Package floor decides who may talk in a push-to-talk call. Call [NewServer]
// for each call, and [Server.Join] for each participant. Read each datagram
// with [Message.Unmarshal], give it to [Server.Receive], and write what the
// [Output] lists with [Message.Append]. Ask [Server.RTP] before forwarding
// speech, and call [Server.Tick] at the time that [Server.Due] names.
//
// The floor is the permission to speak, which one participant has at a time.
// Clients ask for it, and the server grants, denies and revokes it, with RTCP
// packets on a UDP port beside that of the speech. All this is on-network floor
// control of 3GPP TS 24.380, whose clauses the comments cite. An implicit
// request is one that a SIP INVITE makes in its SDP, in place of a packet.
//
//   - [Message] is any packet, and [Parse] reads a whole datagram.
//   - [Server] is the controlling function's side of a call, and [Client] a radio's.
//   - [Session] and [ClientSession] are the two sides of a pre-established
//     session, on which Connect and Disconnect packets start and end calls.
//
// The machines read no clock, open no socket and start no goroutine. Each input
// takes the time and returns what to do, with the [Rule] that says why.
//
// Left out are dual floor, several talkers at once, MBMS, off-network use and
// the non-controlling function. Their MCPT messages are read and written, but
// no machine acts on them. Protection is left to the caller, who must decrypt
// SRTCP before reading it.
package floor
