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

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/hosttest"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

var (
	fire, ann, bob, cat, dan, eve = mcxtest.ID("fire"), mcxtest.ID("ann"), mcxtest.ID("bob"), mcxtest.ID("cat"), mcxtest.ID("dan"), mcxtest.ID("eve")

	players    = []identity.URI{ann, bob, cat, dan}
	everyRight = []profile.Right{
		profile.EmergencyGroupCall, profile.ImminentPerilCall, profile.EmergencyPrivateCall, profile.ActivateEmergencyAlert,
		profile.CancelGroupEmergency, profile.CancelImminentPeril, profile.CancelPrivateEmergency, profile.CancelEmergencyAlert,
	}
)

const clientID = "urn:uuid:00000000-0000-4000-8000-000000000001"

// The names of the timers.
const tng1, tng2, tng3, privateCallTimer, retryTimer = "TNG1", "TNG2", "TNG3", "private-call", "retry"

// A host is the server around the package. It keeps every value as JSON only, and shows a
// decision only what that has asked for.
type host struct {
	*hosttest.Host
	t      *testing.T
	policy controlling.Policy
	peer   mcxtest.Peer
	group  *group.Document
	owner  identity.Key // of the newest call

	affiliated, unreachable map[identity.URI]bool
	lacks                   map[identity.URI][]profile.Right
	overloaded              bool
	talking                 []identity.URI

	timers    map[string]time.Duration
	retries   map[procedure.DialogID]time.Duration
	reminders map[string]time.Duration // by their keys' IDs
	starts    []procedure.Key          // of every other timer so far

	dialogs          map[identity.URI]procedure.DialogID // each user's newest
	users            map[procedure.DialogID]identity.URI
	keys, reInviting map[procedure.DialogID]procedure.Key

	last    procedure.Outcome
	fanOuts int                     // how many decisions have asked for every member or every leg
	watch   func(procedure.Outcome) // sees each outcome, once it is stored
}

// newHost returns that of a prearranged group of ann, bob, cat and dan, who are all
// affiliated and have every right.
func newHost(t *testing.T, edits ...func(*host)) *host {
	t.Helper()
	h := &host{
		Host: hosttest.New(t, time.Time{}), t: t, peer: mcxtest.ParticipatingPeer(), group: group.New(fire, players...), owner: fire.Key(),
		affiliated:  map[identity.URI]bool{ann: true, bob: true, cat: true, dan: true},
		unreachable: map[identity.URI]bool{}, lacks: map[identity.URI][]profile.Right{},
		timers: map[string]time.Duration{}, retries: map[procedure.DialogID]time.Duration{}, reminders: map[string]time.Duration{},
		dialogs: map[identity.URI]procedure.DialogID{}, users: map[procedure.DialogID]identity.URI{},
		keys: map[procedure.DialogID]procedure.Key{}, reInviting: map[procedure.DialogID]procedure.Key{},
	}
	h.policy.PSI, h.group.Prearranged, h.Bytes = mcxtest.Controlling, true, true
	h.watch = h.encodes
	for _, edit := range edits {
		edit(h)
	}
	return h
}

func asChat(h *host)    { h.group.Prearranged = false }
func noGroup(h *host)   { h.group = nil }
func buffering(h *host) { h.policy.BuffersMedia = true }

// inMemory is for a test of very many decisions.
func inMemory(h *host) { h.Bytes = false }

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
	require.NoError(t, json.Unmarshal(data, &value), "%s", data)
	return value
}

func (h *host) dump(value any) json.RawMessage {
	data, err := json.Marshal(value)
	require.NoError(h.t, err)
	return data
}

// value returns the JSON of the owner's only value of a kind, or null.
func (h *host) value(kind procedure.Kind) json.RawMessage {
	value, _ := h.Stored.Get(procedure.Key{Owner: h.owner, Kind: kind})
	return h.dump(value)
}

func (h *host) now() controlling.Snapshot {
	h.t.Helper()
	s, err := controlling.FindSnapshot(h.Stored, h.owner)
	require.NoError(h.t, err)
	return s
}

// callInBrief gives the stored call's own counters.
func (h *host) callInBrief() string {
	c := load[struct{ In, Pending int }](h.t, h.value("controlling.call"))
	return fmt.Sprintf("%d in, %d pending", c.In, c.Pending)
}

func among(users []controlling.Participant, user identity.URI) bool {
	return slices.ContainsFunc(users, func(p controlling.Participant) bool { return p.ID == user })
}

func (h *host) clientsOf(user identity.URI) []pidf.ClientID {
	m, err := registration.FindMembership(h.Stored, mcx.MCPTT, fire.Key(), user)
	require.NoError(h.t, err)
	return m.Clients
}

func affiliate(s *procedure.Stored, user identity.URI, clients ...pidf.ClientID) {
	m := registration.Membership{Group: fire, User: user, Clients: clients}
	s.Apply(registration.Policy{}.Restore(m, procedure.HostFacts{Stored: s}).Changes...)
}

// facts are those of a decision about the owner's call, once the store has the affiliations that the test has set.
func (h *host) facts(sender identity.URI) controlling.Facts {
	rights := slices.DeleteFunc(slices.Clone(everyRight), func(r profile.Right) bool { return slices.Contains(h.lacks[sender], r) })
	facts := controlling.Facts{
		Group: h.group, Talking: h.talking, Functions: map[identity.Key]identity.URI{},
		Profile: &profile.Profile{Organization: "Brigade", Rights: profile.Grant(rights...)},
	}
	if h.owner != fire.Key() {
		facts.Group = nil
	}
	for _, user := range append(players, eve) {
		if !h.unreachable[user] {
			facts.Functions[user.Key()] = mcxtest.Participating
		}
		if stored := len(h.clientsOf(user)) > 0; stored && !h.affiliated[user] {
			affiliate(h.Stored, user)
		} else if !stored && h.affiliated[user] {
			affiliate(h.Stored, user, clientID)
		}
	}
	return facts
}

func (h *host) newDialog(user identity.URI) procedure.DialogID {
	dialog := procedure.DialogID(fmt.Sprint(name(user), "-", len(h.users)))
	h.users[dialog] = user
	return dialog
}

func (h *host) newSession() identity.URI { return mcxtest.ID(fmt.Sprint("session", len(h.users))) }

// decide takes one decision, carries it out, and returns its [host.story].
func (h *host) decide(facts controlling.Facts, decideIt func(controlling.Facts) procedure.Outcome) string {
	h.t.Helper()
	fansOut := false
	out := h.Do(func(given procedure.HostFacts) procedure.Outcome {
		facts.Now, facts.Seed, facts.Stored, facts.Overloaded = given.Now, given.Seed, given.Stored, h.overloaded
		out := decideIt(facts)
		fansOut = fansOut || slices.ContainsFunc(out.Needs, func(k procedure.Key) bool {
			return k.ID == "" && (k.Kind == "controlling.leg" || k.Kind.Area() == "owner")
		})
		return out
	})
	if fansOut {
		h.fanOuts++
	}
	if h.last = out; !out.Verdict.Allowed && len(h.notes("alert")) == 0 {
		require.Zero(h.t, len(out.Send)+len(out.Answers)+len(out.Timers)+len(out.Notes), "a refusal does something")
		require.Zero(h.t, out.Accept)
		for _, c := range out.Changes {
			require.Equal(h.t, "owner", c.Key.Kind.Area(), "a refusal changes more than when the member last called")
		}
	}
	h.track(out, facts.Dialog)
	h.watch(out)
	return h.story(out)
}

func (h *host) opened(user identity.URI, dialog procedure.DialogID, key procedure.Key) {
	h.dialogs[user], h.users[dialog], h.keys[dialog], h.owner = dialog, user, key, key.Owner
}

// track notes the dialogs, affiliations and timers of an outcome under the names that the tests use.
func (h *host) track(out procedure.Outcome, asked procedure.DialogID) {
	if out.Accept != (procedure.Key{}) {
		h.opened(h.users[asked], asked, out.Accept)
	}
	for _, r := range out.Send {
		switch method(r) {
		case "INVITE":
			h.opened(valueOf(r.Info.RequestURI), r.Dialog, r.Key)
		case "re-INVITE":
			h.reInviting[r.Dialog] = r.Key
		}
	}
	for _, n := range out.Notes {
		if user := identity.URI(n.Attrs[0].Value.String()); n.Kind == "owner-affiliation" {
			h.affiliated[user] = len(h.clientsOf(user)) > 0
		}
	}
	for _, t := range out.Timers {
		timer, user := timerOf(t.Key)
		switch {
		case t.Key.Kind == "controlling.reminder":
			runTimer(h.reminders, t.Key.ID, t.After)
		case t.Key.Kind != "controlling.timer":
		case user == "":
			runTimer(h.timers, timer, t.After)
		default:
			maps.DeleteFunc(h.retries, func(d procedure.DialogID, _ time.Duration) bool { return h.users[d] == user })
			runTimer(h.retries, h.dialogs[user], t.After)
		}
		if t.Key.Kind == "controlling.timer" && t.After > 0 {
			h.starts = append(h.starts, t.Key)
		}
	}
}

func timerOf(key procedure.Key) (timer string, user identity.URI) {
	words := append(strings.Split(key.ID, " "), "")
	return words[1], identity.URI(words[0])
}

func runTimer[K comparable](timers map[K]time.Duration, key K, after time.Duration) {
	timers[key] = after
	if after == 0 {
		delete(timers, key)
	}
}

// notes returns the last outcome's notes of a kind, or with none all of them.
func (h *host) notes(kind procedure.NoteKind) (texts []string) {
	for _, n := range h.last.Notes {
		if n.Kind == cmp.Or(kind, n.Kind) {
			texts = append(texts, n.String())
		}
	}
	return texts
}

// encodes checks that whatever an outcome sends can go on the wire.
func (h *host) encodes(out procedure.Outcome) {
	for _, request := range out.Send {
		_, err := request.Encode(h.peer.ServerHop)
		require.NoError(h.t, err)
	}
	for _, response := range responsesOf(out) {
		_, err := response.Encode(h.groupCall(ann, "").Build(h.t), h.peer.ServerHop)
		require.NoError(h.t, err)
	}
}

func responsesOf(out procedure.Outcome) []*procedure.Response {
	return slices.DeleteFunc(append([]*procedure.Response{out.Provisional, out.Response}, out.Answers...), func(r *procedure.Response) bool {
		return r == nil || r.Method == sipmsg.BYE
	})
}

// is checks the story of the decision that has just been taken.
func (h *host) is(want, got string) {
	h.t.Helper()
	assert.Equal(h.t, want, got, "%v", h.last.Verdict.Trace)
}

// isOver checks that nothing is left of a call.
func (h *host) isOver() {
	h.t.Helper()
	for key := range h.Stored.All() {
		if key.Kind.Area() == "controlling" {
			assert.Contains(h.t, []procedure.Kind{"controlling.state", "controlling.reminder"}, key.Kind)
		}
	}
	assert.Empty(h.t, h.retries)
	for timer := range h.timers {
		assert.Equal(h.t, tng2, timer)
	}
}

func name(id identity.URI) string {
	user, _, _ := strings.Cut(strings.TrimPrefix(string(id), "sip:"), "@")
	return user
}
