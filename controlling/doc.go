// Package controlling holds the procedures of a controlling function (TS 24.379): the
// server that admits a call, invites its members, and keeps a group's emergency. It
// never talks to a radio, but to each user's participating function (package decide).
//
//	request, err := controlling.ReadInvite(msg, hop)
//	outcome := policy.Invite(request, facts)
//
// Each procedure is a pure function. The host, which is your program, looks the [Facts] up and
// carries the [procedure.Outcome] out. The example follows one call from start to end.
//
// Requests each have a reader and a method of [Policy]:
//
//   - A call starts, or a user joins: [ReadInvite], [Policy.Invite].
//   - A call's priority changes: [ReadReInvite], [Policy.ReInvite].
//   - A user holds a call, or moves its media: [ReadSessionChange], [Policy.ChangeSession].
//   - An alert is raised, or something is cancelled: [ReadAlert], [Policy.Alert].
//   - A user leaves: [ReadBye], [Policy.Bye].
//   - One user asks something of another's client: [ReadRelayed], [Policy.Relayed].
//
// All else in a call's life is for [Policy.Event]. An administrator or the media plane has
// [Policy.Remove], [Policy.Release], [Policy.Silence] and [FindSnapshot].
//
// # What the host keeps
//
// The owner of a call's keys is its group. For a call without a group it is the session identity,
// which is a SIP address that the host makes up for the call. The group's affiliations have the
// same owner: package registration keeps them, and the decisions here read them. A join, an answer
// or a departure concerns one user, and reads and writes as much in a group of any size.
//
// The notes of an outcome are "session", "leg", "group-state", "alert", "owner-affiliation" and
// "timer". Tell the media plane of a leg before you send the outcome's messages. A leg that
// has "floor" is that of a user who wants to talk at once.
//
// The host also acknowledges responses, runs each dialog's session timer (RFC 4028), and anchors the
// media. It must authenticate the participating functions, because what they write is believed.
//
// # What is left out
//
// Temporary groups and regroups get 501. There is no floor control, and no
// notification of conference events. The procedures rest on second-hand summaries of
// the specification: docs/conformance lists where we had to choose.
package controlling
