package registration_test

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// A transaction is a request between the two functions. Until it ends, copies of the request
// may reach the owner at any time.
type transaction struct {
	request *procedure.Request
	status  sipmsg.Status // the owner's, or zero if no copy has arrived
}

// A network delays, loses and repeats messages. Clients' requests and the owner's NOTIFYs
// come in any order, and at any later time.
type network struct {
	*server
	random    *rand.Rand
	open      []*transaction
	datagrams []func()
}

func (n *network) send(out procedure.Outcome) {
	for _, r := range out.Send {
		if r.Method != sipmsg.NOTIFY {
			n.open = append(n.open, &transaction{request: r})
			continue
		}
		n.datagrams = append(n.datagrams, func() { n.send(n.peer(r)) })
	}
}

func (n *network) moveDatagram(faulty bool) {
	i := n.random.IntN(len(n.datagrams))
	deliver := n.datagrams[i]
	lost, repeated := faulty && n.random.IntN(6) == 0, faulty && n.random.IntN(4) == 0
	if !repeated {
		n.datagrams = slices.Delete(n.datagrams, i, i+1)
	}
	if !lost {
		deliver()
	}
}

func (n *network) moveTransaction(faulty bool) {
	i := n.random.IntN(len(n.open))
	tx := n.open[i]
	timesOut := faulty && n.random.IntN(8) == 0
	if !timesOut && (tx.status == 0 || faulty && n.random.IntN(4) == 0) {
		out := n.own(tx.request)
		tx.status = cmp.Or(tx.status, out.Verdict.Status)
		n.send(out)
		return
	}
	n.open = slices.Delete(n.open, i, i+1)
	if timesOut {
		tx.status = sipmsg.StatusRequestTimeout
	}
	n.send(n.answered(tx.request, tx.status))
}

func (n *network) move(faulty bool) bool {
	switch all := len(n.open) + len(n.datagrams); {
	case all == 0:
		return false
	case n.random.IntN(all) < len(n.open):
		n.moveTransaction(faulty)
	default:
		n.moveDatagram(faulty)
	}
	return true
}

func (n *network) act(d device, groups []identity.URI) {
	wanted := slices.DeleteFunc(slices.Clone(groups), func(identity.URI) bool { return n.random.IntN(2) == 0 })
	action := func() { n.send(n.presence(d, d.Affiliate(wanted...))) }
	switch n.random.IntN(18) {
	case 0:
		action = func() { n.send(n.settings(d, d.LogOff())) }
	case 1, 2:
		action = func() { n.send(n.settings(d, d.logIn())) }
	case 3:
		action = func() { n.send(n.wait(40 * time.Second)) }
	case 4:
		action = func() { n.send(n.presence(d, d.TakeAliases([]identity.URI{chief}[:len(wanted)%2]...))) }
	case 5: // the owner crashes
		action = func() { n.cf = newFunction(n, n.cf.Bytes) }
	case 6: // the participating function does
		action = func() { n.pf = newFunction(n, n.pf.Bytes) }
	}
	n.datagrams = append(n.datagrams, action)
}

func TestBothSidesAgreeOnceThingsAreQuiet(t *testing.T) {
	const n2 = 2
	groups, affiliations := []identity.URI{fire, police, medic}, 0
	for seed := range uint64(120) {
		n := &network{server: newServer(t, services[seed%2]), random: rand.New(rand.NewPCG(seed, 0))}
		n.limitGroups(n2)
		n.pf.Bytes, n.cf.Bytes = seed%4 < 2, seed%4 < 2
		devices := []device{n.loggedIn(ann, "a1"), n.loggedIn(ann, "a2")}
		const busy = 80
		for step := 0; n.move(step < busy) || step < busy; step++ {
			require.Less(t, step, 10*busy, "seed %d: the messages never end", seed)
			require.LessOrEqual(t, n.user(ann).Affiliations(n.now).Len(), n2, "seed %d", seed)
			if step < busy && n.random.IntN(5) == 0 {
				n.act(devices[n.random.IntN(2)], groups)
			}
		}
		n.pass(7 * time.Minute)
		require.Len(t, n.holders(), n.user(ann).ActiveAliases(n.now).Len(), "seed %d", seed)
		for _, group := range groups {
			var ours []pidf.ClientID
			for _, d := range devices {
				if status := n.groups(d)[group]; status != "" {
					require.Equal(t, pidf.Affiliated, status, "seed %d", seed)
					ours = append(ours, d.Client)
				}
			}
			require.ElementsMatch(t, ours, n.member(group).Affiliated(n.now), "seed %d, %s", seed, group)
			affiliations += len(ours)
		}
	}
	assert.Greater(t, affiliations, 40, "to agree on nothing is too easy")
}
