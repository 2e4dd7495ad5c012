package media

import (
	"cmp"
	"encoding/base64"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx/floor"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/sdp"
)

// reportEvery is the time between the reports of a refused call whose leg is still there.
const reportEvery = 2 * time.Second

// A relay is the participating function's part of an anchor. Of several legs on one side, the newest counts.
type relay struct {
	*Anchor
	client, far *leg

	// These are for a pre-established session (TS 24.380 9.3).
	session  *floor.Session
	served   *leg      // the one whose call the session carries or has refused
	reportAt time.Time // set if it has refused that
}

func newRelay(a *Anchor) *relay {
	r := &relay{Anchor: a}
	if a.settings.Session != "" {
		r.reset()
	}
	return r
}

func (r *relay) reset() { r.session = floor.NewSession(r.settings.Session, r.settings.timers()) }

// across returns the leg that gets what comes from this one, or nil.
func (r *relay) across(from *leg) *leg {
	switch {
	case r.client == nil || r.far == nil || r.session != nil && r.session.State() != floor.InUse:
		return nil
	case from == r.client:
		return r.far
	case from == r.far:
		return r.client
	}
	return nil
}

func (r *relay) update(now time.Time) {
	r.client, r.far = nil, nil
	for _, l := range r.legs {
		if l.Call == nil {
			r.client = l
		} else if !l.left {
			r.far = l
		}
	}
	if r.served != nil && r.served != r.far {
		if r.served.left {
			r.session.Leave()
		} else {
			r.carryOut(now, r.session.End(now))
		}
		r.served, r.reportAt = nil, time.Time{}
	}
	r.proceed(now)
}

// waits reports whether a session's client has yet to hear of a call.
func (r *relay) waits() bool {
	return r.session != nil && r.served == nil && r.far != nil && r.client != nil
}

// proceed connects a call once the session is free, and then passes on what has come early.
func (r *relay) proceed(now time.Time) {
	if r.waits() && r.session.State() == floor.Free {
		r.connect(now)
	}
	if r.relays() {
		held := r.early
		r.early = nil
		for _, m := range held {
			r.Control(now, m.from, m.packet)
		}
	}
}

func (r *relay) connect(now time.Time) {
	r.served = r.far
	switch out, err := r.session.Invite(now, r.connectMessage()); {
	case err != nil: // the call's names fit no packet
		r.refuse(now)
	case r.far.Call.Known: // the session only catches up, so that its Disconnect will name the call
		r.session.Receive(now, &floor.Message{Type: floor.Acknowledgement, ReasonCode: floor.Accepted})
	default:
		r.carryOut(now, out)
	}
}

var sessionTypes = map[mcpttinfo.SessionType]floor.SessionType{
	mcpttinfo.Private: floor.SessionPrivate, mcpttinfo.FirstToAnswer: floor.SessionPrivate, mcpttinfo.AmbientSession: floor.SessionPrivate,
	mcpttinfo.Prearranged: floor.SessionPrearranged, mcpttinfo.Chat: floor.SessionChat,
}

// connectMessage follows TS 24.380 9.3.2.3.3.
func (r *relay) connectMessage() floor.Message {
	call := r.far.Call
	m := floor.Message{
		SessionType: sessionTypes[call.Type], Session: cmp.Or(call.Session, r.settings.Session),
		Group: call.Group, InvitingUser: call.Inviting, InvitedUser: call.Invited,
	}
	if _, key, ok := strings.Cut(sdp.MIKEY(r.far.Theirs), " "); ok {
		if message, err := base64.StdEncoding.DecodeString(strings.TrimSpace(key)); err == nil {
			m.KeyMessage = message
		}
	}
	if !r.far.hasFloor {
		speech := slices.IndexFunc(sdp.Streams(r.client.Theirs), func(s sdp.Stream) bool { return s.Media == "audio" && s.Port != 0 })
		m.Streams.Audio = uint8(min(speech+1, 255))
	}
	return m
}

func (r *relay) carryOut(now time.Time, out floor.SessionOutput) {
	if out.Send != nil && r.client != nil {
		r.send(out.Send, r.client)
	}
	if out.Release {
		r.refuse(now)
	}
}

func (r *relay) refuse(now time.Time) {
	r.reportAt = now.Add(reportEvery)
	r.out.Report(Event{Name: Refused, Leg: r.served.Name})
}

func (r *relay) receive(now time.Time, from *leg, m *floor.Message) {
	switch to := r.across(from); {
	case m.Type == floor.Acknowledgement && from == r.client && r.session != nil:
		r.carryOut(now, r.session.Receive(now, m))
		r.proceed(now)
	case m.Type.IsSession() || to == nil || !from.hasFloor || !to.hasFloor || from == r.client && !isClients(m.Type):
		r.out.Dropped(Unwanted)
	default:
		r.send(m, to)
	}
}

func (r *relay) due() time.Time {
	if r.session == nil {
		return time.Time{}
	}
	return sooner(r.reportAt, dueOf(r.session))
}

func (r *relay) tick(now time.Time) {
	if due := r.due(); due.IsZero() || due.After(now) {
		return
	}
	if !r.reportAt.IsZero() && !r.reportAt.After(now) {
		r.refuse(now)
	}
	r.carryOut(now, r.session.Tick(now))
	if r.waits() { // the next call, which may be an emergency, waits for just one repeat of the last one's Disconnect
		r.reset()
		r.proceed(now)
	}
}
