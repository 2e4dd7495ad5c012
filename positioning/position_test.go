package positioning_test

import (
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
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
	"github.com/mcx/mcx/xmlsec"
)

func askFor(t *testing.T, request location.Request, targets ...identity.URI) *positioning.PositionRequest {
	t.Helper()
	request.ID = "mine"
	return must(positioning.ReadPositionRequest(overWire(t)((&positioning.PositionRequest{Targets: targets, Request: &request}).Encode(psi, nil)), nil))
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
	for i, target := range []positioning.User{consenting(bob), {Binding: bobBound}, {}} {
		result := newServer(t, target).ask(request)
		assert.Equal(t, i == 0, len(result.Send) == 1)
		replies = append(replies, text(t, must(result.Reply(msg, nil))))
	}
	assert.Len(t, slices.Compact(replies), 1)

	s := newServer(t)
	s.facts.Permitted = false
	mcxtest.Refused(t, s.ask(request).Verdict, sipmsg.StatusForbidden, warning.LocationRequestNotAllowed)
	s.facts.Sender = positioning.User{}
	mcxtest.Refused(t, s.ask(request).Verdict, sipmsg.StatusNotFound, warning.UserUnknown)
	request.Request.ID = strings.Repeat("x", 257)
	assert.Equal(t, "413", outcome(s.ask(request).Verdict))
}

func TestAFreshReportIsDeliveredAtOnce(t *testing.T) {
	for _, c := range []struct {
		age     time.Duration
		refresh bool
		to      identity.URI
	}{{29 * time.Second, false, ann}, {30 * time.Second, false, bob}, {0, true, bob}} {
		s := newServer(t, consenting(bob))
		s.knows(bob, mcxtest.Report(1, 2), now.Add(-c.age))
		assert.Equal(t, []identity.URI{c.to}, recipients(s.ask(askFor(t, location.Request{Refresh: optional.Of(c.refresh)}, bob))), c)
	}
}

func TestFiltersHoldAReportBack(t *testing.T) {
	type areas = map[string]bool
	for _, c := range []struct {
		areas     areas
		after     time.Duration
		delivered bool
	}{{areas{"depot": true}, 0, true}, {areas{"depot": false}, 0, false}, {nil, 0, false}, {areas{"depot": true}, 30 * time.Second, false}} {
		s, sender := newServer(t, consenting(bob)), consenting(bob)
		s.ask(askFor(t, location.Request{Filters: []location.Filter{{Area: "depot", Inside: true}}}, bob))
		s.Now, sender.Areas = now.Add(c.after), c.areas
		result := s.take(reportFor(t, "any", bobRadio), sender)
		assert.Equal(t, "location [user=sip:bob@mc.example]", result.Notes[0].String())
		if assert.Equal(t, c.delivered, len(result.Send) == 1, c) && c.delivered {
			assert.Equal(t, "mine", result.Send[0].Location.Report.ID)
			assert.Equal(t, optional.Of(bob), result.Send[0].Location.Report.ReportingURI)
			assert.Equal(t, 1, s.Len(), "only the position is left")
		}
	}
}

func TestOnlyTheServerThatWasAskedCanReport(t *testing.T) {
	s, aServer := newServer(t, remote(bob)), positioning.User{}
	asked := s.ask(askFor(t, location.Request{}, bob))
	require.Len(t, asked.Send, 1)
	sent := must(positioning.ReadPositionRequest(overWire(t)(asked.Send[0].Encode(nil)), nil))
	assert.Equal(t, ann, sent.Requester)

	assert.Equal(t, "404", outcome(s.take(reportFor(t, sent.Request.ID, focus), aServer).Verdict))
	assert.Equal(t, "404", outcome(s.take(reportFor(t, "mine", otherServer), aServer).Verdict))
	answer := s.take(reportFor(t, sent.Request.ID, otherServer), aServer)
	assert.Len(t, answer.Send, 1)
	assert.Empty(t, answer.Changes, "only the requester's decisions write a wait")
	assert.Equal(t, ann.Key(), answer.Events[0].Key.Owner)
	assert.Zero(t, s.Len())
	assert.Equal(t, "404", outcome(s.take(reportFor(t, sent.Request.ID, otherServer), aServer).Verdict))
}

func TestOneRequesterHasALimitOfWaits(t *testing.T) {
	s, request := newServer(t, consenting(bob)), askFor(t, location.Request{}, bob)
	for range 64 {
		require.Len(t, s.ask(request).Send, 1)
	}
	assert.Empty(t, s.ask(request).Send)
	s.Wait(30*time.Second, nil)
	assert.Zero(t, s.Len())
	assert.Len(t, s.ask(request).Send, 1)
}

func TestAPositionIsForgottenAtLogOff(t *testing.T) {
	s := newServer(t)
	s.take(reportFor(t, "r", bobRadio), consenting(bob))
	last := must(positioning.FindPosition(s.Stored, bob))
	assert.Equal(t, []any{"r", now}, []any{last.Report.Report.ID, last.At})
	_, err := positioning.FindPosition(nil, bob)
	assert.ErrorAs(t, err, new(procedure.Needs))

	s.deliver(procedure.Event{Key: engine.PositionKey(bob.Key()), Name: engine.LoggedOff})
	assert.Zero(t, must(positioning.FindPosition(s.Stored, bob)))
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
	for _, target := range []positioning.User{consenting(bob), {Binding: bobBound}} {
		facts := annsFacts(target, remote(cat))
		assert.Equal(t, "413", outcome(policy.PositionRequest(ask, facts).Verdict), "the copy for cat's server cannot be sent")

		configure := must(positioning.ReadConfigurationRequest(request(t, sipmsg.MESSAGE, crowded, body(location.Document{Configuration: configuration()}), listPart(bob)), nil))
		configure.Configuration = padded.Configuration
		assert.Equal(t, "413", outcome(policy.Configure(configure, annsFacts(target)).Verdict))
	}
}

func TestAReportThatCannotBeSentIsHeldBack(t *testing.T) {
	last := must(location.Parse([]byte(strings.Replace(reportXML("r"), "</Report>", element("anyExt", element("note", strings.Repeat("x", 1<<20)))+"</Report>", 1))))
	s := newServer(t, consenting(bob))
	s.Bytes = false
	s.knows(bob, last, now)
	result := s.ask(askFor(t, location.Request{}, bob))
	mcxtest.Allowed(t, result.Verdict)
	assert.Empty(t, result.Send)
}

func TestAStoredReportIsNotFreshWithoutTheTime(t *testing.T) {
	s := newServer(t, consenting(bob))
	s.knows(bob, mcxtest.Report(1, 2), now)
	s.Now = time.Time{}
	assert.Equal(t, []identity.URI{bob}, recipients(s.ask(askFor(t, location.Request{}, bob))))
}

func TestWhatAWaitStoresIsSmall(t *testing.T) {
	long := askFor(t, location.Request{Filters: []location.Filter{{Area: strings.Repeat("x", 257)}}}, bob)
	assert.Equal(t, "413", outcome(policy.PositionRequest(long, annsFacts()).Verdict))

	const size = 200 << 10
	assert.Less(t, wiretest.Kept(func() any {
		list := strings.Replace(string(listPart(bob)), "<list>", "<list><!--"+strings.Repeat("x", size)+"-->", 1)
		body := partOf(sipmsg.TypeMCPTTLocation, string(must((&location.Document{Request: &location.Request{ID: "r"}}).Marshal(nil))))
		ask := must(positioning.ReadPositionRequest(request(t, sipmsg.MESSAGE, "", body, part(list)), nil))
		changes := policy.PositionRequest(ask, annsFacts(remote(ask.Targets[0]))).Changes
		require.Len(t, changes, 2)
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

	s, ask := newServer(t, consenting(bob)), askFor(t, location.Request{}, bob)
	s.ask(ask)
	for _, out := range []procedure.Outcome{s.take(must(positioning.ReadPositionReport(msg, radio.Hop)), consenting(bob)), s.ask(ask)} { // as it comes, and from the store
		require.Equal(t, []identity.URI{ann}, recipients(out))
		assert.NotContains(t, text(t, must(out.Send[0].Encode(radio.Hop))), string(bob))
		_, err := out.Send[0].Encode(nil)
		assert.ErrorIs(t, err, xmlsec.ErrExposed)
	}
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
			_, configureErr := positioning.ReadConfigurationRequest(msg, nil)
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
	s := newServer(t, consenting(bob), consenting(bob), positioning.User{Binding: procedure.Binding{ID: cat}})
	out := s.ask(ask)
	require.Equal(t, []identity.URI{bob}, recipients(out))
	_, err := out.Send[0].Encode(nil)
	assert.ErrorIs(t, err, xmlsec.ErrExposed)
	s.facts.FromServer = true
	assert.Equal(t, "403/192", outcome(s.ask(ask).Verdict), "a server must list its targets")
}

func TestMCPTTConfigurationHasItsOwnNames(t *testing.T) {
	ask := &positioning.ConfigurationRequest{Targets: []identity.URI{bob}, Configuration: configuration(), MCPTT: true}
	ask = must(positioning.ReadConfigurationRequest(overWire(t)(ask.Encode(psi, nil)), nil))
	facts := annsFacts(consenting(bob))
	received := must(positioning.ReadConfigurationRequest(overWire(t)(policy.Configure(ask, facts).Send[0].Encode(nil)), nil))
	assert.Equal(t, []identity.URI{ann, bob}, []identity.URI{must(received.Info.CallingUser.Get()), must(received.Info.RequestURI.Get())})

	facts.Permitted = false
	assert.Equal(t, "403/194", outcome(policy.Configure(ask, facts).Verdict))
	ask.Targets = nil
	assert.Equal(t, "403/192", outcome(policy.Configure(ask, facts).Verdict))

	own := policy.ConfigureClient(mcx.MCPTT, configuration(), facts)
	assert.Equal(t, "TS 24.379 13.2.2", own.Verdict.Trace[0].Clause)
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
		facts := annsFacts()
		facts.Overloaded, facts.Profile = true, sender
		v := policy.PositionReport(report, facts).Verdict
		assert.Contains(t, v.Status.String(), c.want, c)
	}
}

func TestConsentIsAskedForAgainAtTheReport(t *testing.T) {
	s := newServer(t, consenting(bob))
	s.ask(askFor(t, location.Request{}, bob))
	assert.Empty(t, s.take(reportFor(t, "r", bobRadio), positioning.User{Binding: bobBound}).Send)
	assert.Equal(t, 1, s.Len(), "the wait has ended")
}

func fixture(t *testing.T, name string) string {
	t.Helper()
	return string(must(os.ReadFile("testdata/" + name + ".v1.json")))
}

func TestAStoredWaitIsRestored(t *testing.T) {
	inDepot := consenting(bob)
	inDepot.Areas = map[string]bool{"depot": true}
	for name, sender := range map[string]positioning.User{"wait": inDepot, "wait-at-server": {}} {
		var wait positioning.PositionWait
		data := fixture(t, name)
		require.NoError(t, wait.UnmarshalJSON([]byte(data)))
		assert.JSONEq(t, data, string(must(json.Marshal(wait))))
		for _, damaged := range []string{`{"version":1}`, data + "{}", strings.Replace(data, ":1,", ":9,", 1)} {
			assert.ErrorIs(t, wait.UnmarshalJSON([]byte(damaged)), mcx.ErrMalformed)
		}
		s := newServer(t)
		s.Now = now.Add(-time.Second)
		s.Apply(positioning.Restore(s.Now, bob, positioning.Position{}, wait))
		assert.Equal(t, "r", s.take(reportFor(t, "s", otherServer), sender).Send[0].Location.Report.ID)
		assert.Empty(t, positioning.Restore(now, bob, positioning.Position{}, wait).Changes, "it has expired")
	}
}

func TestStoredDocuments(t *testing.T) {
	s := procedure.NewMemory()
	store := func(edit *strings.Replacer) {
		for name, kind := range map[string]procedure.Kind{"position": "positioning.last", "configuration": "positioning.configuration"} {
			s.Apply(procedure.Change{Key: procedure.Key{Owner: bob.Key(), Kind: kind}, Value: json.RawMessage(edit.Replace(fixture(t, name)))})
		}
	}
	store(strings.NewReplacer())
	assert.Equal(t, "r", must(positioning.FindPosition(s, bob)).Report.Report.ID)
	assert.Equal(t, location.Full, must(positioning.FindConfiguration(s, bob)).Scope)

	store(strings.NewReplacer("Report", "Other", "Configuration", "Other"))
	_, err := positioning.FindPosition(s, bob)
	assert.ErrorIs(t, err, mcx.ErrMalformed)
	_, err = positioning.FindConfiguration(s, bob)
	assert.ErrorIs(t, err, mcx.ErrMalformed)
}
