package controlling

import (
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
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
	message, update := d.messages(e.bulletin), d.updates(e.bulletin)
	sender, exempted := e.Sender.Key(), exempt.Key()
	reached := make(map[identity.Key]bool, len(inCall))
	for _, leg := range inCall {
		key := leg.User.Key()
		_, changed := d.touched[key]
		reached[key] = leg.State == legIn || changed && leg.State == legPending && leg.Ours && e.namesCondition()
		switch {
		case leg.State != legIn || key == exempted:
		case e.moved && leg.idle():
			update(leg, 0)
		case key != sender: // a dialog that is busy catches up when it is free
			message(leg.User, leg.Function)
		}
	}
	for _, member := range absent {
		if !reached[member.id.Key()] {
			message(member.id, member.function)
		}
	}
}

// messages returns what sends a bulletin to one user by MESSAGE (TS 24.379 6.3.3.1.11). The
// MESSAGEs of one fan-out share their header and documents.
func (d *decision) messages(b bulletin) func(user, function identity.URI) *procedure.Request {
	header, info, report := slices.Clip(withService(d.identity())), d.document(&b, b.indicators), b.location
	said, _ := reminders.Marshal(sentNotice{Said: b.notice, Tries: d.tries, Source: d.source}) // none of its fields can fail
	return func(user, function identity.URI) *procedure.Request {
		r := d.newRequest(sipmsg.MESSAGE, function, "")
		r.Header, r.Info, r.Location = header, addressed(info, user), report
		r.Key = procedure.Key{Owner: d.owner, Kind: noticeKind, ID: string(user) + " " + string(said)}
		d.send(r)
		return r
	}
}

// document returns a bulletin's mcptt-info, for nobody yet.
func (d *decision) document(b *bulletin, i indicators) *mcpttinfo.Info {
	info := &mcpttinfo.Info{CallingUser: engine.Present(b.Sender), CallingGroup: engine.Present(d.groupID)}
	b.writeTo(info, i)
	return info
}
