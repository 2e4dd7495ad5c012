package decide

import (
	"cmp"
	"errors"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// ReadInfo reads an INFO of the controlling function for [Policy.Info]. One without
// mcptt-info is [ErrOtherProcedure].
func ReadInfo(msg *sipmsg.Message, hop *xmlsec.Hop) (*mcpttinfo.Info, error) {
	var r engine.Reader
	info, err := r.OpenInfo(msg, hop, sipmsg.INFO)
	switch {
	case err != nil || r.Locked != nil:
		return nil, cmp.Or(r.Locked, err)
	case info == nil:
		return nil, mcmsg.OtherProcedure("an INFO with no mcptt-info")
	}
	return info, nil
}

// Info takes the controlling function's INFO, which goes on to the client without any access
// token or group key: in the call's dialog, or after a REFER in that of the pre-established
// session. With no call it gets 481, and a client's INFO is [ErrOtherProcedure].
//
// In an emergency private or first-to-answer call by REFER it gets 200 and causes a re-INVITE
// instead, whether or not warning 149 announced it (TS 24.379 11.1.1.3.1.2). After a REFER, one
// that comes too early, before the 2xx or during such a re-INVITE, gets 500 with Retry-After.
func (p Policy) Info(info *mcpttinfo.Info, facts Facts) Outcome {
	d := p.newDecision(&facts, facts.Key.Owner)
	in, err := d.inCall(), mcmsg.StillEncrypted(info, nil)
	if facts.Key.Kind == engine.SessionKind || in != nil && in.fromClient {
		err = mcmsg.OtherProcedure("a client's INFO")
	}
	switch {
	case err != nil:
		d.RefuseError(err)
		return d.Bare()
	case in == nil:
		return d.noCall()
	}
	c := d.resume(in.call, 0, "INFO")
	c.info = mcmsg.OrEmpty(info)
	if !c.Refer || !c.Emergency && c.Phase == established {
		c.follow(infoOnDemand)
	} else {
		c.follow(infoAfterRefer)
	}
	if !d.Allowed {
		return d.Bare()
	}
	d.pass(in.call, 0, c)
	d.put(in.call)
	return d.Outcome()
}

var (
	infoOnDemand   = continuationSteps{{engine.Unnumbered, callExists}, {engine.Unnumbered, relayInfo}}
	infoAfterRefer = continuationSteps{{engine.Unnumbered, callExists}, {"1", acceptInfo}, {"3", reinviteAfterInfo}}
)

func callExists(c *continuation) engine.Finding { return c.exists() }

func relayInfo(c *continuation) engine.Finding {
	request := c.Source.NewRequest(sipmsg.INFO, c.PublicID, c.client())
	request.Header.Add("Info-Package", mcmsg.InfoPackage)
	request.Info = c.ForClient(c.info, mcx.MCPTT)
	if err := request.Check(); errors.Is(err, mcx.ErrTooLarge) {
		return engine.Failure(err)
	}
	request.InDialog, request.PassBack, c.toClient = true, procedure.As200, request
	return engine.Done("the INFO goes on to the client")
}

func acceptInfo(c *continuation) engine.Finding {
	if c.Phase == inviting || c.Phase == reinviting && c.Emergency {
		c.Header.Add("Retry-After", "1")
		return engine.Refuse(sipmsg.StatusServerInternalError, 0).Because("an INVITE of this call has no final response yet")
	}
	c.Status = sipmsg.StatusOK
	return engine.Done("the INFO gets 200")
}

func reinviteAfterInfo(c *continuation) engine.Finding {
	switch waited := c.mediaPlaneWaits(); {
	case !c.Emergency:
		return engine.Skipped("nothing follows: this is no emergency private call")
	case c.SessionSDP == nil:
		c.Phase = established
		if waited { // a stored state may wait for a re-INVITE that cannot be made
			c.Record(engine.Unnumbered, tellEstablished(c))
		}
		return engine.Skipped("nothing follows: the call's state has no SDP for a re-INVITE")
	default:
		c.Told = c.Kind == mcpttinfo.FirstToAnswer && !waited
	}
	return c.reinvite(&mcpttinfo.Info{
		Emergency: c.info.Emergency, Alert: c.info.Alert, ImminentPeril: c.info.ImminentPeril,
		EmergencyReceived: c.info.EmergencyReceived, AlertReceived: c.info.AlertReceived,
	}, "a re-INVITE gives the client the INFO's indicators")
}
