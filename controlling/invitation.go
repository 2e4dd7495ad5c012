package controlling

import (
	"slices"
	"strconv"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// An invitation is what the INVITEs of one fan-out share (TS 24.379 6.3.3.1.2).
type invitation struct {
	header   sipmsg.Header
	info     *mcpttinfo.Info
	offer    octets
	location *location.Document
	interval int
	news     *notice // nil if the condition is normal
}

// invitation starts the INVITEs of a call. While a condition lasts they have its
// level, and the bulletin's indicators in place of the caller's (6.3.3.1.7).
func (t *turn) invitation(r *invitationRecord, info *mcpttinfo.Info, b bulletin) *invitation {
	h := t.identity()
	if r.ReferredBy != "" {
		h.Add("Referred-By", "<"+string(r.ReferredBy)+">")
	}
	addService(&h)
	h.Add("Supported", "timer")
	h.Add("Recv-Info", mcmsg.InfoPackage)
	r.Timer.timer().Offer(&h)

	shared := *info
	var news *notice
	if condition := t.condition(); condition != Normal {
		mcmsg.AddPriority(&h, t.policy.level(condition))
		if !b.namesCondition() {
			b = bulletin{notice: t.standing(Normal)}
		}
		b.writeTo(&shared, b.forDialog())
		news = new(notice)
		*news = b.notice
	}
	return &invitation{slices.Clip(h), &shared, r.Offer, b.location, r.Timer.Interval, news}
}

// addService names the service that a request outside a dialog is for.
func addService(h *sipmsg.Header) {
	h.Add("Accept-Contact", mcmsg.AcceptMCPTT)
	h.Add("Accept-Contact", mcmsg.AcceptMCPTTICSI)
	h.Add("P-Asserted-Service", mcmsg.MCPTTService)
}

// invite sends one user the invitation. The new leg takes over how the old one
// counts in the set-up.
func (t *turn) invite(inv *invitation, old, leg legRecord) *procedure.Request {
	t.call.Invited++
	leg.Dialog = procedure.DialogID(string(t.call.Session) + "#" + strconv.Itoa(t.call.Invited))
	leg.State, leg.Ours, leg.SDP, leg.Told, leg.Interval = Pending, true, inv.offer, t.condition(), inv.interval
	leg.News = inv.news
	t.put(old, leg)

	r := t.newRequest(sipmsg.INVITE, leg.Function, leg.Dialog)
	r.Contact, r.Header = t.contact(), inv.header
	r.SDP, r.Info, r.Location = string(inv.offer), addressed(inv.info, leg.User), inv.location
	t.send(r)
	return r
}

// addressed returns a shared document's copy for one user.
func addressed(shared *mcpttinfo.Info, user identity.URI) *mcpttinfo.Info {
	info := *shared
	info.RequestURI = optional.Of(user)
	return &info
}

// present returns the URI, or an absent value for the empty one.
func present(uri identity.URI) optional.Value[identity.URI] {
	if uri == "" {
		return optional.Value[identity.URI]{}
	}
	return optional.Of(uri)
}
