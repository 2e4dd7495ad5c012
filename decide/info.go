package decide

import (
	"cmp"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// ReadInfo reads an INFO of the controlling function for [Policy.Info]. One without
// mcptt-info is [ErrOtherProcedure].
func ReadInfo(msg *sipmsg.Message, hop *xmlsec.Hop) (*mcpttinfo.Info, error) {
	if err := expectMethod(msg, sipmsg.INFO); err != nil {
		return nil, err
	}
	var r reader
	if err := r.open(msg, hop); err != nil {
		return nil, err
	}
	info, err := r.info(mcx.MCPTT)
	switch {
	case err != nil || r.locked != nil:
		return nil, cmp.Or(r.locked, err)
	case info == nil:
		return nil, otherProcedure("an INFO with no mcptt-info")
	}
	return info, nil
}

// Info answers the controlling function's INFO within an emergency call by REFER
// (TS 24.379 11.1.1.3.1.2). The one that warning 149 announced gets 200, and
// causes the re-INVITE.
//
// After a REFER any other causes nothing. It gets 200, or 500 with Retry-After if it
// has overtaken the 2xx. In a call on demand an INFO goes on to the client, without
// any access token. With no call it gets 481.
func (p Policy) Info(state CallState, info *mcpttinfo.Info) Progress {
	if err := stillEncrypted(info, nil); err != nil {
		return Progress{Verdict: p.Refusal(err), State: state}
	}
	c := p.resume(state, "INFO")
	switch {
	case c.Phase == "" || c.Phase == failed:
		c.record(unnumbered, refusal{status: sipmsg.StatusCallDoesNotExist}.because("there is no call"))
	case !c.Refer:
		request := &Request{Method: sipmsg.INFO, URI: c.PublicID, Recipient: cmp.Or(c.Callee, c.Caller)}
		request.Info, request.secret = forwardable(info, mcx.MCPTT), c.Secret
		c.do(unnumbered, SendInfo{request}, "the INFO goes on to the client")
	case c.Phase == inviting:
		c.Header.Add("Retry-After", "1")
		c.record(unnumbered, refusal{status: sipmsg.StatusServerInternalError}.because("the INVITE has no final response yet"))
	case c.Phase != awaitingInfo:
		c.Status = sipmsg.StatusOK
		c.record("1", done("the INFO gets 200, and nothing follows: none is awaited"))
	default:
		c.Status, info = sipmsg.StatusOK, orEmpty(info)
		c.record("1", done("the INFO gets 200"))
		c.reinvite("3", &mcpttinfo.Info{
			Emergency: info.Emergency, Alert: info.Alert, ImminentPeril: info.ImminentPeril,
			EmergencyReceived: info.EmergencyReceived, AlertReceived: info.AlertReceived,
		}, "a re-INVITE gives the client the INFO's indicators")
	}
	return c.progress()
}
