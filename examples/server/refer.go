package main

import (
	"context"
	"fmt"
	"sync"

	"github.com/emiago/sipgo/sip"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/sipmsg"
)

// runReferred returns when a call that came by REFER has ended. The REFER has had
// its 200, and the client's session outlives the call, so the client gets no BYE.
func (c *call) runReferred(v decide.OriginatingResult, caller decide.Binding, session refer.Dialog) {
	outcome := make(chan sipmsg.Status, 1)
	var notified sync.WaitGroup
	defer notified.Wait()
	if v.NotifyOwed {
		subscription := c.referDialog(caller, refer.Dialog{})
		notified.Go(func() {
			if c.notify(subscription, sipmsg.StatusTrying, fmt.Sprintf("active;expires=%.0f", ringLimit.Seconds())) {
				c.notify(subscription, <-outcome, "terminated;reason=noresource")
			}
		})
	}

	c.mu.Lock()
	c.session = c.referDialog(caller, session)
	c.invite(c.ctx, v.Invite)
	c.timer.Reset(c.interval) // with or without a StartSessionTimer, no call lives for ever
	outcome <- c.status
	c.mu.Unlock()
	c.awaitEnd()
}

// referDialog returns the dialog that a Target-Dialog names, or without one the
// REFER's own. A real server finds it in its store, and checks whose it is.
func (c *call) referDialog(caller decide.Binding, named refer.Dialog) *dialog {
	d := c.dialogFrom(c.origin, decide.Recipient{ID: caller.ID, Client: true})
	d.seq = &c.sessionSeq
	if named.CallID != "" { // the tags are as the recipient sees them (RFC 4538)
		d.id.callID, d.routes = named.CallID, nil
		d.local.Params = sip.HeaderParams{{K: "tag", V: named.LocalTag}}
		d.remote.Params = sip.HeaderParams{{K: "tag", V: named.RemoteTag}}
	}
	if named.CallID != "" || d.target == "" {
		d.target = caller.PublicID
	}
	return d
}

// notify reports how our INVITE fares (RFC 3515 2.4.4), and whether the client
// still listens.
func (c *call) notify(subscription *dialog, status sipmsg.Status, state string) bool {
	return subscription.do(context.Background(), &decide.Request{
		Method:  sipmsg.NOTIFY,
		Contact: subscription.contact(""),
		Header: sipmsg.Header{
			{Name: "Event", Value: fmt.Sprint("refer;id=", c.origin.req.CSeq().SeqNo)},
			{Name: "Subscription-State", Value: state},
		},
		Bodies: decide.Bodies{Other: []sipmsg.Part{{Type: "message/sipfrag", Body: fmt.Appendf(nil, "SIP/2.0 %s\r\n", status)}}},
	}).IsSuccess()
}
