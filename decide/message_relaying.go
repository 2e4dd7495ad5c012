package decide

import (
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// RelayedFacts are what the host knows of a client's [Relayed] message. The fields that
// [OriginatingFacts] has too are the same here.
type RelayedFacts struct {
	Now           time.Time
	Overloaded    bool
	Sender        Binding
	Profile       *profile.Profile
	ActiveAliases identity.Set

	// Controlling is the controlling function of the message's group, or else of private
	// calls: see [mcpttinfo.RelayedService.AboutGroup].
	Controlling identity.URI

	// InCallWith are the users with whom the sender is in a private call, which it may
	// transfer. RingingFrom are those whose private call rings at the sender, which it
	// may forward.
	InCallWith, RingingFrom identity.Set
}

// Relayed checks the right to a client's request, and passes it on to the controlling
// function. A response needs no right, and no request before it. [Policy.PassBack] gives
// the reply.
func (p Policy) Relayed(message *Relayed, facts RelayedFacts) Outcome {
	facts.Profile = facts.Profile.At(facts.Sender.ID, facts.Now)
	return p.relay(clientRelayed, &relaying{message: message, facts: facts}, facts.Sender.ValidAt(facts.Now))
}

// DeliverRelayed passes the controlling function's MESSAGE on to the clients of
// [Relayed.Addressee]. A transfer or a forwarding gives that user a [Permit].
// [Policy.PassBack] gives the reply.
func (p Policy) DeliverRelayed(message *Relayed, facts DeliveryFacts) Outcome {
	return p.relay(serverRelayed, &relaying{message: message, facts: RelayedFacts{Overloaded: facts.Overloaded}, to: facts}, true)
}

func (p Policy) relay(steps engine.Table[*relaying], r *relaying, hasKeys bool) Outcome {
	message := r.message
	if err := message.Check(); err != nil {
		return Outcome{Verdict: p.Refusal(err)}
	}
	r.Run, r.service = p.newRun(), message.Service()
	if r.Admit(&message.reception, mcmsg.StillEncrypted(message.Info, message.Targets), hasKeys) {
		clause := engine.Procedure[*relaying]{Clause: relayedServices[r.service].clause, Steps: steps}
		clause.Follow(r)
	}
	return r.Finish(&message.reception)
}

// A relaying is one decision on a Relayed.
type relaying struct {
	engine.Run
	message *Relayed
	service mcpttinfo.RelayedService
	facts   RelayedFacts  // of a message from a client
	to      DeliveryFacts // of one to a client
}

var clientRelayed = engine.Table[*relaying]{
	{engine.Unnumbered, (*relaying).notOverloaded},
	{engine.Unnumbered, (*relaying).senderBound},
	{engine.Unnumbered, (*relaying).partiesKnown},
	{engine.Unnumbered, (*relaying).mayRequest},
	{engine.Unnumbered, (*relaying).toControlling},
}

var serverRelayed = engine.Table[*relaying]{
	{engine.Unnumbered, (*relaying).notOverloaded},
	{engine.Unnumbered, (*relaying).addresseeBound},
	{engine.Unnumbered, (*relaying).toClient},
	{engine.Unnumbered, (*relaying).issuePermit},
}

func (r *relaying) notOverloaded() engine.Finding { return r.Load(r.facts.Overloaded, false) }

func (r *relaying) senderBound() engine.Finding {
	r.NoteProfile(r.facts.Profile)
	return engine.SenderBound(r.facts.Sender, r.facts.Now, r.message.Header, engine.NotFound(warning.UserUnknown))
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
	case r.service == mcpttinfo.Transfer && !r.facts.InCallWith.Contains(recipient):
		return refused.Because("the sender is in no private call with the recipient")
	case r.service == mcpttinfo.Forward && !r.facts.RingingFrom.Contains(recipient):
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
	next.Header, next.Info = mcmsg.AppendNamed(r.OwnHeader(), r.message.Header, "Accept-Contact"), info
	return next
}

func (r *relaying) addresseeBound() engine.Finding {
	return recipientBound(r.message.Addressee(), &r.to)
}

func (r *relaying) toClient() engine.Finding {
	next := r.fill(engine.MessageTo(r.message.Source(), r.to.Recipient), r.ForClient(r.message.Info, mcx.MCPTT))
	r.Send(engine.ToEach(next, r.to.OtherClients, r.to.Now)...)
	return engine.Done("the MESSAGE goes to the user's clients")
}

func (r *relaying) issuePermit() engine.Finding {
	target := r.message.Resolved()
	if r.message.IsResponse() || r.service != mcpttinfo.Transfer && r.service != mcpttinfo.Forward || target == "" {
		return engine.Skipped("the recipient needs no permit")
	}
	if r.to.Permits >= maxPermits {
		return engine.Busy(0).Because("the recipient holds as many permits as a user may")
	}
	r.OldChange(PermitChange{Permit: Permit{r.service, r.to.Recipient.ID, mcmsg.Detached(target), r.to.Now.Add(permitLifetime)}, After: permitLifetime})
	return engine.Done("the recipient may make one call to the target")
}
