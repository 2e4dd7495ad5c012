// Package registration holds what a radio does before its first call, for MCPTT and
// MCData: it logs in, affiliates to groups, takes functional aliases, and opens
// pre-established sessions (TS 24.379 clauses 7 to 9A, and their twins in TS 24.282).
// These procedures make the facts that every other decision rests on.
//
//	request, err := registration.ReadLogIn(msg, hop)
//	if token, ok := request.Token(); ok {
//		facts.Claims = validate(token) // yours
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
//   - What the owner of a group or an alias answers: [Policy.OwnerResponse] and
//     [Policy.OwnerNotify].
//   - A call that affiliates its caller: [Policy.AffiliateByCall], [Policy.CallAnswered].
//   - Pre-established sessions: [ReadSession], [Policy.OpenSession]. Package decide has the rest of their life.
//   - Time passes, or the host steps in: [Policy.Expire], [Policy.LogOff],
//     [Policy.Unsubscribe].
//
// The owner of a group or an alias is the controlling function that keeps it. It decides
// with [Policy.Owner], and [Policy.Check] when time passes. A client builds its requests
// with an [Account], and reads a NOTIFY with [ReadStatus].
//
// # What the host keeps
//
// A participating function keeps a [User] for each user and service, and each [Session].
// An owner keeps a [Membership] for each user of a group, and an [Alias]. Each type says
// what key it is stored under. Take the events of one key one at a time. An outcome's
// changes replace these values, and also say in plain terms what has happened.
//
// A User, a Membership and an Alias each have a method Due. Keep a timer for it: that is how
// the two functions come to agree again after a lost message or a restart.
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
