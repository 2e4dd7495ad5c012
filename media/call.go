package media

import (
	"slices"
	"time"

	"github.com/mcx/mcx/floor"
	"github.com/mcx/mcx/identity"
)

// A call is the controlling function's part of an anchor: the floor control server, with a participant for each leg.
type call struct {
	*Anchor
	server *floor.Server
	sole   identity.URI // Settings.OnlyTalker, as the server knows it

	joined    map[floor.Handle]*leg
	ssrcs     map[uint32]bool
	last      floor.Handle
	receivers []*leg
}

func newCall(now time.Time, a *Anchor) *call {
	return &call{Anchor: a, server: floor.NewServer(now, a.settings.config()), joined: map[floor.Handle]*leg{}, ssrcs: map[uint32]bool{0: true}}
}

func (c *call) update(now time.Time, changed, gone []*leg) {
	c.leave(now, gone)
	c.carryOut(c.server.Configure(now, c.settings.config()))
	if c.sole != c.settings.OnlyTalker {
		c.sole, changed = c.settings.OnlyTalker, c.legs
	}
	var others []*leg
	for _, l := range changed { // those who ask come first, so that the others hear at once who talks
		if c.asks(l) {
			c.settle(now, l, true)
		} else {
			others = append(others, l)
		}
		l.Asks = false
	}
	for _, l := range others {
		c.settle(now, l, false)
	}
}

// leave removes the talker last, or the floor could pass to another who is leaving.
func (c *call) leave(now time.Time, gone []*leg) {
	talker, _, _ := c.server.Talker()
	for _, talks := range [...]bool{false, true} {
		for _, l := range gone {
			if l.handle != 0 && (l.handle == talker) == talks {
				c.carryOut(c.server.Leave(now, l.handle))
				delete(c.joined, l.handle)
				delete(c.ssrcs, l.ssrc)
			}
		}
	}
}

// asks is true also for the heard user of ambient listening, who joins with a request, even after a restart (TS 24.380 6.3.2.2).
func (c *call) asks(l *leg) bool {
	return l.hasFloor && (l.Asks || l.handle == 0 && c.settings.kind() == floor.Ambient && c.isSoleTalker(l))
}

func (c *call) isSoleTalker(l *leg) bool { return l.User != "" && l.User.Equal(c.settings.OnlyTalker) }

// settle tells the server of a leg that is new or has changed.
func (c *call) settle(now time.Time, l *leg, asks bool) {
	joined := l.handle != 0
	if !joined {
		for l.ssrc = l.agreed.SSRC; c.ssrcs[l.ssrc]; {
			l.ssrc = c.random.Uint32()
		}
		if c.last++; l.Resumed {
			l.mayTalkUntil = now.Add(resumeWithin)
		}
		l.handle, c.joined[c.last], c.ssrcs[l.ssrc] = c.last, l, true
	}
	p := floor.Participant{
		ID: l.User, FunctionalAlias: l.Alias, AudioSSRC: l.ssrc, MaxPriority: l.agreed.Priority, Queueing: l.agreed.Queueing,
		ReceiveOnly: l.ReceiveOnly || !l.hasFloor, SoleTalker: c.isSoleTalker(l), Privacy: l.Private, ShareLocation: !l.HidesLocation && !l.Private,
		Condition: condition(l.Emergency, l.ImminentPeril),
	}
	if !joined {
		c.carryOut(c.server.Join(now, l.handle, p, asks))
		return
	}
	c.carryOut(c.server.Update(now, l.handle, p))
	if asks {
		c.carryOut(c.server.Upgrade(now, l.handle, p.Condition, true))
	}
}

func (c *call) receive(now time.Time, from *leg, m *floor.Message) {
	if !from.hasFloor || m.Type.IsSession() || !isClients(m.Type) {
		c.out.Dropped(Unwanted)
		return
	}
	c.carryOut(c.server.Receive(now, from.handle, m))
}

const resumeWithin = 10 * time.Second

// hears reports whether the others are to hear a packet, and with which SSRC.
func (c *call) hears(now time.Time, from *leg, p RTP) (ssrc uint32, heard bool) {
	if !from.hasFloor {
		return from.ssrc, c.talksFreely(from)
	}
	size := 1
	if p.Empty {
		size = 0
	}
	if _, _, taken := c.server.Talker(); !p.Empty && now.Before(from.mayTalkUntil) {
		if from.mayTalkUntil = (time.Time{}); !taken { // a client that talks takes no notice of Floor Idle
			c.carryOut(c.server.Receive(now, from.handle, &floor.Message{Type: floor.Request}))
		}
	}
	heard, out := c.server.RTP(now, from.handle, size)
	c.carryOut(out)
	return from.ssrc, heard
}

func (c *call) talksFreely(l *leg) bool {
	return c.settings.PrivateCall && !l.hasFloor && !l.ReceiveOnly && (c.settings.kind() == floor.Conversation || c.isSoleTalker(l))
}

func (c *call) carryOut(out floor.Output) {
	for i := range out.Sends {
		c.receivers = c.receivers[:0]
		for _, h := range out.Sends[i].To {
			if l := c.joined[h]; l.hasFloor {
				c.receivers = append(c.receivers, l)
			}
		}
		c.send(&out.Sends[i].Message, c.receivers...)
	}
	// An idle floor is no silence if somebody needs none to talk.
	if out.Inactive && !slices.ContainsFunc(c.legs, c.talksFreely) {
		c.out.Report(Event{Name: Silent})
	}
}
