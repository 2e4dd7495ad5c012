package decide

import (
	"errors"
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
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
	var r reader
	info, err := r.open(msg, hop, sipmsg.INVITE)
	if err != nil {
		return nil, err
	}
	if !msg.InDialog() {
		return nil, engine.OtherProcedure("an INVITE outside a dialog")
	}
	b := r.rest(engine.IsInfoOrList)
	r.Drop(b.Other...)
	change := &PriorityChange{info, b.SDP, readPriority(msg.Header), b.Location, engine.AppendNamed(nil, msg.Header, engine.Carried...), r.Reception}
	if err := change.check(); err != nil {
		return nil, err
	}
	return change, nil
}

func (c *PriorityChange) check() error {
	if c.Info == nil || !changesPriority(c.Info) {
		return engine.OtherProcedure("a re-INVITE with neither emergency-ind nor imminentperil-ind, which raises no alert")
	}
	return nil
}

// changesPriority passes over alert-ind false, which some clients repeat in every re-INVITE.
func changesPriority(info *mcpttinfo.Info) bool {
	return !info.Emergency.IsZero() || !info.ImminentPeril.IsZero() || engine.IsTrue(info.Alert) || info.Alert.IsEncrypted()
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
func (c *PriorityChange) Source() Source { return Source{c.reception.Secret} }

// Encode builds the re-INVITE to the call's session identity. The SIP stack adds the
// headers of the dialog.
func (c *PriorityChange) Encode(session identity.URI, hop *xmlsec.Hop) (*sipmsg.Message, error) {
	if c.check() != nil || c.SDP == "" {
		return nil, errors.New("a change of priority needs an offer, and an emergency or an imminent peril to raise or cancel")
	}
	invite := c.Source().toServer(sipmsg.INVITE, session)
	invite.Header, invite.SDP, invite.Info, invite.Location = slices.Clone(c.Header), c.SDP, c.Info, c.Location
	c.Priority.addTo(&invite.Header)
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
	c := &changing{p.newActing(), &state.stored, change, facts}
	if c.admit(&change.reception, engine.StillEncrypted(change.Info, nil), hasKeys) {
		steps.Follow(c)
	}
	return c.outcome(&change.reception)
}

type changing struct {
	acting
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

func (c *changing) callEstablished() engine.Outcome {
	if c.call.Phase == inviting || c.call.Phase == reinviting {
		return engine.Refuse(sipmsg.StatusRequestPending, 0).Because("an INVITE of this call has no final response yet")
	}
	return c.call.exists()
}

func (c *changing) notOverloaded() engine.Outcome {
	user, info, target := c.facts.Profile, c.request.Info, c.facts.Target
	granted := engine.IsTrue(info.Emergency) && user.MayMakeEmergencyPrivateCall(target) || engine.IsTrue(info.Alert) && user.MayAlertUser(target)
	if isGroup(c.call.Kind) {
		granted = grantedInGroup(user, info, target)
	}
	return c.checkLoad(c.facts.Overloaded, granted && c.facts.Sender.ValidAt(c.facts.Now))
}

// grantedInGroup reports whether the profile allows something that the indicators raise.
func grantedInGroup(user *profile.Profile, info *mcpttinfo.Info, group identity.URI) bool {
	return engine.IsTrue(info.Emergency) && user.MayMakeEmergencyGroupCall(group) ||
		engine.IsTrue(info.ImminentPeril) && user.MayMakeImminentPerilCall(group) || engine.IsTrue(info.Alert) && user.MayAlertGroup(group)
}

func (c *changing) senderBound() engine.Outcome {
	unknown := engine.NotFound(warning.UserUnknown)
	if id := c.facts.Sender.ID; id != "" && !id.Equal(c.call.client().ID) {
		return unknown.Because("the sender is another user than the call's")
	}
	return engine.Binding(c.facts.Sender).CheckSender(c.facts.Now, c.request.Header, unknown)
}

func (c *changing) speechCodecOffered() engine.Outcome {
	return engine.CheckOffer(c.request.SDP != "", c.policy.AcceptsOffer(c.request.SDP))
}

func (c *changing) toControlling() engine.Outcome {
	invite := c.next(c.call.source().And(c.request.Source()).toServer(sipmsg.INVITE, c.facts.Controlling))
	invite.Info = c.asClientSent(c.request.Info, c.facts.Sender.ID, c.facts.ActiveAliases)
	invite.Info.RequestURI, invite.Info.CalledParty = nobody, nobody
	if c.facts.Target != "" {
		invite.Info.RequestURI = optional.Of(c.facts.Target)
	}
	if engine.IsTrue(c.request.Info.Alert) {
		c.addReport(invite, c.request.Location)
	}
	return engine.Done("the re-INVITE goes to the controlling function")
}

func (c *changing) toClient() engine.Outcome {
	invite := c.next(c.call.source().And(c.request.Source()).NewRequest(sipmsg.INVITE, c.call.PublicID, c.call.client()))
	invite.Header.Add("Supported", "tdialog")
	invite.Info = c.ForClient(c.request.Info, mcx.MCPTT)
	c.addReport(invite, c.request.Location)
	return engine.Done("the re-INVITE goes to the client")
}

// next fills in what both directions share. The host's dialog knows the Contact.
func (c *changing) next(invite *Request) *Request {
	invite.InDialog, invite.SDP = true, c.request.SDP
	invite.Header = engine.AppendNamed(nil, c.request.Header, "P-Asserted-Identity", "Privacy", "Recv-Info")
	c.request.Priority.addTo(&invite.Header)
	c.send(invite)
	return invite
}
