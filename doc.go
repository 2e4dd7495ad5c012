// Package mcx is a library of MCPTT and MCData protocol primitives (3GPP TS 24.379,
// TS 24.282 and TS 24.484), for SIP servers and their tests. A server's work on a
// call is four steps:
//
//	msg, err := sipmsg.Parse(wire)             // read; or sipmsg.From(req), for sipgo or gosip
//	user := lookUp(msg.AssertedIdentities())   // look up, in your own store
//	call, err := decide.ReadCall(msg, userHop) // nil without protection
//	v := policy.Originating(call, facts)       // decide: a pure function
//	invite, err := v.Invite.Encode(nextHop)    // encode, if v.Allowed
//
// Send v.Reply(msg) unless it is nil. For an error, policy.Refusal(err) is the verdict.
//
// This package holds only what all the others share: [Service], [ErrMalformed] and
// [ErrTooLarge]. The rest is found by task.
//
// # Decide in a server
//
// A participating function is the server that a radio talks to. A controlling function
// runs a call or owns a group. Each procedure gives the exact refusal or the whole
// requests to send on, what to store, and the steps that led there.
//
//   - [github.com/mcx/mcx/registration]: log in, join groups, take an alias
//   - [github.com/mcx/mcx/decide]: a participating function's calls, alerts and
//     dispatcher's services
//   - [github.com/mcx/mcx/controlling]: group calls, private calls and emergencies
//   - [github.com/mcx/mcx/mcdata]: short messages and files
//   - [github.com/mcx/mcx/positioning]: where users are, and how they report it
//   - [github.com/mcx/mcx/gateway]: the messages between two systems
//   - [github.com/mcx/mcx/procedure]: the verdict, the outcome and the policy that all share
//
// Apart from Originating and a gateway's, each decision returns a procedure.Outcome. The
// example of that package has the one loop that carries out any of them. These do it for you:
//
//   - [github.com/mcx/mcx/host]: all procedures behind one Receive, on any store
//   - [github.com/mcx/mcx/host/sqlstore]: that store in SQLite or PostgreSQL
//   - [github.com/mcx/mcx/host/storetest]: the test for a store of your own
//   - [github.com/mcx/mcx/memhost]: that host on a store in memory
//
// The procedures take these:
//
//   - [github.com/mcx/mcx/sipmsg]: a message of any SIP stack
//   - [github.com/mcx/mcx/identity]: the key to look a user up by
//   - [github.com/mcx/mcx/profile]: a user's rights, lists and limits
//   - [github.com/mcx/mcx/group]: a group's members and rules
//   - [github.com/mcx/mcx/serviceconfig]: a system's priorities and limits
//   - [github.com/mcx/mcx/directory]: users in memory, for a small server
//
// # Test a policy
//
// A call, a profile and the facts can all be literals, so a test needs no SIP and
// no XML. For whole messages and one-line assertions, use
// [github.com/mcx/mcx/mcxtest].
//
// # Build a request as a client
//
// Decide's Call.Encode writes an INVITE or a REFER, and warning.Find reads the code
// of a refusal. The example of Call.Encode makes a protected emergency call. A
// registration.Account logs in, a decide.Distress raises an alarm, and an
// mcdata.Outgoing sends a text.
//
// # Read or write one body or header
//
// Each of these is useful alone:
//
//   - [github.com/mcx/mcx/mcpttinfo]: mcptt-info and mcdata-info
//   - [github.com/mcx/mcx/resourcelists]: the list of a call's targets
//   - [github.com/mcx/mcx/location]: reports, requests and configurations
//   - [github.com/mcx/mcx/refer]: a REFER, with what its URIs embed
//   - [github.com/mcx/mcx/pidf]: affiliations and functional aliases
//   - [github.com/mcx/mcx/datamsg]: MCData's binary messages
//   - [github.com/mcx/mcx/floor]: floor control's packets, and who may talk
//   - [github.com/mcx/mcx/media]: where a call's packets go, for a host's media plane
//   - [github.com/mcx/mcx/sdp]: the codecs and floor control of an offer
//   - [github.com/mcx/mcx/answermode]: Answer-Mode and poc-settings
//   - [github.com/mcx/mcx/warning]: the Warning header and its codes
//
// # Encrypt and sign
//
// A Hop of [github.com/mcx/mcx/xmlsec] holds the keys between two
// neighbours. Every function that reads or writes protected XML takes one.
//
// # Conventions
//
// Parse takes bytes or a string, and Marshal or String gives them. Read takes a
// message or its header, and Encode gives a message. Find picks from the parts or
// fields of a message, or from the stored values, and it is no error if there is nothing.
//
// An error about a format or a limit wraps [ErrMalformed] or [ErrTooLarge], and one
// about protection an error of xmlsec. Any other is a mistake of the calling
// program, which decide answers with 500.
//
// What may be missing is an optional.Value, which is absent, clear or still
// encrypted, unless its type has an empty value already.
//
// Forgetting is safe: the zero verdict refuses, a nil profile grants no right, and
// a nil hop does not write what came encrypted. No key or access token shows in an
// error, a trace or a printed value.
package mcx
