package engine

import (
	"errors"
	"fmt"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

// ErrOtherProcedure is decide.ErrOtherProcedure.
var ErrOtherProcedure = errors.New("for another procedure")

// OtherProcedure returns an error that wraps [ErrOtherProcedure], and says what
// the message is.
func OtherProcedure(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrOtherProcedure, fmt.Sprintf(format, args...))
}

// ExpectMethod returns an error unless msg is a request with this method.
func ExpectMethod(msg *sipmsg.Message, method sipmsg.Method) error {
	switch {
	case msg == nil:
		return fault.Malformed("there is no message")
	case msg.Method == "":
		return OtherProcedure("a response")
	case msg.Method != method:
		return OtherProcedure("method %s", fault.Name(string(msg.Method)))
	}
	return nil
}

// InService marks a reader's error, which may be nil, so that it is refused with
// the warning codes of this service.
func InService(service mcx.Service, err error) error {
	if err == nil || service != mcx.MCData {
		return err
	}
	return mcdataError{err}
}

type mcdataError struct{ error }

func (e mcdataError) Unwrap() error { return e.error }

// Reading stands for a clause in the steps that come before any.
const Reading = "reading the message"

// RefuseError refuses a request that could not be read or decided. The cause goes
// into the trace, and not into the reply.
func (r *Run[S, R]) RefuseError(err error) {
	r.Clause, r.Header = Reading, nil
	if errors.Is(err, sipmsg.ErrUnsupportedEncoding) {
		r.Header.Add("Accept-Encoding", sipmsg.AcceptEncoding)
	}
	r.Record(Unnumbered, ErrorOutcome(err))
}

// ErrorOutcome is the outcome of a step that has met an error.
func ErrorOutcome(err error) Outcome {
	service := mcx.MCPTT
	if errors.As(err, new(mcdataError)) {
		service = mcx.MCData
	}
	how := Refusal{Status: sipmsg.StatusServerInternalError}
	switch {
	case errors.Is(err, mcx.ErrTooLarge):
		how.Status = sipmsg.StatusRequestEntityTooLarge
	case errors.Is(err, sipmsg.ErrUnsupportedEncoding):
		how.Status = sipmsg.StatusUnsupportedMediaType
	case errors.Is(err, xmlsec.ErrSignature):
		how = Forbidden(Code(service, warning.IntegrityCheckFailed))
	case errors.Is(err, xmlsec.ErrDecrypt):
		how = Forbidden(Code(service, warning.UnableToDecrypt))
	case errors.Is(err, mcx.ErrMalformed):
		how.Status = sipmsg.StatusBadRequest
	case errors.Is(err, ErrOtherProcedure):
		how.Status = sipmsg.StatusNotImplemented
	}
	return how.Because(err.Error())
}

// Code returns a service's twin of a warning that both have under one number.
func Code(service mcx.Service, code warning.Code) warning.Code {
	return warning.Lookup(service, code.Number())
}
