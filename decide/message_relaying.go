package decide

import (
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// Relayed checks the right to a client's request, and passes it on to the controlling function: that of
// its group, or else of private calls. A response needs no right, and no request before it. A user may
// transfer a private call that it is in, and forward one that rings at it.
func (p Policy) Relayed(message *Relayed, facts Facts) Outcome {
	facts.Profile = facts.Profile.At(facts.Sender.ID, facts.Now)
	return p.newDecision(&facts, facts.Sender.ID.Key()).relay(clientRelayed, message, facts.Sender.ValidAt(facts.Now))
}

// DeliverRelayed passes the controlling function's MESSAGE on to the clients of
// [Relayed.Addressee]. A transfer or a forwarding gives that user a [Permit].
func (p Policy) DeliverRelayed(message *Relayed, facts Facts) Outcome {
	return p.newDecision(&facts, message.Addressee().Key()).relay(serverRelayed, message, true)
}

func (d *decision) relay(steps engine.Procedure[*relaying], message *Relayed, hasKeys bool) Outcome {
	r := &relaying{d, message, message.Service()}
	if err := message.check(); err != nil {
		r.RefuseError(err)
	} else if r.Admit(&message.reception, mcmsg.StillEncrypted(message.Info, message.Targets), hasKeys) {
		steps.Clause = relayedServices[r.service].clause
		steps.Follow(r)
	}
	return r.Finish(&message.reception)
}

// A relaying is one decision on a Relayed.
type relaying struct {
	*decision
	message *Relayed
	service mcpttinfo.RelayedService
}

// hasCallWith reports whether the user is in a private call with another, or has a call of that user ringing.
func (d *decision) hasCallWith(peer identity.URI, answered bool) bool {
	return answered && d.facts.Unstored.InCallWith.Contains(peer) || !answered && d.facts.Unstored.RingingFrom.Contains(peer) ||
		slices.ContainsFunc(d.calls(), func(c userCall) bool {
			return c.Peer.Equal(peer) && c.state().Kind != mcpttinfo.AmbientSession && c.Answered == answered && (answered || c.state().Terminating)
		})
}

var clientRelayed = engine.Procedure[*relaying]{Steps: engine.Table[*relaying]{
	{engine.Unnumbered, (*relaying).notOverloaded},
	{engine.Unnumbered, (*relaying).senderBound},
	{engine.Unnumbered, (*relaying).partiesKnown},
	{engine.Unnumbered, (*relaying).mayRequest},
	{engine.Unnumbered, (*relaying).toControlling},
}, Gives: engine.AtSender.Gives("relayed message", warning.UserUnknown, warning.ControllingFunctionUnknown, warning.CalledPartyUnknown, warning.CallBackNotAllowed,
	warning.CallBackCancelNotAllowed, warning.GroupChangeNotAllowed, warning.RemoteGroupCallNotAllowed, warning.RemotePrivateCallNotAllowed, warning.TransferNotAllowed,
	warning.ForwardingNotAllowed)}

var serverRelayed = engine.Procedure[*relaying]{Steps: engine.Table[*relaying]{
	{engine.Unnumbered, (*relaying).notOverloaded},
	{engine.Unnumbered, (*relaying).addresseeBound},
	{engine.Unnumbered, (*relaying).toClient},
	{engine.Unnumbered, (*relaying).issuePermit},
}}

func (r *relaying) notOverloaded() engine.Finding { return r.Load(r.facts.Overloaded, false) }

func (r *relaying) senderBound() engine.Finding {
	r.NoteProfile(r.facts.Profile)
	return engine.SenderBound(r.facts.Sender.Binding, r.facts.Now, r.message.Header, engine.NotFound(warning.UserUnknown))
}

func (r *relaying) partiesKnown() engine.Finding {
	switch {
	case r.message.Recipient() == "":
		return noCalledParty.Because("the resource list does not name exactly one user")
	case r.message.content().LacksTarget():
		return noCalledParty.Because("the message names no group, or nobody to call")
	}
	return engine.Passed("the message names its recipient")
}

func (r *relaying) mayRequest() engine.Finding {
	row, user, recipient := relayedServices[r.service], r.facts.Profile, r.message.Recipient()
	refused, mayTransfer := engine.Forbidden(row.refusal), user.MayTransferTo
	if mcmsg.IsTrue(r.message.Info.CallToAlias) {
		mayTransfer = user.MayTransferToAlias
	}
	switch {
	case r.message.IsResponse():
		return engine.Skipped("a response needs no right")
	case r.service == mcpttinfo.GroupSelection && !user.MaySelectGroupFor(recipient):
		return refused.Because("the recipient is not on the profile's RemoteGroupSelectionURIList")
	case row.right != "" && !user.Allows(row.right):
		return refused.Because(engine.Lacks(user, row.right))
	case r.service == mcpttinfo.Transfer && !mayTransfer(r.message.Target()):
		return refused.Because("the target is on no list for transfers, and " + engine.Lacks(user, profile.CallTransferToAnyUser))
	case r.service == mcpttinfo.Transfer && !r.hasCallWith(recipient, true):
		return refused.Because("the sender is in no private call with the recipient")
	case r.service == mcpttinfo.Forward && !r.hasCallWith(recipient, false):
		return refused.Because("no private call of the recipient rings at the sender")
	}
	return engine.Passed("the profile allows the request")
}

func (r *relaying) toControlling() engine.Finding {
	if r.facts.Controlling == "" {
		return engine.NotFound(warning.ControllingFunctionUnknown).Because("no controlling function is known")
	}
	info := asClientSent(&r.Run, r.message.Info, r.facts.Sender.ID, r.facts.ActiveAliases)
	if r.service == mcpttinfo.Forward && !r.message.IsResponse() {
		info.SetAddress(mcpttinfo.ForwardedBy, optional.Of(r.facts.Sender.ID))
	}
	next := r.fill(engine.ToServer(r.message.Source(), sipmsg.MESSAGE, r.facts.Controlling), info)
	next.Targets = []identity.URI{r.message.Recipient()}
	r.Send(next)
	return engine.Done("the MESSAGE goes to the controlling function")
}

func (r *relaying) fill(next *Request, info *mcpttinfo.Info) *Request {
	mcmsg.DropIndicators(info)
	mcmsg.TidyIndicators(info)
	next.PassBack = procedure.As200
	next.Header, next.Info = mcmsg.AppendNamed(r.OwnHeader(), r.message.Header, "Accept-Contact"), info
	return next
}

func (r *relaying) addresseeBound() engine.Finding {
	return r.facts.recipientBound(r.message.Addressee(), r.facts.recipients(r.user, "")[0].Binding)
}

func (r *relaying) toClient() engine.Finding {
	next := r.fill(r.message.Source().NewRequest(sipmsg.MESSAGE, "", Recipient{}), r.ForClient(r.message.Info, mcx.MCPTT))
	r.Send(toEach(next, r.facts.recipients(r.user, ""))...)
	return engine.Done("the MESSAGE goes to the user's clients")
}

func (r *relaying) issuePermit() engine.Finding {
	target := r.message.Resolved()
	if r.message.IsResponse() || r.service != mcpttinfo.Transfer && r.service != mcpttinfo.Forward || target == "" {
		return engine.Skipped("the recipient needs no permit")
	}
	if len(permits.List(&r.Run, r.user)) >= maxPermits {
		return engine.Busy(0).Because("the recipient holds as many permits as a user may")
	}
	permit := Permit{r.service, r.facts.recipients(r.user, "")[0].ID, mcmsg.Detached(target), r.facts.Now.Add(permitLifetime)}
	for r.Has(permits.Key(r.user, permit.id())) { // each request permits one call, even two at one instant
		permit.Expires = permit.Expires.Add(-1)
	}
	permits.Keep(&r.Run, r.user, permit.id(), plainPermit(permit), permitLifetime)
	permit.announce(&r.Run, permitLifetime)
	return engine.Done("the recipient may make one call to the target")
}
