package procedure

import (
	"cmp"
	"encoding/json"
	"errors"
	"log/slog"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// ErrOtherProcedure is a well-formed message that a reader's procedures do not
// handle: another method, a re-INVITE, an ad hoc call, a REFER that leaves a call.
// There is no verdict, and the host can go on with it. Nothing has been checked,
// not even the binding, so a host that lacks that procedure must refuse it.
var ErrOtherProcedure = mcmsg.ErrOtherProcedure

// A Verdict is the answer to a request, and the steps that led there. The zero
// Verdict refuses, with 500.
//
// A result that embeds a Verdict prints, logs and marshals to JSON as the Verdict,
// and so would a struct of yours that embeds a result. That JSON is for logs: what
// a call needs stored is its state.
type Verdict struct {
	Allowed bool

	// Status is that of the reply. It is zero for an allowed request whose reply
	// comes from further on, as an INVITE's does.
	Status  sipmsg.Status
	Warning warning.Code  // zero if there is none; Header has its text
	Header  sipmsg.Header // what the reply has beside the request's own headers
	Body    []byte        // of a host's own refusal, with its Content-Type in Header

	Trace Trace
}

// Reply returns the whole response to the request, or nil if none is due: for an
// allowed request whose reply comes from further on, an ACK, a response, or nil.
func (v Verdict) Reply(request *sipmsg.Message) *sipmsg.Message {
	if v.status() == 0 || request == nil || request.Method == "" || request.Method == sipmsg.ACK {
		return nil
	}
	reply := request.Response(v.status())
	reply.Header, reply.Body = append(reply.Header, v.Header...), v.Body
	return reply
}

func (v Verdict) status() sipmsg.Status {
	if v.Allowed {
		return v.Status
	}
	return cmp.Or(v.Status, sipmsg.StatusServerInternalError)
}

// Refuse returns the refusal for a rule of the host's own. The code may be zero.
// The reason goes into the trace, and into the reply only as the reason of
// [warning.FunctionNotAllowed].
func (p Policy) Refuse(status sipmsg.Status, code warning.Code, reason string) Verdict {
	if status < 300 || status > 699 {
		status = sipmsg.StatusServerInternalError
	}
	return p.refusal("local policy", status, warning.Lookup(code.Service(), code.Number()), reason)
}

func (p Policy) refusal(clause string, status sipmsg.Status, code warning.Code, reason string) Verdict {
	v := Verdict{Status: status, Warning: code, Trace: Trace{{Clause: clause, Number: "-", Result: Failed, Because: reason}}}
	mcmsg.AddWarning(&v.Header, p.Agent, p.PSI, code, reason)
	return v
}

// Refusal returns the refusal for an error of [sipmsg.Parse] or of a reader: 400
// for malformed, 413 for too large, 415 for an unknown Content-Encoding, 403 with
// [warning.IntegrityCheckFailed] or [warning.UnableToDecrypt], 501 for
// [ErrOtherProcedure], and 500 for any other. The cause goes into the trace, and
// not into the reply.
func (p Policy) Refusal(err error) Verdict {
	if err == nil {
		return Verdict{}
	}
	status, code := mcmsg.RefusalOf(err)
	v := p.refusal(mcmsg.Reading, status, code, err.Error())
	if status == sipmsg.StatusUnsupportedMediaType {
		v.Header.Add("Accept-Encoding", sipmsg.AcceptEncoding)
	}
	return v
}

// CheckRequire refuses, with 420, a request that requires an option tag which is
// not supported: see Policy.OptionTags. The procedures that read a whole request do so
// themselves. It is for an INFO, and for a procedure of your own.
func (p Policy) CheckRequire(request *sipmsg.Message) Verdict {
	if request == nil {
		return p.Refusal(fault.Malformed("there is no message"))
	}
	tags := mcmsg.Unsupported(mcmsg.Required(request.Header), p.OptionTags)
	if tags == "" {
		return Verdict{Allowed: true}
	}
	v := p.refusal("RFC 3261 8.2.2.3", sipmsg.StatusBadExtension, 0, "the host does not support "+fault.Name(tags))
	v.Header.Add("Unsupported", tags)
	return v
}

// String returns a line with the outcome, and the trace.
func (v Verdict) String() string {
	text := "allowed"
	switch {
	case v.Warning != 0:
		text = v.status().String() + ": " + v.Warning.String()
	case !v.Allowed:
		text = v.status().String()
	case v.Status != 0:
		text += ": " + v.Status.String()
	}
	if len(v.Trace) == 0 {
		return text
	}
	return text + "\n" + v.Trace.String()
}

// LogValue returns the outcome, with the clause and, for a refusal, the step that
// ended it. Log Trace itself for all the steps.
func (v Verdict) LogValue() slog.Value {
	attrs := append(make([]slog.Attr, 0, 3), slog.Bool("allowed", v.Allowed))
	if v.status() != 0 {
		attrs = append(attrs, slog.Int("status", int(v.status())))
	}
	if v.Warning != 0 {
		attrs = append(attrs, slog.Int("warning", v.Warning.Number()))
	}
	if len(v.Trace) > 0 {
		last := v.Trace[len(v.Trace)-1]
		attrs = append(attrs, slog.String("clause", last.Clause))
		if !v.Allowed {
			attrs = append(attrs, slog.String("step", last.Number), slog.String("because", last.reason()))
		}
	}
	return slog.GroupValue(attrs...)
}

// MarshalJSON writes "allowed", "status", "warning" (its number) and "trace", and
// leaves out those that do not apply.
func (v Verdict) MarshalJSON() ([]byte, error) {
	return json.Marshal(struct {
		Allowed bool          `json:"allowed"`
		Status  sipmsg.Status `json:"status,omitempty"`
		Warning int           `json:"warning,omitempty"`
		Trace   Trace         `json:"trace,omitempty"`
	}{v.Allowed, v.status(), v.Warning.Number(), v.Trace})
}

// UnmarshalJSON always fails. The JSON lacks most of a result, which must not come
// back as an allowed call with nothing to send.
func (*Verdict) UnmarshalJSON([]byte) error {
	return errors.New("the JSON of a verdict is for logs, and cannot be read back")
}
