package controlling

import (
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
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
}}

func cancelsAtNormalPriority(h *decision) engine.Finding {
	if h.written.Emergency != lowered {
		return engine.Skipped("no emergency is cancelled")
	}
	return privatePriorityEarned(h)
}

// otherThan returns the leg of the other user of a call, or none.
func (t *turn) otherThan(leg *legRecord) legRecord {
	for _, other := range t.legs() {
		if other.State.live() && other.Dialog != leg.Dialog {
			return other
		}
	}
	return legRecord{}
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
func (h *decision) applyInPrivate() bulletin {
	news := h.news()
	h.call.Private = h.call.Private.after(&news.notice)
	if news.Alert != absent {
		h.OldChange(AlertChange{Owner: news.alertOwner(), Raised: news.Alert == raised})
	}
	return news
}

// acceptAlone answers a sender whose peer's dialog cannot take a re-INVITE now. The
// one that follows when it can has the sender's offer and no alert, so a MESSAGE tells of that.
func (h *decision) acceptAlone(news bulletin) {
	leg := h.await()
	if leg.Update != nil && leg.Update.Relay != nil { // if the peer's request fails, this one still stands
		update, relay := *leg.Update, *leg.Update.Relay
		relay.Before = relay.Before.after(&news.notice)
		update.Relay, leg.Update = &relay, &update
	}
	h.accept(leg)
	if h.peer.State.live() && h.changesMedia() {
		peer := h.peer
		peer.Next = h.offerForPeer()
		h.put(h.peer, peer)
	}
	if news.Alert != absent {
		h.messages(news).send(h.peer.User, h.peer.Function)
	}
}

func relayToPeer(h *decision) engine.Finding {
	relay := &relayRecord{Before: h.call.Private, Known: h.leg.Told}
	news := h.applyInPrivate()
	switch {
	case h.written.Emergency == absent && !h.changesMedia():
		h.acceptAlone(news)
		return engine.Done("the sender gets its 200, and there is nothing to tell the peer")
	case !h.peer.idle() || h.peer.Function == "":
		h.acceptAlone(news)
		return engine.Done("the sender gets its 200, and the peer hears of the change when its dialog is free")
	case h.written.Emergency == absent:
		h.relayOffer()
		return engine.Done("the peer gets the new offer alone, and the sender waits for its answer")
	}
	h.await()
	told := indicators{Emergency: h.written.Emergency, Alert: h.granted.Alert}
	switch {
	case told.Emergency == raised && told.Alert == absent:
		told.Alert = lowered
	case h.refused.Alert == lowered && h.owner().Equal(h.sender): // the peer takes a true one for the sender's own
		told.Alert = raised
	}
	info := h.ForServer(h.info, mcx.MCPTT)
	mcmsg.DropIndicators(info)
	info.CallingGroup = present("")
	news.writeTo(info, told)
	var err error
	if relay.Info, err = storeInfo(info); err != nil {
		return engine.Failure(err)
	}
	relay.Location, h.peer.Next = news.position, h.offerForPeer()
	h.relayUpdate(relay, info, news.location).send(h.peer, 0)
	return engine.Done("the peer gets a re-INVITE, and the sender waits for its answer")
}

func (t *turn) relayUpdate(relay *relayRecord, info *mcpttinfo.Info, report *location.Document) *update {
	return &update{t, &updateRecord{Condition: t.condition(), Relay: relay}, info, report, map[int]sipmsg.Header{}}
}

// finishRelay answers the user who waits for the peer's response, and returns the
// peer's leg. A failure brings the earlier state back.
func (t *turn) finishRelay(peer legRecord, relay *relayRecord, response *procedure.Response) legRecord {
	old := t.otherThan(&peer)
	switch {
	case old.Waiting == nil:
		return peer
	case response.Status.IsSuccess():
		old.Next = "" // the answer is newer
		t.accept(withAnswer(old, response.SDP))
		return peer
	}
	t.restore(relay.Before)
	t.answer(&old, t.relayed(&old, response))
	sender, restored := old, peer
	sender.Waiting, sender.Told, restored.Told = nil, relay.Known, t.condition()
	t.put(old, sender)
	t.put(peer, restored)
	t.catchUp(sender)
	return restored
}

func (t *turn) restore(before privateState) {
	report := func(owners, others []identity.URI, raised bool) {
		for _, owner := range owners {
			if !slices.ContainsFunc(others, owner.Equal) {
				t.OldChange(AlertChange{Owner: owner, Raised: raised})
			}
		}
	}
	report(t.call.Private.Alerts, before.Alerts, false)
	report(before.Alerts, t.call.Private.Alerts, true)
	t.call.Private = before
}

// retryRelay passes a re-INVITE on again, unless the peer's own has overtaken it.
func (t *turn) retryRelay(old legRecord) {
	last := old.Update
	if info, err := loadInfo(last.Relay.Info); err == nil && last.Condition == t.condition() {
		t.relayUpdate(last.Relay, info, loadLocation(last.Relay.Location)).send(old, last.Tries+1)
		return
	}
	leg := old
	leg.Update = nil
	t.put(old, leg)
	if sender := t.otherThan(&leg); sender.Waiting != nil {
		t.accept(sender)
	}
	t.catchUp(leg)
}
