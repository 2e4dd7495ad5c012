package decide

import (
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/sipmsg"
)

// The steps that answer a REFER, and make the INVITE to the controlling function.
// What is forwarded is what was checked: a client's own word for the caller or
// the callee never goes on.

func acceptRefer(o *origination) engine.Finding {
	o.Status = sipmsg.StatusOK
	if contact := string(o.Contact("").URI); sipsyntax.InAddress.Has(contact) {
		o.Header.Add("Contact", "<"+contact+">")
	} else if contact != "" {
		return engine.Refuse(sipmsg.StatusServerInternalError, 0).Because("the policy's Contact is no URI")
	}
	return engine.Done("the REFER gets 200")
}

func settleSubscription(o *origination) engine.Finding {
	o.notifyOwed = o.call.Refer.Subscription != refer.Declined
	if o.notifyOwed {
		return engine.Skipped("no Refer-Sub: false with norefersub, so a NOTIFY is owed")
	}
	o.Header.Add("Refer-Sub", "false")
	return engine.Done("no subscription is created")
}

// generateInvite stands for TS 24.379 6.3.2.1.3 and 6.3.2.1.4.
func generateInvite(o *origination) engine.Finding {
	supported := "timer"
	if o.call.Refer != nil {
		supported = "timer, tdialog"
	}
	invite := newInvite(o.call.Source(), o.call.Header, supported, o.timer())
	if o.call.Refer != nil {
		mcmsg.AddAcceptContact(&invite.Header, mcmsg.AcceptMCPTT, mcmsg.AcceptMCPTTICSI)
	}
	invite.Contact = o.Contact(mcmsg.MCPTTFeatures)
	invite.Info = o.ForServer(o.info, mcx.MCPTT)
	o.invite = invite
	mcmsg.TidyIndicators(invite.Info)

	info, named := invite.Info, invite.Info.CalledParty
	info.CallingGroup, info.CalledParty = nobody, nobody
	switch info.SessionType {
	case mcpttinfo.Private, mcpttinfo.AmbientSession:
		invite.Targets = listed(o.requested)
		if !info.RequestURI.IsZero() {
			info.RequestURI = optional.Of(invite.Targets[0])
		}
		if !named.IsZero() {
			info.CalledParty = optional.Of(invite.Targets[0])
		}
	case mcpttinfo.FirstToAnswer:
		invite.Targets, info.RequestURI, info.CalledAlias = listed(o.requested), nobody, nobody
	default:
		info.RequestURI = optional.Of(o.group)
		if o.affiliate != "" {
			nameClient(info, o.facts.Client)
		}
		return engine.Done("an INVITE is made, with the group in mcptt-request-uri")
	}
	return engine.Done("an INVITE is made, with a list of the targets")
}

// timer returns the session timer that the INVITE offers.
func (o *origination) timer() mcmsg.SessionTimer {
	return sessionTimer(o.call.SessionTimer, o.call.Refresh).Within(o.Policy.SessionTimer)
}

// listed returns the targets as a list has them, with no method: one counts when a
// target is checked, but the controlling function is to send only INVITEs.
func listed(targets []identity.URI) []identity.URI {
	if !slices.ContainsFunc(targets, func(t identity.URI) bool { return strings.Contains(string(t), ";") }) {
		return targets
	}
	plain := make([]identity.URI, len(targets))
	for i, target := range targets {
		plain[i] = target.Without("method")
	}
	return slices.Collect(identity.NewSet(plain...).All())
}

func filterTargets(o *origination) engine.Finding {
	user := o.facts.Profile
	if !user.RestrictsCalls() {
		return engine.Skipped("no call list filters the targets")
	}
	o.invite.Targets = listed(slices.DeleteFunc(o.requested, func(target identity.URI) bool { return !user.MayCall(target) }))
	if len(o.invite.Targets) > 1 {
		return engine.Done("only the targets on the call list go on")
	}
	o.invite.Info.SessionType = mcpttinfo.Private
	return engine.Done("one target is on the call list, so the call goes on as a private one")
}

func addressToControlling(o *origination) engine.Finding {
	o.invite.URI, o.invite.Recipient = o.facts.Controlling, Recipient{ID: o.facts.Controlling}
	return engine.Done("the Request-URI is the controlling function")
}

func nameCaller(o *origination) engine.Finding {
	o.invite.Info.CallingUser = optional.Of(o.facts.Caller.ID)
	return engine.Done("mcptt-calling-user-id is the bound ID")
}

// forwardAnswerMode is for calls that arrive as private. A first-to-answer call
// that is filtered to one target has passed neither 125 nor 143.
func forwardAnswerMode(o *origination) engine.Finding {
	mode, before := o.call.AnswerMode, len(o.invite.Header)
	switch {
	case mode.Priv.Mode == answermode.Automatic:
		mode.Answer = answermode.Value{}
	case o.call.Refer == nil:
		mode.Priv = answermode.Value{} // Manual goes on from a REFER only, as printed
	}
	mode.AddTo(&o.invite.Header)
	switch {
	case len(o.invite.Header) == before:
		return engine.Skipped("no answer mode goes on")
	case mode.Priv.Mode == answermode.Automatic:
		return engine.Done("Priv-Answer-Mode: Auto goes on alone")
	}
	return engine.Done("the answer mode is copied")
}

func forwardOffer(o *origination) engine.Finding {
	o.invite.SDP = o.call.SDP
	return engine.Done("the offer is the client's")
}

// chooseOffer does not merge a REFER's offer with the session's. The host anchors
// the media, has both, and can replace ours.
func chooseOffer(o *origination) engine.Finding {
	offer, whose := o.call.SDP, "the offer is the one in the REFER"
	if !sdp.HasAudio(offer) {
		offer, whose = o.facts.Session.SDP, "the offer is the pre-established session's"
	}
	if offer == "" {
		return engine.Skipped("neither the REFER nor the session has an offer")
	}
	o.invite.SDP = sdp.WithImplicitRequest(offer, o.asksForFloor())
	return engine.Done(whose)
}

// asksForFloor stands for TS 24.379 6.4.
func (o *origination) asksForFloor() bool {
	return o.call.ImplicitFloor || o.call.Refer != nil && o.call.SDP == "" && sdp.ImplicitRequest(o.facts.Session.SDP)
}

func keepActiveAlias(o *origination) engine.Finding {
	switch alias := o.invite.Info.CallingAlias; {
	case alias.IsZero():
		return engine.Skipped("the caller names no functional alias")
	case o.facts.ActiveAliases.Contains(mcmsg.URIIn(alias)):
		return engine.Done("the functional alias is active, and goes on")
	}
	o.invite.Info.CallingAlias = nobody
	return engine.Done("the functional alias is not active, and is removed")
}

func forwardPriority(o *origination) engine.Finding {
	if o.call.Priority == "" {
		return engine.Skipped("no Resource-Priority")
	}
	mcmsg.AddPriority(&o.invite.Header, o.call.Priority)
	return engine.Done("Resource-Priority is copied")
}

// takeSessionPriority departs from the text so that an emergency call does not
// sink to the priority of a session that was set up long before.
func takeSessionPriority(o *origination) engine.Finding {
	if o.facts.Session.Priority == "" || o.priority && o.call.Priority != "" {
		return forwardPriority(o)
	}
	mcmsg.AddPriority(&o.invite.Header, o.facts.Session.Priority)
	return engine.Done("Resource-Priority is the pre-established session's")
}

// currentFor is how long a stored position may stand for where its user is now.
const currentFor = 5 * time.Minute

// within reports whether something is at most so old. Nothing is, if either time is unknown.
func within(age time.Duration, since, now time.Time) bool {
	return !since.IsZero() && !now.IsZero() && now.Sub(since) <= age
}

func addLocationWhenTalking(o *origination) engine.Finding {
	switch {
	case mcmsg.IsTrue(o.info.Alert) && o.AddReport(o.invite, o.call.Location):
		return engine.Done("the client's location report goes on, for its alert")
	case !o.asksForFloor():
		return engine.Skipped("no location goes on without an implicit floor request")
	case !o.facts.Profile.Allows(profile.LocationWhenTalking):
		return engine.Skipped("no location goes on: " + engine.Lacks(o.facts.Profile, profile.LocationWhenTalking))
	case o.AddReport(o.invite, o.call.Location):
		return engine.Done("the client's location report goes on")
	case o.facts.LastLocation != nil && !within(currentFor, o.facts.LastLocationAt, o.facts.Now):
		return engine.Skipped("the stored location report is too old")
	case o.AddReport(o.invite, o.facts.LastLocation):
		return engine.Done("the stored location report goes on")
	}
	return engine.Skipped("there is no location report")
}

// copyLocation asks for no right, as printed.
func copyLocation(o *origination) engine.Finding {
	if o.AddReport(o.invite, o.call.Location) {
		return engine.Done("the client's location report goes on")
	}
	return addLocationWhenTalking(o)
}

// newInvite starts an INVITE on behalf of a request with this header.
func newInvite(from Source, header sipmsg.Header, supported string, timer mcmsg.SessionTimer) *Request {
	block := new(struct { // one allocation is enough for most calls
		invite Request
		header [8]sipmsg.Field
	})
	invite := &block.invite
	*invite = *from.NewRequest(sipmsg.INVITE, "", Recipient{})
	invite.Header = mcmsg.AppendNamed(block.header[:0], header, mcmsg.Carried...)
	invite.Header.Add("Supported", supported)
	timer.Offer(&invite.Header)
	invite.Header.Add("P-Asserted-Service", mcmsg.MCPTTService)
	return invite
}
