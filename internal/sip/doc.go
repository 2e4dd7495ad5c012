// Package sip is a SIP user agent's transactions, dialogs and timers (RFC 3261), with offers and answers
// (RFC 3264), reliable provisional responses (RFC 3262), UPDATE (RFC 3311), REFER's subscription (RFC 3515),
// session timers (RFC 4028) and the rules of NOTIFY (RFC 6665). It knows nothing of MCPTT.
//
// All that lasts is a [Usage]: a dialog or a lone request, with its transactions and their deadlines. It is
// plain data under our tag, so any node that shares a store can take its next event. For each event make an
// [Agent], resume the usage that [TagFor] names, and call its Receive or Tick. It answers what SIP alone can,
// and hands the rest to the agent's [Owner]. Then store the usage, set a timer for [Usage.Due], and send.
//
// Finding the address of a name, framing, and the choice between UDP and TCP for a large request
// are left to the transport (RFC 3261 18).
package sip
