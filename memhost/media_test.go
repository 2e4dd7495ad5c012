package memhost_test

import (
	"maps"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/media"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/sipmsg"
)

// A plane notes what it is told. The world's radios name themselves in Via, so all count as behind a NAT.
type plane struct {
	t       *testing.T
	address netip.Addr
	anchors map[media.ID]*anchor
	last    uint16
	full    func(media.ID) bool // but for emergencies
	talker  identity.URI
	asked   []identity.URI
	left    int
}

type anchor struct {
	media.Settings
	ports media.Ports
	legs  map[string]media.Leg
}

func newPlane(t *testing.T, address string) *plane {
	t.Helper()
	return &plane{t: t, address: netip.MustParseAddr(address), anchors: map[media.ID]*anchor{}, last: 20000}
}

func (p *plane) Open(id media.ID, urgent bool, before media.Ports) (media.Ports, error) {
	if p.anchors[id] == nil {
		if p.full != nil && p.full(id) && !urgent {
			return media.Ports{}, media.ErrNoPort
		}
		if p.last += 4; before.Address != p.address {
			before = media.Ports{Address: p.address, Speech: p.last, Control: p.last + 2}
		}
		p.anchors[id] = &anchor{ports: before, legs: map[string]media.Leg{}}
	}
	return p.anchors[id].ports, nil
}

func (p *plane) Update(id media.ID, u media.Update) {
	a := p.anchors[id]
	require.NotNil(p.t, a, "%v is not open", id)
	a.Settings = u.Settings
	for _, leg := range u.Legs {
		if a.legs[leg.Name] = leg; leg.Asks {
			p.asked = append(p.asked, leg.User)
		} else if leg.Call != nil && leg.Call.Left {
			p.left++
		}
	}
	for _, name := range u.Gone {
		delete(a.legs, name)
	}
}

func (p *plane) Close(id media.ID)            { delete(p.anchors, id) }
func (p *plane) Talker(media.ID) identity.URI { return p.talker }

// only returns the one anchor for which this holds.
func (p *plane) only(is func(*anchor) bool) (media.ID, *anchor) {
	p.t.Helper()
	ids := slices.DeleteFunc(slices.Collect(maps.Keys(p.anchors)), func(id media.ID) bool { return !is(p.anchors[id]) })
	require.Len(p.t, ids, 1)
	return ids[0], p.anchors[ids[0]]
}

func isCall(a *anchor) bool    { return !a.Relay }
func isSession(a *anchor) bool { return a.Session != "" }

func (p *plane) members() map[identity.URI]media.Leg {
	p.t.Helper()
	_, a := p.only(isCall)
	byUser := map[identity.URI]media.Leg{}
	for _, leg := range a.legs {
		byUser[leg.User] = leg
	}
	return byUser
}

// assertJoined checks that the far end of each leg between our functions names an anchor, which names this one.
func (p *plane) assertJoined() {
	p.t.Helper()
	for _, a := range p.anchors {
		for _, leg := range a.legs {
			assert.Equal(p.t, a.ports.Speech, sdp.Streams(leg.Ours)[0].Port)
			assert.Equal(p.t, p.address.String(), sdp.Streams(leg.Ours)[0].Host)
			if !a.Relay || leg.Call != nil {
				p.only(func(other *anchor) bool { return other.ports.Speech == sdp.Streams(leg.Theirs)[0].Port })
			}
		}
	}
}

func withMedia(t *testing.T, l layout) (*world, *plane) {
	t.Helper()
	p := newPlane(t, "198.51.100.1")
	l.bytes, l.configure = true, func(c *memhost.Config) { c.Media, c.Node = p, "one" }
	return onDuty(t, l), p
}

func TestADayWithMediaLeavesNoAnchor(t *testing.T) {
	for _, s := range day {
		if s.name == "private call" { // it looks for each radio's own SDP at the other
			continue
		}
		t.Run(s.name, func(t *testing.T) {
			w, p := withMedia(t, layout{protected: true})
			w.playAlone(s)
			w.wait(time.Minute)
			assert.Empty(t, p.anchors)
			assert.Empty(t, w.stored("host.anchor"))
			assert.Empty(t, w.stored("host.anchored"))
		})
	}
}

func TestWhoseImplicitRequestIsAccepted(t *testing.T) {
	w, p := withMedia(t, layout{})
	ann, bob := w.ann, w.bob
	call := ann.ok(ann.PrearrangedCall(fire).WithSDP(mcxtest.TalkingOffer + "a=fmtp:MCPTT mc_granted\r\n"))
	invite := bob.take("INVITE")
	floor, _ := sdp.FloorControl(ann.sdpOf(call))
	assert.True(t, floor.ImplicitRequest)
	assert.True(t, floor.Granted)
	assert.False(t, sdp.ImplicitRequest(bob.sdpOf(invite)))
	assert.Len(t, p.members(), 3)
	p.assertJoined()

	bob.ok(bob.Request(sipmsg.INVITE).WithSDP(mcxtest.TalkingOffer).Within(invite))
	bob.hangUp(invite)
	assert.Len(t, p.members(), 2)
	again := bob.ok(bob.PrearrangedCall(fire).WithSDP(mcxtest.TalkingOffer))
	assert.Equal(t, []identity.URI{ann.ID}, p.asked, "neither a new offer nor a join asks")

	bob.ok(bob.inCall(again, decide.Distress{Emergency: decide.Raised}).WithSDP(mcxtest.TalkingOffer))
	assert.Equal(t, []identity.URI{ann.ID, bob.ID}, p.asked)
	_, a := p.only(isCall)
	assert.True(t, a.Emergency && p.members()[bob.ID].Emergency && !p.members()[ann.ID].Emergency)
	ann.ok(ann.inCall(call, decide.Distress{Emergency: decide.Cancelled}))
	assert.False(t, a.Emergency || p.members()[bob.ID].Emergency)

	w, p = withMedia(t, layout{})
	p.talker = w.bob.ID // who was quicker
	floor, _ = sdp.FloorControl(w.ann.sdpOf(w.ann.ok(w.ann.PrearrangedCall(fire).WithSDP(mcxtest.TalkingOffer + "a=fmtp:MCPTT mc_granted\r\n"))))
	assert.False(t, floor.Granted)

	w, p = withMedia(t, layout{})
	w.ann.ok(w.ann.ChatCall(lobby).WithSDP(mcxtest.TalkingOffer))
	assert.Empty(t, p.asked)
}

func TestOnlyWhoDeclaresAPrivateEmergencyPreEmpts(t *testing.T) {
	w, p := withMedia(t, layout{})
	w.ann.ok(w.ann.PrivateCall(w.bob.ID))
	w.bob.ok(w.bob.inCall(w.bob.take("INVITE"), decide.Distress{Emergency: decide.Raised}).WithSDP(mcxtest.TalkingOffer))
	assert.True(t, p.members()[w.bob.ID].Emergency)
	assert.False(t, p.members()[w.ann.ID].Emergency)
	assert.Equal(t, []identity.URI{w.bob.ID}, p.asked)
	p.assertJoined()
}

func TestBothMayDeclareAPrivateEmergency(t *testing.T) {
	w, p := withMedia(t, layout{})
	w.ann.ok(w.ann.PrivateCall(w.bob.ID).Emergency())
	invite := w.bob.take("INVITE")
	w.bob.ok(w.bob.Request(sipmsg.INVITE).WithSDP(mcxtest.TalkingOffer).Within(invite))
	assert.False(t, p.members()[w.bob.ID].Emergency, "a new offer declares nothing")
	w.bob.ok(w.bob.inCall(invite, decide.Distress{Emergency: decide.Raised}).WithSDP(mcxtest.TalkingOffer))
	assert.True(t, p.members()[w.ann.ID].Emergency)
	assert.True(t, p.members()[w.bob.ID].Emergency)
	assert.Contains(t, p.asked, w.bob.ID)
}

func TestOneTalkerInABroadcastAndInAmbientListening(t *testing.T) {
	w, p := withMedia(t, layout{})
	w.ann.ok(w.ann.PrearrangedCall(fire).WithInfo(func(i *mcpttinfo.Info) { i.Broadcast = optional.Of(true) }))
	_, a := p.only(isCall)
	assert.True(t, a.Broadcast)
	assert.Equal(t, w.ann.ID, a.OnlyTalker)

	w, p = withMedia(t, layout{})
	assert.False(t, sdp.ImplicitRequest(w.ann.sdpOf(w.ann.ok(w.ann.Listen(w.bob.ID, mcpttinfo.RemoteInit).WithSDP(mcxtest.TalkingOffer)))))
	_, a = p.only(isCall)
	assert.True(t, a.Ambient)
	assert.Equal(t, w.bob.ID, a.OnlyTalker)
	assert.Equal(t, []identity.URI{w.bob.ID}, p.asked)
}

func TestAGroupsDocumentCountsAtOnce(t *testing.T) {
	w, p := withMedia(t, layout{})
	change := func(edit func(*group.Member)) {
		w.setDirectory(w.changed(t, func(_ *testing.T, c *directory.Config) {
			for i, g := range c.Controlled {
				doc, members := *g.Document, slices.Collect(g.Document.Members.All())
				edit(&members[1])
				doc.Members, doc.HangTime = group.NewMembers(members...), 7*time.Second
				c.Controlled[i].Document = &doc
			}
		}))
	}
	change(func(m *group.Member) { m.Priority = 9 })
	w.ann.ok(w.ann.PrearrangedCall(fire))
	floor, _ := sdp.FloorControl(w.bob.sdpOf(w.bob.take("INVITE")))
	assert.Equal(t, sdp.Floor{Queueing: true, Priority: 9}, floor)

	change(func(m *group.Member) { m.ReceiveOnly = true })
	assert.True(t, p.members()[w.bob.ID].ReceiveOnly)
	change(func(m *group.Member) { m.ID = "sip:other@mc.example" })
	assert.NotContains(t, p.members(), w.bob.ID)

	id, a := p.only(isCall)
	assert.Equal(t, 7*time.Second, a.Silence)
	require.NoError(t, w.hosts[0].MediaEvent(w.now, id, media.Event{Name: media.Silent}))
	w.settle()
	w.ann.take("BYE")
	assert.Empty(t, p.anchors)
}

func TestWithNoFreePortOnlyAnEmergencyPasses(t *testing.T) {
	w, p := withMedia(t, layout{})
	p.full = func(media.ID) bool { return true }
	w.ann.refused(w.ann.PrearrangedCall(fire), sipmsg.StatusServiceUnavailable, 0)
	w.requireNoCalls()
	call := w.ann.ok(w.ann.PrearrangedCall(fire).Emergency())
	assert.Len(t, p.members(), 3)

	w.bob.hangUp(w.bob.take("INVITE"))
	w.ann.hangUp(call)
	w.wait(time.Minute)
	require.Empty(t, p.anchors)
	require.Equal(t, controlling.Emergency, w.state().Condition)
	p.full = func(id media.ID) bool { return id.Owner == fire.Key() }
	w.bob.ok(w.bob.PrearrangedCall(fire))
	assert.Len(t, p.members(), 3, "any call of a group that is in an emergency is an emergency call")
}

func TestASessionsAnchorHearsOfItsCalls(t *testing.T) {
	w, p := withMedia(t, layout{})
	ann, bob := w.ann, w.bob
	_, uri := bob.openSession()
	id, session := p.only(isSession)
	call := func() (found media.Leg) {
		for _, leg := range session.legs {
			if leg.Call != nil {
				found = leg
			}
		}
		return found
	}
	ann.ok(ann.PrivateCall(bob.ID).With("Answer-Mode", "Auto"))
	require.NotNil(t, call().Call)
	assert.Equal(t, ann.ID, call().Call.Inviting)
	assert.Equal(t, mcpttinfo.Private, call().Call.Type)
	p.assertJoined()
	require.NoError(t, w.hosts[0].MediaEvent(w.now, id, media.Event{Name: media.Refused, Leg: call().Name}))
	w.settle()
	ann.take("BYE")
	assert.Len(t, session.legs, 1)

	bob.ok(bob.PrivateCall(ann.ID).ByRefer(uri))
	assert.Equal(t, ann.ID, call().Call.Invited)
	p.assertJoined()
	bob.ok(bob.wrap((&decide.Leave{Call: ann.ID}).Encode(uri, bob.Hop)))
	assert.Equal(t, 1, p.left)
	assert.Len(t, p.anchors, 1)
}

// become puts another node, or the same one after a restart, in the host's place.
func (w *world) become(node string, p *plane) {
	w.configs[0].Node, w.configs[0].Media = node, p
	w.restart(nil)
}

func TestAnchorsOutliveTheirNode(t *testing.T) {
	for node, address := range map[string]string{"one": "198.51.100.1", "other": "198.51.100.2"} {
		w, _ := withMedia(t, layout{})
		w.ann.ok(w.ann.PrearrangedCall(fire).WithSDP(mcxtest.TalkingOffer))
		w.clearInboxes()
		p := newPlane(t, address)
		w.become(node, p)
		w.hosts[0].Tick(w.now)
		w.wait(8 * time.Second)
		assert.Len(t, p.members(), 3)
		assert.Len(t, p.anchors, 4, "the call's, and a relay for each radio")
		assert.Empty(t, p.asked)
		assert.True(t, p.members()[w.ann.ID].Resumed)
		p.assertJoined()
		if node == "one" {
			w.bob.hasNo("INVITE")
		} else {
			assert.Contains(t, w.bob.sdpOf(w.bob.take("INVITE")), address)
		}
	}
}

func TestPortsLearntOfANATOutliveARestart(t *testing.T) {
	w, p := withMedia(t, layout{})
	w.bob.openSession()
	id, session := p.only(isSession)
	name := slices.Collect(maps.Keys(session.legs))[0]
	speech := media.Mapping{Named: 4000, Seen: netip.MustParseAddrPort("192.0.2.9:61000")}
	control := media.Mapping{Named: 4002, Seen: netip.MustParseAddrPort("192.0.2.9:61007")}
	for _, learnt := range []media.NAT{{Speech: speech}, {Control: control}} {
		require.NoError(t, w.hosts[0].MediaEvent(w.now, id, media.Event{Name: media.Learnt, Leg: name, NAT: learnt}))
	}
	p = newPlane(t, "198.51.100.1")
	w.become("one", p)
	w.hosts[0].Tick(w.now)
	_, session = p.only(isSession)
	assert.Equal(t, media.NAT{Speech: speech, Control: control}, session.legs[name].NAT)
}

func TestAnAnchorsNodeHearsWhatAnotherHasChanged(t *testing.T) {
	w, p := withMedia(t, layout{})
	w.ann.ok(w.ann.PrearrangedCall(fire))
	first := w.hosts[0]
	w.become("other", newPlane(t, "198.51.100.2"))
	w.bob.hangUp(w.bob.take("INVITE"))
	w.cat.hangUp(w.cat.take("INVITE"))
	first.Tick(w.now)
	assert.Empty(t, p.anchors)
}
