package mcmsg

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

// ErrOtherProcedure is procedure.ErrOtherProcedure.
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

// RefusalOf returns the status and the warning for a request that has met an error.
func RefusalOf(err error) (sipmsg.Status, warning.Code) {
	service := mcx.MCPTT
	if errors.As(err, new(mcdataError)) {
		service = mcx.MCData
	}
	switch {
	case errors.Is(err, mcx.ErrTooLarge):
		return sipmsg.StatusRequestEntityTooLarge, 0
	case errors.Is(err, sipmsg.ErrUnsupportedEncoding):
		return sipmsg.StatusUnsupportedMediaType, 0
	case errors.Is(err, xmlsec.ErrSignature):
		return sipmsg.StatusForbidden, Code(service, warning.IntegrityCheckFailed)
	case errors.Is(err, xmlsec.ErrDecrypt):
		return sipmsg.StatusForbidden, Code(service, warning.UnableToDecrypt)
	case errors.Is(err, mcx.ErrMalformed):
		return sipmsg.StatusBadRequest, 0
	case errors.Is(err, ErrOtherProcedure):
		return sipmsg.StatusNotImplemented, 0
	}
	return sipmsg.StatusServerInternalError, 0
}

// AddWarning adds the Warning of a code, unless that is zero. With no agent it names the host of
// the PSI. Only [warning.FunctionNotAllowed] shows the reason.
func AddWarning(h *sipmsg.Header, agent string, psi identity.URI, code warning.Code, reason string) {
	switch {
	case code == warning.FunctionNotAllowed && reason != "":
		h.Add("Warning", warning.NotAllowed(cmp.Or(agent, psi.Host()), warning.Reason(reason)).String())
	case code != 0:
		h.Add("Warning", warning.New(cmp.Or(agent, psi.Host()), code).String())
	}
}

// Code returns a service's twin of a warning that both have under one number.
func Code(service mcx.Service, code warning.Code) warning.Code {
	return warning.Lookup(service, code.Number())
}
