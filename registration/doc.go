// Package registration holds what a radio does before its first call, for MCPTT and
// MCData: it logs in, affiliates to groups, takes functional aliases, and opens
// pre-established sessions (TS 24.379 clauses 7 to 9A, and their twins in TS 24.282).
// These procedures make the facts that every other decision rests on.
//
//	request, err := registration.ReadLogIn(msg, hop)
//	if token, ok := request.Token(mcx.MCPTT); ok {
//		facts.Bearers[mcx.MCPTT] = validate(token) // yours
//	}
//	outcome := policy.LogIn(request, facts)
//
// Logging in binds a user to a client, which is one device, and to the public identity
// that the SIP core knows it by. A client that is affiliated to a group takes part in its
// traffic. A functional alias is a role, such as a train's driver, that a user takes for a
// time. A pre-established session has its media set up before any call.
//
// At the participating function, which is the user's own server:
//
//   - Log-in, settings, refresh and log-off, by PUBLISH or by a third-party REGISTER:
//     [ReadLogIn], [Policy.LogIn].
//   - A PUBLISH or SUBSCRIBE about affiliations or aliases: [ReadPresence],
//     [Policy.Presence], and [Policy.PeerPresence] for one from another server.
//   - Pre-established sessions: [ReadSession], [Policy.OpenSession]. Package decide takes
//     what happens in one.
//   - Every event of the area "registration": [Policy.Event]. These are the timers, the owners'
//     responses, lost dialogs, and the calls that affiliate their callers.
//   - An administrator steps in: [Policy.LogOff].
//
// The owner of a group or an alias is the controlling function that keeps it. It decides requests
// with [Policy.Owner], and the events of the area "owner" with [Policy.OwnerEvent]. A client builds
// its requests with an [Account], and reads a NOTIFY with [ReadStatus].
//
// # What the host keeps
//
// The host stores an outcome's changes, sets its timers and delivers its events, and need not know
// what they are. The timers are how the two functions come to agree again after a lost message or
// a restart. For the facts of other decisions, [FindSender] says who is logged in at an identity,
// [FindUser] what that user has, and [FindMembers] and [FindHolders] what an owner has granted.
// [Policy.Restore] takes in what an earlier release has stored.
//
// # What is protected
//
// No outcome, change or trace holds an access token, and what came over a hop with a key
// cannot be encoded for a nil hop.
// A third-party REGISTER can log anyone off, so it is refused without [LogInFacts.FromCore].
//
// These procedures rest on second-hand notes of the specification. The conformance
// pages under docs/ list where we had to choose.
package registration
