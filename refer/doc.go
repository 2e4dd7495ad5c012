// Package refer reads and builds the REFER with which a client starts a call on
// a pre-established session (TS 24.379 11.1.1.3.1.2, RFC 5368).
//
//	request, err := refer.Read(msg, hop) // hop is nil without protection
//	info := request.Targets[0].Info      // nil if the target has no mcptt-info
//
// Such a REFER nests deeply: Refer-To names a list by its Content-ID, each entry
// of the list is a URI, and the URI has headers and bodies escaped within it.
// [Read] undoes all of that and [Request.Encode] does it, so that nobody escapes
// one by hand. Towards a hop with a key, the mcptt-info in a URI is encrypted
// first, and then the whole URI.
//
// A URI may have 256 headers, and as many bodies as a message. Past that the
// error wraps mcx.ErrTooLarge.
//
// Whether the targets make a call is for package decide to say. The subscription
// that a REFER may create, and its NOTIFY, are the SIP stack's.
package refer
