package controlling

import (
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/warning"
)

// The emergency of a private or first-to-answer call, which ends with the call.

var privateReInvite = clause{Clause: "TS 24.379 11.1.1.4.3", Steps: steps{
	{"1", speechCodecOffered},
	{"2", validCombination},
	{"3", mayRaiseEmergency},
	{"3", mayCancelEmergency},
	{"4", cancelsAtNormalPriority},
	{engine.Unnumbered, intervalFits},
	{engine.Unnumbered, relayToPeer},
}, Gives: engine.AtController.Gives("change of a call's priority", warning.InvalidBodyCombination, warning.InfoPending)}

func cancelsAtNormalPriority(d *decision) engine.Finding {
	if d.written.Emergency != lowered {
		return engine.Skipped("no emergency is cancelled")
	}
	return privatePriorityEarned(d)
}

// otherThan returns the leg of the other user of a call, or none.
func (d *decision) otherThan(leg *storedLeg) storedLeg {
	for _, other := range d.everyLeg() {
		if other.State.live() && other.Dialog != leg.Dialog {
			return other
		}
	}
	return storedLeg{}
}

// after returns the state once a notice has taken effect.
func (s privateState) after(n *notice) privateState {
	if n.Emergency != absent {
		s.Emergency = n.Emergency == raised
	}
	if n.Alert != absent {
		s.Alerts = slices.DeleteFunc(slices.Clone(s.Alerts), n.alertOwner().Equal)
	}
	if n.Alert == raised {
		s.Alerts = append(s.Alerts, n.alertOwner())
	}
	return s
}

// applyInPrivate changes the call's state by what has been granted.
func (d *decision) applyInPrivate() bulletin {
	news := d.news()
	d.call.Private = d.call.Private.after(&news.notice)
	if news.Alert != absent {
		d.noteAlert(news.alertOwner(), news.Alert)
	}
	return news
}

// acceptAlone answers a sender whose peer's dialog cannot take a re-INVITE now. The
// one that follows when it can has the sender's offer and no alert, so a MESSAGE tells of that.
func (d *decision) acceptAlone(news bulletin) {
	leg := d.await()
	if leg.Update != nil && leg.Update.Relay != nil { // if the peer's request fails, this one still stands
		update, relay := *leg.Update, *leg.Update.Relay
		relay.Before = relay.Before.after(&news.notice)
		update.Relay, leg.Update = &relay, &update
	}
	d.accept(leg)
	if d.peer.State.live() && d.changesMedia() {
		d.peer.Next = d.offerForPeer()
		d.save(d.peer)
	}
	if news.Alert != absent {
		d.messages(news)(d.peer.User, d.peer.Function)
	}
}

func relayToPeer(d *decision) engine.Finding {
	relay := &storedRelay{Before: d.call.Private, Known: d.leg.Told}
	news := d.applyInPrivate()
	switch {
	case d.written.Emergency == absent && !d.changesMedia():
		d.acceptAlone(news)
		return engine.Done("the sender gets its 200, and there is nothing to tell the peer")
	case !d.peer.idle() || d.peer.Function == "":
		d.acceptAlone(news)
		return engine.Done("the sender gets its 200, and the peer hears of the change when its dialog is free")
	case d.written.Emergency == absent:
		d.relayOffer()
		return engine.Done("the peer gets the new offer alone, and the sender waits for its answer")
	}
	d.await()
	told := indicators{Emergency: d.written.Emergency, Alert: d.granted.Alert}
	switch {
	case told.Emergency == raised && told.Alert == absent:
		told.Alert = lowered
	case d.refused.Alert == lowered && d.alertOwner().Equal(d.sender): // the peer takes a true one for the sender's own
		told.Alert = raised
	}
	info := d.ForServer(d.info, mcx.MCPTT)
	mcmsg.DropIndicators(info)
	info.CallingGroup = engine.Present("")
	news.writeTo(info, told)
	var err error
	if relay.Info, err = storeInfo(info); err != nil {
		return engine.Failure(err)
	}
	relay.Location, d.peer.Next = news.position, d.offerForPeer()
	d.reInvites(storedUpdate{Relay: relay}, info, news.location)(d.peer, 0)
	return engine.Done("the peer gets a re-INVITE, and the sender waits for its answer")
}

// finishRelay answers the user who waits for the peer's response, and returns the
// peer's leg. A failure brings the earlier state back.
func (d *decision) finishRelay(peer storedLeg, relay *storedRelay, response *procedure.Response) storedLeg {
	switch sender := d.otherThan(&peer); {
	case sender.Waiting == nil:
	case response.Status.IsSuccess():
		sender.Next = "" // the answer is newer
		d.accept(withAnswer(sender, response.SDP))
	default:
		d.restore(relay.Before)
		d.answer(&sender, d.relayed(&sender, response))
		sender.Waiting, sender.Told, peer.Told = nil, relay.Known, d.condition()
		d.save(sender)
		d.save(peer)
		d.catchUp(sender)
	}
	return peer
}

func (d *decision) restore(before privateState) {
	report := func(owners, others []identity.URI, now flag) {
		for _, owner := range owners {
			if !slices.ContainsFunc(others, owner.Equal) {
				d.noteAlert(owner, now)
			}
		}
	}
	report(d.call.Private.Alerts, before.Alerts, lowered)
	report(before.Alerts, d.call.Private.Alerts, raised)
	d.call.Private = before
}
