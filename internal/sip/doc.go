// Package sip is a SIP user agent's transactions, dialogs and timers (RFC 3261), with reliable
// provisional responses (RFC 3262), UPDATE (RFC 3311), REFER's subscription (RFC 3515), session
// timers (RFC 4028) and the rules of NOTIFY (RFC 6665). It knows nothing of MCPTT.
//
// An [Agent] opens no socket, and takes the time from a clock.Clock. Give it each message that
// arrives. It answers what SIP alone can, and hands every other new request over as an [Incoming].
// A request of ours is an [Outgoing], which is sent in a [Usage].
//
// A [Dialog] is a plain value, and all that must be stored to go on with a call: [Agent.Resume]
// takes it up again. A Usage is a Dialog with the transactions and timers that run in it.
//
// Finding the address of a name, framing, and the choice between UDP and TCP for a large request
// are left to the transport (RFC 3261 18).
package sip
