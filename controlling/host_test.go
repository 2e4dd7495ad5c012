package controlling_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
)

var (
	fire, ann, bob, cat, dan, eve = mcxtest.ID("fire"), mcxtest.ID("ann"), mcxtest.ID("bob"), mcxtest.ID("cat"), mcxtest.ID("dan"), mcxtest.ID("eve")

	everyRight = []profile.Right{
		profile.EmergencyGroupCall, profile.ImminentPerilCall, profile.EmergencyPrivateCall, profile.ActivateEmergencyAlert,
		profile.CancelGroupEmergency, profile.CancelImminentPeril, profile.CancelPrivateEmergency, profile.CancelEmergencyAlert,
	}
)

const clientID = "urn:uuid:00000000-0000-4000-8000-000000000001"

// A host is the server around the package, for one key. It keeps every record as JSON
// only, so each event of each test is decided on what was read back.
type host struct {
	t      *testing.T
	policy controlling.Policy
	peer   mcxtest.Peer
	group  *group.Document

	affiliated, unreachable map[identity.URI]bool
	lacks                   map[identity.URI][]profile.Right
	overloaded              bool
	talking                 []identity.URI

	state, call json.RawMessage
	legs        map[identity.URI]json.RawMessage
	timers      map[procedure.TimerName]time.Duration
	retries     map[procedure.DialogID]time.Duration
	starts      []controlling.Timer // every one so far
	reminders   map[string]controlling.Reminder

	dialogs map[identity.URI]procedure.DialogID // each user's newest
	users   map[procedure.DialogID]identity.URI

	last    controlling.Result
	rosters int                      // how often a decision has asked for one
	watch   func(controlling.Result) // sees each result, once it is stored
}

// newHost returns that of a prearranged group of ann, bob, cat and dan, who are all
// affiliated and have every right.
func newHost(t *testing.T, edits ...func(*host)) *host {
	t.Helper()
	h := &host{
		t: t, peer: mcxtest.ParticipatingPeer(), group: group.New(fire, ann, bob, cat, dan),
		affiliated:  map[identity.URI]bool{ann: true, bob: true, cat: true, dan: true},
		unreachable: map[identity.URI]bool{}, lacks: map[identity.URI][]profile.Right{},
		state: []byte("null"), call: []byte("null"), legs: map[identity.URI]json.RawMessage{},
		timers: map[procedure.TimerName]time.Duration{}, retries: map[procedure.DialogID]time.Duration{}, reminders: map[string]controlling.Reminder{},
		dialogs: map[identity.URI]procedure.DialogID{}, users: map[procedure.DialogID]identity.URI{},
	}
	h.policy.PSI, h.group.Prearranged = mcxtest.Controlling, true
	h.watch = h.encodes
	for _, edit := range edits {
		edit(h)
	}
	return h
}

func asChat(h *host)    { h.group.Prearranged = false }
func noGroup(h *host)   { h.group = nil }
func buffering(h *host) { h.policy.BuffersMedia = true }

// requiring makes a new call wait for these members.
func requiring(users ...identity.URI) func(*host) {
	return func(h *host) {
		members := slices.Collect(h.group.Members.All())
		for i := range members {
			members[i].Required = slices.Contains(users, members[i].ID)
		}
		h.group.Members = group.NewMembers(members...)
	}
}

func load[T any](t *testing.T, data []byte) (value T) {
	t.Helper()
	if data != nil {
		require.NoError(t, json.Unmarshal(data, &value), "%s", data)
	}
	return value
}

func (h *host) dump(value any) json.RawMessage {
	data, err := json.Marshal(value)
	require.NoError(h.t, err)
	return data
}

func (h *host) theCall() controlling.Call { return load[controlling.Call](h.t, h.call) }

func (h *host) theState() controlling.GroupState { return load[controlling.GroupState](h.t, h.state) }

func (h *host) leg(user identity.URI) controlling.Leg {
	return load[controlling.Leg](h.t, h.legs[user])
}

func (h *host) records(user identity.URI) controlling.Records {
	return controlling.Records{Group: h.group, State: h.theState(), Call: h.theCall(), Leg: h.leg(user)}
}

func (h *host) member(user identity.URI) controlling.UserFacts {
	m := controlling.UserFacts{ID: user}
	if !h.unreachable[user] {
		m.Function = mcxtest.Participating
	}
	if h.affiliated[user] {
		m.Clients = []pidf.ClientID{clientID}
	}
	return m
}

func (h *host) roster() *controlling.Roster {
	r := new(controlling.Roster)
	for _, user := range slices.Backward(slices.Sorted(maps.Keys(h.affiliated))) { // the document's order must win
		if h.affiliated[user] {
			r.Affiliated = append(r.Affiliated, h.member(user))
		}
	}
	for _, user := range slices.Sorted(maps.Keys(h.legs)) {
		r.Legs = append(r.Legs, h.leg(user))
	}
	return r
}

func (h *host) profile(user identity.URI) *profile.Profile {
	rights := slices.DeleteFunc(slices.Clone(everyRight), func(r profile.Right) bool { return slices.Contains(h.lacks[user], r) })
	return &profile.Profile{Organization: "Brigade", Rights: profile.Grant(rights...)}
}

func (h *host) sender(user identity.URI) controlling.SenderFacts {
	return controlling.SenderFacts{Overloaded: h.overloaded, Sender: h.member(user), Profile: h.profile(user), Talking: h.talking}
}

func (h *host) newDialog(user identity.URI) procedure.DialogID {
	dialog := procedure.DialogID(fmt.Sprint(name(user), "-", len(h.users)))
	h.users[dialog] = user
	return dialog
}

func (h *host) newSession() identity.URI { return mcxtest.ID(fmt.Sprint("session", len(h.users))) }

// decide takes one decision about a user, stores its changes, and returns its [host.story].
func (h *host) decide(user identity.URI, decideIt func(controlling.Records) controlling.Result) string {
	h.t.Helper()
	records := h.records(user)
	result := decideIt(records)
	if result.NeedsRoster {
		h.changesNothing(result)
		h.rosters++
		records.Roster = h.roster()
		result = decideIt(records)
	}
	require.False(h.t, result.NeedsRoster)
	if !result.Verdict.Allowed && len(changesOf[controlling.AlertChange](result)) == 0 {
		h.changesNothing(result)
	}
	for _, change := range result.Old {
		h.store(change)
	}
	h.last = result
	h.watch(result)
	return h.story(result.Outcome)
}

func (h *host) changesNothing(r controlling.Result) {
	require.False(h.t, r.Verdict.Allowed)
	require.Zero(h.t, len(r.Old)+len(r.Send)+len(r.Answers)+len(r.AfterACK), "a refusal does something")
}

func (h *host) store(change procedure.OldChange) {
	switch c := change.(type) {
	case controlling.StateChange:
		h.state = h.dump(c.State)
	case controlling.CallChange:
		h.call = h.dump(c.Call)
		if c.Released {
			h.call = []byte("null")
		}
	case controlling.LegChange:
		user := c.Leg.User()
		h.legs[user], h.dialogs[user], h.users[c.Leg.Dialog()] = h.dump(c.Leg), c.Leg.Dialog(), user
		if c.Leg.State() == controlling.Out {
			delete(h.legs, user)
		}
	case controlling.AffiliationChange:
		h.affiliated[c.User] = true
	case controlling.Timer:
		if c.After > 0 {
			h.starts = append(h.starts, c)
		}
		if c.User == "" {
			runTimer(h.timers, c.Name, c.After)
			break
		}
		maps.DeleteFunc(h.retries, func(d procedure.DialogID, _ time.Duration) bool { return h.users[d] == c.User })
		runTimer(h.retries, h.dialogs[c.User], c.After)
	case controlling.Reminder:
		c.Notice = load[controlling.Notice](h.t, h.dump(c.Notice))
		h.reminders[c.Notice.Topic()] = c
	}
}

func runTimer[K comparable](timers map[K]time.Duration, key K, after time.Duration) {
	timers[key] = after
	if after == 0 {
		delete(timers, key)
	}
}

// encodes checks that whatever a result sends can go on the wire.
func (h *host) encodes(r controlling.Result) {
	for _, request := range requestsOf(r) {
		_, err := request.Encode(h.peer.ServerHop)
		require.NoError(h.t, err)
	}
	for _, response := range responsesOf(r) {
		_, err := response.Encode(h.groupCall(ann, "").Build(h.t), h.peer.ServerHop)
		require.NoError(h.t, err)
	}
}

func requestsOf(r controlling.Result) []*procedure.Request {
	return slices.Concat(r.Send, r.AfterACK, cmp.Or(r.Afterwards, new(procedure.Outcome)).Send)
}

func responsesOf(r controlling.Result) []*procedure.Response {
	return slices.DeleteFunc(append([]*procedure.Response{r.Provisional, r.Response}, r.Answers...), func(r *procedure.Response) bool { return r == nil })
}

// is checks the story of the decision that has just been taken.
func (h *host) is(want, got string) {
	h.t.Helper()
	assert.Equal(h.t, want, got, "%v", h.last.Verdict.Trace)
}

// isOver checks that nothing is left of a call.
func (h *host) isOver() {
	h.t.Helper()
	assert.True(h.t, h.theCall().IsZero(), "the call is left")
	assert.Empty(h.t, h.legs)
	assert.Empty(h.t, h.retries)
	for timer := range h.timers {
		assert.Equal(h.t, controlling.TNG2, timer)
	}
}

func name(id identity.URI) string {
	user, _, _ := strings.Cut(strings.TrimPrefix(string(id), "sip:"), "@")
	return user
}
