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
// nothing new by MESSAGE, and nor do those whose INVITE from this turn says it. The user
// whose request gets our 200 is exempt from the re-INVITE too.
func (t *turn) announce(e effect, exempt identity.URI) {
	if !e.news {
		return
	}
	legs, absent := t.legs(), t.affiliated(e.Sender)
	t.Out.Send = slices.Grow(t.Out.Send, max(len(legs), len(absent)))
	messages, updates := t.messages(e.bulletin), t.updates(e.bulletin)
	sender, exempted := e.Sender.Key(), exempt.Key()
	reached := make(map[identity.Key]bool, len(legs))
	for _, leg := range legs {
		key := leg.User.Key()
		_, changed := t.touched[key]
		reached[key] = leg.State == In || changed && leg.State == Pending && leg.Ours && e.namesCondition()
		switch {
		case leg.State != In || key == exempted:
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
	turn     *turn
	header   sipmsg.Header
	info     *mcpttinfo.Info
	location *location.Document
	said     notice
}

func (t *turn) messages(b bulletin) mailing {
	h := t.identity()
	addService(&h)
	return mailing{t, slices.Clip(h), t.document(&b, b.indicators), b.location, b.notice}
}

// document returns a bulletin's mcptt-info, for nobody yet.
func (t *turn) document(b *bulletin, i indicators) *mcpttinfo.Info {
	info := &mcpttinfo.Info{CallingUser: present(b.Sender), CallingGroup: present(t.groupID)}
	b.writeTo(info, i)
	return info
}

func (m mailing) send(user, function identity.URI) *procedure.Request {
	r := m.turn.newRequest(sipmsg.MESSAGE, function, "")
	r.Header, r.Info, r.Location = m.header, addressed(m.info, user), m.location
	m.turn.send(r)
	if function != "" {
		m.turn.expectAnswer(r, user, m.said)
	}
	return r
}
