package memhost

import (
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
)

// Alerts and the relayed MESSAGEs, at the participating function.

func (e *event) alert() {
	alert, err := decide.ReadAlert(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	sender := e.sender(mcx.MCPTT).named(alert.Info)
	record := &sender.records[mcx.MCPTT]
	v := e.policy.Alert(alert, decide.AlertFacts{
		Now: e.clock.Now, Overloaded: e.overloaded(), Sender: sender.binding, Profile: sender.Profile, Controlling: e.routes[alert.Target().Key()],
		Client: sender.client.ID, Elsewhere: sender.elsewhere(e.clock.Now), Affiliations: record.Affiliations(e.clock.Now), ActiveAliases: record.ActiveAliases(e.clock.Now),
	})
	e.stamp(sender, alert.Target(), v.Send...)
	e.carry(v.Outcome, func(response *decide.Response, to decide.Recipient) decide.Outcome {
		out := e.policy.PassBack(response, to)
		e.settleAffiliation(sender, v.Affiliate, out.Verdict.Status)
		return out
	})
	if !e.in.Answered() {
		e.affiliateByCall(sender, v.Affiliate)
	}
}

func (e *event) deliveryFacts(user, group identity.URI) decide.DeliveryFacts {
	to := e.recipient(mcx.MCPTT, user, group)
	return decide.DeliveryFacts{Now: e.clock.Now, Overloaded: e.overloaded(), Recipient: to.binding, OtherClients: to.others, Profile: to.Profile, Permits: len(to.permits)}
}

func (e *event) relay() {
	message, err := decide.ReadRelayed(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	sender := e.sender(mcx.MCPTT)
	facts := decide.RelayedFacts{
		Now: e.clock.Now, Overloaded: e.overloaded(), Sender: sender.binding, Profile: sender.Profile,
		ActiveAliases: sender.records[mcx.MCPTT].ActiveAliases(e.clock.Now), Controlling: e.site.Private,
	}
	facts.InCallWith, facts.RingingFrom = sender.partners()
	if message.Service().AboutGroup() {
		facts.Controlling = e.routes[message.Target().Key()]
	}
	e.carry(e.policy.Relayed(message, facts), e.policy.PassBack)
}

func (e *event) deliverRelayed() {
	if message, err := decide.ReadRelayed(e.msg, e.hop); !e.failed(err) {
		e.carry(e.policy.DeliverRelayed(message, e.deliveryFacts(message.Addressee(), "")), e.policy.PassBack)
	}
}

func (h *Host) storePermit(c decide.PermitChange) {
	a := h.account(c.Permit.User)
	keepAmong(h, &a.permits, c.Permit, c.After, func(other decide.Permit) bool { return other == c.Permit })
}

// keepAmong adds a value to a list for so long. For no time it removes the first that is the same.
func keepAmong[T any](h *Host, list *[]*kept[T], value T, lasts time.Duration, same func(T) bool) {
	remove := func(is func(*kept[T]) bool) {
		if i := slices.IndexFunc(*list, is); i >= 0 {
			(*list)[i].end.Stop()
			*list = slices.Delete(*list, i, i+1)
		}
	}
	if lasts == 0 {
		remove(func(k *kept[T]) bool { return same(k.value) })
		return
	}
	added := &kept[T]{value: value}
	added.end = h.clock.Schedule(lasts, func() { remove(func(k *kept[T]) bool { return k == added }) })
	*list = append(*list, added)
}
