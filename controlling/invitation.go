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
func (d *decision) invitation(r *storedInvitation, info *mcpttinfo.Info, b bulletin) *invitation {
	header := d.identity()
	if r.ReferredBy != "" {
		header.Add("Referred-By", "<"+string(r.ReferredBy)+">")
	}
	header = withService(header)
	header.Add("Supported", "timer")
	header.Add("Recv-Info", mcmsg.InfoPackage)
	r.Timer.timer().Offer(&header)

	shared := *info
	var news *notice
	if condition := d.condition(); condition != Normal {
		mcmsg.AddPriority(&header, d.policy.level(condition))
		if !b.namesCondition() {
			b = bulletin{notice: d.standing(Normal)}
		}
		b.writeTo(&shared, b.forDialog())
		said := b.notice
		news = &said
	}
	return &invitation{slices.Clip(header), &shared, r.Offer, b.location, r.Timer.Interval, news}
}

// withService names the service that a request outside a dialog is for.
func withService(header sipmsg.Header) sipmsg.Header {
	header.Add("Accept-Contact", mcmsg.AcceptMCPTT)
	header.Add("Accept-Contact", mcmsg.AcceptMCPTTICSI)
	header.Add("P-Asserted-Service", mcmsg.MCPTTService)
	return header
}

// invite sends one user the invitation. The new leg takes over how the old one
// counts in the set-up.
func (d *decision) invite(inv *invitation, old, leg storedLeg) *procedure.Request {
	d.call.Invited++
	leg.Dialog = procedure.DialogID(string(d.call.Session) + "#" + strconv.Itoa(d.call.Invited))
	leg.State, leg.Ours, leg.SDP, leg.Told, leg.Interval = legPending, true, inv.offer, d.condition(), inv.interval
	leg.News = inv.news
	user := d.put(old, leg).key

	r := d.newRequest(sipmsg.INVITE, leg.Function, leg.Dialog)
	r.Contact, r.Header, r.Key = d.contact(), inv.header, legs.Key(d.owner, string(user))
	r.SDP, r.Info, r.Location = string(inv.offer), addressed(inv.info, leg.User), inv.location
	d.send(r)
	return r
}

// addressed returns a shared document's copy for one user.
func addressed(shared *mcpttinfo.Info, user identity.URI) *mcpttinfo.Info {
	info := *shared
	info.RequestURI = optional.Of(user)
	return &info
}
