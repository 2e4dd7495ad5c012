package decide

import (
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

// A Policy is a participating function's. It has the fields of [procedure.Policy], and converts to it.
// The zero Policy decides by the defaults, and needs only a PSI before its messages can be encoded.
type Policy procedure.Policy

// A server that only takes calls needs one import, so what every decision takes or returns has its
// name here too.

// Binding is [procedure.Binding].
type Binding = procedure.Binding

// Session is [procedure.Session].
type Session = procedure.Session

// Verdict is [procedure.Verdict].
type Verdict = procedure.Verdict

// Outcome is [procedure.Outcome].
type Outcome = procedure.Outcome

// Source is [procedure.Source].
type Source = procedure.Source

// Request is [procedure.Request].
type Request = procedure.Request

// Response is [procedure.Response].
type Response = procedure.Response

// Recipient is [procedure.Recipient].
type Recipient = procedure.Recipient

// Priority is [procedure.Priority].
type Priority = procedure.Priority

// Codec is [procedure.Codec].
type Codec = procedure.Codec

// ErrOtherProcedure is [procedure.ErrOtherProcedure].
var ErrOtherProcedure = procedure.ErrOtherProcedure

// Open is [procedure.Open].
func Open(msg *sipmsg.Message, hop *xmlsec.Hop) (*procedure.Received, error) {
	return procedure.Open(msg, hop)
}

// ReadResponse is [procedure.ReadResponse].
func ReadResponse(msg *sipmsg.Message, hop *xmlsec.Hop) (*Response, error) {
	return procedure.ReadResponse(msg, hop)
}

// Refuse is [procedure.Policy.Refuse]: the refusal for a rule of the host's own.
func (p Policy) Refuse(status sipmsg.Status, code warning.Code, reason string) Verdict {
	return procedure.Policy(p).Refuse(status, code, reason)
}

// Refusal is [procedure.Policy.Refusal]: the refusal for an error of [sipmsg.Parse] or of a reader.
func (p Policy) Refusal(err error) Verdict { return procedure.Policy(p).Refusal(err) }

func (p *Policy) newRun() engine.Run { return engine.New(procedure.Policy(*p)) }
