package router

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/media"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sdp"
)

// What the media plane is told of a call and its members, and what an SDP of ours says (TS 24.380 14).

// A Talk is a call at the controlling function, as floor control sees it.
type Talk struct {
	controlling.Snapshot
	e     *Event
	owner identity.Key
}

// Talk returns an owner's call. The event has any error of the store.
func (e *Event) Talk(owner identity.Key) Talk {
	call, _ := controlling.FindCall(e.Stored, owner)
	return Talk{call, e, owner}
}

// Settings returns those of the call's anchor. The broadcaster is empty in any other call.
func (t Talk) Settings(broadcaster identity.URI) media.Settings {
	service := t.e.Config.Service
	silence, _ := service.PrivateHangTime.Or(30 * time.Second)
	s := media.Settings{
		Floor: service.Floor, Silence: silence, PrivateCall: mcmsg.SessionKey(t.Session) == t.owner,
		Emergency: t.Condition == controlling.Emergency, ImminentPeril: t.Condition == controlling.ImminentPeril,
		Broadcast: broadcaster != "", Ambient: t.Heard != "", OnlyTalker: cmp.Or(t.Heard, broadcaster),
	}
	if doc := t.e.group(t.owner).Document; doc != nil {
		s.Silence, s.AudioCutIn = doc.HangTime, doc.AudioCutIn
	}
	return s
}

// Leg returns what the documents and the call's state say of a user.
func (t Talk) Leg(user identity.URI) media.Leg {
	declared := slices.ContainsFunc(t.DeclaredBy, user.Equal)
	leg := media.Leg{
		User: user, Emergency: declared && t.Condition == controlling.Emergency, ImminentPeril: declared && t.Condition == controlling.ImminentPeril,
		HidesLocation: !t.e.User(user.Key()).Profile.At(user, t.e.Now).Allows(profile.LocationWhenTalking),
	}
	if doc := t.e.group(t.owner).Document; doc != nil {
		member, _ := doc.Members.Get(user)
		leg.User, leg.ReceiveOnly = cmp.Or(member.ID, user), member.ReceiveOnly
	}
	return leg
}

// Floor returns the parameters that we offer a user, and the most that we agree to.
func (t Talk) Floor(user identity.URI) sdp.Floor {
	doc := t.e.group(t.owner).Document
	if doc == nil {
		return sdp.Floor{Queueing: true}
	}
	member, _ := doc.Members.Get(user)
	if member.ReceiveOnly || doc.AudioCutIn {
		return sdp.Floor{Queueing: !doc.AudioCutIn}
	}
	levels, _ := t.e.Config.Service.Floor.PriorityLevels.Or(math.MaxUint8)
	return sdp.Floor{Queueing: true, Priority: min(member.Priority, uint8(min(levels, math.MaxUint8)))}
}

func isUrgent(info *mcpttinfo.Info) bool {
	return info != nil && (mcmsg.IsTrue(info.Emergency) || mcmsg.IsTrue(info.ImminentPeril))
}

// Silence releases a call in which nobody has talked for too long.
func (e *Event) Silence(owner identity.Key) procedure.Outcome {
	e.Role, e.Procedure = Controlling, "silence in a call"
	return e.Controlling.Silence(owner, e.ControllingFacts(owner))
}

// CallOn returns what a pre-established session's client is told of the call with this key, and that session's URI or "".
func (e *Event) CallOn(key procedure.Key) (*media.Call, identity.URI) {
	c, _ := decide.FindCall(e.Stored, key) // the event has any error
	return &media.Call{Session: c.Identity, Type: c.Type, Group: c.Group, Inviting: c.Inviting, Invited: c.Invited}, c.On
}

// AnswerAt returns our answer to an offer, at an anchor's ports. It has the key of the description that a procedure
// has given, unless that is the offer's own. An offer with no speech that we know has all its streams switched off.
func (s *Site) AnswerAt(ports media.Ports, floor sdp.Floor, offer, given string) string {
	ours := sdp.Endpoint{Address: ports.Address, AudioPort: ports.Speech, FloorPort: ports.Control, Floor: floor, Session: uint64(ports.Speech), Version: 1}
	for _, codec := range s.Policy.Codecs {
		ours.Codecs = append(ours.Codecs, sdp.Codec(codec))
	}
	answer, err := sdp.Answer(offer, ours)
	if err != nil {
		return sdp.Moved(sdp.Mirror(offer), ports.Address, 0, 0)
	}
	if key := sdp.MIKEY(given); key != sdp.MIKEY(offer) {
		return sdp.WithMIKEY(answer, key)
	}
	return answer
}

// OfferAt returns our offer of what a description has: one codec with its parameters, since we do not transcode, and any key.
func (s *Site) OfferAt(ports media.Ports, floor sdp.Floor, of string) string {
	return sdp.WithMIKEY(sdp.WithFloor(s.AnswerAt(ports, sdp.Floor{}, sdp.Resumed(of), ""), floor), sdp.MIKEY(of))
}
