package memhost

import (
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/sipmsg"
)

// A withdrawal is a PUBLISH that tells an owner that a user has left a group, or has given up
// an alias. The owner's record has no time limit, so one that does not arrive is sent again.
type withdrawal struct {
	request *decide.Request
	wait    time.Duration
	again   *timer
}

type withdrawalKey struct {
	service  mcx.Service
	user, of identity.Key
}

// The waits double, from the first to the last. That is about 17 hours in all.
const (
	firstWithdrawalWait = time.Minute
	lastWithdrawalWait  = 512 * time.Minute
)

// publish sends a PUBLISH to an owner. It overrules any earlier one for that user and ID.
func (e *event) publish(request *decide.Request, answered func(*event)) {
	key := withdrawalKeyOf(request)
	if old := e.withdrawals[key]; old != nil {
		old.again.stop()
		delete(e.withdrawals, key)
	}
	if request.Header.Get("Expires") != "0" {
		e.send(request, answered)
		return
	}
	w := &withdrawal{request: request, wait: firstWithdrawalWait}
	e.withdrawals[key] = w
	e.send(request, final(func(r *event) {
		w.answered(r, key)
		answered(r)
	}))
}

func (w *withdrawal) answered(r *event, key withdrawalKey) {
	switch status := r.msg.Status; {
	case r.withdrawals[key] != w:
	case status.IsSuccess(): // it is kept until the subscription has ended too
		w.again.stop()
		w.again = r.schedule(3*transactionLimit, func() { delete(r.withdrawals, key) })
	case status == sipmsg.StatusForbidden:
		delete(r.withdrawals, key)
	default:
		w.repeat(r.sequel(), key)
	}
}

func (w *withdrawal) repeat(e *event, key withdrawalKey) {
	w.again.stop()
	if w.wait > lastWithdrawalWait || e.stopping {
		delete(e.withdrawals, key)
		return
	}
	w.again = e.schedule(w.wait, func() { e.send(w.request, final(func(r *event) { w.answered(r, key) })) })
	w.wait *= 2
}

// unsubscribe ends our subscription at an owner. If that fails the withdrawal is repeated: the
// owner then sends a NOTIFY, and learns from our 481 that the subscription is over.
func (e *event) unsubscribe(request *decide.Request) {
	d, key := e.named[request.Dialog], withdrawalKeyOf(request)
	e.sendIn(d, request, final(func(r *event) {
		if w := e.withdrawals[key]; w != nil && !r.msg.Status.IsSuccess() && r.msg.Status != sipmsg.StatusCallDoesNotExist {
			w.repeat(e, key)
		}
	}))
	if d != nil { // it waits a while for its last NOTIFY
		d.expiry = e.schedule(transactionLimit, d.end)
	}
}

func withdrawalKeyOf(request *decide.Request) withdrawalKey {
	info := engine.OrEmpty(request.Info)
	return withdrawalKey{info.Service, engine.URIIn(info.CallingUser).Key(), engine.URIIn(info.RequestURI).Key()}
}
