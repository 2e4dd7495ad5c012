package decide_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

func askFor(t *testing.T, request location.Request, targets ...identity.URI) *decide.PositionRequest {
	t.Helper()
	request.ID = "mine"
	return must(decide.ReadPositionRequest(overWire(t)((&decide.PositionRequest{Targets: targets, Request: &request}).Encode(psi, nil)), nil))
}

func positionFacts(targets ...decide.PositionTarget) decide.PositionFacts {
	return decide.PositionFacts{Now: now, Requester: decide.Requester{Binding: callerFacts().Caller}, MayRequest: true, Seed: "seed", Targets: targets}
}

func reportFor(t *testing.T, id string, from identity.URI) *decide.PositionReport {
	t.Helper()
	report := &decide.PositionReport{Report: mcxtest.Report(52, 13).Report, Header: sipmsg.Header{{Name: "P-Asserted-Identity", Value: "<" + string(from) + ">"}}}
	report.Report.ID = id
	return must(decide.ReadPositionReport(overWire(t)(report.Encode(psi, nil)), nil))
}

func TestAReplyDoesNotShowWhoSharesTheirPosition(t *testing.T) {
	request, msg := askFor(t, location.Request{}, bob), request(t, sipmsg.MESSAGE, "")
	var replies []string
	for _, target := range []decide.PositionTarget{{Binding: calleeFacts().Callee, SharesLocation: true}, {Binding: calleeFacts().Callee}, {}} {
		result := policy.PositionRequest(request, positionFacts(target))
		assert.Equal(t, target.SharesLocation, len(result.Send) == 1)
		replies = append(replies, text(t, must(result.Reply(msg, nil))))
	}
	assert.Len(t, slices.Compact(replies), 1)

	facts := positionFacts()
	facts.MayRequest = false
	mcxtest.Refused(t, policy.PositionRequest(request, facts).Verdict, sipmsg.StatusForbidden, warning.LocationRequestNotAllowed)
	request.Request.ID = strings.Repeat("x", 257)
	assert.Equal(t, "413", outcome(policy.PositionRequest(request, facts).Verdict))
}

func TestAFreshReportIsDeliveredAtOnce(t *testing.T) {
	for _, c := range []struct {
		age     time.Duration
		refresh bool
		to      identity.URI
	}{{29 * time.Second, false, annRadio}, {30 * time.Second, false, bobRadio}, {0, true, bobRadio}} {
		target := decide.PositionTarget{Binding: calleeFacts().Callee, SharesLocation: true, Last: mcxtest.Report(1, 2), LastAt: now.Add(-c.age)}
		sent := policy.PositionRequest(askFor(t, location.Request{Refresh: optional.Of(c.refresh)}, bob), positionFacts(target)).Send
		require.Len(t, sent, 1)
		assert.Equal(t, c.to, sent[0].URI, c)
	}
}

func TestFiltersHoldAReportBack(t *testing.T) {
	asked := policy.PositionRequest(askFor(t, location.Request{Filters: []location.Filter{{Area: "depot", Inside: true}}}, bob),
		positionFacts(decide.PositionTarget{Binding: calleeFacts().Callee, SharesLocation: true}))
	wait := asked.Changes[0].(decide.PositionWaitChange).Wait
	for _, c := range []struct {
		areas     decide.Areas
		after     time.Duration
		delivered bool
	}{{decide.Areas{"depot": true}, 0, true}, {decide.Areas{"depot": false}, 0, false}, {nil, 0, false}, {decide.Areas{"depot": true}, 30 * time.Second, false}} {
		result := policy.PositionReport(reportFor(t, wait.SentID, bobRadio), decide.PositionReportFacts{
			Now: now.Add(c.after), Sender: calleeFacts().Callee, Areas: c.areas,
			Waiting: []decide.Waiting{{Wait: wait, Requester: positionFacts().Requester}},
		})
		assert.Equal(t, "location [user=sip:bob@mc.example]", fmt.Sprint(result.Changes[0].Kind(), " ", result.Changes[0].LogValue()))
		if assert.Equal(t, c.delivered, len(result.Send) == 1, c) && c.delivered {
			assert.Equal(t, "mine", result.Send[0].Location.Report.ID)
			assert.Equal(t, optional.Of(bob), result.Send[0].Location.Report.ReportingURI)
			assert.Equal(t, decide.PositionWaitChange{Wait: wait}, result.Changes[1])
		}
	}
}

func TestOnlyTheServerThatWasAskedCanReport(t *testing.T) {
	const theirs identity.URI = "sip:pf@rail.example"
	asked := policy.PositionRequest(askFor(t, location.Request{}, bob), positionFacts(decide.PositionTarget{Binding: decide.Binding{ID: bob}, ServedBy: theirs}))
	require.Len(t, asked.Send, 1)
	assert.Equal(t, ann, must(decide.ReadPositionRequest(overWire(t)(asked.Send[0].Encode(nil)), nil)).Requester)
	wait := asked.Changes[0].(decide.PositionWaitChange).Wait
	facts := decide.PositionReportFacts{Now: now, Waiting: []decide.Waiting{{Wait: wait, Requester: positionFacts().Requester}}}

	assert.Len(t, policy.PeerPositionReport(reportFor(t, wait.SentID, theirs), facts).Send, 1)
	assert.Equal(t, "404", outcome(policy.PeerPositionReport(reportFor(t, wait.SentID, focus), facts).Verdict))
	assert.Equal(t, "404", outcome(policy.PeerPositionReport(reportFor(t, "mine", theirs), facts).Verdict))
}
