package simulation

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/profile"
)

// A group's text arrives, and no MESSAGE does without the right of its sender and of its recipient.

// checkDataArrives sends a text to each group. Every affiliated radio must get it.
func (d *day) checkDataArrives(affiliated affiliations) {
	for _, g := range d.groups {
		reachable := affiliated.reachable(mcx.MCData, g)
		sender := pick(d.dice, reachable)
		if sender == nil {
			continue
		}
		for _, r := range reachable {
			r.texts = 0
		}
		d.note("%s sends a text to %s, as a check", sender.name, g.name)
		text := sender.newText()
		text.Group = g.id
		sender.sendData(text)
		d.wait(0)
		for _, r := range reachable {
			if r.owner != sender.owner && r.texts != 1 {
				d.fail("an affiliated radio does not get a text once", []string{r.owner.name, g.name}, "%s gets it %d times", r.name, r.texts)
			}
		}
	}
}

func (r *radio) checkRecipient(procedure decide.Procedure, info *mcpttinfo.Info) {
	g := r.group(valueOf(info.CallingGroup))
	switch {
	case r.owner.disabled:
		r.fail("a disabled user gets a message", []string{r.owner.name}, "%s gets one for %s", r.name, procedure)
	case procedure != decide.ForEmergencyAlert && hasIndicators(info):
		r.fail("an indicator is passed on that nobody granted", []string{r.owner.name}, "%s gets it in a %s", r.name, procedure)
	case procedure != decide.ForRelayedMessage && g != nil && !g.has(r.owner):
		r.fail("a group's message reaches a user who is no member", []string{r.owner.name, g.name}, "%s gets one for %s", r.name, procedure)
	}
}

var rightsToAsk = map[mcpttinfo.RelayedService]profile.Right{
	mcpttinfo.CallBack: profile.RequestCallBack, mcpttinfo.CallBackCancel: profile.CancelCallBack, mcpttinfo.Transfer: profile.CallTransfer,
	mcpttinfo.RemoteGroupCall: profile.RemoteGroupCall, mcpttinfo.RemotePrivateCall: profile.RemotePrivateCall,
}

func (r *radio) checkRelayed(m *decide.Relayed) {
	sender := r.user(m.Sender())
	may := sender.may(rightsToAsk[m.Service()]) // nobody's profile allows a change of the selected group
	if m.Service() == mcpttinfo.Forward {
		may = sender.may(profile.ForwardManualInput) || sender.may(profile.CallForwarding) && sender.forwards != ""
	}
	if !may {
		r.fail("a request is relayed without the right", []string{sender.name}, "%s gets %s's %s", r.name, sender.name, m.Service())
	}
}

func (r *radio) checkData(m *mcdata.Message, procedure decide.Procedure) {
	from, in := m.From()
	sender, g := r.user(from), r.group(in)
	switch {
	case procedure == decide.ForDataNotification && len(m.Payloads()) > 0:
		r.fail("a notification carries a text", []string{r.owner.name}, "%s gets it from %s", r.name, from)
	case procedure == decide.ForDataNotification:
	case g == nil && !sender.may(profile.TransmitData), g != nil && (sender.disabled || !g.has(sender)):
		r.fail("data is sent without the right", []string{sender.name}, "%s gets it from %s", r.name, sender.name)
	}
}

func (r *radio) checkPosition(of *user) {
	if r.owner != r.dispatcher() || !of.sharesLocation {
		r.fail("a position is given away", []string{r.owner.name}, "%s learns where %s is", r.name, of.name)
	}
}
