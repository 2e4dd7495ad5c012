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

// The types that every decision takes or returns, so that a server which only takes calls needs
// one import.
type (
	Binding   = procedure.Binding
	Session   = procedure.Session
	Verdict   = procedure.Verdict
	Outcome   = procedure.Outcome
	Change    = procedure.Change
	Source    = procedure.Source
	Request   = procedure.Request
	Response  = procedure.Response
	Recipient = procedure.Recipient
	Priority  = procedure.Priority
	Codec     = procedure.Codec
	OptionTag = procedure.OptionTag
)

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
