package host

import (
	"log/slog"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/sipmsg"
)

// A Record tells of one decision. It holds no token and no key, but for Request.
type Record struct {
	Role      Role
	Procedure decide.Procedure

	// Request is the one that was decided. It is nil for a response, a timer, and what
	// follows from another decision.
	Request *sipmsg.Message

	Outcome decide.Outcome

	// Shed marks an ordinary call that was refused for overload before its Procedure was known.
	Shed bool

	// Err is why a request has no procedure, or could not be read, or why one of ours could
	// not be written. In a record of no decision, it names a stored value that is damaged, or is of a newer release.
	Err error
}

// LogValue returns the role, the procedure, the Call-ID, the verdict and any error.
func (r Record) LogValue() slog.Value {
	attrs := append(make([]slog.Attr, 0, 6), slog.String("role", string(r.Role)), slog.String("procedure", string(r.Procedure)))
	if r.Request != nil {
		attrs = append(attrs, slog.String("call_id", fault.Name(r.Request.Header.Get("Call-ID"))))
	}
	attrs = append(attrs, r.Outcome.Verdict.LogValue().Group()...)
	if r.Err != nil {
		attrs = append(attrs, slog.String("error", r.Err.Error()))
	}
	return slog.GroupValue(attrs...)
}
