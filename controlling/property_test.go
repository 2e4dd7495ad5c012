package controlling_test

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

const seeds, moves = 150, 40

// A game plays random events, and follows them as the other end of each dialog would. It
// knows only what is sent, so it checks the stored values and does not repeat them.
type game struct {
	*host
	random *rand.Rand
	log    []string

	asking      map[procedure.DialogID]bool            // the user's INVITE or re-INVITE has no final response
	correcting  map[procedure.DialogID]bool            // and has had a reliable 183
	invited     map[procedure.DialogID]bool            // ours has none; false once it is cancelled
	reInvited   map[procedure.DialogID]*mcpttinfo.Info // our re-INVITE has none
	established map[procedure.DialogID]bool
	invitations map[procedure.DialogID]*mcpttinfo.Info
	messages    []*procedure.Request // on their way
	byes        []*procedure.Request // that something waits for
	believes    map[identity.URI]controlling.Condition
	alerted     map[[2]identity.URI]bool // a member knows of an owner's alert

	hadPriority bool // a priority call may have passed the limit on participants

	asker  procedure.DialogID // of the INVITE that is being decided
	sender identity.URI
	asked  string // the indicators of the request that is being decided
}

func play(t *testing.T, script func(*game)) {
	t.Helper()
	for seed := range uint64(seeds) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			g := &game{
				host: newHost(t, timeLimits), random: rand.New(rand.NewPCG(seed, 24379)),
				asking: map[procedure.DialogID]bool{}, correcting: map[procedure.DialogID]bool{}, invited: map[procedure.DialogID]bool{},
				reInvited: map[procedure.DialogID]*mcpttinfo.Info{}, established: map[procedure.DialogID]bool{},
				believes: map[identity.URI]controlling.Condition{}, alerted: map[[2]identity.URI]bool{},
				invitations: map[procedure.DialogID]*mcpttinfo.Info{},
			}
			g.Bytes = seed%10 == 0
			g.watch, g.policy.BuffersMedia, g.policy.ReleaseWithInitiator = g.follow, g.chance(2), g.chance(4)
			t.Cleanup(func() {
				if t.Failed() {
					t.Log(strings.Join(g.log, "\n"))
				}
			})
			script(g)
		})
	}
}

func (g *game) chance(oneIn int) bool { return g.random.IntN(oneIn) == 0 }

func pick[T any](g *game, choices ...T) T { return choices[g.random.IntN(len(choices))] }

// some runs f on a random key, if there is one.
func some[K ~string, V any](g *game, m map[K]V, f func(K)) {
	if len(m) > 0 {
		f(pick(g, slices.Sorted(maps.Keys(m))...))
	}
}

func (g *game) note(words ...any) { g.log = append(g.log, strings.TrimSpace(fmt.Sprintln(words...))) }

func (g *game) randomGroup() {
	requiring(pick(g, eve, bob), pick(g, eve, eve, cat))(g.host)
	g.group.Prearranged, g.group.ProceedWithoutRequired = !g.chance(4), g.chance(2)
	g.group.MinToStart, g.group.MinAffiliated = pick[uint](g, 0, 0, 2), pick[uint](g, 0, 0, 3)
	limit(pick[uint](g, 2, 3, 3, 4, 9))(g.host)
}

func TestRandomGroupCalls(t *testing.T) {
	play(t, func(g *game) {
		g.randomGroup()
		for range moves {
			g.move("")
		}
		g.finish()
	})
}

func TestRandomEmergencies(t *testing.T) {
	play(t, func(g *game) {
		g.randomGroup()
		g.lacks[pick(g, players...)] = []profile.Right{pick(g, everyRight...), pick(g, everyRight...)}
		for range moves {
			g.move(pick(g, "", "E+", "E+ A+", "P+", "P+", "E-", "E-", "E- A-", "P-", "A+", "A-", "P+ A+"))
			for len(g.messages) > 0 && !g.chance(3) {
				g.deliver(pick[sipmsg.Status](g, 200, 200, 200, 408, 503))
			}
			if g.chance(2) {
				some(g, g.reminders, g.remind)
			}
			if g.chance(8) {
				g.everyoneKnows()
			}
		}
		if g.chance(2) {
			g.finish()
		}
		g.everyoneKnows()
	})
}

func TestRandomCallsWithoutAGroup(t *testing.T) {
	play(t, func(g *game) {
		g.group = nil
		for range moves {
			if g.now().Session == "" {
				g.finish()
				g.asker = procedure.DialogID(fmt.Sprint("ann-", len(g.users)))
				g.rings(pick(g, g.privateCall(mcpttinfo.Private, pick(g, "", "E+"), bob), g.ambientCall(mcpttinfo.RemoteInit),
					g.privateCall(mcpttinfo.FirstToAnswer, "", bob, cat, dan)))
			}
			g.move(pick(g, "E+", "E+ A+", "E-", "E- A-"))
		}
		g.finish()
	})
}

// move plays one event. A request has the indicators, if it can.
func (g *game) move(indicators string) {
	user := pick(g, players...)
	switch n := g.random.IntN(32); {
	case n < 5 && g.group != nil:
		g.join(user, indicators)
	case n < 10 && indicators != "":
		some(g, g.established, func(d procedure.DialogID) { g.change(d, indicators) })
	case n < 12 && g.group != nil && (strings.Contains(indicators, "-") || strings.Contains(indicators, "A+")):
		g.note(name(user), "sends a MESSAGE with", indicators)
		g.sender, g.asked = user, strings.NewReplacer("E+ ", "", "P+ ", "").Replace(indicators)
		g.alerts(user, indicators)
	case n < 19:
		some(g, g.invited, func(d procedure.DialogID) {
			g.answer(d, pick[sipmsg.Status](g, 200, 200, 200, 200, 180, 183, 486, 302, 408))
		})
	case n < 24:
		some(g, g.reInvited, func(d procedure.DialogID) {
			g.reAnswer(d, pick[sipmsg.Status](g, 200, 200, 200, 491, 491, 491, 488, 481, 408))
		})
		if g.chance(2) {
			some(g, g.retries, g.tryAgain)
		}
	case n < 26:
		some(g, g.correcting, func(d procedure.DialogID) {
			g.note("the correction of", d, "goes on")
			g.inDialog(d, pick(g, happens(procedure.Pracked), updated))
		})
	case n < 27:
		some(g, g.asking, func(d procedure.DialogID) {
			g.note(d, "cancels")
			g.inDialog(d, happens(procedure.Cancelled))
		})
	case n < 28:
		some(g, g.established, func(d procedure.DialogID) {
			g.note(d, "leaves")
			g.ends(d)
			g.inDialog(d, g.bye(g.peer.Request(sipmsg.BYE)))
		})
	case n < 30:
		timer := pick(g, tng1, tng1, tng1, tng2, tng2, tng3, privateCallTimer)
		_, runs := g.timers[timer]
		for _, old := range g.starts {
			if old != g.newest(timerOf(old)) {
				require.Equal(g.t, "481", g.expiry(old), "the earlier start %s counts", old.ID)
			}
		}
		g.note(timer, "expires")
		g.expires(timer)
		require.Equal(g.t, runs, g.last.Verdict.Allowed, "only a timer that runs does anything")
	case g.group == nil || g.chance(4):
		g.note(name(user), "is removed")
		g.remove(user)
	case g.affiliated[user]:
		g.note(name(user), "de-affiliates")
		g.deaffiliates(user)
		delete(g.believes, user)
		maps.DeleteFunc(g.alerted, func(pair [2]identity.URI, _ bool) bool { return pair[0] == user })
	default:
		g.note(name(user), "affiliates")
		g.affiliates(user)
	}
}

func (g *game) join(user identity.URI, indicators string) {
	g.asker, g.sender, g.asked = procedure.DialogID(fmt.Sprint(name(user), "-", len(g.users))), user, indicators
	if strings.Contains(indicators, "-") {
		g.asked = "" // a new call cancels nothing
	}
	g.hadPriority = g.hadPriority || strings.ContainsAny(g.asked, "EP")
	draft := g.groupCall(user, indicators).Add("Supported", pick(g, "100rel", "tdialog", "tdialog"))
	displaced := pick(g, eve, eve, eve, ann, bob)
	g.note(g.asker, "calls with", indicators)
	pick(g, g.admit, g.admit, g.admit, g.rejoins)(draft, func(f *controlling.Facts) { f.Displace = displaced })
}

func (g *game) change(d procedure.DialogID, indicators string) {
	if g.asking[d] || indicators == "A-" {
		return
	}
	g.note(d, "re-invites with", indicators)
	g.asker, g.sender, g.asked = d, g.users[d], indicators
	g.reInvites(g.users[d], indicators)
}

func (g *game) answer(d procedure.DialogID, status sipmsg.Status) {
	g.note(d, "answers", status)
	wanted := g.invited[d]
	if !status.IsProvisional() {
		delete(g.invited, d)
	}
	if status.IsSuccess() {
		g.established[d] = true
	}
	if status.IsSuccess() && wanted || !status.IsProvisional() && wanted && g.chance(2) {
		g.reads(g.users[d], g.invitations[d], true)
	}
	g.inDialog(d, giving(response(status, "P-Answer-State", "Unconfirmed")))
}

func (g *game) reAnswer(d procedure.DialogID, status sipmsg.Status) {
	g.note(d, "answers the re-INVITE with", status)
	switch status {
	case 200:
		g.reads(g.users[d], g.reInvited[d], true)
	case 481:
		g.ends(d)
	}
	delete(g.reInvited, d)
	g.inDialog(d, givingAgain(response(status)))
}

func (g *game) tryAgain(d procedure.DialogID) {
	g.note("the pause of", d, "is over")
	g.retry(d)
	require.True(g.t, g.last.Verdict.Allowed)
}

// ends loses a re-INVITE that is on its way.
func (g *game) ends(d procedure.DialogID) {
	delete(g.established, d)
	delete(g.reInvited, d)
}

// deliver ends any one of the MESSAGEs. One that times out may have arrived all the same.
func (g *game) deliver(status sipmsg.Status) {
	i := g.random.IntN(len(g.messages))
	m := g.messages[i]
	g.messages = slices.Delete(g.messages, i, i+1)
	g.note("the MESSAGE to", name(g.addressee(m)), gist(m.Info), "gets", status)
	if status == 200 || status == 408 && g.chance(2) {
		g.reads(g.addressee(m), m.Info, false)
	}
	g.messageEnds(m, status)
}

func (g *game) remind(topic string) {
	g.note("the reminder", topic, "is due")
	g.reminds(topic)
}

// reads is what a client makes of a request. In an INVITE, A- beside E+ cancels nothing.
func (g *game) reads(user identity.URI, info *mcpttinfo.Info, inInvite bool) {
	g.hears(user, gist(info))
	if alert, err := info.Alert.Get(); err == nil && g.affiliated[user] && (alert || !inInvite || !valueOf(info.Emergency)) {
		g.alerted[[2]identity.URI{user, cmp.Or(valueOf(info.OriginatedBy), valueOf(info.CallingUser))}] = alert
	}
}

// hears is what a client makes of indicators.
func (g *game) hears(user identity.URI, indicators string) {
	switch has, was := func(s string) bool { return strings.Contains(indicators, s) }, g.believes[user]; {
	case !g.affiliated[user]:
	case has("E+"):
		g.believes[user] = controlling.Emergency
	case has("P+"):
		g.believes[user] = controlling.ImminentPeril
	case has("E-") && was == controlling.Emergency, has("P-") && was == controlling.ImminentPeril:
		g.believes[user] = controlling.Normal
	}
}

// follow checks each message of a result against its dialog.
func (g *game) follow(r procedure.Outcome) {
	g.note("   ", g.story(r))
	asker, sender, asked := g.asker, g.sender, g.asked
	g.asker, g.sender, g.asked = "", "", ""
	if !r.Verdict.Allowed {
		for _, request := range r.Send {
			g.takes(request)
		}
		return
	}
	if asker != "" {
		g.asking[asker] = true
	}
	if strings.HasPrefix(asked, "P+") && g.now().Condition == controlling.Emergency {
		asked = "E+" // as the INFO says
	}
	g.hears(sender, asked)
	for _, response := range responsesOf(r) {
		g.gets(response)
	}
	for _, request := range r.Send {
		g.takes(request)
	}
	if byes := g.byes; len(byes) > 0 {
		g.byes = nil
		g.messageEnds(byes[0], 200)
		g.last = r
	}
	g.valuesHold()
}

func (g *game) gets(r *procedure.Response) {
	d := r.Dialog
	require.True(g.t, g.asking[d], "%d answers no request in %s", r.Status, d)
	if r.Header.Has("Require", "100rel") {
		g.correcting[d] = true
	}
	if r.Status.IsProvisional() {
		return
	}
	delete(g.asking, d)
	delete(g.correcting, d)
	if r.Status.IsSuccess() {
		g.established[d] = true
		g.hears(g.users[d], gist(r.Info))
	}
}

func (g *game) takes(r *procedure.Request) {
	d := r.Dialog
	switch method(r) {
	case "INVITE":
		require.NotContains(g.t, g.invited, d)
		g.invited[d], g.invitations[d] = true, r.Info
	case "re-INVITE":
		require.True(g.t, g.established[d] && g.reInvited[d] == nil && !g.asking[d], "%s cannot take a re-INVITE", d)
		g.reInvited[d] = r.Info
	case "CANCEL":
		require.True(g.t, g.invited[d], "%s has nothing to cancel", d)
		g.invited[d] = false
	case "BYE":
		if r.Key != (procedure.Key{}) {
			g.byes = append(g.byes, r)
		}
		require.True(g.t, g.established[d] || r.Info != nil && r.Info.ReleaseReason == mcpttinfo.NotSelected, "%s is not established", d)
		g.ends(d)
	case "UPDATE":
		require.True(g.t, g.correcting[d])
	case "MESSAGE":
		g.messages = append(g.messages, r)
	default:
		g.hears(g.addressee(r), gist(r.Info))
	}
}

// valuesHold checks that the legs are exactly the open dialogs, and what the call and
// the group say of themselves.
func (g *game) valuesHold() {
	want, got := map[procedure.DialogID]string{}, map[procedure.DialogID]string{}
	for d := range g.asking {
		want[d] = "pending"
	}
	for d, wanted := range g.invited {
		if wanted {
			want[d] = "pending"
		}
	}
	for d := range g.established {
		want[d] = "in"
	}
	now := g.now()
	for state, users := range map[string][]controlling.Participant{"in": now.In, "pending": now.Pending} {
		for _, user := range users {
			got[user.Dialog] = state
		}
	}
	require.Equal(g.t, want, got)

	in, pending := len(now.In), len(now.Pending)
	require.Equal(g.t, fmt.Sprintf("%d in, %d pending", in, pending), g.callInBrief())
	require.Equal(g.t, now.Session == "", in+pending == 0)
	if now.Session == "" {
		g.isOver()
	}
	if g.group == nil {
		require.LessOrEqual(g.t, in, 2)
		return
	}
	if !g.hadPriority {
		require.LessOrEqual(g.t, uint(in+pending), valueOf(g.group.MaxParticipants))
	}
	emergency := now.Condition == controlling.Emergency
	require.Equal(g.t, emergency, g.timers[tng2] > 0)
	require.Equal(g.t, !emergency && now.Session != "", g.timers[tng3] > 0)
	for _, note := range g.notes("group-state") {
		require.Contains(g.t, note, "=[]", "the group is in both conditions")
	}
}

// everyoneKnows lets our requests end. Each affiliated member must then know the group's
// condition, and which of the others have an alert.
func (g *game) everyoneKnows() {
	for len(g.invited)+len(g.correcting)+len(g.reInvited)+len(g.retries)+len(g.messages)+len(g.reminders) > 0 {
		some(g, g.invited, func(d procedure.DialogID) { g.answer(d, pick[sipmsg.Status](g, 200, 200, 486)) })
		some(g, g.correcting, func(d procedure.DialogID) { g.inDialog(d, updated) })
		some(g, g.reminders, g.remind)
		for len(g.messages) > 0 {
			g.deliver(200)
		}
		some(g, g.reInvited, func(d procedure.DialogID) { g.reAnswer(d, 200) })
		some(g, g.retries, g.tryAgain)
	}
	for user := range g.affiliated {
		require.Equal(g.t, g.now().Condition, g.believes[user], "%s is mistaken", user)
		for _, owner := range players {
			if owner != user {
				require.Equal(g.t, slices.Contains(g.now().Alerts, owner), g.alerted[[2]identity.URI{user, owner}], "%s is mistaken about %s", user, owner)
			}
		}
	}
}

// finish answers all that we have asked, after which no caller may wait. It then releases
// the call, and lets no dialog stay open.
func (g *game) finish() {
	if g.chance(2) {
		for len(g.invited)+len(g.correcting)+len(g.reInvited)+len(g.retries) > 0 {
			some(g, g.invited, func(d procedure.DialogID) { g.answer(d, pick[sipmsg.Status](g, 200, 486)) })
			some(g, g.correcting, func(d procedure.DialogID) { g.inDialog(d, updated) })
			some(g, g.reInvited, func(d procedure.DialogID) { g.reAnswer(d, 200) })
			some(g, g.retries, g.tryAgain)
		}
		require.Empty(g.t, g.asking, "a request has no final response, and nothing more can happen")
	}
	g.note("the host releases the call")
	g.release("")
	for len(g.invited) > 0 {
		some(g, g.invited, func(d procedure.DialogID) { g.answer(d, pick[sipmsg.Status](g, 200, 487)) })
	}
	g.isOver()
	assert.Empty(g.t, g.asking)
	assert.Empty(g.t, g.established)
}
