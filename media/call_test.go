package media_test

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/floor"
	"github.com/mcx/mcx/media"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/serviceconfig"
)

func three(t *testing.T, s media.Settings) *rig {
	t.Helper()
	return newRig(t, s, leg(ann, ""), leg(bob, ""), leg(cat, "")).quiet()
}

func TestOnlyTheTalkerIsHeard(t *testing.T) {
	r := three(t, media.Settings{})
	r.speak(ann).gives("unwanted")
	r.signal(ann, floor.Request).gives("ann Granted, bob Taken, cat Taken")
	r.put(leg(ann, ""), leg(bob, "")).gives("")
	r.speak(ann).gives("bob hears, cat hears")
	r.speak(bob).gives("bob Revoke, unwanted")
	r.speak(stranger).signal(stranger, floor.Release).signal(bob, floor.Granted).gives("stranger, stranger, unwanted")
	assert.Empty(t, r.copies(ann, 8))
	r.gives("unknown")
	assert.Equal(t, user(ann), r.Talker())
	r.remove("ann").speak(ann).gives("cat Idle, stranger")
	assert.Empty(t, r.Talker())
}

func TestTheFloorDoesNotPassToOneWhoLeavesWithTheTalker(t *testing.T) {
	r := newRig(t, media.Settings{}, leg(ann, ""), leg(bob, "mc_queueing"), leg(cat, ""))
	r.signal(ann, floor.Request).signal(bob, floor.Request).quiet().remove("ann", "bob").gives("cat Idle")
}

func TestBadDatagramsAreCounted(t *testing.T) {
	r := three(t, media.Settings{})
	const request = "\x80\xcc\x00\x02ssrcMCPT"
	for datagram, want := range map[string]string{"": "malformed", request[:11]: "malformed", request[:11] + "X": "unknown", "\x80\xc9\x00\x01ssrc": "unknown"} {
		r.Control(r.now, netip.AddrPortFrom(address, ann+2), []byte(datagram))
		r.gives(want)
	}
	r.Control(r.now, netip.MustParseAddrPort("[::ffff:192.0.2.1]:12"), []byte("\x80\xc9\x00\x01ssrc"+request))
	r.gives("unknown, ann Granted, bob Taken, cat Taken")
}

func TestSpeechHasTheAnnouncedSSRCAndTheListenersPayloadType(t *testing.T) {
	named := theirs("a=rtpmap", "a=ssrc:5 cname:x\na=rtpmap")
	both := theirs("97\na=rtpmap:97", "98 99\na=rtpmap:98 AMR-WB/16000\na=fmtp:98 octet-align=1\na=rtpmap:99")
	r := newRig(t, media.Settings{}, leg(ann, "", named), leg(bob, "", both, named), leg(cat, "", theirs("AMR-WB", "EVS")))
	r.signal(ann, floor.Request)
	assert.Equal(t, []media.Copy{{To: netip.AddrPortFrom(address, bob), PayloadType: 99, SSRC: 5}}, r.copies(ann, 97))
	r.signal(ann, floor.Release).signal(bob, floor.Request)
	assert.NotEqual(t, uint32(5), r.last[bob].AudioSSRC, "it is taken")
	assert.Equal(t, []media.Copy{{To: netip.AddrPortFrom(address, ann), PayloadType: 97, SSRC: r.last[ann].AudioSSRC}}, r.copies(bob, 99))

	r = newRig(t, media.Settings{}, leg(ann, "mc_ssrc=6", named, theirs("AVP", "SAVP")), leg(bob, "", both)).signal(ann, floor.Request)
	assert.Equal(t, uint32(6), r.last[ann].AudioSSRC)
	assert.Equal(t, []media.Copy{{To: netip.AddrPortFrom(address, bob), PayloadType: 97, SSRC: 7}}, r.copies(ann, 97), "SRTP is not changed")
}

func TestAClientIsOldUntilItShowsOtherwise(t *testing.T) {
	r := newRig(t, media.Settings{}, leg(ann, ""), leg(bob, "mc_floor_ssrc=1", theirs("ssrc=1", "ssrc=2")), leg(cat, ""))
	located := func(port uint16) bool { m := r.last[port]; return m.Has(floor.FieldLocation) }
	r.signal(ann, floor.Request)
	assert.Equal(t, []bool{true, false}, []bool{located(bob), located(cat)})
	assert.Equal(t, uint32(2), r.last[bob].SSRC)
	assert.Equal(t, r.last[ann].SSRC, r.last[cat].SSRC, "our own")
	r.message(cat, floor.Message{Type: floor.Release, FunctionalAlias: "sip:chief@mc.example"})
	assert.True(t, located(cat))
}

func TestHoldAndNewPorts(t *testing.T) {
	r := three(t, media.Settings{}).signal(ann, floor.Request).quiet()
	r.put(leg(bob, "", theirs("a=rtpmap", "a=sendonly\na=rtpmap"))).speak(ann).gives("cat hears")
	r.put(leg(bob, ""), leg(cat, "", theirs("192.0.2.1", "0.0.0.0"))).speak(ann).gives("bob hears")
	r.put(leg(ann, "", theirs("a=rtpmap", "a=recvonly\na=rtpmap"))).speak(ann).gives("unwanted")
	r.put(leg(ann, "", func(l *media.Leg) { l.Theirs = describe(far, "") })).speak(ann).speak(far).gives("stranger, bob hears")
	r.signal(far, floor.Release).gives("far Idle, bob Idle")
}

func TestNobodyTakesAnothersPortsOrOurOwn(t *testing.T) {
	at := func(port uint16) func(*media.Leg) {
		return func(l *media.Leg) { l.Theirs = describe(port, "") }
	}
	r := newRig(t, media.Settings{}, leg(ann, ""), leg(bob, "", at(ann)), leg(cat, "", at(own)), leg(far, ""))
	r.gives("ann Idle, far Idle")
	r.signal(own, floor.Request).signal(ann, floor.Request).gives("stranger, ann Granted, far Taken")
	assert.Equal(t, user(ann), r.Talker())
	r.remove("ann").signal(ann, floor.Request)
	assert.Equal(t, user(bob), r.Talker(), "the ports have become free")

	r = three(t, media.Settings{}).put(leg(ann, "", func(l *media.Leg) { l.Name, l.Alias, l.Emergency = "again", "sip:chief@mc.example", true }))
	r.signal(bob, floor.Request).quiet().signal(ann, floor.Request).gives("bob Revoke")
}

func TestPortsBehindANATAreLearntOnce(t *testing.T) {
	behind := func(l *media.Leg) {
		l.Behind, l.Theirs = address, strings.Replace(l.Theirs, "192.0.2.1", "10.0.0.1", 1)
	}
	r := newRig(t, media.Settings{}, leg(ann, "", behind), leg(bob, ""))
	r.gives("ann Idle, bob Idle")
	r.Control(r.now, netip.MustParseAddrPort("10.0.0.1:12"), []byte("\x80\xcc\x00\x02ssrcMCPT"))
	r.Control(r.now, netip.AddrPortFrom(address, stranger+2), []byte("junk"))
	r.signal(stranger, floor.Idle).gives("stranger, malformed, stranger")
	r.signal(far, floor.Request).speak(far).gives("ann learnt, far Granted, bob Taken, ann learnt, bob hears")
	learnt := media.NAT{Speech: r.events[1].NAT.Speech, Control: r.events[0].NAT.Control}
	r.put(leg(ann, "mc_queueing", behind)).signal(stranger, floor.Release).speak(ann).speak(far).gives("stranger, stranger, bob hears")

	r = newRig(t, media.Settings{}, leg(ann, "", behind), leg(bob, "", behind)).quiet()
	r.signal(far, floor.Request).gives("stranger") // it could be either

	again := func(l *media.Leg) { l.NAT = learnt }
	r = newRig(t, media.Settings{}, leg(ann, "", behind, again), leg(bob, ""))
	r.signal(bob, floor.Request).speak(bob).gives("far Idle, bob Idle, bob Granted, far Taken, far hears") // as after a restart
	newRig(t, media.Settings{}, leg(cat, "", behind, again)).gives("cat Idle")                             // the SDP names other ports
}

func TestWithoutFloorControl(t *testing.T) {
	s := media.Settings{Silence: time.Second}
	newRig(t, s, leg(ann, "", floorless, asks), leg(bob, "", floorless)).speak(ann).wait(time.Second).gives("unwanted, silent")
	r := newRig(t, s, leg(ann, ""), leg(bob, "mc_no_floor_ctrl"))
	r.signal(bob, floor.Request).signal(ann, floor.Request).speak(ann).gives("ann Idle, unwanted, ann Granted, bob hears")

	s.PrivateCall = true
	newRig(t, s, leg(ann, "", floorless), leg(bob, "", floorless)).speak(ann).speak(bob).wait(time.Minute).gives("bob hears, ann hears")
	s.Ambient, s.OnlyTalker = true, user(bob)
	newRig(t, s, leg(ann, "", floorless), leg(bob, "", floorless)).speak(ann).speak(bob).gives("unwanted, ann hears")
}

func TestImplicitRequests(t *testing.T) {
	newRig(t, media.Settings{}, leg(bob, ""), leg(ann, "", asks)).gives("ann Granted, bob Taken")
	emergency := func(l *media.Leg) { l.Emergency = true }
	r := newRig(t, media.Settings{Emergency: true}, leg(ann, "", asks, emergency))
	r.gives("")
	r.put(leg(bob, "")).gives("ann Granted, bob Taken")

	for _, port := range []uint16{bob, far} { // an upgrade, and one who joins with an emergency
		r = three(t, media.Settings{}).signal(ann, floor.Request)
		r.settings.Emergency = true
		r.put(leg(port, "", asks, emergency))
		assert.Equal(t, floor.RevokePreempted, r.last[ann].Cause)
		r.wait(3 * time.Second)
		assert.Equal(t, user(port), r.Talker())
		assert.Equal(t, floor.IndicatorEmergency, r.last[port].Indicator)
		r.settings.Emergency = false
		r.put(leg(port, "")).signal(port, floor.Release)
		assert.Zero(t, r.last[port].Indicator)
	}
}

func TestOneTalkerOnly(t *testing.T) {
	r := three(t, media.Settings{Broadcast: true, OnlyTalker: user(ann)})
	r.signal(bob, floor.Request).signal(ann, floor.Request).gives("bob Deny, ann Granted, bob Taken, cat Taken")
	r.settings.OnlyTalker = user(bob)
	r.put().quiet().speak(ann).gives("unwanted")

	r = three(t, media.Settings{}).signal(bob, floor.Request)
	r.settings = media.Settings{Broadcast: true, OnlyTalker: user(ann)}
	r.put().quiet().speak(bob).gives("unwanted")

	newRig(t, media.Settings{Ambient: true, OnlyTalker: user(bob)}, leg(ann, "", asks), leg(bob, "")).speak(bob).gives("ann Idle, bob Granted, ann Taken, ann hears")
	newRig(t, media.Settings{}, leg(ann, "", func(l *media.Leg) { l.ReceiveOnly = true }), leg(bob, "")).quiet().signal(ann, floor.Request).gives("ann Deny")
}

func TestPrivacyHidesTheTalkerAndItsPlace(t *testing.T) {
	request := floor.Message{Type: floor.Request, Location: floor.Location{Type: 5, Value: []byte{1}}}
	for _, c := range []struct{ private, hides bool }{{false, false}, {false, true}, {true, false}} {
		r := newRig(t, media.Settings{}, leg(ann, "", func(l *media.Leg) { l.Private, l.HidesLocation = c.private, c.hides }), leg(bob, "mc_floor_ssrc=1"))
		taken := r.message(ann, request).last[bob]
		assert.Equal(t, c.private, taken.GrantedParty == "")
		assert.Equal(t, c.private || c.hides, taken.Location.Type == 0)
	}
}

func TestTimersComeFromTheSettings(t *testing.T) {
	s := media.Settings{Silence: 5 * time.Second, Floor: serviceconfig.Floor{T1: optional.Of(time.Second), T7: optional.Of[time.Duration](0)}}
	r := newRig(t, s)
	r.wait(time.Minute).gives("") // it still rings
	r.put(leg(ann, ""), leg(bob, "")).signal(ann, floor.Request).quiet()
	r.wait(time.Second).gives("ann Idle, bob Idle")
	r.wait(5*time.Second - 1).gives("")
	r.wait(1).gives("silent")
	three(t, media.Settings{}).wait(time.Hour).gives("")
}

func TestNewSettingsCountInARunningCall(t *testing.T) {
	r := three(t, media.Settings{})
	r.settings = media.Settings{Silence: time.Second, AudioCutIn: true}
	r.put().wait(time.Second).gives("silent")
	r.signal(ann, floor.Request).quiet().signal(bob, floor.Request).gives("ann Revoke, bob Granted, ann Taken, cat Taken")

	r = newRig(t, media.Settings{Silence: time.Second}, leg(ann, ""), leg(bob, "mc_queueing"))
	r.signal(ann, floor.Request).signal(bob, floor.Request).quiet()
	r.settings = media.Settings{Broadcast: true}
	r.put().gives("bob Deny, ann Revoke, ann Idle, bob Idle")
	assert.NotContains(t, r.wait(time.Minute).log, "silent")
}

func TestSpeechAllocatesNothing(t *testing.T) {
	r := three(t, media.Settings{}).signal(ann, floor.Request)
	copies := make([]media.Copy, 0, 2)
	assert.Zero(t, testing.AllocsPerRun(10, func() {
		copies = r.Speech(r.now, netip.AddrPortFrom(address, ann), media.RTP{PayloadType: 97}, copies[:0])
	}))
	assert.Len(t, copies, 2)
}

func TestWhoeverTalksThroughARestartGetsTheFloorBack(t *testing.T) {
	resumed := func(l *media.Leg) { l.Resumed = true }
	start := func(changes ...func(*media.Leg)) *rig {
		return newRig(t, media.Settings{}, leg(ann, "", append(changes, resumed)...), leg(bob, "", resumed)).quiet()
	}
	r := start()
	r.speak(ann).gives("ann Granted, bob Taken, bob hears")
	r.speak(bob).gives("bob Revoke, unwanted")
	start().wait(time.Minute).quiet().speak(ann).gives("unwanted")
	start(func(l *media.Leg) { l.ReceiveOnly = true }).speak(ann).gives("ann Deny, unwanted")
}
