package simulation

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/sipmsg"
)

// A tally counts what has happened, so that a run which has checked nothing cannot pass.
type tally struct {
	days, actions, delivered int
	faults, allowed          counts
}

type counts map[string]int

func (c *counts) add(name string, count int) {
	if *c == nil {
		*c = counts{}
	}
	(*c)[name] += count
}

func (c counts) total() (sum int) {
	for _, count := range c {
		sum += count
	}
	return sum
}

func (c counts) String() string {
	var lines strings.Builder
	for _, name := range slices.Sorted(maps.Keys(c)) {
		fmt.Fprintf(&lines, "%9d %s\n", c[name], name)
	}
	return lines.String()
}

// steps are the users' actions, the faults and the delivered messages.
func (t *tally) steps() int { return t.actions + t.faults.total() + t.delivered }

func (t *tally) fault(kind string) { t.faults.add(kind, 1) }

func (t *tally) allow(what string) { t.allowed.add(what, 1) }

func (t *tally) allowIf(response *sipmsg.Message, what string) {
	if response.Status.IsSuccess() {
		t.allow(what)
	}
}

// count returns what counts a request's success.
func (t *tally) count(what string) func(*sipmsg.Message) {
	return func(response *sipmsg.Message) { t.allowIf(response, what) }
}

func (t *tally) add(other tally) {
	t.days, t.actions, t.delivered = t.days+other.days, t.actions+other.actions, t.delivered+other.delivered
	for name, count := range other.faults {
		t.faults.add(name, count)
	}
	for name, count := range other.allowed {
		t.allowed.add(name, count)
	}
}

func (t *tally) report() string {
	return fmt.Sprintf("%d steps in %d days: %d actions, %d faults and %d delivered messages\nfaults:\n%vallowed:\n%v",
		t.steps(), t.days, t.actions, t.faults.total(), t.delivered, t.faults, t.allowed)
}

// everything is what a run must have seen allowed: the library's procedures, and their uses that
// have no name there.
var everything = []decide.Procedure{
	decide.ForLogIn, decide.ForRegistration, decide.ForAffiliation, decide.ForFunctionalAlias, decide.ForPreEstablishedSession,
	decide.ForPrivateCall, decide.ForFirstToAnswerCall, decide.ForPrearrangedCall, decide.ForChatCall, decide.ForAmbientListening,
	decide.ForPriorityChange, decide.ForCallInfo, decide.ForLeaving, decide.ForLeavingByRefer, decide.ForEmergencyAlert, decide.ForRelayedMessage,
	decide.ForLocationConfiguration, decide.ForDataLocationConfiguration, decide.ForLocationRequest, decide.ForLocationReport,
	decide.ForShortData, decide.ForFileDistribution, decide.ForDataNotification,

	"call by REFER", "re-INVITE", "rejoin", "affiliation by a dispatcher", "position delivered", "forwarding by hand",
	"call after " + decide.Procedure(mcpttinfo.Transfer), "call after " + decide.Procedure(mcpttinfo.Forward),
	"emergency raised", "emergency cancelled", "imminent peril raised", "imminent peril cancelled", "alert raised", "alert cancelled",
}

func (t *tally) neverAllowed() []decide.Procedure {
	return those(everything, func(p decide.Procedure) bool { return t.allowed[string(p)] == 0 })
}
