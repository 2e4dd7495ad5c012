package media_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/floor"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/media"
)

func callLeg(name string, changes ...func(*media.Leg)) media.Leg {
	l := leg(far, "mc_floor_ssrc=4")
	l.Name, l.Call = name, &media.Call{Session: identity.URI("sip:" + name + "@cf.example"), Type: mcpttinfo.Prearranged, Group: "sip:fire@mc.example", Inviting: user(bob)}
	for _, change := range changes {
		change(&l)
	}
	return l
}

func session(t *testing.T) *rig {
	t.Helper()
	return newRig(t, media.Settings{Relay: true, Session: "sip:session@pf.example"}, leg(ann, ""))
}

func TestARelayPassesBothWays(t *testing.T) {
	r := newRig(t, media.Settings{Relay: true}, leg(ann, ""), callLeg("call", theirs("97\na=rtpmap:97", "99\na=rtpmap:99")))
	r.signal(ann, floor.Request).speak(far).gives("far Request, ann hears")
	assert.Equal(t, uint32(4), r.last[far].SSRC)
	assert.Equal(t, []media.Copy{{To: netip.AddrPortFrom(address, far), PayloadType: 99, SSRC: 7}}, r.copies(ann, 97))
	r.message(far, floor.Message{Type: floor.Taken, GrantedParty: user(bob), FunctionalAlias: "sip:chief@mc.example"}).gives("ann Taken")
	assert.Equal(t, user(bob), r.last[ann].GrantedParty)
	assert.Empty(t, r.last[ann].FunctionalAlias, "the client is old")
	r.signal(stranger, floor.Idle).signal(ann, floor.Granted).message(far, floor.Message{Type: floor.Disconnect, Session: "sip:x"}).gives("stranger, unwanted, unwanted")
}

func TestAGrantMayOvertakeItsSignalling(t *testing.T) {
	r := newRig(t, media.Settings{Relay: true})
	r.signal(far, floor.Idle).wait(5 * time.Second).gives("stranger")
	r.signal(far, floor.Granted).signal(stranger, floor.Revoke).gives("")
	r.put(leg(ann, ""), callLeg("call")).gives("ann Granted, stranger")

	r = session(t)
	for range 9 {
		r.signal(stranger, floor.Idle)
	}
	r.gives("stranger") // only a few wait
}

func TestASessionIsToldOfItsCalls(t *testing.T) {
	r := session(t)
	r.speak(ann).signal(ann, floor.Request).signal(far, floor.Idle).gives("unwanted, unwanted")
	r.put(callLeg("one", theirs("m=audio", "a=key-mgmt:mikey AQID\nm=audio"))).put(leg(ann, ""))
	r.gives("ann Connect, ann Idle")
	connect := r.wait(2 * time.Second).last[ann]
	assert.Equal(t, []any{floor.SessionPrearranged, identity.URI("sip:one@cf.example"), user(bob), []byte{1, 2, 3}},
		[]any{connect.SessionType, connect.Session, connect.InvitingUser, connect.KeyMessage})
	r.signal(ann, floor.Acknowledgement).wait(time.Minute).speak(ann).gives("ann Connect, far hears")

	r.remove("one").put(callLeg("two")).speak(ann).gives("ann Disconnect, unwanted")
	r.signal(ann, floor.Acknowledgement).signal(ann, floor.Acknowledgement).gives("ann Connect")
	r.remove("two").put(callLeg("three", floorless)).wait(2 * time.Second).gives("ann Disconnect, ann Disconnect, ann Connect")
	assert.Equal(t, floor.Streams{Audio: 1}, r.last[ann].Streams)

	r.put(media.Leg{Name: "three", Call: &media.Call{Left: true}}, media.Leg{Name: "never", Call: &media.Call{Left: true}})
	r.remove("three", "never").wait(time.Minute).gives("")
}

func TestAKnownCallNeedsNoConnect(t *testing.T) {
	r := session(t).put(callLeg("call", func(l *media.Leg) { l.Call.Known = true }))
	r.wait(time.Minute).speak(far).remove("call").gives("ann hears, ann Disconnect")
	assert.Equal(t, identity.URI("sip:call@cf.example"), r.last[ann].Session)
}

func TestARefusalIsReportedUntilTheLegGoes(t *testing.T) {
	r := session(t).put(callLeg("call")).quiet()
	r.message(ann, floor.Message{Type: floor.Acknowledgement, ReasonCode: floor.Busy}).gives("ann Disconnect, call refused")
	r.signal(ann, floor.Acknowledgement).put(callLeg("call")).speak(far).wait(2 * time.Second).gives("unwanted, call refused")
	r.remove("call").wait(time.Minute).gives("")

	session(t).put(callLeg("call")).wait(6 * time.Second).gives("ann Connect, ann Connect, ann Connect, call refused")
}
