package memhost

import (
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// When the dialog of a subscription of ours ends (RFC 6665).

func lastsNoTime(request *procedure.Request) bool {
	return request.Method == sipmsg.SUBSCRIBE && request.Header.Get("Expires") == "0"
}

// unsubscribe ends a subscription that no decision wants to hear of any more.
func (e *event) unsubscribe(request *procedure.Request) {
	d := e.named[request.Dialog]
	if d == nil || d.RemoteTag == "" { // its first NOTIFY will get 481
		d.end()
		return
	}
	d.handler = &handler{procedure: e.procedure, onRequest: func(n *event) {
		n.in.Reply(sipmsg.StatusOK) // a 481 would keep the last NOTIFY from coming
	}}
	e.sendIn(d, request, nil)
	d.EndWithin(sip.TransactionLimit)
}
