// Package decide holds the procedures of a participating function and a gateway
// (TS 24.379, TS 24.282): pure functions from a request and facts to a [Verdict].
//
//	call, err := decide.ReadCall(msg, hop) // hop is nil without protection
//	v := policy.Originating(call, facts)
//	if reply := v.Reply(msg); reply != nil {
//		// Send it: a refusal, or the 200 to a REFER.
//	}
//	if v.Allowed {
//		invite, err := v.Invite.Encode(nextHop)
//	}
//
// Each role has a reader, a method of [Policy], and a result that embeds the
// Verdict:
//
//   - A client calls, by INVITE or REFER: [ReadCall], [Policy.Originating].
//   - A client is called: [ReadIncomingCall], [Policy.Terminating].
//   - A call goes on: [ReadResponse], [Policy.InviteResponse] and
//     [Policy.ReInviteResponse]; [ReadInfo], [Policy.Info].
//   - A fleet's location reporting changes: [ReadLocationRequest],
//     [Policy.Location] and [Policy.PeerLocation]; [Policy.ConfigureClient];
//     on the client, [ReadConfiguration] and [Policy.ApplyConfiguration].
//   - Two systems meet: [Policy.GatewayExit], [Policy.GatewayEntry].
//
// A reader returns [ErrOtherProcedure] for a request that is not its own, and
// [Policy.Refusal] turns any other error into its refusal. A client builds its
// requests with [Call.Encode] and [LocationRequest.Encode].
//
// A decision reads no clock, draws no randomness, logs nothing and changes no
// input. Facts are plain values that the host looks up first, so that a database
// outage is never taken for an unknown user.
//
// Transactions, dialogs, media and the controlling function are left to the
// host. So is trust: P-Asserted-Identity is believed, and so is whatever a peer
// server writes, so authenticate both.
package decide
