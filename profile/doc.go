// Package profile holds a user's rights, lists and limits: the MCPTT and MCData
// user profiles of TS 24.484. It answers the questions that a call or a message
// asks of them.
//
//	p, err := profile.Parse(document)
//	p.MayCall("sip:bob@mc.example") && p.Allows(profile.ForceAutoAnswer)
//
// A [Profile] is for voice, and a [Data] for short data and files. Both may be
// written as literals too. No question scans a list, and any number of goroutines
// may ask them of one profile. An [Editor] changes a document, or makes a new one.
//
// # Restrictions are never passed over
//
// An absent right is not granted, but an absent list or limit restricts nothing.
// A reader that overlooked a list would let the user call anyone. So a list, its
// entries, a limit, a fixed emergency target and Status are read in any letter
// case, in any namespace and in any place. What cannot be understood there
// restricts: an entry matches nobody, a limit is 0 and the profile is disabled.
// Each such element is one of the profile's Problems. A list in a wrong place
// counts only if the one in the right place is empty, so that it never widens it.
//
// What grants something, such as a right or a forwarding target, is read only as
// the schema spells it.
//
// # Rules with conditions
//
// A rule may grant its rights only to some users, or only for a time (RFC 4745).
// Such a rule counts only in the profile that [Profile.At] returns:
//
//	p.At(user, now).Allows(profile.RemoteAmbientListening)
//
// A rule with a condition other than identity and validity grants nothing, and is
// one of the Problems. A time with no zone is in UTC. A restriction that stands
// in a rule holds whatever the rule's conditions are.
//
// Only what a server needs is read. Off-network settings and display names are
// left out.
package profile
