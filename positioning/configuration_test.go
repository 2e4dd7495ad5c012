package positioning_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/internal/wiretest"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

const (
	otherServer identity.URI = "sip:pf2@mc.example"
	acceptData               = `Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcdata";require;explicit` + "\n"
)

func configuration() *location.Configuration {
	corner := func(latitude, longitude float64) location.Point { return must(location.PointAt(latitude, longitude)) }
	return &location.Configuration{
		Scope:        location.Full,
		NonEmergency: &location.Information{MinInterval: 5 * time.Second, Position: true},
		Triggers: []location.Trigger{
			{Kind: location.EnterArea, Area: &location.Area{Polygon: []location.Point{corner(1, 1), corner(-1, 1), corner(1, -1)}}},
			{Kind: location.Periodic, Period: time.Minute},
			{Kind: location.TravelledDistance, ID: "far", Distance: 500},
		},
	}
}

func triggerIDs(c *location.Configuration) (ids []string) {
	for _, trigger := range c.Triggers {
		ids = append(ids, trigger.ID)
	}
	return ids
}

func configurationIn(out procedure.Outcome) *location.Configuration {
	return out.Send[0].Location.Configuration
}

func fromServer(facts positioning.Facts) positioning.Facts {
	facts.FromServer, facts.Sender = true, positioning.User{Binding: procedure.Binding{ID: ann}}
	return facts
}

// apply returns the configuration in force on Bob's client after it has got this one.
func (s *server) apply(received *location.Configuration) (*location.Configuration, procedure.Verdict) {
	out := s.Do(func(f procedure.HostFacts) procedure.Outcome { return policy.ApplyConfiguration(received, bob, f) })
	return must(positioning.FindConfiguration(s.Stored, bob)), out.Verdict
}

func configurationPart(content string) part {
	return partOf(sipmsg.TypeMCDataLocation, `<location-info xmlns="urn:3gpp:ns:mcdataLocationInfo:1.0">`+content+"</location-info>")
}

func TestWholeLocationPath(t *testing.T) {
	catHop, toOther, atOther := keyed(4, cat, ""), keyed(5, otherServer, psi), keyed(5, psi, otherServer)
	send := func(msg *sipmsg.Message, err error) *sipmsg.Message {
		msg = overWire(t)(msg, err)
		assert.NotRegexp(t, `sip:(ann|bob|cat)@|threebytes`, string(msg.Body))
		return msg
	}
	built := &positioning.ConfigurationRequest{Targets: []identity.URI{bob, cat}, Configuration: configuration()}
	msg := send(built.Encode(psi, annHop))
	assert.Equal(t, "urn:urn-7:3gpp-service.ims.icsi.mcdata", msg.Header.Get("P-Preferred-Service"))
	msg.Header.Add("P-Asserted-Identity", "<"+string(annRadio)+">") // as the SIP core does

	first := policy.Configure(must(positioning.ReadConfigurationRequest(msg, annHop)), annsFacts(consenting(bob), remote(cat)))
	require.Equal(t, []identity.URI{bob, otherServer}, recipients(first), "%v", first)
	_, err := first.Send[0].Encode(nil)
	assert.ErrorIs(t, err, xmlsec.ErrExposed)

	share := must(positioning.ReadConfigurationRequest(send(first.Send[1].Encode(toOther)), atOther))
	assert.Equal(t, "<"+string(annRadio)+">", share.Header.Get("P-Asserted-Identity"))
	assert.Equal(t, []identity.URI{cat}, share.Targets)
	requester := must(share.Info.CallingUser.Get())
	assert.Equal(t, ann, requester)
	second := positioning.Policy{Policy: procedure.Policy{PSI: otherServer}}.Configure(share, fromServer(annsFacts(consenting(cat))))
	require.Equal(t, []identity.URI{cat}, recipients(second), "%v", second)

	for m, hop := range map[*procedure.Request]*xmlsec.Hop{first.Send[0]: bobHop, second.Send[0]: catHop} {
		msg := send(m.Encode(hop))
		_, err := positioning.ReadConfiguration(msg, annHop)
		assert.Equal(t, warning.Lookup(mcx.MCData, 139), policy.Refusal(err).Warning)

		applied, verdict := newServer(t).apply(must(positioning.ReadConfiguration(msg, hop)))
		assert.Equal(t, sipmsg.StatusOK, verdict.Reply(msg).Status)
		assert.ElementsMatch(t, triggerIDs(configurationIn(first)), triggerIDs(applied))
		assert.Equal(t, 5*time.Second, applied.NonEmergency.MinInterval)
		assert.Equal(t, configuration().Triggers[0].Area.Polygon[1].String(), applied.Triggers[slices.Index(triggerIDs(applied), configurationIn(first).Triggers[0].ID)].Area.Polygon[1].String())
	}
	ids := triggerIDs(configurationIn(first))
	assert.NotContains(t, ids, "")
	assert.NotEqual(t, ids[0], ids[1])
	assert.Equal(t, "far", ids[2])
}

func TestLocationOrder(t *testing.T) {
	asked, facts := &positioning.ConfigurationRequest{Targets: []identity.URI{bob}, Configuration: configuration()}, annsFacts(consenting(bob))
	for _, c := range []struct {
		cause        func()
		client, peer string
	}{
		{func() {}, "allowed", "allowed"},
		{func() { facts.Permitted = false }, "403/246", "allowed"},
		{func() { asked.Targets = nil }, "403/244", "403/244"},
		{func() { facts.Sender = positioning.User{} }, "404/141", "403/244"},
		{func() { facts.Overloaded = true }, "500", "500"},
		{func() { asked.Configuration = nil }, "501", "501"},
	} {
		c.cause()
		v := policy.Configure(asked, facts)
		assert.Equal(t, c.client, outcome(v.Verdict))
		assert.Equal(t, v.Verdict.Allowed, v.Send != nil)
		assert.True(t, v.Verdict.Warning == 0 || v.Verdict.Warning.Service() == mcx.MCData)
		assert.Equal(t, c.peer, outcome(policy.Configure(asked, fromServer(facts)).Verdict))
	}
}

func TestOneTargetNeverStopsTheOthers(t *testing.T) {
	const eve, fay identity.URI = "sip:eve@mc.example", "sip:fay@mc.example"
	sharesOnly, configurableOnly, expired := consenting(bob), consenting(cat), consenting(eve)
	sharesOnly.ConfigurableBy, configurableOnly.SharesLocationWith, expired.Binding.Expires = identity.Set{}, identity.Set{}, now
	facts := annsFacts(remote(fay), expired, configurableOnly, sharesOnly)
	asked := &positioning.ConfigurationRequest{Targets: []identity.URI{"nobody", dan, eve, cat, bob, "SIP:bob@MC.example", fay}, Configuration: configuration()}
	reasons := func(v procedure.Outcome) (all []string) {
		for _, step := range v.Verdict.Trace[len(v.Verdict.Trace)-len(asked.Targets):] {
			all = append(all, step.Because)
		}
		return all
	}

	v := policy.Configure(asked, facts)
	assert.Equal(t, []identity.URI{bob, otherServer}, recipients(v))
	for i, want := range []string{"entry 1 is no", "unknown", "not bound", "does not share", "goes to the client", "repeat", "own server"} {
		assert.Contains(t, reasons(v)[i], want)
	}
	assert.Contains(t, v.Verdict.String(), "sip:dan@mc.example: ignored")
	msg := request(t, sipmsg.MESSAGE, "")
	assert.Equal(t, policy.Configure(asked, annsFacts()).Verdict.Reply(msg), v.Verdict.Reply(msg), "the 200 never shows who consented")

	peer := fromServer(facts)
	v = policy.Configure(asked, peer)
	assert.Equal(t, []identity.URI{cat}, recipients(v))
	assert.Contains(t, reasons(v)[4], "does not let")
	assert.Contains(t, reasons(v)[6], "not one of ours")

	peer.Sender.Binding.ID = ""
	v = policy.Configure(asked, peer)
	assert.True(t, v.Verdict.Allowed)
	assert.Empty(t, v.Send)
}

func TestCopyForAnotherServer(t *testing.T) {
	v := policy.Configure(&positioning.ConfigurationRequest{Targets: []identity.URI{cat}, Configuration: configuration(), Info: &mcpttinfo.Info{
		CallingUser: optional.Of(dan), RequestURI: optional.Of(bob), AccessToken: optional.Of(mcpttinfo.NewToken(token)),
	}}, annsFacts(remote(cat)))
	assert.Equal(t, &mcpttinfo.Info{Service: mcx.MCData, CallingUser: optional.Of(ann), RequestURI: optional.Of(cat)}, v.Send[0].Info)
}

func TestSeedDecidesTheTriggerIDs(t *testing.T) {
	configure := func(seed string, at time.Time) procedure.Outcome {
		return policy.ConfigureClient(mcx.MCData, configuration(), positioning.Facts{HostFacts: procedure.HostFacts{Seed: seed, Now: at}, Sender: consenting(bob)})
	}
	ids := func(seed string, at time.Time) []string { return triggerIDs(configurationIn(configure(seed, at))) }
	assert.Equal(t, ids("a", time.Time{}), ids("a", now))
	assert.NotEqual(t, ids("a", now), ids("b", now))
	assert.NotEqual(t, ids("", now), ids("", now.Add(1)))
	assert.Equal(t, "500", outcome(configure("", time.Time{}).Verdict))
}

func TestConfigureClient(t *testing.T) {
	facts := annsFacts()
	facts.Sender.Binding = bobBound
	assert.Equal(t, "404/141", outcome(policy.ConfigureClient(mcx.MCData, configuration(), positioning.Facts{}).Verdict))
	assert.Equal(t, "501", outcome(policy.ConfigureClient(mcx.MCData, nil, facts).Verdict))
	assert.Equal(t, "400", outcome(policy.ConfigureClient(mcx.MCData, &location.Configuration{Triggers: []location.Trigger{{Kind: location.Periodic}}}, facts).Verdict))
	sealed := must(location.Parse(must((&location.Document{Configuration: configuration()}).Marshal(annHop))))
	assert.Equal(t, "403/140", outcome(policy.ConfigureClient(mcx.MCData, sealed.Configuration, facts).Verdict))

	v := policy.ConfigureClient(mcx.MCData, configuration(), facts)
	msg := overWire(t)(v.Send[0].Encode(nil))
	parts := must(msg.Parts())
	assert.Equal(t, bobRadio, msg.RequestURI, "step 1")
	assert.Equal(t, acceptData, "Accept-Contact: "+msg.Header.Get("Accept-Contact")+"\n", "step 2")
	assert.Equal(t, optional.Of(bob), must(mcpttinfo.Find(parts, mcx.MCData)).RequestURI, "step 3")
	assert.Equal(t, triggerIDs(configurationIn(v)), triggerIDs(must(positioning.ReadConfiguration(msg, nil))), "step 4 and 5")
	assert.Equal(t, []identity.URI{psi}, msg.AssertedIdentities(), "step 6")
	assert.Equal(t, "urn:urn-7:3gpp-service.ims.icsi.mcdata", msg.Header.Get("P-Asserted-Service"), "step 7")
	testenv.Valid(t, testenv.MCDataInfo, parts[0].Body)
	testenv.Valid(t, testenv.MCDataLocation, parts[1].Body)
}

func TestClientAppliesAConfiguration(t *testing.T) {
	stored := configuration().WithTriggerIDs("s")
	apply := func(scope string) (*location.Configuration, procedure.Verdict) {
		s := newServer(t)
		s.apply(stored)
		_, body, _ := strings.Cut(string(configurationPart(`<Configuration ConfigScope="`+scope+`"><TriggeringCriteria>`+
			`<TravelledDistance TriggerId="far">9</TravelledDistance></TriggeringCriteria></Configuration>`)), "\r\n\r\n")
		alone := request(t, sipmsg.MESSAGE, acceptData+"Content-Type: "+string(sipmsg.TypeMCDataLocation)+"\n")
		alone.Body = []byte(body)
		return s.apply(must(positioning.ReadConfiguration(alone, nil)))
	}
	replaced, _ := apply("Full")
	assert.Equal(t, []string{"far"}, triggerIDs(replaced))
	updated, _ := apply("Update")
	assert.ElementsMatch(t, triggerIDs(stored), triggerIDs(updated))
	assert.EqualValues(t, 9, updated.Triggers[slices.Index(triggerIDs(updated), "far")].Distance)

	kept, refusal := apply("Half")
	assert.Equal(t, "400", outcome(refusal))
	assert.Contains(t, refusal.String(), "ConfigScope")
	assert.ElementsMatch(t, triggerIDs(stored), triggerIDs(kept))
	_, refusal = newServer(t).apply(nil)
	assert.Equal(t, "501", outcome(refusal))
}

func TestUnreadableLocationMessage(t *testing.T) {
	good := configurationPart("<Configuration/>")
	for name, c := range map[string]struct {
		msg  *sipmsg.Message
		want error
	}{
		"an INVITE":        {invite(t, acceptData, good), procedure.ErrOtherProcedure},
		"no location body": {request(t, sipmsg.MESSAGE, acceptData, listPart(bob)), procedure.ErrOtherProcedure},
		"a request":        {request(t, sipmsg.MESSAGE, acceptData, configurationPart(`<Request RequestId="1"/>`)), procedure.ErrOtherProcedure},
		"two bodies":       {request(t, sipmsg.MESSAGE, acceptData, good, good), mcx.ErrMalformed},
		"broken XML":       {request(t, sipmsg.MESSAGE, acceptData, configurationPart("<Configuration>")), mcx.ErrMalformed},
		"a broken info":    {request(t, sipmsg.MESSAGE, acceptData, good, partOf(sipmsg.TypeMCDataInfo, "<")), mcx.ErrMalformed},
	} {
		_, err := positioning.ReadConfigurationRequest(c.msg, nil)
		assert.ErrorIs(t, err, c.want, name)
		_, err = positioning.ReadConfiguration(c.msg, nil)
		assert.ErrorIs(t, err, c.want, name)
	}
	_, err := positioning.ReadConfiguration(request(t, sipmsg.MESSAGE, "Accept-Contact: *;+g.3gpp.mcptt\n", good), nil)
	assert.ErrorIs(t, err, procedure.ErrOtherProcedure)
	_, err = (&positioning.ConfigurationRequest{Configuration: configuration()}).Encode(psi, nil)
	assert.ErrorContains(t, err, "a target")

	withBlank := must(positioning.ReadConfigurationRequest(request(t, sipmsg.MESSAGE, "", good, listPart("", bob)), nil))
	assert.Equal(t, []identity.URI{bob}, recipients(policy.Configure(withBlank, annsFacts(consenting(bob)))))
	v := policy.Configure(must(positioning.ReadConfigurationRequest(request(t, sipmsg.MESSAGE, "", good, listPart(), sdpPart("v=0")), nil)), annsFacts())
	assert.Equal(t, "403/244", outcome(v.Verdict))
}

func TestLocationRequestThatWeHaveNoKeyFor(t *testing.T) {
	built := &positioning.ConfigurationRequest{Targets: []identity.URI{bob}, Configuration: configuration(), Info: new(mcpttinfo.Info)}
	locked := must(positioning.ReadConfigurationRequest(must(built.Encode(psi, wiretest.Unsigned(1, ann))), nil))
	assert.Equal(t, warning.DataUnableToDecrypt, policy.Configure(locked, annsFacts()).Verdict.Warning)
	assert.Equal(t, warning.DataUserUnknown, policy.Configure(locked, positioning.Facts{}).Verdict.Warning)
}
