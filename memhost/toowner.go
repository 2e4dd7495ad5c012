package memhost

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// The participating function's exchange with the owners of its users' groups and aliases.

// carryFor carries out an outcome of package registration, and hears what its owners answer.
func (e *event) carryFor(out decide.Outcome) {
	if !e.writable(out.Send...) {
		return
	}
	e.settle(out)
	for _, request := range out.Send {
		if request.Method == sipmsg.NOTIFY {
			e.sequel().sendIn(e.named[request.Dialog], request, nil)
		} else {
			e.sequel().sendToOwner(request)
		}
	}
}

func (e *event) sendToOwner(request *decide.Request) {
	service, id := registration.SentFor(request)
	a := e.account(id)
	answered := final(func(r *event) {
		facts := registration.OwnerResponseFacts{Facts: r.userFacts(a, service), MayTakeOver: r.mayTakeOver(a, request)}
		r.carryFor(r.registration.OwnerResponse(request, r.msg.Status, facts))
	})
	switch d := e.named[request.Dialog]; {
	case request.Method == sipmsg.PUBLISH:
		e.publish(a, request, answered)
	case !request.InDialog:
		e.open(request, &handler{
			procedure: e.procedure,
			onRequest: func(n *event) { n.ownerNotifies(a, service, request.Dialog) },
			onEnd: func(n *event, _ sip.Ending) {
				n.carryFor(n.registration.Unsubscribe(request.Dialog, n.userFacts(a, service)))
			},
		}, answered)
	case request.Header.Get("Expires") != "0":
		e.sendIn(d, request, answered)
	case d != nil && d.RemoteTag == "": // its first NOTIFY will get 481
		d.end()
	case d != nil:
		e.sendIn(d, request, nil)
		d.EndWithin(sip.TransactionLimit)
	}
}

func (e *event) publish(a *account, request *decide.Request, answered func(*event)) {
	doc, _ := request.Documents[0].Content.(*pidf.Document)
	d := e.dialogTo(Server, request)
	o := e.outgoing(d, request, final(func(r *event) {
		delete(e.publishing, doc.PID)
		answered(r)
	}))
	e.publishing[doc.PID] = o
	var start func()
	start = func() {
		if departing, _ := e.stored.Get(engine.DepartureKey(a.Binding.ID.Key(), doc.Entity.Key())); departing != nil {
			e.clock.Schedule(sip.T1/50, start)
		} else if e.publishing[doc.PID] == o {
			d.Open(o)
		}
	}
	if a.cameBack {
		e.clock.Later(start)
	} else {
		start()
	}
}

func (h *Host) overrule(c registration.OverruledChange) {
	if o := h.publishing[c.PID]; o != nil {
		o.StopRepeating()
		delete(h.publishing, c.PID)
	}
}

func (h *Host) mayTakeOver(a *account, sent *decide.Request) bool {
	id, _ := sent.Info.RequestURI.Get()
	alias := h.aliases[id.Key()]
	if alias == nil || !alias.AllowTakeOver || !alias.Users.Contains(a.Binding.ID) {
		return false
	}
	if sent.Info.Service == mcx.MCData {
		return a.DataProfile.At(a.Binding.ID, h.clock.Now).Allows(profile.TakeOverAlias)
	}
	return a.Profile.At(a.Binding.ID, h.clock.Now).Allows(profile.TakeOverAlias)
}

func (e *event) ownerNotifies(a *account, service mcx.Service, dialog procedure.DialogID) {
	request, err := registration.ReadPresence(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	if !e.standIn && e.in.Usage.Ending() { // we have unsubscribed, and a 481 would keep the last NOTIFY from coming
		e.in.Reply(sipmsg.StatusOK)
	} else {
		e.carryFor(e.registration.OwnerNotify(request, registration.NotifyFacts{Facts: e.userFacts(a, service), Dialog: dialog}))
	}
	if mcmsg.Terminates(e.msg.Header) {
		e.in.dialog().end()
	}
}
