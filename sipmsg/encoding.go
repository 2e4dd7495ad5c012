package sipmsg

import "github.com/mcx/mcx/internal/fault"

// ErrUnsupportedEncoding is a body or a part whose Content-Encoding is not in
// [AcceptEncoding]. A decision answers 415 (RFC 3261 8.2.3). The error wraps
// mcx.ErrMalformed, so test for this one first.
var ErrUnsupportedEncoding = fault.Malformed("unsupported Content-Encoding")

// AcceptEncoding lists the content encodings that [Message.Parts] undoes. It is the
// value of Accept-Encoding in a 415.
const AcceptEncoding = "gzip, deflate, identity"
