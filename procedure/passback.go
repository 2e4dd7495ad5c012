package procedure

import (
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/sipmsg"
)

// A PassBack says whether the final response to a [Request] answers the request that was decided.
// Of the responses to several such requests, the first 2xx does, or else the last.
type PassBack uint8

// The ways to pass a success back. The zero PassBack passes nothing back.
const (
	As200  PassBack = iota + 1
	AsItIs          // a 202 stays a 202
)

// Reply returns that answer (TS 24.379 6.3.2.1.5). A success has any SDP answer, Warning, Expires and
// SIP-ETag, and our own identity. A failure goes back with its headers and bodies. Pass nil for a
// response that could not be read, which gives 502. After a 1xx the reply is still to come.
func (b PassBack) Reply(p Policy, response *Response, to Recipient) Outcome {
	var out Outcome
	step := func(result StepResult, because string) {
		out.Verdict.Trace = append(out.Verdict.Trace, Step{Clause: "TS 24.379 6.3.2.1.5", Number: "-", Result: result, Because: because})
	}
	var leftOut []string
	switch {
	case response == nil || response.Status < 100 || response.Status > 699:
		out.Response = Source{}.NewResponse(sipmsg.StatusBadGateway, to)
	case response.Status.IsProvisional():
		step(Skipped, "the final response is still to come")
		out.Verdict.Allowed = true
		return out
	case response.Status.IsSuccess():
		out.Response, leftOut = response.relayInfo(to)
		ok := out.Response
		ok.Reason, ok.SDP = "", response.SDP
		if b != AsItIs {
			ok.Status = sipmsg.StatusOK
		}
		ok.Header = mcmsg.WithoutSecrets(mcmsg.AppendNamed(nil, response.Header, "Warning"))
		mcmsg.Assert(&ok.Header, p.PSI)
		ok.Header = mcmsg.AppendNamed(ok.Header, response.Header, "Expires", "SIP-ETag")
	default:
		out.Response, leftOut = response.Relay(to)
	}
	for _, what := range leftOut {
		step(Skipped, what)
	}
	step(Done, "the next hop's answer goes back")
	out.Verdict.Status, out.Verdict.Allowed = out.Response.Status, out.Response.Status.IsSuccess()
	return out
}
