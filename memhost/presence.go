package memhost

import (
	"cmp"
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// A PUBLISH, SUBSCRIBE or NOTIFY about a user, at the participating function.

func (e *event) presence() {
	request, err := registration.ReadPresence(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	if e.msg.Method == sipmsg.NOTIFY {
		e.claimedNotify(request)
		return
	}
	service := e.serviceByTag(request.Service(), request.Tag())
	target, dialog := e.account(request.Target()), e.in.id()
	if request.Target() == "" {
		target = cmp.Or(e.byTag[service][request.Tag()], target)
	}
	if e.msg.InDialog() && e.in.dialog() == nil { // a stand-in takes it for the one that the directory speaks of
		target = cmp.Or(e.sender(service).account, target)
		if known := target.records[service].Subscriptions; len(known) > 0 {
			dialog = known[0].Dialog
		}
	}
	e.askAbout(request, target, service, dialog, nil)
}

// askAbout decides a request about a user. For a subscription that has gone on to that user's
// server, onward is the dialog with that server.
func (e *event) askAbout(request *registration.Presence, target *account, service mcx.Service, id procedure.DialogID, onward *dialog) {
	facts := registration.PresenceFacts{Facts: e.userFacts(target, service), ServedBy: target.ServedBy, Dialog: id}
	sender, decideIt := party{account: e.account(request.Sender())}, e.registration.PeerPresence
	if e.role == Client {
		sender, decideIt = e.sender(service), e.registration.Presence
		facts.Watching = sender.countWatching()
	}
	facts.Sender, facts.SenderProfiles = sender.records[service], sender.profiles()
	out := decideIt(request, facts)
	starts := out.Verdict.Allowed && e.msg.Method == sipmsg.SUBSCRIBE && !e.msg.InDialog()
	switch forwarded := out.Verdict.Allowed && out.Verdict.Status == 0; {
	case forwarded && starts:
		e.forwardSubscription(out, sender, target, service)
	case forwarded && onward != nil:
		e.settle(out)
		e.sendIn(onward, out.Send[0], e.passBack(e.registration.PassBack))
	case forwarded:
		e.carry(out, e.registration.PassBack)
	case starts:
		e.acceptSubscriber(sender, service, &handler{
			procedure: e.procedure,
			onRequest: func(n *event) { n.again(target, service, id, nil) },
			onEnd:     func(n *event, _ sip.Ending) { n.carryFor(n.registration.Unsubscribe(id, n.userFacts(target, service))) },
		})
		fallthrough
	default:
		e.carryFor(out)
	}
}

func (a *account) countWatching() int {
	a.watching = slices.DeleteFunc(a.watching, func(d *dialog) bool { return d.Ended() })
	return len(a.watching)
}

func (e *event) again(target *account, service mcx.Service, id procedure.DialogID, onward *dialog) {
	if request, err := registration.ReadPresence(e.msg, e.hop); !e.failed(err) {
		e.askAbout(request, target, service, id, onward)
	}
}

func (e *event) acceptSubscriber(sender party, service mcx.Service, k *handler) *dialog {
	d := e.accept(decide.Recipient{ID: sender.binding.ID, Client: e.role == Client}, k)
	if e.role == Client {
		d.watcher = logInKey{service, sender.client.ID}
		if from := sender.sources[d.watcher]; from != nil && d.source != nil {
			d.source = from // which may differ between the services
		}
		sender.watching = append(sender.watching, d)
	}
	return d
}

// forwardSubscription joins the client's dialog to one with the other user's server.
func (e *event) forwardSubscription(out decide.Outcome, sender party, target *account, service mcx.Service) {
	var near, far *dialog
	end := func(*event, sip.Ending) {
		near.Terminate("deactivated")
		far.end()
	}
	near = e.acceptSubscriber(sender, service, &handler{
		procedure: e.procedure, onEnd: end,
		onRequest: func(n *event) { n.again(target, service, near.id, far) },
	})
	e.settle(out)
	far = e.open(out.Send[0], &handler{procedure: e.procedure, onEnd: end, onRequest: func(n *event) {
		request, err := registration.ReadPresence(n.msg, n.hop)
		if n.failed(err) {
			return
		}
		relayed := n.registration.RelayNotify(request, sender.binding)
		n.settle(relayed)
		for _, notify := range relayed.Send {
			n.sendIn(near, notify, n.passBack(n.registration.PassBack))
		}
		if mcmsg.Terminates(n.msg.Header) {
			far.end()
		}
	}}, e.passBack(e.registration.PassBack))
}

// claimedNotify takes an owner's NOTIFY to be in a subscription of ours, which only a stand-in does.
func (e *event) claimedNotify(request *registration.Presence) {
	if !e.standIn || e.role != Server {
		e.failed(mcmsg.OtherProcedure("a NOTIFY outside a subscription"))
		return
	}
	const dialog = "claimed"
	a, topic := e.account(request.Sender()), registration.OfAffiliations
	facts := registration.NotifyFacts{Facts: e.userFacts(a, request.Service()), Dialog: dialog}
	if slices.ContainsFunc(facts.User.Aliases, func(r registration.Record) bool { return r.ID.Equal(request.Target()) }) {
		topic = registration.OfAliases
	}
	facts.User.Owners = []registration.OwnerLink{{Topic: topic, ID: request.Target(), Dialog: dialog}}
	e.carryFor(e.registration.OwnerNotify(request, facts))
}
