package decide

import (
	"cmp"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// ReadInfo reads an INFO of the controlling function for [Policy.Info]. One without
// mcptt-info is [ErrOtherProcedure].
func ReadInfo(msg *sipmsg.Message, hop *xmlsec.Hop) (*mcpttinfo.Info, error) {
	if err := engine.ExpectMethod(msg, sipmsg.INFO); err != nil {
		return nil, err
	}
	var r reader
	if err := r.Open(msg, hop); err != nil {
		return nil, err
	}
	info, err := r.Info(mcx.MCPTT)
	switch {
	case err != nil || r.Locked != nil:
		return nil, cmp.Or(r.Locked, err)
	case info == nil:
		return nil, engine.OtherProcedure("an INFO with no mcptt-info")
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
	if err := engine.StillEncrypted(info, nil); err != nil {
		return Progress{Verdict: p.Refusal(err), State: state}
	}
	c := p.resume(state, "INFO")
	switch {
	case c.Phase == "" || c.Phase == failed:
		c.Record(engine.Unnumbered, engine.Refuse(sipmsg.StatusCallDoesNotExist, 0).Because("there is no call"))
	case !c.Refer:
		request := c.source().NewRequest(sipmsg.INFO, c.PublicID, cmp.Or(c.Callee, c.Caller))
		request.Info = c.forClient(info, mcx.MCPTT)
		c.do(engine.Unnumbered, SendInfo{request}, "the INFO goes on to the client")
	case c.Phase == inviting:
		c.Header.Add("Retry-After", "1")
		c.Record(engine.Unnumbered, engine.Refuse(sipmsg.StatusServerInternalError, 0).Because("the INVITE has no final response yet"))
	case c.Phase != awaitingInfo:
		c.Status = sipmsg.StatusOK
		c.Record("1", engine.Done("the INFO gets 200, and nothing follows: none is awaited"))
	default:
		c.Status, info = sipmsg.StatusOK, engine.OrEmpty(info)
		c.Record("1", engine.Done("the INFO gets 200"))
		c.reinvite("3", &mcpttinfo.Info{
			Emergency: info.Emergency, Alert: info.Alert, ImminentPeril: info.ImminentPeril,
			EmergencyReceived: info.EmergencyReceived, AlertReceived: info.AlertReceived,
		}, "a re-INVITE gives the client the INFO's indicators")
	}
	return c.progress()
}
