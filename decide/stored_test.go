package decide_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"math/rand/v2"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

// fixture returns values of each kind in format version 1. Never edit the file: add one for each new version.
func fixture() (values []procedure.Change) {
	var rows []struct {
		Key   procedure.Key
		Value json.RawMessage
	}
	if err := json.Unmarshal(must(os.ReadFile("testdata/stored-v1.json")), &rows); err != nil {
		panic(err)
	}
	for _, row := range rows {
		values = append(values, procedure.Change{Key: row.Key, Value: row.Value})
	}
	return values
}

func bobs(kind procedure.Kind, id string) procedure.Key {
	return procedure.Key{Owner: bob.Key(), Kind: kind, ID: id}
}

func (s *server) respondTo(key procedure.Key, method sipmsg.Method, dialog procedure.DialogID, status sipmsg.Status) decide.Outcome {
	s.Helper()
	return s.event(responseTo(&decide.Request{Key: key, Method: method, Dialog: dialog, Recipient: decide.Recipient{Client: strings.Contains(string(dialog), "/")}}, status))
}

func TestStoredValuesOfVersion1(t *testing.T) {
	late := func(s *server) decide.Outcome {
		return s.respondTo(bobs("decide.call", "gone"), sipmsg.INVITE, "gone/0", 487)
	}
	onSession := func(s *server) decide.Outcome { return s.refer("new", privateCall(ann)) }
	uses := map[procedure.Kind]struct {
		want   string
		decide func(*server) decide.Outcome
	}{
		"decide.call": {"200 in forked, MESSAGE sip:van, end forked/1, established", func(s *server) decide.Outcome {
			return s.respondTo(bobs("decide.call", "forked"), sipmsg.INVITE, "forked/0", 200)
		}},
		"decide.departure": {"expired", func(s *server) decide.Outcome {
			return s.respondTo(bobs("decide.call", "left"), sipmsg.BYE, "left", 200)
		}},
		"decide.listening": {"BYE heard", func(s *server) decide.Outcome {
			return s.respondTo(bobs("decide.listening", "heard"), sipmsg.BYE, "heard/0", 200)
		}},
		"decide.offer": {"480 in session", func(s *server) decide.Outcome {
			return s.respondTo(bobs("decide.offer", "offer"), sipmsg.INVITE, "referred", 408)
		}},
		"decide.release": {"200 in released", func(s *server) decide.Outcome {
			return s.respondTo(bobs("decide.release", "released"), sipmsg.BYE, "carried", 200)
		}},
		"decide.rejoinable": {"INVITE new, call-made", func(s *server) decide.Outcome {
			s.facts.RequestURI, s.facts.Controlling = ours("left"), ""
			return s.call("new", groupCall(fire))
		}},
		"decide.permit":           {"INVITE new", func(s *server) decide.Outcome { return s.call("new", transferredTo(cat)) }},
		"decide.notice":           {"MESSAGE sip:radio2", late},
		"decide.open-invite":      {"MESSAGE sip:radio2", late},
		"registration.session":    {"200, INVITE new, NOTIFY 100", onSession},
		"registration.session-at": {"200, INVITE new, NOTIFY 100", onSession},
	}
	for _, value := range fixture() {
		require.Contains(t, uses, value.Key.Kind)
	}
	for kind, use := range uses {
		for _, damage := range []string{"", `{"version":1}`, `{"version":2}`, "null"} {
			s, want := newServer(t, true), use.want
			s.addVan()
			s.facts.RequestURI = ours("session")
			for _, c := range fixture() {
				if c.Key.Kind == kind && damage != "" {
					c.Value, want = json.RawMessage(damage), "500"
				}
				s.Stored.Apply(c)
			}
			s.does(want, use.decide(s), "%s %s", kind, damage)
		}
	}
}

func TestACallThatContradictsItselfIsDamaged(t *testing.T) {
	const state = `{"state":{"version":2,"phase":"inviting","session_type":"chat","caller":{"id":"sip:bob@mc.example"}}}`
	for rest, cause := range map[string]string{
		`"branches":[{"state":null}]`:                                          "no call",
		`"branches":[` + strings.Replace(state, "inviting", "failed", 1) + `]`: "no call",
		`"branches":[` + state + `],"answered":true`:                           "whether it has been answered",
		`"branches":[` + state + "," + state + `]`:                             "several branches",
		`"branches":[` + state + `],"notice":{}`:                               "lacks its MESSAGE",
	} {
		s := newServer(t, true)
		s.Stored.Apply(procedure.Change{Key: bobs("decide.call", "a"), Value: json.RawMessage(`{"version":1,"id":"a","dialog":"a",` + rest + "}")})
		assert.Contains(t, s.does("500", s.client("radio", engine.LoggedOff)).Verdict.String(), cause)
	}
}

// wander makes one random thing happen, which need not fit the state of any call.
func (s *server) wander(r *rand.Rand, step int) decide.Outcome {
	s.Helper()
	name, dialog := "c"+strconv.Itoa(step), pick(r, append(slices.Sorted(maps.Keys(s.keys)), "unknown")...)
	call := pick(r, groupCall(fire), groupCall(rescue), privateCall(ann), decide.NewGroupCall(mcpttinfo.Chat, fire, "", answer),
		decide.Distress{Emergency: decide.Raised}.NewCall(privateCall(cat)))
	indicator, sent := pick(r, emergency, element("emergency-ind", false), element("alert-ind", true)), s.sent[max(0, len(s.sent)-6):]
	switch n := r.IntN(20); {
	case n == 0:
		return s.call(name, call)
	case n == 1:
		s.openSession()
		return s.refer(name, call)
	case n < 4:
		return s.ring(name, pick(r, mcpttinfo.Private, mcpttinfo.Prearranged, mcpttinfo.AmbientSession),
			pick(r, emergency, element("anyExt", element("ambient-listening-type", mcpttinfo.RemoteInit))))
	case n == 4:
		return s.bye(dialog)
	case n == 5:
		return s.leave(pick(r, ann, fire))
	case n == 6:
		return s.change(dialog, pick(r, sipmsg.INVITE, sipmsg.UPDATE), "", sdpPart(answer), infoPart("", pick(r, "", indicator)))
	case n == 7:
		return s.in(dialog, "", func(f decide.Facts) decide.Outcome { return s.policy.Info(&mcpttinfo.Info{Alert: yes}, f) })
	case n == 8:
		return s.notice(indicator)
	case n == 9:
		return s.client(pick[pidf.ClientID](r, "radio", "van"), pick(r, engine.LoggedOff, engine.CameBack))
	case n == 10 || len(sent) == 0:
		return s.wait(time.Duration(r.IntN(30)) * time.Second)
	case n < 16:
		return s.event(responseTo(pick(r, sent...), pick[sipmsg.Status](r, 100, 180, 200, 200, 200, 302, 408, 486, 603)))
	}
	odd := responseTo(pick(r, s.sent...), pick[sipmsg.Status](r, 0, 200, 700))
	odd.Name = pick(r, procedure.Responded, procedure.Expired, procedure.Lost, procedure.Cancelled, procedure.Acked, engine.CameBack, "")
	odd.Key, odd.Dialog, odd.Response = pick(r, odd.Key, s.keys[dialog]), pick(r, odd.Dialog, dialog, ""), pick(r, odd.Response, nil)
	odd.Key.ID = pick(r, odd.Key.ID, odd.Key.ID, "", " ", "a b c")
	return s.event(odd)
}

func pick[T any](r *rand.Rand, among ...T) T { return among[r.IntN(len(among))] }

func wanderer(t *testing.T, asBytes bool) *server {
	t.Helper()
	s := newServer(t, asBytes)
	s.addVan()
	s.facts.Profile.Forwarding = profile.Forwarding{On: true, Target: cat, Condition: profile.ForwardNoAnswer}
	return s
}

func TestRandomEventsLeaveNothingBehind(t *testing.T) {
	for seed := range uint64(25) {
		var histories [2][]string
		for i, asBytes := range []bool{false, true} {
			s, r := wanderer(t, asBytes), rand.New(rand.NewPCG(seed, 0))
			for step := range 60 {
				out := s.wander(r, step)
				require.NotContains(t, out.Verdict.String(), "damaged", "seed %d", seed)
				histories[i] = append(histories[i], did(out))
			}
			s.client("radio", engine.LoggedOff)
			s.client("van", engine.LoggedOff)
			s.happens("session", procedure.Lost)
			s.wait(70 * time.Second)
			s.isEmpty(0)
		}
		require.Equal(t, histories[0], histories[1], "seed %d: JSON makes no difference", seed)
	}
}

var jsonField = regexp.MustCompile(`"\w+":("[^"]*"|\w+|\[[^\[\]]*]|{[^{}]*})`)

func TestADamagedValueDecidesNothingOrDoesNoHarm(t *testing.T) {
	refused := 0
	for seed := range uint64(40) {
		s, r := wanderer(t, true), rand.New(rand.NewPCG(seed, 1))
		for step := range 40 {
			whole := s.values()
			if len(whole) == 0 {
				s.wander(r, step)
				continue
			}
			key := pick(r, slices.SortedFunc(maps.Keys(whole), func(a, b procedure.Key) int { return cmp.Compare(fmt.Sprint(a), fmt.Sprint(b)) })...)
			field := pick(r, jsonField.FindAllString(whole[key], -1)...)
			name, _, _ := strings.Cut(field, ":")
			damaged := strings.Replace(whole[key], field, name+":"+pick(r, "null", "null", `""`, `"AAAA"`, "true", "[]", "[{}]", "{}", "-1"), 1)
			s.Stored.Apply(procedure.Change{Key: key, Value: json.RawMessage(damaged)})
			if out := s.wander(r, step); strings.Contains(out.Verdict.String(), "damaged") {
				require.Equal(t, decide.Outcome{Verdict: out.Verdict}, out)
				refused++
			}
			if s.values()[key] == damaged {
				s.Stored.Apply(procedure.Change{Key: key, Value: json.RawMessage(whole[key])})
			}
		}
	}
	assert.Positive(t, refused)
}
