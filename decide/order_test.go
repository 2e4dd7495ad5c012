package decide_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
)

// A situation is a literal call with its facts.
type situation struct {
	*decide.Call
	facts decide.OriginatingFacts
}

func goodSituation(kind mcpttinfo.SessionType, byRefer bool) *situation {
	s := &situation{&decide.Call{Info: &mcpttinfo.Info{SessionType: kind}, Codecs: []decide.Codec{procedure.AMRWB}}, callerFacts(everyRight...)}
	switch kind {
	case mcpttinfo.Private:
		s.Targets = []identity.URI{bob}
	case mcpttinfo.FirstToAnswer:
		s.Targets = []identity.URI{bob, cat}
	default:
		s.Info.RequestURI = optional.Of(fire)
	}
	if byRefer {
		s.Refer = new(decide.Refer)
	}
	return s
}

func (s *situation) decide() decide.OriginatingResult { return policy.Originating(s.Call, s.facts) }

func revoke(right profile.Right) func(*situation) {
	return func(s *situation) { delete(s.facts.Profile.Rights, right) }
}

func askWithout(mode answermode.Mode, right profile.Right) func(*situation) {
	return func(s *situation) { s.AnswerMode.Answer.Mode = mode; revoke(right)(s) }
}

// spoil has, for each refusal, a change that causes it.
var spoil = map[string]func(*situation){
	"417":     func(s *situation) { s.Priority, s.RequirePriority = "dsn.flash", true },
	"500":     func(s *situation) { s.facts.Overloaded = true },
	"404/141": func(s *situation) { s.facts.Caller.Expires = now },
	"404/142": func(s *situation) { s.facts.Controlling = "" },
	"403/145": func(s *situation) { s.Targets = nil },
	"403/107": revoke(profile.PrivateCall),
	"403/125": askWithout(answermode.Automatic, profile.AutomaticCommencement),
	"403/126": askWithout(answermode.Manual, profile.ManualCommencement),
	"403/143": func(s *situation) { s.AnswerMode.Priv.Mode = answermode.Automatic; revoke(profile.ForceAutoAnswer)(s) },
	"403/144": func(s *situation) { s.facts.Profile.CallList = profile.NewList(dan) },
	"403/153": func(s *situation) { s.facts.Profile.CallList = profile.NewList(dan) },
	"403/156": revoke(profile.FirstToAnswerCall),
	"403/171": func(s *situation) {
		s.Info.CallingAlias, s.Info.CallToAlias = optional.Of(driver), yes
		s.facts.Profile.Aliases = profile.NewAliases(profile.Alias{URI: driver, ToCall: profile.NewList(bob)})
	},
	"488":     func(s *situation) { s.Codecs = []decide.Codec{"PCMU/8000"} },
	"403/108": func(s *situation) { s.facts.ChatBarred = true },
	"403/109": func(s *situation) { s.facts.PrearrangedBarred = true },
	"486/102": func(s *situation) { s.facts.Profile.MaxAffiliations = optional.Of[uint](0) },
	"486/103": func(s *situation) { s.facts.GroupCalls, s.facts.Profile.MaxGroupCalls = 2, optional.Of[uint](2) },
}

// The checks fail from the last to the first, and each must hide those after it. A
// fault that a procedure does not list must not matter to it.
func TestOrderOfChecks(t *testing.T) {
	for _, c := range []struct {
		clause  string
		kind    mcpttinfo.SessionType
		byRefer bool
		order   []string
	}{
		{"11.1.1.3.1.1", mcpttinfo.Private, false, []string{"417", "500", "404/141", "404/142", "403/145", "403/107", "403/125", "403/126", "403/144", "488", "403/143"}},
		{"11.1.1.3.1.1", mcpttinfo.FirstToAnswer, false, []string{"417", "500", "404/141", "404/142", "403/145", "403/107", "403/153", "403/171", "403/156", "488"}},
		{"11.1.1.3.1.2", mcpttinfo.Private, true, []string{"500", "404/141", "403/145", "404/142", "403/107", "403/125", "403/126", "403/143", "403/144"}},
		{"11.1.1.3.1.2", mcpttinfo.FirstToAnswer, true, []string{"500", "404/141", "403/145", "404/142", "403/107", "403/153", "403/171", "403/156"}},
		{"10.1.1.3.1.1", mcpttinfo.Prearranged, false, []string{"500", "404/141", "403/109", "486/102", "488", "486/103", "404/142"}},
		{"10.1.1.3.1.2", mcpttinfo.Prearranged, true, []string{"500", "404/141", "486/103", "403/109", "404/142"}},
		{"10.1.2.3.1.1", mcpttinfo.Chat, false, []string{"500", "404/141", "403/108", "486/102", "488", "486/103", "404/142"}},
		{"10.1.2.3.2.1", mcpttinfo.Chat, true, []string{"500", "404/141", "403/108", "486/102", "486/103", "404/142"}},
	} {
		t.Run(c.clause+" "+string(c.kind), func(t *testing.T) {
			s, listed := goodSituation(c.kind, c.byRefer), map[string]bool{}
			require.Equal(t, "allowed", outcome(s.decide().Verdict))
			for i := len(c.order) - 1; i >= 0; i-- {
				spoil[c.order[i]](s)
				v := s.decide()
				last := v.Trace[len(v.Trace)-1]
				assert.Equal(t, c.order[i], outcome(v.Verdict), "%v", v)
				assert.Equal(t, decide.OriginatingResult{Verdict: v.Verdict}, v, "a refusal has nothing else")
				assert.Equal(t, "TS 24.379 "+c.clause, last.Clause)
				assert.Equal(t, procedure.Failed, last.Result)
				listed[c.order[i]] = true
			}
			listed["403/153"], listed["403/144"] = listed["403/153"] || listed["403/144"], listed["403/153"] || listed["403/144"]
			for fault, cause := range spoil {
				if s := goodSituation(c.kind, c.byRefer); !listed[fault] {
					cause(s)
					assert.Equal(t, "allowed", outcome(s.decide().Verdict), "with the cause of %s", fault)
				}
			}
		})
	}
}
