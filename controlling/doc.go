// Package controlling holds the procedures of a controlling function (TS 24.379): the
// server that admits a call, invites its members, and keeps a group's emergency. It
// never talks to a radio, but to each user's participating function (package decide).
//
//	request, err := controlling.ReadInvite(msg, hop)
//	result := policy.GroupCall(request, facts)
//	// Store result.Old, send result.Reply(msg, hop), then send result.Send.
//
// Each procedure is a pure function. The host, which is your program, looks the facts
// up and carries the [Result] out. The example follows one call from start to end.
//
// Requests each have a reader and a method of [Policy]:
//
//   - A call starts, or a user joins: [ReadInvite], then by [Request.SessionType] one of
//     [Policy.GroupCall], [Policy.Rejoin], [Policy.PrivateCall] and
//     [Policy.AmbientListening].
//   - A call's priority changes: [ReadReInvite], [Policy.ReInvite].
//   - A user holds a call, or moves its media: [ReadSessionChange], [Policy.ChangeSession].
//   - An alert is raised, or something is cancelled: [ReadAlert], [Policy.Alert].
//   - A user leaves: [ReadBye], [Policy.Bye].
//   - One user asks something of another's client: [ReadRelayed], [Policy.Relayed].
//
// All else in a call's life is an event: [Policy.InviteResponse],
// [Policy.ReInviteResponse], [Policy.Cancel], [Policy.Expired], [Policy.Affiliated],
// [Policy.Deaffiliated], [Policy.Remove], [Policy.Silence] and [Policy.Release]. An
// emergency adds [Policy.Prack], [Policy.EndCorrection], [Policy.MessageResponse] and
// [Policy.Remind].
//
// # What the host keeps
//
// A [Call], a [Leg] for each of its users, and a group's [GroupState] are stored under
// one key: the group's ID, or for a call without a group its session identity, which
// is a SIP address that the host makes up for the call. Take the events of one key one
// at a time. Different keys may be spread over any number of nodes. Every decision
// gets these [Records], and its result lists what has changed in them. Store all the
// changes of a result together. A [Memory] does that for a host with no database.
//
// A join or an answer concerns one user, and costs the same in a group of any size.
// So leave the [Roster] out at first, and look it up when [Result.NeedsRoster] asks.
//
// The host also runs each [Timer] and [Reminder], acknowledges responses, and anchors the
// media. It must authenticate the participating functions, because what they write is believed.
//
// # What is left out
//
// Temporary groups and regroups are declined. There is no floor control, and no
// notification of conference events. The procedures rest on second-hand summaries of
// the specification: docs/conformance lists where we had to choose.
package controlling
