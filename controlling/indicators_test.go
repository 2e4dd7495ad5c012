package controlling_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/procedure"
)

const invalid = "invalid"

// combinations has each way to write the three indicators: whether TS 24.379 6.3.3.1.17
// lets it pass, and what it asks for in a re-INVITE, in an INVITE and in a MESSAGE.
var combinations = []struct {
	written                   string
	listed                    bool
	reInvite, invite, message string
}{
	{"", true, "", "", ""},
	{"A+", true, "A+", "A+", "A+"},
	{"A-", true, "", "", "A-"},
	{"P+", true, "P+", "P+", ""},
	{"P+ A+", true, "P+ A+", "P+ A+", "A+"},
	{"P+ A-", false, "P+", "P+", "A-"},
	{"P-", true, "P-", "", "P-"},
	{"P- A+", true, "P- A+", "A+", "A+"},
	{"P- A-", false, "P-", "", "P- A-"},

	{"E+", false, "E+", "E+", ""},
	{"E+ A+", true, "E+ A+", "E+ A+", "A+"},
	{"E+ A-", true, "E+", "E+", "A-"},
	{"E+ P+", false, invalid, invalid, ""},
	{"E+ P+ A+", false, invalid, invalid, "A+"},
	{"E+ P+ A-", false, invalid, invalid, "A-"},
	{"E+ P-", false, "E+", "E+", "P-"},
	{"E+ P- A+", false, "E+ A+", "E+ A+", "A+"},
	{"E+ P- A-", false, "E+", "E+", "P- A-"},

	{"E-", true, "E-", "", "E-"},
	{"E- A+", true, "E- A+", "A+", "A+"},
	{"E- A-", true, "E- A-", "", "E- A-"},
	{"E- P+", false, invalid, invalid, "E-"},
	{"E- P+ A+", false, invalid, invalid, "A+"},
	{"E- P+ A-", false, invalid, invalid, "E- A-"},
	{"E- P-", false, "E-", "", "E- P-"},
	{"E- P- A+", false, "E- A+", "A+", "A+"},
	{"E- P- A-", false, "E-", "", "E- P- A-"},
}

// An effect is the group's state afterwards, and what members are told. Ann, who is in
// the call, gets a re-INVITE if there is one, and else the MESSAGE that dan gets.
type effect struct{ state, reInvite, message string }

// effects has what bob's request does to a normal group, and to one in which ann has
// declared a peril or an emergency. Bob has an alert in each.
var effects = map[string][3]effect{
	"":         {{"normal A", "", ""}, {"imminent-peril ann A", "", ""}, {"emergency ann A", "", ""}},
	"E+":       {{"emergency bob A", "E+ A-", "E+"}, {"emergency bob A", "E+ P- A-", "E+"}, {"emergency ann bob A", "", "E+"}},
	"E+ A+":    {{"emergency bob A", "E+ A+", "E+ A+"}, {"emergency bob A", "E+ P- A+", "E+ A+"}, {"emergency ann bob A", "", "E+ A+"}},
	"P+":       {{"imminent-peril bob A", "P+", "P+"}, {"imminent-peril ann bob A", "", "P+"}, {"emergency ann A", "", ""}},
	"E-":       {{"normal A", "", ""}, {"imminent-peril ann A", "", ""}, {"normal A", "E-", "E-"}},
	"P-":       {{"normal A", "", ""}, {"normal A", "E- P-", "P-"}, {"emergency ann A", "", ""}},
	"E- P-":    {{"normal A", "", ""}, {"normal A", "E- P-", "P-"}, {"normal A", "E-", "E-"}},
	"A+":       {{"normal A", "", "A+"}, {"imminent-peril ann A", "", "A+"}, {"emergency ann A", "", "A+"}},
	"A-":       {{"normal", "", "A-"}, {"imminent-peril ann", "", "A-"}, {"emergency ann", "", "A-"}},
	"E- A-":    {{"normal", "", "A-"}, {"imminent-peril ann", "", "A-"}, {"normal", "E- A-", "E- A-"}},
	"P- A-":    {{"normal", "", "A-"}, {"normal", "E- P- A-", "P- A-"}, {"emergency ann", "", "A-"}},
	"E- P- A-": {{"normal", "", "A-"}, {"normal", "E- P- A-", "P- A-"}, {"normal", "E- A-", "E- A-"}},
}

func TestEveryCombinationInEveryState(t *testing.T) {
	distinct := map[string]bool{}
	for _, c := range combinations {
		distinct[c.written] = true
		for state, declared := range []string{"", "P+", "E+ A-"} {
			for _, strict := range []bool{false, true} {
				t.Run(fmt.Sprintf("%s,%v,strict=%t", c.written, controlling.Condition(state), strict), func(t *testing.T) {
					reInvite, invite := c.reInvite, c.invite
					if strict && !c.listed {
						reInvite, invite = invalid, invalid
					}

					h := inState(t, declared, strict)
					if reInvite == "" {
						h.declines(controlling.ReadReInvite, h.groupCall(bob, c.written).InDialog())
					} else {
						h.has(state, reInvite, "200", h.reInvites(bob, c.written))
					}

					h = inState(t, declared, strict)
					h.has(state, invite, "200/123", h.calls(bob, c.written))

					h = inState(t, declared, strict)
					if c.message == "" {
						h.declines(controlling.ReadAlert, h.message(bob, c.written))
					} else {
						h.has(state, c.message, "200", h.alerts(bob, c.written))
					}
				})
			}
		}
	}
	assert.Len(t, distinct, 27)
}

func inState(t *testing.T, declared string, strict bool) *host {
	t.Helper()
	h := newHost(t, inMemory).running(bob)
	h.policy.StrictIndicators = strict
	h.alerts(bob, "A+")
	if declared != "" {
		h.reInvites(ann, declared)
		h.reAnswers(bob, 200)
	}
	return h
}

// has checks the reply to bob's request, and its effect.
func (h *host) has(state int, asked, reply, story string) {
	h.t.Helper()
	sent := slices.DeleteFunc(slices.Clone(h.last.Send), func(r *procedure.Request) bool { return r.AfterACK })
	if rest, lone := strings.CutSuffix(asked, " A+"); lone && rest != "E+" { // the alert follows by itself
		assert.True(h.t, strings.HasSuffix(h.story(procedure.Outcome{Send: sent}), "MESSAGE ann A+; MESSAGE cat A+; MESSAGE dan A+"), story)
		asked, sent = rest, sent[:len(sent)-3]
	}
	switch {
	case asked == invalid:
		asked, reply = "", "403/150"
	case asked == "P+" && controlling.Condition(state) == controlling.Emergency:
		reply = strings.Replace(reply, "200", "200/149", 1)
		assert.Contains(h.t, story, "then INFO bob E+ P-")
	}
	first, _, _ := strings.Cut(story, ";")
	h.is(reply, first)

	want, got := effects[asked][state], effect{state: h.stateInBrief()}
	require.NotEmpty(h.t, want.state, asked)
	toAnn := ""
	for _, r := range sent {
		switch user, indicators := h.addressee(r), strings.TrimSpace(gist(r.Info)); {
		case user == dan:
			got.message = indicators
		case user == ann && r.InDialog:
			got.reInvite = indicators
		case user == ann:
			toAnn = indicators
		}
	}
	assert.Equal(h.t, want, got, story)
	if want.reInvite != "" {
		want.message = ""
	}
	assert.Equal(h.t, want.message, toAnn, story)
}

// stateInBrief returns the condition, who declared it, and an A for each alert.
func (h *host) stateInBrief() string {
	state := h.now()
	text := state.Condition.String()
	for _, user := range state.DeclaredBy {
		text += " " + name(user)
	}
	return text + strings.Repeat(" A", len(state.Alerts))
}

func (h *host) declines(read reader, d mcxtest.Draft) {
	h.t.Helper()
	_, err := read(d.Build(h.t), nil)
	assert.ErrorIs(h.t, err, procedure.ErrOtherProcedure)
}
