package positioning_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/wiretest"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

func askFor(t *testing.T, request location.Request, targets ...identity.URI) *positioning.PositionRequest {
	t.Helper()
	request.ID = "mine"
	return must(positioning.ReadPositionRequest(overWire(t)((&positioning.PositionRequest{Targets: targets, Request: &request}).Encode(psi, nil)), nil))
}

func positionFacts(targets ...positioning.PositionTarget) positioning.PositionFacts {
	return positioning.PositionFacts{Now: now, Requester: positioning.Requester{Binding: annBound}, MayRequest: true, Seed: "seed", Targets: targets}
}

func reportFor(t *testing.T, id string, from identity.URI) *positioning.PositionReport {
	t.Helper()
	report := &positioning.PositionReport{Report: mcxtest.Report(52, 13).Report, Header: sipmsg.Header{{Name: "P-Asserted-Identity", Value: "<" + string(from) + ">"}}}
	report.Report.ID = id
	return must(positioning.ReadPositionReport(overWire(t)(report.Encode(psi, nil)), nil))
}

func TestAReplyDoesNotShowWhoSharesTheirPosition(t *testing.T) {
	request, msg := askFor(t, location.Request{}, bob), request(t, sipmsg.MESSAGE, "")
	var replies []string
	for _, target := range []positioning.PositionTarget{{Binding: bobBound, SharesLocation: true}, {Binding: bobBound}, {}} {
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
		target := positioning.PositionTarget{Binding: bobBound, SharesLocation: true, Last: mcxtest.Report(1, 2), LastAt: now.Add(-c.age)}
		sent := policy.PositionRequest(askFor(t, location.Request{Refresh: optional.Of(c.refresh)}, bob), positionFacts(target)).Send
		require.Len(t, sent, 1)
		assert.Equal(t, c.to, sent[0].URI, c)
	}
}

func TestFiltersHoldAReportBack(t *testing.T) {
	asked := policy.PositionRequest(askFor(t, location.Request{Filters: []location.Filter{{Area: "depot", Inside: true}}}, bob),
		positionFacts(positioning.PositionTarget{Binding: bobBound, SharesLocation: true}))
	wait := asked.Old[0].(positioning.PositionWaitChange).Wait
	for _, c := range []struct {
		areas     positioning.Areas
		after     time.Duration
		delivered bool
	}{{positioning.Areas{"depot": true}, 0, true}, {positioning.Areas{"depot": false}, 0, false}, {nil, 0, false}, {positioning.Areas{"depot": true}, 30 * time.Second, false}} {
		result := policy.PositionReport(reportFor(t, wait.SentID, bobRadio), positioning.PositionReportFacts{
			Now: now.Add(c.after), Sender: bobBound, Areas: c.areas,
			Waiting: []positioning.Waiting{{Wait: wait, SharesLocation: true, Requester: positionFacts().Requester}},
		})
		assert.Equal(t, "location [user=sip:bob@mc.example]", fmt.Sprint(result.Old[0].Kind(), " ", result.Old[0].LogValue()))
		if assert.Equal(t, c.delivered, len(result.Send) == 1, c) && c.delivered {
			assert.Equal(t, "mine", result.Send[0].Location.Report.ID)
			assert.Equal(t, optional.Of(bob), result.Send[0].Location.Report.ReportingURI)
			assert.Equal(t, positioning.PositionWaitChange{Wait: wait}, result.Old[1])
		}
	}
}

func TestOnlyTheServerThatWasAskedCanReport(t *testing.T) {
	const theirs identity.URI = "sip:pf@rail.example"
	asked := policy.PositionRequest(askFor(t, location.Request{}, bob), positionFacts(positioning.PositionTarget{Binding: procedure.Binding{ID: bob}, ServedBy: theirs}))
	require.Len(t, asked.Send, 1)
	assert.Equal(t, ann, must(positioning.ReadPositionRequest(overWire(t)(asked.Send[0].Encode(nil)), nil)).Requester)
	wait := asked.Old[0].(positioning.PositionWaitChange).Wait
	facts := positioning.PositionReportFacts{Now: now, Waiting: []positioning.Waiting{{Wait: wait, SharesLocation: true, Requester: positionFacts().Requester}}}

	assert.Len(t, policy.PeerPositionReport(reportFor(t, wait.SentID, theirs), facts).Send, 1)
	assert.Equal(t, "404", outcome(policy.PeerPositionReport(reportFor(t, wait.SentID, focus), facts).Verdict))
	assert.Equal(t, "404", outcome(policy.PeerPositionReport(reportFor(t, "mine", theirs), facts).Verdict))
}

func TestARefusalForSizeDoesNotShowConsent(t *testing.T) {
	crowded := strings.Repeat("Accept-Contact: *;audio\n", 246)
	body := func(doc location.Document) part {
		return partOf(location.MediaType(doc.Service), string(must(doc.Marshal(nil))))
	}
	ask := must(positioning.ReadPositionRequest(request(t, sipmsg.MESSAGE, crowded, body(location.Document{Request: &location.Request{ID: "r"}}), listPart(bob, cat)), nil))
	padded := must(location.Parse([]byte(`<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0"><Configuration><anyExt><note>` +
		strings.Repeat("x", 1000<<10) + `</note></anyExt></Configuration></location-info>`)))
	padded.Configuration.Triggers = slices.Repeat(configuration().Triggers[:1], 900)
	for i := range padded.Configuration.Triggers {
		padded.Configuration.Triggers[i].ID = ""
	}
	for _, shares := range []bool{true, false} {
		facts := positionFacts(positioning.PositionTarget{Binding: bobBound, SharesLocation: shares}, positioning.PositionTarget{Binding: procedure.Binding{ID: cat}, ServedBy: focus})
		assert.Equal(t, "413", outcome(policy.PositionRequest(ask, facts).Verdict), "the copy for cat's server cannot be sent")

		target := consenting(bob)
		target.SharesLocation = shares
		configure := must(positioning.ReadLocationRequest(request(t, sipmsg.MESSAGE, crowded, body(location.Document{Configuration: configuration()}), listPart(bob)), nil))
		configure.Configuration = padded.Configuration
		assert.Equal(t, "413", outcome(policy.Location(configure, requesterFacts(target)).Verdict), "shares: %v", shares)
	}
}

func TestAReportThatCannotBeSentIsHeldBack(t *testing.T) {
	last := must(location.Parse([]byte(strings.Replace(reportXML("r"), "</Report>", element("anyExt", element("note", strings.Repeat("x", 1<<20)))+"</Report>", 1))))
	result := policy.PositionRequest(askFor(t, location.Request{}, bob),
		positionFacts(positioning.PositionTarget{Binding: bobBound, SharesLocation: true, Last: last, LastAt: now}))
	mcxtest.Allowed(t, result.Verdict)
	assert.Empty(t, result.Send)
}

func TestAStoredReportIsNotFreshWithoutTheTime(t *testing.T) {
	facts := positionFacts(positioning.PositionTarget{Binding: bobBound, SharesLocation: true, Last: mcxtest.Report(1, 2), LastAt: now})
	facts.Now = time.Time{}
	assert.Equal(t, bobRadio, policy.PositionRequest(askFor(t, location.Request{}, bob), facts).Send[0].URI)
}

func TestWhatAWaitStoresIsSmall(t *testing.T) {
	long := askFor(t, location.Request{Filters: []location.Filter{{Area: strings.Repeat("x", 257)}}}, bob)
	assert.Equal(t, "413", outcome(policy.PositionRequest(long, positionFacts()).Verdict))

	const size = 200 << 10
	assert.Less(t, wiretest.Kept(func() any {
		list := strings.Replace(string(listPart(bob)), "<list>", "<list><!--"+strings.Repeat("x", size)+"-->", 1)
		body := partOf(sipmsg.TypeMCPTTLocation, string(must((&location.Document{Request: &location.Request{ID: "r"}}).Marshal(nil))))
		ask := must(positioning.ReadPositionRequest(request(t, sipmsg.MESSAGE, "", body, part(list)), nil))
		changes := policy.PositionRequest(ask, positionFacts(positioning.PositionTarget{Binding: procedure.Binding{ID: ask.Targets[0]}, ServedBy: focus})).Old
		require.Len(t, changes, 1)
		return changes
	}), size/4)
}

func TestAReportersIdentityThatCameEncryptedStaysSo(t *testing.T) {
	radio := mcxtest.NewRadio("bob").Protected()
	secret := must(decide.ReadCall(radio.PrivateCall(ann).CalledBy(bob).Build(t), radio.Hop)).Info.CallingUser
	doc := mcxtest.Report(1, 2)
	doc.Report.ReportingURI = secret
	msg := radio.ServiceRequest(sipmsg.MESSAGE, mcx.MCPTT).WithLocation(doc).Build(t)
	require.NotContains(t, string(msg.Body), string(bob))

	wait := positioning.PositionWait{User: bob, Requester: ann, RequestID: "r", SentID: "s", Expires: now.Add(time.Second)}
	sent := policy.PositionReport(must(positioning.ReadPositionReport(msg, radio.Hop)), positioning.PositionReportFacts{
		Now: now, Sender: radio.Binding(), Waiting: []positioning.Waiting{{Wait: wait, SharesLocation: true, Requester: positionFacts().Requester}},
	}).Send
	require.Len(t, sent, 1)
	assert.NotContains(t, text(t, must(sent[0].Encode(radio.Hop))), string(bob))
}

// An alert has a report too, and a host that tries the readers in turn must not swallow it.
func TestEachLocationMessageHasOneReader(t *testing.T) {
	report, ask := mcxtest.Report(1, 2).Report, &location.Request{ID: "r"}
	radio := mcxtest.NewRadio("ann")
	plain, everything := radio.ServiceRequest(sipmsg.MESSAGE, mcx.MCPTT), &location.Document{Configuration: configuration(), Request: ask, Report: report}
	for want, drafts := range map[decide.Procedure][]mcxtest.Draft{
		decide.ForLocationConfiguration: {plain.WithLocation(everything)},
		decide.ForLocationRequest:       {plain.WithLocation(&location.Document{Request: ask, Report: report})},
		decide.ForLocationReport:        {radio.ReportPosition("r", 1, 2)},
		decide.ForEmergencyAlert:        {radio.Alert(fire).WithLocation(mcxtest.Report(1, 2)), radio.CancelAlert(fire).WithLocation(everything)},
		decide.ForRelayedMessage:        {radio.Relayed(mcpttinfo.CallBack, bob, "").WithLocation(&location.Document{Request: ask})},
	} {
		for _, d := range drafts {
			msg := d.Build(t)
			assert.Equal(t, want, must(decide.Classify(msg, nil)))
			_, configureErr := positioning.ReadLocationRequest(msg, nil)
			_, askErr := positioning.ReadPositionRequest(msg, nil)
			_, reportErr := positioning.ReadPositionReport(msg, nil)
			for reader, err := range map[decide.Procedure]error{
				decide.ForLocationConfiguration: configureErr, decide.ForLocationRequest: askErr, decide.ForLocationReport: reportErr,
			} {
				if reader == want {
					assert.NoError(t, err, want)
				} else {
					assert.ErrorIs(t, err, procedure.ErrOtherProcedure, "%s as a %s", want, reader)
				}
			}
		}
	}
}

func TestAnAliasStandsForItsHolders(t *testing.T) {
	ask := &positioning.PositionRequest{Alias: driver, Request: &location.Request{ID: "r"}}
	ask = must(positioning.ReadPositionRequest(overWire(t)(ask.Encode(psi, annHop)), annHop))
	assert.Equal(t, driver, ask.Alias)
	facts := positionFacts(positioning.PositionTarget{Binding: bobBound, SharesLocation: true}, positioning.PositionTarget{Binding: annBound, SharesLocation: true})
	facts.Holders = []identity.URI{bob, bob, cat}
	sent := policy.PositionRequest(ask, facts).Send
	require.Len(t, sent, 1)
	assert.Equal(t, bobRadio, sent[0].URI)
	assert.Equal(t, "403/192", outcome(policy.PeerPositionRequest(ask, facts).Verdict), "a server must list its targets")
}

func TestMCPTTConfigurationHasItsOwnNames(t *testing.T) {
	ask := &positioning.LocationRequest{Targets: []identity.URI{bob}, Configuration: configuration(), MCPTT: true}
	ask = must(positioning.ReadLocationRequest(overWire(t)(ask.Encode(psi, nil)), nil))
	facts := requesterFacts(consenting(bob))
	received := must(positioning.ReadLocationRequest(overWire(t)(policy.Location(ask, facts).Messages[0].Encode(nil)), nil))
	assert.Equal(t, []identity.URI{ann, bob}, []identity.URI{must(received.Info.CallingUser.Get()), must(received.Info.RequestURI.Get())})

	facts.MayConfigure = false
	assert.Equal(t, "403/194", outcome(policy.Location(ask, facts).Verdict))
	ask.Targets = nil
	assert.Equal(t, "403/192", outcome(policy.Location(ask, facts).Verdict))

	own := policy.ConfigureClient(configuration(), positioning.ClientFacts{Client: bobBound, Seed: "s", MCPTT: true})
	assert.Equal(t, "TS 24.379 13.2.2", own.Trace[0].Clause)
}

func TestAnEmergencyReportPassesOverload(t *testing.T) {
	for _, c := range []struct {
		kind, want string
		right      profile.Right
	}{
		{"Emergency", "200", profile.ActivateEmergencyAlert}, {"Emergency", "500", profile.PrivateCall}, {"NonEmergency", "500", profile.ActivateEmergencyAlert},
	} {
		body := partOf(sipmsg.TypeMCPTTLocation, strings.Replace(reportXML("r"), "NonEmergency", c.kind, 1))
		report, sender := must(positioning.ReadPositionReport(request(t, sipmsg.MESSAGE, "", body), nil)), &profile.Profile{Rights: profile.Grant(c.right)}
		v := policy.PositionReport(report, positioning.PositionReportFacts{Now: now, Overloaded: true, Sender: annBound, Profile: sender}).Verdict
		assert.Contains(t, v.Status.String(), c.want, c)
	}
}

func TestConsentIsAskedForAgainAtTheReport(t *testing.T) {
	report := must(positioning.ReadPositionReport(request(t, sipmsg.MESSAGE, "", reportPart("r")), nil))
	wait := positioning.PositionWait{User: ann, Requester: bob, Expires: now.Add(time.Second)}
	out := policy.PositionReport(report, positioning.PositionReportFacts{
		Now: now, Sender: annBound, Waiting: []positioning.Waiting{{Wait: wait, Requester: positioning.Requester{Binding: bobBound}}},
	})
	assert.Empty(t, out.Send)
	assert.Contains(t, out.Old, positioning.PositionWaitChange{Wait: wait})
}
