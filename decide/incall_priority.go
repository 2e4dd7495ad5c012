package decide

import (
	"cmp"
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// A changing is one decision on a change of priority.
type changing struct {
	*inCall
	state   *storedCall
	request *ReInvite
}

var clientChange = engine.Procedure[*changing]{Clause: "TS 24.379 10.1.1.3.1.3", Steps: engine.Table[*changing]{
	{engine.Unnumbered, (*changing).callEstablished},
	{engine.Unnumbered, (*changing).notOverloaded},
	{engine.Unnumbered, (*changing).senderBound},
	{engine.Unnumbered, (*changing).speechCodecOffered},
	{engine.Unnumbered, (*changing).toControlling},
}, Gives: engine.AtSender.Gives("change of a call's priority", warning.UserUnknown)}

var serverChange = engine.Procedure[*changing]{Clause: "TS 24.379 10.1.1.3.6", Steps: engine.Table[*changing]{
	{engine.Unnumbered, (*changing).callEstablished},
	{engine.Unnumbered, (*changing).toClient},
	{engine.Unnumbered, (*changing).tellOtherClients},
}}

func (c *changing) callEstablished() engine.Finding {
	if c.state.Phase == inviting || c.state.Phase == reinviting {
		return engine.Refuse(sipmsg.StatusRequestPending, 0).Because("an INVITE of this call has no final response yet")
	}
	return c.state.exists()
}

func (c *changing) notOverloaded() engine.Finding {
	user, info, target := c.facts.Profile, c.request.Info, cmp.Or(c.call.Group, c.call.Peer)
	granted := mcmsg.IsTrue(info.Emergency) && user.MayMakeEmergencyPrivateCall(target) || mcmsg.IsTrue(info.Alert) && user.MayAlertUser(target)
	if isGroup(c.state.Kind) {
		granted = isPriorityInGroup(user, info, target) || mcmsg.IsTrue(info.Alert) && user.MayAlertGroup(target)
	}
	return c.Load(c.facts.Overloaded, granted && c.facts.Sender.ValidAt(c.facts.Now))
}

func (c *changing) senderBound() engine.Finding {
	unknown := engine.NotFound(warning.UserUnknown)
	if id := c.facts.Sender.ID; id != "" && !id.Equal(c.state.client().ID) {
		return unknown.Because("the sender is another user than the call's")
	}
	return engine.SenderBound(c.facts.Sender.Binding, c.facts.Now, c.request.Header, unknown)
}

func (c *changing) speechCodecOffered() engine.Finding { return c.SpeechCodec(c.request.SDP) }

func (c *changing) toControlling() engine.Finding {
	invite := c.next()
	invite.Info = asClientSent(&c.Run, c.request.Info, c.facts.Sender.ID, c.facts.ActiveAliases)
	invite.Info.RequestURI, invite.Info.CalledParty = nobody, nobody
	if target := cmp.Or(c.call.Group, c.call.Peer); target != "" {
		invite.Info.RequestURI = optional.Of(target)
	}
	if mcmsg.IsTrue(c.request.Info.Alert) {
		c.AddReport(invite, c.request.Location)
	}
	return c.passOffer(invite)
}

func (c *changing) toClient() engine.Finding {
	invite := c.next()
	invite.Header.Add("Supported", "tdialog")
	invite.Info = c.ForClient(c.request.Info, mcx.MCPTT)
	c.AddReport(invite, c.request.Location)
	return c.passOffer(invite)
}

func (c *changing) tellOtherClients() engine.Finding {
	notice := alertOf(c.request.Info, c.request.Location, c.request.Header, c.request.Source())
	if c.call.Group == "" || notice == nil {
		return engine.Skipped("there is no news of a group for the user's other clients")
	}
	c.noteLatest(notice)
	here := c.state.PublicID
	if i := slices.IndexFunc(c.facts.Clients, func(to Client) bool { return to.ClientID == c.branch.Client }); i >= 0 {
		here = c.facts.Clients[i].PublicID
	}
	c.sendNotice(notice, c.facts.Seed, c.boundRecipients(c.call.Group, func(to Client) bool { return to.PublicID != here }), 0)
	return engine.Done("any other client of the member is told by MESSAGE")
}

// next fills in what both directions share. The host's dialog knows the Contact.
func (c *changing) next() *Request {
	invite := c.onward(c.state.Source.And(c.request.Source()), sipmsg.INVITE)
	invite.SDP = c.request.SDP
	invite.Header = mcmsg.AppendNamed(nil, c.request.Header, "P-Asserted-Identity", "Privacy", "Recv-Info")
	mcmsg.AddPriority(&invite.Header, c.request.Priority)
	c.Send(invite)
	return invite
}
