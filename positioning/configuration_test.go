package positioning_test

import (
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

func consenting(id identity.URI) positioning.LocationTarget {
	return positioning.LocationTarget{Binding: procedure.Binding{ID: id, PublicID: id + ";transport=tcp"}, SharesLocation: true, Configurable: true}
}

func remote(id identity.URI) positioning.LocationTarget {
	return positioning.LocationTarget{Binding: procedure.Binding{ID: id}, ServedBy: otherServer}
}

func requesterFacts(targets ...positioning.LocationTarget) positioning.LocationFacts {
	return positioning.LocationFacts{Now: now, Requester: procedure.Binding{ID: ann, PublicID: annRadio}, MayConfigure: true, Targets: targets, Seed: "one"}
}

func recipients(v positioning.LocationResult) (ids []identity.URI) {
	for _, m := range v.Messages {
		ids = append(ids, m.Recipient.ID)
	}
	return ids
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
	built := &positioning.LocationRequest{Targets: []identity.URI{bob, cat}, Configuration: configuration()}
	msg := send(built.Encode(psi, annHop))
	assert.Equal(t, "urn:urn-7:3gpp-service.ims.icsi.mcdata", msg.Header.Get("P-Preferred-Service"))
	msg.Header.Add("P-Asserted-Identity", "<"+string(annRadio)+">") // as the SIP core does

	first := policy.Location(must(positioning.ReadLocationRequest(msg, annHop)), requesterFacts(consenting(bob), remote(cat)))
	require.Equal(t, []identity.URI{bob, otherServer}, recipients(first), "%v", first)
	assert.Equal(t, []identity.URI{bob}, first.Store)
	_, err := first.Messages[0].Encode(nil)
	assert.ErrorIs(t, err, xmlsec.ErrExposed)

	share := must(positioning.ReadLocationRequest(send(first.Messages[1].Encode(toOther)), atOther))
	assert.Equal(t, "<"+string(annRadio)+">", share.Header.Get("P-Asserted-Identity"))
	assert.Equal(t, []identity.URI{cat}, share.Targets)
	requester := must(share.Info.CallingUser.Get())
	assert.Equal(t, ann, requester)
	second := positioning.Policy{Policy: procedure.Policy{PSI: otherServer}}.PeerLocation(share, positioning.PeerLocationFacts{
		Now: now, Requester: requester, Targets: []positioning.LocationTarget{consenting(cat)}, Seed: "two",
	})
	require.Equal(t, []identity.URI{cat}, recipients(second), "%v", second)

	for m, hop := range map[*procedure.Request]*xmlsec.Hop{first.Messages[0]: bobHop, second.Messages[0]: catHop} {
		msg := send(m.Encode(hop))
		_, err := positioning.ReadConfiguration(msg, annHop)
		assert.Equal(t, warning.Lookup(mcx.MCData, 139), policy.Refusal(err).Warning)

		applied := policy.ApplyConfiguration(must(positioning.ReadConfiguration(msg, hop)), nil)
		assert.Equal(t, sipmsg.StatusOK, applied.Reply(msg).Status)
		assert.Equal(t, triggerIDs(first.Configuration), triggerIDs(applied.Configuration))
		assert.Equal(t, 5*time.Second, applied.Configuration.NonEmergency.MinInterval)
		assert.Equal(t, configuration().Triggers[0].Area.Polygon[1].String(), applied.Configuration.Triggers[0].Area.Polygon[1].String())
	}
	ids := triggerIDs(first.Configuration)
	assert.NotContains(t, ids, "")
	assert.NotEqual(t, ids[0], ids[1])
	assert.Equal(t, "far", ids[2])
}

func TestLocationOrder(t *testing.T) {
	asked, facts := &positioning.LocationRequest{Targets: []identity.URI{bob}, Configuration: configuration()}, requesterFacts(consenting(bob))
	for _, c := range []struct {
		cause        func()
		client, peer string
	}{
		{func() {}, "allowed", "allowed"},
		{func() { facts.MayConfigure = false }, "403/246", "allowed"},
		{func() { asked.Targets = nil }, "403/244", "403/244"},
		{func() { facts.Requester = procedure.Binding{} }, "404/141", "403/244"},
		{func() { facts.Overloaded = true }, "500", "500"},
		{func() { asked.Configuration = nil }, "501", "501"},
	} {
		c.cause()
		v := policy.Location(asked, facts)
		assert.Equal(t, c.client, outcome(v.Verdict))
		assert.Equal(t, v.Allowed, v.Messages != nil)
		assert.True(t, v.Warning == 0 || v.Warning.Service() == mcx.MCData)
		assert.Equal(t, c.peer, outcome(policy.PeerLocation(asked, positioning.PeerLocationFacts{Now: now, Overloaded: facts.Overloaded, Requester: ann}).Verdict))
	}
}

func TestOneTargetNeverStopsTheOthers(t *testing.T) {
	const eve, fay identity.URI = "sip:eve@mc.example", "sip:fay@mc.example"
	sharesOnly, configurableOnly, expired := consenting(bob), consenting(cat), consenting(eve)
	sharesOnly.Configurable, configurableOnly.SharesLocation, expired.Binding.Expires = false, false, now
	facts := requesterFacts(remote(fay), expired, configurableOnly, sharesOnly)
	asked := &positioning.LocationRequest{Targets: []identity.URI{"nobody", dan, eve, cat, bob, "SIP:bob@MC.example", fay}, Configuration: configuration()}
	reasons := func(v positioning.LocationResult) (all []string) {
		for _, step := range v.Trace[len(v.Trace)-len(asked.Targets):] {
			all = append(all, step.Because)
		}
		return all
	}

	v := policy.Location(asked, facts)
	assert.Equal(t, []identity.URI{bob, otherServer}, recipients(v))
	for i, want := range []string{"entry 1 is no", "unknown", "not bound", "does not share", "goes to the client", "repeat", "own server"} {
		assert.Contains(t, reasons(v)[i], want)
	}
	assert.Contains(t, v.String(), "sip:dan@mc.example: ignored")
	msg := request(t, sipmsg.MESSAGE, "")
	assert.Equal(t, policy.Location(asked, requesterFacts()).Reply(msg), v.Reply(msg), "the 200 never shows who consented")

	peer := positioning.PeerLocationFacts{Now: now, Requester: ann, Targets: facts.Targets}
	v = policy.PeerLocation(asked, peer)
	assert.Equal(t, []identity.URI{cat}, recipients(v))
	assert.Contains(t, reasons(v)[4], "does not let")
	assert.Contains(t, reasons(v)[6], "not one of ours")

	peer.Requester = ""
	v = policy.PeerLocation(asked, peer)
	assert.True(t, v.Allowed)
	assert.Empty(t, v.Messages)
}

func TestCopyForAnotherServer(t *testing.T) {
	v := policy.Location(&positioning.LocationRequest{Targets: []identity.URI{cat}, Configuration: configuration(), Info: &mcpttinfo.Info{
		CallingUser: optional.Of(dan), RequestURI: optional.Of(bob), AccessToken: optional.Of(mcpttinfo.NewToken(token)),
	}}, requesterFacts(remote(cat)))
	assert.Equal(t, &mcpttinfo.Info{Service: mcx.MCData, CallingUser: optional.Of(ann), RequestURI: optional.Of(cat)}, v.Messages[0].Info)
	assert.Empty(t, v.Store)
}

func TestSeedDecidesTheTriggerIDs(t *testing.T) {
	ids := func(facts positioning.ClientFacts) []string {
		facts.Client = consenting(bob).Binding
		return triggerIDs(policy.ConfigureClient(configuration(), facts).Configuration)
	}
	assert.Equal(t, ids(positioning.ClientFacts{Seed: "a"}), ids(positioning.ClientFacts{Seed: "a", Now: now}))
	assert.NotEqual(t, ids(positioning.ClientFacts{Seed: "a"}), ids(positioning.ClientFacts{Seed: "b"}))
	assert.NotEqual(t, ids(positioning.ClientFacts{Now: now}), ids(positioning.ClientFacts{Now: now.Add(1)}))
	assert.Equal(t, "500", outcome(policy.ConfigureClient(configuration(), positioning.ClientFacts{Client: consenting(bob).Binding}).Verdict))
}

func TestConfigureClient(t *testing.T) {
	facts := positioning.ClientFacts{Now: now, Client: procedure.Binding{ID: bob, PublicID: bobRadio}, Seed: "s"}
	assert.Equal(t, "404/141", outcome(policy.ConfigureClient(configuration(), positioning.ClientFacts{}).Verdict))
	assert.Equal(t, "501", outcome(policy.ConfigureClient(nil, facts).Verdict))
	assert.Equal(t, "400", outcome(policy.ConfigureClient(&location.Configuration{Triggers: []location.Trigger{{Kind: location.Periodic}}}, facts).Verdict))
	sealed := must(location.Parse(must((&location.Document{Configuration: configuration()}).Marshal(annHop))))
	assert.Equal(t, "403/140", outcome(policy.ConfigureClient(sealed.Configuration, facts).Verdict))

	v := policy.ConfigureClient(configuration(), facts)
	msg := overWire(t)(v.Messages[0].Encode(nil))
	parts := must(msg.Parts())
	assert.Equal(t, bobRadio, msg.RequestURI, "step 1")
	assert.Equal(t, acceptData, "Accept-Contact: "+msg.Header.Get("Accept-Contact")+"\n", "step 2")
	assert.Equal(t, optional.Of(bob), must(mcpttinfo.Find(parts, mcx.MCData)).RequestURI, "step 3")
	assert.Equal(t, triggerIDs(v.Configuration), triggerIDs(must(positioning.ReadConfiguration(msg, nil))), "step 4 and 5")
	assert.Equal(t, []identity.URI{psi}, msg.AssertedIdentities(), "step 6")
	assert.Equal(t, "urn:urn-7:3gpp-service.ims.icsi.mcdata", msg.Header.Get("P-Asserted-Service"), "step 7")
	assert.Equal(t, []identity.URI{bob}, v.Store, "step 9")
	testenv.Valid(t, testenv.MCDataInfo, parts[0].Body)
	testenv.Valid(t, testenv.MCDataLocation, parts[1].Body)
}

func TestClientAppliesAConfiguration(t *testing.T) {
	stored := configuration().WithTriggerIDs("s")
	apply := func(scope string) positioning.ConfigurationResult {
		_, body, _ := strings.Cut(string(configurationPart(`<Configuration ConfigScope="`+scope+`"><TriggeringCriteria>`+
			`<TravelledDistance TriggerId="far">9</TravelledDistance></TriggeringCriteria></Configuration>`)), "\r\n\r\n")
		alone := request(t, sipmsg.MESSAGE, acceptData+"Content-Type: "+string(sipmsg.TypeMCDataLocation)+"\n")
		alone.Body = []byte(body)
		return policy.ApplyConfiguration(must(positioning.ReadConfiguration(alone, nil)), stored)
	}
	assert.Equal(t, []string{"far"}, triggerIDs(apply("Full").Configuration))
	updated := apply("Update").Configuration
	assert.Equal(t, triggerIDs(stored), triggerIDs(updated))
	assert.EqualValues(t, 9, updated.Triggers[2].Distance)

	refused := apply("Half")
	assert.Equal(t, "400", outcome(refused.Verdict))
	assert.Contains(t, refused.String(), "ConfigScope")
	assert.Equal(t, configuration().WithTriggerIDs("s"), refused.Configuration, "the stored one is as it was")
	assert.Same(t, stored, policy.ApplyConfiguration(nil, stored).Configuration)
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
		_, err := positioning.ReadLocationRequest(c.msg, nil)
		assert.ErrorIs(t, err, c.want, name)
		_, err = positioning.ReadConfiguration(c.msg, nil)
		assert.ErrorIs(t, err, c.want, name)
	}
	_, err := positioning.ReadConfiguration(request(t, sipmsg.MESSAGE, "Accept-Contact: *;+g.3gpp.mcptt\n", good), nil)
	assert.ErrorIs(t, err, procedure.ErrOtherProcedure)
	_, err = (&positioning.LocationRequest{Configuration: configuration()}).Encode(psi, nil)
	assert.ErrorContains(t, err, "a target")

	withBlank := must(positioning.ReadLocationRequest(request(t, sipmsg.MESSAGE, "", good, listPart("", bob)), nil))
	assert.Equal(t, []identity.URI{bob}, recipients(policy.Location(withBlank, requesterFacts(consenting(bob)))))
	v := policy.Location(must(positioning.ReadLocationRequest(request(t, sipmsg.MESSAGE, "", good, listPart(), sdpPart("v=0")), nil)), requesterFacts())
	assert.Equal(t, "403/244", outcome(v.Verdict))
}

func TestLocationRequestThatWeHaveNoKeyFor(t *testing.T) {
	built := &positioning.LocationRequest{Targets: []identity.URI{bob}, Configuration: configuration(), Info: new(mcpttinfo.Info)}
	locked := must(positioning.ReadLocationRequest(must(built.Encode(psi, wiretest.Unsigned(1, ann))), nil))
	assert.Equal(t, warning.DataUnableToDecrypt, policy.Location(locked, requesterFacts()).Warning)
	assert.Equal(t, warning.DataUserUnknown, policy.Location(locked, positioning.LocationFacts{}).Warning)
}
