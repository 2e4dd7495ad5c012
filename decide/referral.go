package decide

import (
	"fmt"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// A referral is the subscription that a REFER makes, unless its sender declines that (RFC 3515 2.4.4).
type referral struct {
	Dialog   procedure.DialogID `json:"dialog"`
	Sequence uint32             `json:"cseq"`
}

// report returns the NOTIFY that tells how the request fares which the REFER has asked for. The SIP stack
// knows how long the subscription lasts, and adds that.
func (r referral) report(to Recipient, at identity.URI, status sipmsg.Status, last bool) *Request {
	notify, state := Source{}.NewRequest(sipmsg.NOTIFY, at, to), "active"
	if last {
		state = "terminated;reason=noresource"
	}
	notify.Dialog, notify.InDialog = r.Dialog, true
	notify.Header.Add("Event", fmt.Sprint("refer;id=", r.Sequence))
	notify.Header.Add("Subscription-State", state)
	notify.Other = []sipmsg.Part{{Type: sipmsg.TypeSIPFragment, Body: fmt.Appendf(nil, "SIP/2.0 %s\r\n", status)}}
	return notify
}
