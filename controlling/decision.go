package controlling

import (
	"cmp"
	"errors"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// A decision is a turn that decides a request.
type decision struct {
	turn
	request *Request
	info    *mcpttinfo.Info // the request's; never nil
	facts   SenderFacts
	sender  identity.URI
	client  pidf.ClientID

	unavailable sipmsg.Status // why the group's document is missing
	displaced   legRecord     // who gives way if the call is full
	sdpAnswer   string
	leg         legRecord // the sender's, as stored
	ineligible  bool
	invitees    []invitee // of a prearranged call

	// Of a call without a group.
	private *PrivateCallFacts
	callees []callee
	peer    legRecord

	// The request's indicators: as it wrote them, those of them that are not ignored,
	// and what becomes of these.
	written, heeded, granted, refused indicators
}

type (
	clause = engine.Procedure[*decision]
	steps  = engine.Table[*decision]
)

func (p Policy) newDecision(r *Request, records *Records, facts SenderFacts) *decision {
	client, _ := r.info().ClientID.Get()
	h := &decision{
		turn: p.begin(records, r.Source()), request: r, info: r.info(), facts: facts,
		sender: mcmsg.Detached(r.Sender()), client: pidf.ClientID(client), leg: records.Leg.r,
	}
	h.facts.Profile = facts.Profile.At(h.sender, facts.Now)
	h.written = readIndicators(h.info)
	if !p.StrictIndicators {
		h.written = h.written.repaired()
	}
	return h
}

// opens comes before a procedure's steps, and reports whether they are to run. The
// error is why the request is not for this procedure, or cannot be decided.
func (h *decision) opens(unfit error) bool {
	if err := cmp.Or(mcmsg.StillEncrypted(h.info, h.request.Targets), unfit); err != nil {
		h.declined = errors.Is(err, procedure.ErrOtherProcedure)
		h.RefuseError(err)
		return false
	}
	return h.Supports(mcmsg.Required(h.request.Header))
}

// finish refuses a request whose sequel could not be sent. One message stands for a
// whole fan-out.
func (h *decision) finish() Result {
	if h.Allowed && h.request.reception.Large && len(h.Out.Send) > 0 {
		if err := h.Out.Send[0].Check(); err != nil {
			h.RefuseError(err)
			h.Allowed = false
		}
	}
	if h.Allowed {
		h.Note(h.request.reception.LeftOut)
	}
	return h.result()
}

func (h *decision) noSender() error {
	if h.sender == "" {
		return fault.Malformed("the request names no user in mcptt-calling-user-id")
	}
	return nil
}

func (h *decision) noGroup() error {
	if h.request.Group() == "" {
		return fault.Malformed("the request names no group in mcptt-request-uri")
	}
	return nil
}

// hostsSlip finds facts that are not about this request, so that a wrong look-up
// admits nobody.
func (h *decision) hostsSlip(group identity.URI) error {
	switch {
	case h.facts.Sender.ID != "" && !h.facts.Sender.ID.Equal(h.sender), h.leg.User != "" && !h.leg.User.Equal(h.sender):
		return errors.New("the facts are about another user than the sender")
	case h.group != nil && !h.group.ID.Equal(group), h.call.exists() && !h.call.Group.Equal(group):
		return errors.New("the facts are about another group than the request")
	}
	return nil
}

func (h *decision) regroup(byHost bool) error {
	if byHost || h.group != nil && h.group.Regroup {
		return mcmsg.OtherProcedure("a temporary or regrouped group")
	}
	return nil
}

// function returns where requests for the sender go. In a dialog that is the
// Contact, so a user whose function the host does not know can still get a BYE.
func (h *decision) function() identity.URI {
	if known := cmp.Or(h.facts.Sender.Function, h.leg.Function); known != "" {
		return known
	}
	contact, _ := h.request.Header.Address("Contact")
	id, _ := identity.Parse(string(contact.URI))
	return mcmsg.Detached(id)
}

func (h *decision) timer() mcmsg.SessionTimer {
	return mcmsg.ReadSessionTimer(h.request.Header).Within(h.policy.SessionTimer)
}

// waiting returns what the request's 200 needs.
func (h *decision) waiting(warnings ...warning.Code) *waitingRecord {
	return &waitingRecord{
		Timer: storeTimer(h.timer()), Answer: octets(mcmsg.Detached(h.sdpAnswer)), Warnings: warnings,
		Info: h.pendingInfo(), Floor: sdp.ImplicitRequest(h.request.SDP),
	}
}

// The checks that several procedures share.

func notOverloaded(h *decision) engine.Finding {
	return h.Load(h.facts.Overloaded, !h.granted.only(raised).none())
}

func speechCodecOffered(h *decision) engine.Finding { return h.SpeechCodec(h.request.SDP) }

func intervalFits(h *decision) engine.Finding {
	return h.CheckInterval(mcmsg.ReadSessionTimer(h.request.Header))
}

func hasBothFeatureTags(h *decision) engine.Finding {
	if !mcmsg.AcceptsTag(h.request.Header, mcx.TagMCPTT) {
		return engine.Forbidden(0).Because("Accept-Contact lacks the feature tag g.3gpp.mcptt")
	}
	return namesService(h)
}

func namesService(h *decision) engine.Finding {
	if !mcmsg.Accepts(h.request.Header, mcx.ICSIMCPTT) {
		return engine.Forbidden(0).Because("Accept-Contact does not name the MCPTT service in g.3gpp.icsi-ref")
	}
	return engine.Passed("Accept-Contact names MCPTT")
}

func groupExists(h *decision) engine.Finding {
	return engine.CheckGroupDocument(h.group != nil, h.unavailable, mcx.MCPTT)
}

func groupEnabled(h *decision) engine.Finding {
	if h.group.Disabled {
		return engine.Forbidden(warning.GroupDisabled).Because("the group's document has on-network-disabled")
	}
	return engine.Passed("the group is not disabled")
}

func notPreconfigured(code warning.Code) func(*decision) engine.Finding {
	return func(h *decision) engine.Finding {
		if h.group != nil && h.group.PreconfiguredOnly {
			return engine.Forbidden(code).Because("the group's document has preconfigured-group-use-only")
		}
		return engine.Passed("the group is not for regroups only")
	}
}

func senderIsMember(otherwise warning.Code) func(*decision) engine.Finding {
	return func(h *decision) engine.Finding {
		if !h.group.Has(h.sender) {
			return engine.Forbidden(otherwise).Because("the list in the group's document has no entry for the sender")
		}
		return engine.Passed("the sender is a member")
	}
}

// named refuses a call that the host could not tell from another.
func (h *decision) named() engine.Finding {
	switch {
	case h.asked == "":
		return slip("the facts have no name for the dialog")
	case !h.call.exists() && h.session == "":
		return slip("the facts have no session identity for a new call")
	}
	return engine.Passed("the call and the dialog have names")
}
