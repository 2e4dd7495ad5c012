package decide

import (
	"cmp"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A CallState is what the messages after an INVITE need to know of its call. The
// zero CallState is no call.
//
// Store it as JSON, and any node can take the next message. The JSON has a format
// version, and every later release reads it. It holds no key and no access token,
// but has identities in clear, and for a chat call by REFER the INVITE's bodies.
type CallState struct {
	stored storedCall
}

// String returns the kind of the call and what it waits for.
func (s CallState) String() string {
	if s.stored.Phase == "" {
		return "no call"
	}
	return string(s.stored.Kind) + " call, " + string(s.stored.Phase)
}

// state returns the state of an allowed call.
func (o *origination) state() CallState {
	s := storedCall{
		Phase: inviting, Refer: o.call.Refer != nil, Kind: o.info.SessionType, Caller: clientOf(o.facts.Caller.ID),
		PublicID: o.facts.Caller.PublicID, Source: o.call.reception.Source, SessionTimer: mcmsg.Seconds(o.timer().Interval),
	}
	switch {
	case !s.Refer:
		s.keepTimer(o.timer())
	case isOneToOne(s.Kind):
		s.Emergency, s.Priority = mcmsg.IsTrue(o.info.Emergency), mcmsg.Detached(o.call.Priority)
		if !o.info.Alert.IsZero() {
			s.Alert = optional.Of(mcmsg.IsTrue(o.info.Alert))
		}
		if offer := cmp.Or(o.facts.Session.SDP, o.invite.SDP); offer != "" && (s.Emergency || s.Kind == mcpttinfo.FirstToAnswer) {
			s.SessionSDP = []byte(offer)
		}
	case s.Kind == mcpttinfo.Chat:
		s.Invite = storeRequest(*o.invite)
	}
	return CallState{s}
}

// keepTimer notes the session timer that the caller's 200 will answer.
func (s *storedCall) keepTimer(t mcmsg.SessionTimer) {
	s.SessionTimer, s.WeRefresh, s.NoTimer = mcmsg.Seconds(t.Interval), t.UAS && !t.Unsupported, t.Unsupported
	if t.Min > mcmsg.ShortestInterval {
		s.MinInterval = mcmsg.Seconds(t.Min)
	}
}

func (s *storedCall) timer() mcmsg.SessionTimer {
	return mcmsg.SessionTimer{
		Interval: time.Duration(s.SessionTimer) * time.Second, Min: time.Duration(s.MinInterval) * time.Second,
		UAS: s.WeRefresh, Unsupported: s.NoTimer,
	}
}

func (s *storedCall) exists() engine.Finding {
	if s.Phase == "" || s.Phase == failed {
		return engine.Refuse(sipmsg.StatusCallDoesNotExist, 0).Because("there is no call")
	}
	return engine.Passed("the call goes on")
}

// client returns our own user, who is the callee on the terminating side.
func (s *storedCall) client() Recipient { return cmp.Or(s.Callee, s.Caller) }

func (s *storedCall) onSession() bool { return s.Refer || s.OnSession }

// mediaPlaneWaits reports whether the media plane hears of the call only when a
// re-INVITE has been answered.
func (s *storedCall) mediaPlaneWaits() bool {
	return s.Kind == mcpttinfo.FirstToAnswer && (s.Phase == awaitingInfo || s.Phase == reinviting) && !s.Told
}

// forgetWhatIsOver keeps the state small.
func (s *storedCall) forgetWhatIsOver() {
	if s.Phase != inviting {
		s.MinInterval, s.WeRefresh, s.NoTimer, s.Unconfirmed = 0, false, false, false
		s.Invite, s.Forwarding = nil, nil
	}
	if s.Phase == established || s.Phase == failed {
		s.Answer, s.Told = nil, false
	}
	if s.Phase == failed || s.Phase == established && !s.Emergency {
		s.SessionSDP = nil
	}
}

var atRest = (*xmlsec.Hop)(xmlenc.AtRest())

// storeRequest returns nil for a request that cannot be written. The host learns why when it encodes it.
func storeRequest(invite Request) (wire []byte) {
	invite.Contact = procedure.Contact{}
	if msg, err := invite.Encode(atRest); err == nil {
		wire, _ = msg.Marshal() // Encode has checked it
	}
	return wire
}

// storedInvite returns the stored INVITE, addressed anew.
func (s *storedCall) storedInvite(to identity.URI, contact procedure.Contact) (*Request, error) {
	msg, err := sipmsg.Parse(s.Invite)
	if err != nil {
		return nil, err
	}
	var r engine.Reader
	info, err := invite(&r, msg, atRest)
	if err := cmp.Or(err, r.Locked); err != nil {
		return nil, err
	}
	msg.Header.Delete("Content-Type")
	invite := engine.ToServer(s.Source, sipmsg.INVITE, to)
	invite.Contact, invite.Header, invite.Info = contact, msg.Header, info
	invite.SDP, invite.Location, invite.Other = r.Rest(mcmsg.IsInfoOrList)
	return invite, nil
}
