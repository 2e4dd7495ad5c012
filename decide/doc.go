// Package decide holds a participating function's procedures for calls, alerts and relayed
// messages (TS 24.379): pure functions from a request and facts to a [Verdict].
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
// That needs no store. All else takes [Facts], and returns an [Outcome] that says what to store and to send.
// [Classify] tells what a message is for, and each procedure has a reader and a method of [Policy]:
//
//   - A client calls, by INVITE or REFER: [ReadCall], [Policy.Call].
//   - A client is called: [ReadInvitation], [Policy.Invitation].
//   - A call becomes an emergency, or changes its media: [ReadReInvite], [Policy.ReInvite].
//   - The controlling function says more of it: [ReadInfo], [Policy.Info].
//   - It ends: [ReadBye], [Policy.Bye]; [ReadLeave], [Policy.Leave].
//   - An alert is raised: [ReadAlert], [Policy.Alert] and [Policy.DeliverAlert].
//   - One user asks something of another's client: [ReadRelayed], [Policy.Relayed] and [Policy.DeliverRelayed].
//   - A response comes, a timer expires, a dialog is lost or a client logs off: [Policy.Event].
//   - The host is overloaded: [Policy.Shed].
//   - The host has kept a call or a permit by itself: [StoredCall.Restore], [Permit.Restore].
//
// A reader returns [ErrOtherProcedure] for a request that is not its own, and
// [Policy.Refusal] turns any other error into its refusal. A client builds its
// requests with [Call.Encode], [Distress], [NewRelayed] and the other Encode methods.
//
// A decision reads no clock, draws no randomness, logs nothing and changes no
// input. Facts are plain values that the host looks up first, so that a database
// outage is never taken for an unknown user.
//
// The packages controlling, registration, mcdata, positioning and gateway have the other
// procedures, and package procedure has what they all share. Transactions, dialogs and media are left to the
// host, which is the server that imports them. So is trust: P-Asserted-Identity
// is believed, and so is whatever a peer server writes, so authenticate both.
package decide
