package memhost

import (
	"cmp"
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/clock"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// A room is all that the controlling function keeps under one key: a group with its call, or a
// call that has no group.
type room struct {
	host *Host
	directory.Group

	kept    controlling.Memory
	calling sipmsg.Header

	// timers are by name and user, and reminders by topic.
	timers map[string]*clock.Timer
}

// room returns that of a group. One that we do not control has an empty one.
func (h *Host) room(group identity.URI) *room { return cmp.Or(h.rooms[group.Key()], &room{host: h}) }

func (h *Host) loadRooms() {
	h.privateCalls = map[identity.Key]int{}
	for _, g := range h.site.Controlled {
		r := &room{host: h, Group: g}
		h.rooms[g.ID.Key()] = r
		participants := func(users []identity.URI) (all []controlling.Participant) {
			for _, user := range users {
				all = append(all, controlling.Participant{ID: user, Function: h.functionOf(user), Dialog: claimedDialog(g.Session, user), SDP: standInSDP})
			}
			return all
		}
		snapshot := controlling.Snapshot{Group: g.Document, Emergency: g.Emergency, ImminentPeril: g.ImminentPeril, Alerts: g.Alerts}
		if h.standIn { // a server has no dialogs for a call that the directory speaks of
			snapshot.Session, snapshot.In, snapshot.Pending = g.Session, participants(g.Participants), participants(g.Pending)
		}
		records, timers := h.controlling.Restore(snapshot)
		r.kept.State = records.State
		r.store(controlling.CallChange{Call: records.Call})
		for _, leg := range records.Roster.Legs {
			r.store(controlling.LegChange{Leg: leg})
		}
		for _, t := range timers {
			h.clock.Later(func() { r.store(t) }) // once the host knows the time
		}
	}
}

const standInSDP = "v=0\r\no=- 1 1 IN IP4 0.0.0.0\r\ns=-\r\nc=IN IP4 0.0.0.0\r\nt=0 0\r\nm=audio 9 RTP/AVP 99\r\na=rtpmap:99 AMR-WB/16000\r\n"

func claimedDialog(session, user identity.URI) procedure.DialogID {
	return procedure.DialogID(string(session.Key()) + " " + string(user.Key()))
}

func (r *room) member(service mcx.Service, user identity.URI) controlling.UserFacts {
	m, _ := registration.FindMembership(r.host.stored, service, r.ID.Key(), user)
	return controlling.UserFacts{ID: user, Function: cmp.Or(r.host.functionOf(user), m.Function), Clients: m.Affiliated(r.host.clock.Now)}
}

func (r *room) affiliated(service mcx.Service) []controlling.UserFacts {
	members, _ := registration.FindMembers(r.host.stored, service, r.ID.Key())
	all := make([]controlling.UserFacts, 0, len(members))
	for _, m := range members {
		if clients := m.Affiliated(r.host.clock.Now); len(clients) > 0 {
			all = append(all, controlling.UserFacts{ID: m.User, Function: m.Function, Clients: clients})
		}
	}
	slices.SortFunc(all, func(a, b controlling.UserFacts) int { return cmp.Compare(a.ID, b.ID) }) // so that a run can be repeated
	return all
}

func (r *room) senderFacts(user identity.URI) controlling.SenderFacts {
	return controlling.SenderFacts{Now: r.host.clock.Now, Overloaded: r.host.overloaded(), Sender: r.member(mcx.MCPTT, user), Profile: r.host.account(user).Profile, Talking: r.Talking}
}

// decide asks about one user first, and looks everyone up only if the decision needs them.
func (r *room) decide(user identity.URI, decideIt func(controlling.Records) controlling.Result) controlling.Result {
	records := r.kept.Records(r.Document, user)
	result := decideIt(records)
	if !result.NeedsRoster {
		return result
	}
	records.Roster = r.kept.Roster(r.affiliated(mcx.MCPTT)...)
	return decideIt(records)
}

// handle decides an event that is no new call, and carries the result out.
func (r *room) handle(e *event, user identity.URI, decideIt func(controlling.Records) controlling.Result) {
	if result := r.decide(user, decideIt); result.Verdict.Allowed || e.in != nil {
		r.carry(e, result)
	}
}

func (r *room) carry(e *event, result controlling.Result) {
	invitees := map[procedure.DialogID]identity.URI{}
	for _, change := range result.Old {
		r.store(change)
		if c, ok := change.(controlling.LegChange); ok {
			invitees[c.Leg.Dialog()] = c.Leg.User()
		}
	}
	e.settle(result.Outcome)
	var answered func(*event)
	if result.Afterwards != nil {
		byes := slices.DeleteFunc(slices.Clone(result.Send), func(r *decide.Request) bool { return r.Method != sipmsg.BYE })
		answered = afterAll(len(byes), func() { e.carry(*result.Afterwards, nil) })
	}
	for _, request := range result.Send {
		if notice, tells := result.Notices[request]; tells {
			e.send(request, r.awaits(notice))
		} else {
			r.send(e, request, invitees[request.Dialog], answered)
		}
	}
	for _, request := range result.AfterACK {
		r.send(e, request, invitees[request.Dialog], nil)
	}
}

// awaits returns what takes the response to a MESSAGE for a member. A host that is stopping
// will not be there for another try.
func (r *room) awaits(notice controlling.Notice) func(*event) {
	return final(func(e *event) {
		if e.stopping {
			return
		}
		r.handle(e, notice.Member(), func(records controlling.Records) controlling.Result {
			return e.controlling.MessageResponse(e.msg.Status, notice, r.member(mcx.MCPTT, notice.Member()), records)
		})
	})
}

func (r *room) store(change procedure.OldChange) {
	h := r.host
	switch c := change.(type) {
	case controlling.StateChange, controlling.LegChange:
		r.kept.Apply(change)
	case controlling.CallChange:
		delete(h.roomsBySession, sessionKey(r.kept.Call.Session()))
		r.kept.Apply(change)
		if !r.kept.Call.IsZero() {
			h.roomsBySession[sessionKey(c.Call.Session())] = r
		}
		h.countPrivateCall(c)
	case controlling.AffiliationChange:
		r.called(h.as(Controlling, decide.ForAffiliation), c.User, c.Clients[len(c.Clients)-1], r.calling)
	case controlling.Timer:
		r.runTimer(string(c.Name)+" "+string(c.User.Key()), c.After, c.User, func(records controlling.Records) controlling.Result {
			return h.controlling.Expired(c, records)
		})
	case controlling.Reminder:
		r.runTimer(c.Notice.Topic(), c.After, c.Notice.Member(), func(records controlling.Records) controlling.Result {
			return h.controlling.Remind(c.Notice, r.member(mcx.MCPTT, c.Notice.Member()), records)
		})
	}
}

func (r *room) called(e *event, user identity.URI, client pidf.ClientID, header sipmsg.Header) {
	r.calling = header
	out := e.owner.Called(registration.Admission{Group: r.ID, User: user, Function: e.functionOf(user), Client: client, Header: header}, e.hostFacts())
	e.apply(&out)
	for _, notify := range out.Send {
		e.send(notify, nil)
	}
}

func init() {
	areas["controlling"] = area{role: Controlling, procedure: decide.ForAffiliation, event: func(e *event, happened procedure.Event) procedure.Outcome {
		r, user := e.room(identity.URI(happened.Key.Owner)), identity.URI(happened.Key.ID)
		r.handle(e, user, func(records controlling.Records) controlling.Result {
			if happened.Name == engine.Deaffiliated {
				return e.controlling.Deaffiliated(user, records)
			}
			return e.controlling.Affiliated(r.member(mcx.MCPTT, user), records)
		})
		return procedure.Outcome{Verdict: procedure.Verdict{Allowed: true}}
	}}
}

func (h *Host) countPrivateCall(c controlling.CallChange) {
	switch caller := c.Call.Initiator().Key(); {
	case c.Call.Group() != "" || c.Started == c.Released:
	case c.Started:
		h.privateCalls[caller]++
	case h.privateCalls[caller] > 1:
		h.privateCalls[caller]--
	default:
		delete(h.privateCalls, caller)
	}
}

func (r *room) runTimer(name string, after time.Duration, user identity.URI, expired func(controlling.Records) controlling.Result) {
	r.timers[name].Stop()
	delete(r.timers, name)
	if after == 0 {
		return
	}
	if r.timers == nil {
		r.timers = map[string]*clock.Timer{}
	}
	r.timers[name] = r.host.clock.Schedule(after, func() {
		delete(r.timers, name)
		r.handle(r.host.as(Controlling, "expiry of a timer"), user, expired)
	})
}
