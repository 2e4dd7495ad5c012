package controlling

import (
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// announce tells the members what has changed: by re-INVITE those in the call, if
// the condition has, and by MESSAGE the other affiliated ones. The sender hears
// nothing new by MESSAGE, and nor do those whose INVITE from this decision says it. The user
// whose request gets our 200 is exempt from the re-INVITE too.
func (d *decision) announce(e effect, exempt identity.URI) {
	if !e.news {
		return
	}
	inCall, absent := d.everyLeg(), d.everyMember(e.Sender)
	d.Out.Send = slices.Grow(d.Out.Send, max(len(inCall), len(absent)))
	messages, updates := d.messages(e.bulletin), d.updates(e.bulletin)
	sender, exempted := e.Sender.Key(), exempt.Key()
	reached := make(map[identity.Key]bool, len(inCall))
	for _, leg := range inCall {
		key := leg.User.Key()
		_, changed := d.touched[key]
		reached[key] = leg.State == legIn || changed && leg.State == legPending && leg.Ours && e.namesCondition()
		switch {
		case leg.State != legIn || key == exempted:
		case e.moved && leg.idle():
			updates.send(leg, 0)
		case key != sender: // a dialog that is busy catches up when it is free
			messages.send(leg.User, leg.Function)
		}
	}
	for _, member := range absent {
		if !reached[member.id.Key()] {
			messages.send(member.id, member.function)
		}
	}
}

// A mailing is what the MESSAGEs of one fan-out share (TS 24.379 6.3.3.1.11).
type mailing struct {
	decision *decision
	header   sipmsg.Header
	info     *mcpttinfo.Info
	location *location.Document
	said     string // what each key's ID has after the user
}

func (d *decision) messages(b bulletin) mailing {
	header := d.identity()
	addService(&header)
	return mailing{d, slices.Clip(header), d.document(&b, b.indicators), b.location, d.sentText(b.notice)}
}

// document returns a bulletin's mcptt-info, for nobody yet.
func (d *decision) document(b *bulletin, i indicators) *mcpttinfo.Info {
	info := &mcpttinfo.Info{CallingUser: present(b.Sender), CallingGroup: present(d.groupID)}
	b.writeTo(info, i)
	return info
}

func (m mailing) send(user, function identity.URI) *procedure.Request {
	r := m.decision.newRequest(sipmsg.MESSAGE, function, "")
	r.Header, r.Info, r.Location = m.header, addressed(m.info, user), m.location
	r.Key = procedure.Key{Owner: m.decision.owner, Kind: noticeKind, ID: string(user) + m.said}
	m.decision.send(r)
	return r
}
