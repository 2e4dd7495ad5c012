package memhost

import (
	"fmt"

	"github.com/mcx/mcx/sipmsg"
)

// A referral is the subscription that a REFER makes, unless its sender declines that
// (RFC 3515 2.4.4). The nil referral reports nothing.
type referral struct {
	dialog *dialog
	event  string
}

func (e *event) referral(sender party) *referral {
	if e.standIn {
		return nil
	}
	number, _ := sequenceOf(e.msg)
	r := &referral{dialog: e.in.dialog, event: fmt.Sprint("refer;id=", number)}
	if r.dialog == nil {
		r.dialog = e.in.dialogFrom(sender.asRecipient())
	}
	return r
}

// report tells the client how the request that it has asked for fares.
func (r *referral) report(status sipmsg.Status, last bool) {
	if r == nil {
		return
	}
	state := "active;expires=" + formatInterval(r.dialog.host.config.RingLimit+transactionLimit)
	if last {
		state = "terminated;reason=noresource"
	}
	notify := ownRequest(sipmsg.NOTIFY, sipmsg.Field{Name: "Event", Value: r.event}, sipmsg.Field{Name: "Subscription-State", Value: state})
	notify.Other = []sipmsg.Part{{Type: sipmsg.TypeSIPFragment, Body: fmt.Appendf(nil, "SIP/2.0 %s\r\n", status)}}
	r.dialog.submit(&outgoing{dialog: r.dialog, request: notify, forwards: maxForwards})
}
