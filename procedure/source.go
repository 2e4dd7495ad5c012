package procedure

import (
	"encoding/json"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A Source stands for the messages that a new one takes its content from, and
// remembers whether any of them came over a hop with a key. A message that is made
// by such a Source cannot be encoded for a nil hop, so that what came encrypted is
// not sent on in clear because a look-up of keys was forgotten.
//
// Most of what the readers return has a method Source. For the rest, such as a decide.Notice, use
// [SourceOf] with the hop that you read it from. Store a Source, as JSON, beside any content
// that you keep for later messages. The zero Source is content of your own.
type Source struct{ secret bool }

// SourceOf returns the Source of whatever is read from this hop.
func SourceOf(hop *xmlsec.Hop) Source { return Source{hop.Encrypts()} }

// Source returns what a message made from these bodies must inherit.
func (b *Bodies) Source() Source { return Source{b.secret} }

// And returns the Source of a message that takes content from both.
func (s Source) And(other Source) Source { return Source{s.secret || other.secret} }

// NewRequest returns a request with no header and no bodies. Fill in its fields one
// by one: assigning Bodies as a whole replaces the Source too.
func (s Source) NewRequest(method sipmsg.Method, uri identity.URI, to Recipient) *Request {
	return &Request{Method: method, URI: uri, Recipient: to, Bodies: Bodies{secret: s.secret}}
}

// NewResponse is [Source.NewRequest] for a response.
func (s Source) NewResponse(status sipmsg.Status, to Recipient) *Response {
	return &Response{Status: status, Recipient: to, Bodies: Bodies{secret: s.secret}}
}

// MarshalJSON writes true if the content came over a hop with a key, else false.
func (s Source) MarshalJSON() ([]byte, error) { return json.Marshal(s.secret) }

// UnmarshalJSON reads true or false.
func (s *Source) UnmarshalJSON(data []byte) error {
	if json.Unmarshal(data, &s.secret) != nil {
		return fault.Malformed("a source is neither true nor false")
	}
	return nil
}
