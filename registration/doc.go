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
// At the participating function:
//
//   - Log-in, settings, refresh and log-off, by PUBLISH or by a third-party REGISTER:
//     [ReadLogIn], [Policy.LogIn].
//   - A PUBLISH or SUBSCRIBE about affiliations or aliases: [ReadPresence],
//     [Policy.Presence], and [Policy.PeerPresence] for one from another server.
//   - What the owner of a group or an alias answers: [Policy.OwnerResponse] and
//     [Policy.OwnerNotify].
//   - A call that affiliates its caller: [Policy.AffiliateByCall], [Policy.CallAnswered].
//   - Pre-established sessions: [ReadSession], [Policy.OpenSession],
//     [Policy.ChangeSession] and [Policy.ReleaseSession].
//   - Time passes, or the host steps in: [Policy.Expire], [Policy.LogOff],
//     [Policy.Unsubscribe].
//
// At the owner, which is a controlling function, there is [Policy.Owner]. A client
// builds its requests with an [Account], and reads a NOTIFY with [ReadStatus].
//
// # What the host keeps
//
// A participating function keeps a [User] for each user and service, and each [Session].
// An owner keeps a [Membership] for each user of a group, and an [Alias]. Each type says
// what key it is stored under. Take the events of one key one at a time. An outcome's
// changes replace these values, and also say in plain terms what has happened.
//
// No outcome, change or trace holds an access token.
//
// These procedures rest on second-hand notes of the specification. The conformance
// pages under docs/ list where we had to choose.
package registration
