package decide

import (
	"errors"
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

// A PriorityChange is a re-INVITE that raises or cancels an emergency or an imminent
// peril in a running call, or raises an alert. [ReadPriorityChange] fills it, and [Distress.InCall] makes one
// for a client.
type PriorityChange struct {
	Info     *mcpttinfo.Info
	SDP      string
	Priority Priority
	Location *location.Document
	Header   sipmsg.Header // as in [Call]

	reception engine.Reception
}

// ReadPriorityChange reads such a re-INVITE from either end of a call. Any other is
// [ErrOtherProcedure]. A nil hop is as for [ReadCall].
func ReadPriorityChange(msg *sipmsg.Message, hop *xmlsec.Hop) (*PriorityChange, error) {
	var r engine.Reader
	info, err := r.OpenInfo(msg, hop, sipmsg.INVITE)
	if err != nil {
		return nil, err
	}
	if !msg.InDialog() {
		return nil, mcmsg.OtherProcedure("an INVITE outside a dialog")
	}
	var b procedure.Bodies
	b.SDP, b.Location, b.Other = r.Rest(mcmsg.IsInfoOrList)
	r.Drop(b.Other...)
	change := &PriorityChange{info, b.SDP, readPriority(msg.Header), b.Location, mcmsg.AppendNamed(nil, msg.Header, mcmsg.Carried...), r.Finish(mcx.MCPTT)}
	if err := change.check(); err != nil {
		return nil, err
	}
	return change, nil
}

func (c *PriorityChange) check() error {
	if c.Info == nil || !changesPriority(c.Info) {
		return mcmsg.OtherProcedure("a re-INVITE with neither emergency-ind nor imminentperil-ind, which raises no alert")
	}
	return nil
}

// changesPriority passes over alert-ind false, which some clients repeat in every re-INVITE.
func changesPriority(info *mcpttinfo.Info) bool {
	return !info.Emergency.IsZero() || !info.ImminentPeril.IsZero() || mcmsg.IsTrue(info.Alert) || info.Alert.IsEncrypted()
}

// AsAlert returns the MESSAGE that says what the controlling function's re-INVITE says, or nil.
// Give it to [Policy.DeliverAlert] for those of the member's clients that are not in the call.
func (c *PriorityChange) AsAlert() *Alert {
	if c.check() != nil {
		return nil
	}
	return alertOf(c.Info, c.Location, c.Header, c.Source())
}

// Source returns what a request made from this one must inherit.
func (c *PriorityChange) Source() Source { return c.reception.Source }

// Encode builds the re-INVITE to the call's session identity. The SIP stack adds the
// headers of the dialog.
func (c *PriorityChange) Encode(session identity.URI, hop *xmlsec.Hop) (*sipmsg.Message, error) {
	if c.check() != nil || c.SDP == "" {
		return nil, errors.New("a change of priority needs an offer, and an emergency or an imminent peril to raise or cancel")
	}
	invite := engine.ToServer(c.Source(), sipmsg.INVITE, session)
	invite.Header, invite.SDP, invite.Info, invite.Location = slices.Clone(c.Header), c.SDP, c.Info, c.Location
	mcmsg.AddPriority(&invite.Header, c.Priority)
	return invite.Encode(hop)
}

// PriorityChangeFacts are what the host knows of a client that changes its call's
// priority. The fields that [OriginatingFacts] has too are the same here.
type PriorityChangeFacts struct {
	Now           time.Time
	Overloaded    bool
	Sender        Binding
	Profile       *profile.Profile
	ActiveAliases identity.Set

	// Controlling is the call's session identity: the Contact of the controlling function.
	Controlling identity.URI

	// Target is the call's group, or the other user of a private call. If it is empty, a
	// profile that fixes the target of emergencies does not get the user past overload.
	Target identity.URI
}

// PriorityChange passes a client's re-INVITE on to the controlling function, which
// checks the rights (TS 24.379 10.1.1.3.1.3). The client may be the call's caller or a
// callee. [Policy.PassBack] gives the reply.
func (p Policy) PriorityChange(state CallState, change *PriorityChange, facts PriorityChangeFacts) Outcome {
	facts.Profile = facts.Profile.At(facts.Sender.ID, facts.Now)
	return p.changePriority(&clientChange, state, change, facts, facts.Sender.ValidAt(facts.Now))
}

// IncomingPriorityChange passes the controlling function's re-INVITE on to the client, in
// the call's dialog or that of its pre-established session (TS 24.379 10.1.1.3.6).
// [Policy.PassBack] gives the reply.
func (p Policy) IncomingPriorityChange(state CallState, change *PriorityChange) Outcome {
	return p.changePriority(&serverChange, state, change, PriorityChangeFacts{}, true)
}

func (p Policy) changePriority(steps *engine.Procedure[*changing], state CallState, change *PriorityChange, facts PriorityChangeFacts, hasKeys bool) Outcome {
	if err := change.check(); err != nil {
		return Outcome{Verdict: p.Refusal(err)}
	}
	c := &changing{p.newRun(), &state.stored, change, facts}
	if c.Admit(&change.reception, mcmsg.StillEncrypted(change.Info, nil), hasKeys) {
		steps.Follow(c)
	}
	return c.Finish(&change.reception)
}

type changing struct {
	engine.Run
	call    *storedCall
	request *PriorityChange
	facts   PriorityChangeFacts
}

var clientChange = engine.Procedure[*changing]{Clause: "TS 24.379 10.1.1.3.1.3", Steps: engine.Table[*changing]{
	{engine.Unnumbered, (*changing).callEstablished},
	{engine.Unnumbered, (*changing).notOverloaded},
	{engine.Unnumbered, (*changing).senderBound},
	{engine.Unnumbered, (*changing).speechCodecOffered},
	{engine.Unnumbered, (*changing).toControlling},
}}

var serverChange = engine.Procedure[*changing]{Clause: "TS 24.379 10.1.1.3.6", Steps: engine.Table[*changing]{
	{engine.Unnumbered, (*changing).callEstablished},
	{engine.Unnumbered, (*changing).toClient},
}}

func (c *changing) callEstablished() engine.Finding {
	if c.call.Phase == inviting || c.call.Phase == reinviting {
		return engine.Refuse(sipmsg.StatusRequestPending, 0).Because("an INVITE of this call has no final response yet")
	}
	return c.call.exists()
}

func (c *changing) notOverloaded() engine.Finding {
	user, info, target := c.facts.Profile, c.request.Info, c.facts.Target
	granted := mcmsg.IsTrue(info.Emergency) && user.MayMakeEmergencyPrivateCall(target) || mcmsg.IsTrue(info.Alert) && user.MayAlertUser(target)
	if isGroup(c.call.Kind) {
		granted = grantedInGroup(user, info, target)
	}
	return c.Load(c.facts.Overloaded, granted && c.facts.Sender.ValidAt(c.facts.Now))
}

// grantedInGroup reports whether the profile allows something that the indicators raise.
func grantedInGroup(user *profile.Profile, info *mcpttinfo.Info, group identity.URI) bool {
	return mcmsg.IsTrue(info.Emergency) && user.MayMakeEmergencyGroupCall(group) ||
		mcmsg.IsTrue(info.ImminentPeril) && user.MayMakeImminentPerilCall(group) || mcmsg.IsTrue(info.Alert) && user.MayAlertGroup(group)
}

func (c *changing) senderBound() engine.Finding {
	unknown := engine.NotFound(warning.UserUnknown)
	if id := c.facts.Sender.ID; id != "" && !id.Equal(c.call.client().ID) {
		return unknown.Because("the sender is another user than the call's")
	}
	return engine.SenderBound(c.facts.Sender, c.facts.Now, c.request.Header, unknown)
}

func (c *changing) speechCodecOffered() engine.Finding {
	return engine.CheckOffer(c.request.SDP != "", c.Policy.AcceptsOffer(c.request.SDP))
}

func (c *changing) toControlling() engine.Finding {
	invite := c.next(engine.ToServer(c.call.Source.And(c.request.Source()), sipmsg.INVITE, c.facts.Controlling))
	invite.Info = asClientSent(&c.Run, c.request.Info, c.facts.Sender.ID, c.facts.ActiveAliases)
	invite.Info.RequestURI, invite.Info.CalledParty = nobody, nobody
	if c.facts.Target != "" {
		invite.Info.RequestURI = optional.Of(c.facts.Target)
	}
	if mcmsg.IsTrue(c.request.Info.Alert) {
		c.AddReport(invite, c.request.Location)
	}
	return engine.Done("the re-INVITE goes to the controlling function")
}

func (c *changing) toClient() engine.Finding {
	invite := c.next(c.call.Source.And(c.request.Source()).NewRequest(sipmsg.INVITE, c.call.PublicID, c.call.client()))
	invite.Header.Add("Supported", "tdialog")
	invite.Info = c.ForClient(c.request.Info, mcx.MCPTT)
	c.AddReport(invite, c.request.Location)
	return engine.Done("the re-INVITE goes to the client")
}

// next fills in what both directions share. The host's dialog knows the Contact.
func (c *changing) next(invite *Request) *Request {
	invite.InDialog, invite.SDP = true, c.request.SDP
	invite.Header = mcmsg.AppendNamed(nil, c.request.Header, "P-Asserted-Identity", "Privacy", "Recv-Info")
	mcmsg.AddPriority(&invite.Header, c.request.Priority)
	c.Send(invite)
	return invite
}
