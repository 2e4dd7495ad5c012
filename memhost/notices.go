package memhost

import (
	"cmp"
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sip"
)

// News of emergencies on its way to a user's clients. A client believes what it has read last, and a
// MESSAGE that is repeated can arrive after a newer one. The controlling function puts that right,
// but it hears only of the first client to answer, and nothing of an INVITE whose call is over. For
// the rest we do.

// A topic is a group's emergency or peril, or with an owner one alert in it.
type topic struct{ group, owner identity.Key }

func topicsOf(notice *decide.Alert) (topics []topic) {
	info := notice.Info
	group := mcmsg.URIIn(info.CallingGroup)
	if group == "" {
		return nil
	}
	if !info.Emergency.IsZero() || !info.ImminentPeril.IsZero() {
		topics = append(topics, topic{group: group.Key()})
	}
	if !info.Alert.IsZero() {
		topics = append(topics, topic{group.Key(), cmp.Or(mcmsg.URIIn(info.OriginatedBy), mcmsg.URIIn(info.CallingUser)).Key()})
	}
	return topics
}

// noteLatest keeps a notice, which may be nil, for as long as an older one can be under way.
func (h *Host) noteLatest(notice *decide.Alert) {
	if notice == nil || h.standIn {
		return
	}
	a := h.account(notice.Target())
	if len(a.records[mcx.MCPTT].Clients) < 2 && a.inviting == 0 && len(a.latest) == 0 {
		return
	}
	if a.latest == nil {
		a.latest = map[topic]kept[*decide.Alert]{}
	}
	for _, t := range topicsOf(notice) {
		a.latest[t].end.Stop()
		a.latest[t] = kept[*decide.Alert]{notice, h.clock.Schedule(h.config.RingLimit+3*sip.TransactionLimit, func() { delete(a.latest, t) })}
	}
}

func (e *event) deliverAlert() {
	notice, err := decide.ReadAlert(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	out := e.policy.DeliverAlert(notice, e.deliveryFacts(notice.Target(), mcmsg.URIIn(notice.Info.CallingGroup)))
	if out.Verdict.Allowed {
		e.noteLatest(notice)
	}
	e.carryAnd(out, e.policy.PassBack, e.followUp(notice))
}

// tell sends a notice, which may be nil, to some of its user's clients.
func (h *Host) tell(notice *decide.Alert, clients []party) {
	if notice == nil {
		return
	}
	for _, to := range clients {
		out := h.policy.DeliverAlert(notice, decide.DeliveryFacts{Now: h.clock.Now, Recipient: to.binding, Profile: to.Profile})
		h.as(Server, decide.ForEmergencyAlert).carryAnd(out, nil, h.followUp(notice))
	}
}

// followUpInvite is for an INVITE that has a notice in it. It is repeated even after its call has
// ended, since it cannot be cancelled until the client has responded (RFC 3261 9.1).
func (c *call) followUpInvite(invite *decide.Request, notice *decide.Alert) {
	if c.near.Inviting() == nil || notice == nil {
		return
	}
	c.inviting++
	onFinal(c.near.Inviting(), func() {
		if c.inviting--; c.over {
			c.host.followUp(notice)(invite)
		}
	})
}

// followUp returns what repeats the latest word to a client that has just had an older one.
func (h *Host) followUp(notice *decide.Alert) func(*decide.Request) {
	return func(sent *decide.Request) {
		a := h.account(notice.Target())
		for _, t := range topicsOf(notice) {
			if latest := a.latest[t].value; latest != nil && latest != notice {
				clients := h.recipients(mcx.MCPTT, notice.Target(), mcmsg.URIIn(notice.Info.CallingGroup))
				h.tell(latest, slices.DeleteFunc(clients, func(p party) bool { return !p.binding.PublicID.Equal(sent.URI) }))
			}
		}
	}
}
