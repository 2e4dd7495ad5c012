package memhost_test

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

func TestOverloadLetsEmergenciesThrough(t *testing.T) {
	w := onDuty(t, layout{})
	ann := w.ann
	w.hosts[0].SetOverloaded(true)
	assert.Equal(t, "5", ann.refused(ann.PrivateCall(w.bob.ID), sipmsg.StatusServerInternalError, 0).Header.Get("Retry-After"))
	ann.hangUp(ann.ok(ann.PrivateCall(w.bob.ID).Emergency()))
	ann.ok(ann.PrearrangedCall(fire).Emergency())
	w.cat.take("INVITE")
	w.hosts[0].SetOverloaded(false)
	w.dan.logIn(mcx.MCPTT)
	ann.ok(ann.FirstToAnswerCall(w.dan.ID, w.cat.ID))
}

func TestARepeatedCallKeepsItsAnswerWhateverTheLoad(t *testing.T) {
	w := onDuty(t, layout{})
	ann := w.ann
	w.hosts[0].SetOverloaded(true)
	call := ann.PrivateCall(w.bob.ID)
	refusal := ann.refused(call, sipmsg.StatusServerInternalError, 0)
	w.hosts[0].SetOverloaded(false)
	ann.send(call)
	assert.Equal(t, 2, ann.times(refusal))
	w.bob.hasNo("INVITE")
	w.requireNoCalls()

	w, call, _ = ringing(t, layout{})
	w.hosts[0].SetOverloaded(true)
	w.ann.send(call)
	assert.NotContains(t, w.ann.kinds(), "500 INVITE")
	w.bob.hasNo("CANCEL")
}

func TestShutdownEndsEverything(t *testing.T) {
	w, call, _ := ringing(t, layout{})
	w.cat.watch(registration.OfAffiliations, w.cat.ID)
	w.cat.ok(w.cat.ChatCall(lobby))
	w.hosts[0].Shutdown(w.now)
	w.settle()
	w.cat.take("BYE")
	w.bob.take("CANCEL")
	assert.GreaterOrEqual(t, w.ann.final(call).Status, sipmsg.StatusBadRequest)
	w.ann.refused(w.ann.PrivateCall(w.bob.ID), sipmsg.StatusServiceUnavailable, 0)
	w.wait(2 * time.Minute)
	assert.Empty(t, w.held("calls", "controlled calls", "dialogs", "transactions", "subscriptions"))
}

func TestOnlyTheCoresRegisterLogsAnotherOff(t *testing.T) {
	w := onDuty(t, layout{})
	core := w.addRadio("core")
	logOff := func() mcxtest.Draft {
		return core.Request(sipmsg.REGISTER).With("To", "<"+string(w.bob.PublicID)+">").With("Expires", "0")
	}
	core.ok(logOff())
	w.ann.hangUp(w.ann.ok(w.ann.PrivateCall(w.bob.ID)))
	core.server = peersAt
	core.ok(logOff())
	w.bob.refused(w.bob.PrivateCall(w.ann.ID), sipmsg.StatusNotFound, warning.UserUnknown)
}

func TestALogInEndsWithItsTime(t *testing.T) {
	w := onDuty(t, layout{}, func(_ object, users map[string]object) {
		users["dan"]["public_id"], users["dan"]["expires"] = "sip:dan@dan.test", "2030-01-01T08:01:00Z"
	})
	w.dan.ok(w.dan.PrivateCall(w.bob.ID))
	w.wait(time.Minute)
	w.dan.take("BYE")
	w.wait(bindingLasts)
	assert.Empty(t, w.held("bindings", "affiliations"))
}

func TestTheLimitsOfAProfileCount(t *testing.T) {
	for code, limit := range map[warning.Code]string{
		warning.TooManyGroupCalls:   `<Common><MCPTT-group-call><MaxSimultaneousCallsN6>1</MaxSimultaneousCallsN6></MCPTT-group-call></Common><OnNetwork>`,
		warning.TooManyAffiliations: `<OnNetwork><MaxAffiliationsN2>1</MaxAffiliationsN2>`,
	} {
		limited := filepath.Join(t.TempDir(), "limited.xml")
		require.NoError(t, os.WriteFile(limited, []byte(strings.Replace(profileOf("ann"), "<OnNetwork>", limit, 1)), 0o600))
		w := onDuty(t, layout{}, func(_ object, users map[string]object) { users["ann"]["profile"] = limited })
		ann := w.ann
		call := ann.ok(ann.PrearrangedCall(fire))
		ann.refused(ann.ChatCall(lobby), sipmsg.StatusBusyHere, code)
		ann.hangUp(call)
		ann.ok(ann.request(ann.account(mcx.MCPTT).Affiliate()))
		ann.ok(ann.ChatCall(lobby))
	}
}

func TestACallOnASessionOfTheDirectory(t *testing.T) {
	w := onDuty(t, layout{}, func(_ object, users map[string]object) {
		sdp := filepath.Join(t.TempDir(), "session.sdp")
		require.NoError(t, os.WriteFile(sdp, []byte(mcxtest.Offer), 0o600))
		users["ann"]["session"] = object{"sdp": sdp}
	})
	ann := w.ann
	for _, sequence := range []string{"1 INVITE", "2 INVITE"} {
		ann.ok(ann.PrivateCall(w.bob.ID).Emergency().ByRefer("sip:session@mc.example").With("Target-Dialog", "session-1;local-tag=ours;remote-tag=anns"))
		header := ann.take("INVITE").Header
		assert.Equal(t, []string{"session-1", sequence}, []string{header.Get("Call-ID"), header.Get("CSeq")})
		assert.Contains(t, header.Get("To"), ";tag=anns")
		w.bob.hangUp(w.bob.take("INVITE"))
	}
	w.wait(time.Hour)
	ann.hasNo("UPDATE")
	w.requireNoCalls()
}

func TestAReferThatKeepsItsSubscriptionHearsOfTheCall(t *testing.T) {
	w := onDuty(t, layout{})
	ann := w.ann
	session, uri := ann.openSession()
	w.bob.answers[sipmsg.INVITE] = sipmsg.StatusBusyHere
	refer, err := ann.PrivateCall(w.bob.ID).With("Answer-Mode", "Manual").ByRefer(uri).Within(session).Encode()
	require.NoError(t, err)
	refer.Header.Delete("Refer-Sub")
	w.queue = append(w.queue, packet{from: ann.address, to: clientsAt, wire: []byte(mcxtest.Text(t, refer))})
	w.settle()
	require.Equal(t, []string{"200 REFER", "NOTIFY", "NOTIFY"}, ann.kinds())
	assert.Equal(t, "SIP/2.0 100 Trying\r\n", string(ann.inbox[1].Body))
	assert.Equal(t, "SIP/2.0 486 Busy Here\r\n", string(ann.inbox[2].Body))
	assert.Contains(t, ann.inbox[2].Header.Get("Subscription-State"), "terminated")
	ann.hangUp(session)
}

// withNeighbour adds a second participating function, which serves Eve.
func withNeighbour(t *testing.T) *world {
	t.Helper()
	l := layout{}
	w := onDuty(t, l, func(_ object, users map[string]object) { users["eve"]["served_by"] = l.uri("pf", "peers2.test") })
	w.addHost(l.directory(t, func(root object, users map[string]object) {
		root["psi"], users["ann"]["served_by"] = l.uri("pf", "peers2.test"), l.uri("pf", peersAt)
		users["eve"]["shares_location_with"], users["eve"]["configurable_by"] = []identity.URI{w.ann.ID}, []identity.URI{w.ann.ID}
	}), map[memhost.Role]string{memhost.Client: "clients2.test", memhost.Server: "peers2.test"})
	w.eve.server, w.eve.Server = "clients2.test", l.uri("pf", "peers2.test")
	w.eve.logIn(mcx.MCPTT)
	return w
}

func TestADispatcherAffiliatesAUserOfAnotherServer(t *testing.T) {
	w := withNeighbour(t)
	ann, eves := w.ann, w.eve.account(mcx.MCPTT)
	subscription := ann.watch(registration.OfAffiliations, w.eve.ID)
	assert.Empty(t, ann.status().Entries)
	ann.ok(ann.request(eves.Affiliate(fire)))
	assert.True(t, ann.status().Has(fire))
	ann.ok(ann.PrearrangedCall(fire))
	w.eve.take("INVITE")

	before := w.held()["dialogs"]
	ann.ok(ann.request(ann.account(mcx.MCPTT).Watch(registration.OfAffiliations, w.eve.ID, 0)).Within(subscription))
	assert.True(t, ann.status().Last)
	assert.Equal(t, before-3, w.held()["dialogs"], "two at her server, and one at Eve's")
}

func TestADispatcherLocatesAUserOfAnotherServer(t *testing.T) {
	w := withNeighbour(t)
	ann, eve := w.ann, w.eve
	configuration := &location.Document{Configuration: &location.Configuration{Scope: location.Full}}
	ann.ok(ann.ServiceRequest(sipmsg.MESSAGE, mcx.MCPTT).WithTargets(eve.ID).WithLocation(configuration))
	assert.Contains(t, string(eve.take("MESSAGE").Body), "<Configuration")

	ann.ok(ann.locate("7", eve.ID))
	eve.take("MESSAGE")
	eve.ok(eve.ServiceRequest(sipmsg.MESSAGE, mcx.MCPTT).WithLocation(mcxtest.Report(48.1, 11.5)))
	assert.Equal(t, "7", ann.takeReport().ID)
}

func TestTwoUsersWhoForwardToEachOther(t *testing.T) {
	w := onDuty(t, layout{}, func(_ object, users map[string]object) {
		back := filepath.Join(t.TempDir(), "cat.xml")
		require.NoError(t, os.WriteFile(back, []byte(strings.Replace(profileOf("dan"), "sip:cat@", "sip:dan@", 1)), 0o600))
		users["cat"]["profile"] = back
	})
	ann := w.ann
	ann.refused(ann.PrivateCall(w.dan.ID), sipmsg.StatusTemporarilyUnavailable, warning.CallForwarded)
	next := ann.takeRelayed().Call(mcxtest.Offer, nil)
	ann.refused(ann.wrap(next.Encode(ann.Server, nil)), sipmsg.StatusForbidden, warning.TooManyForwardings)
	ann.hasNo("MESSAGE")
}

func TestAHostWithNothingKnowsNobody(t *testing.T) {
	now, call := time.Unix(1e9, 0), memhost.Envelope{Role: memhost.Client, Message: mcxtest.NewRadio("ann").PrivateCall(chief).Build(t)}
	var sent []memhost.Envelope
	host := memhost.New(memhost.Config{Send: func(e memhost.Envelope) { sent = append(sent, e) }})
	host.Receive(now, memhost.Envelope{Role: memhost.Client})
	host.Receive(now, memhost.Envelope{Role: "gateway-exit", Message: call.Message})
	host.Undelivered(now, memhost.Envelope{})
	_, due := host.Next()
	assert.False(t, due)
	host.Receive(now, call)
	require.Len(t, sent, 1)
	mcxtest.Replied(t, sent[0].Message, sipmsg.StatusNotFound, warning.UserUnknown)
}

func TestARingingCallIsForwardedByHand(t *testing.T) {
	w, _, _ := ringing(t, layout{})
	w.cat.refused(w.cat.relayed(mcpttinfo.Forward, w.ann.ID, w.dan.ID), sipmsg.StatusForbidden, warning.ForwardingNotAllowed)
	w.bob.ok(w.bob.relayed(mcpttinfo.Forward, w.ann.ID, w.cat.ID))
	goOnToCat(w, warning.ForwardingNotAllowed)
}

func TestAGroupCallOnASessionBecomesAnEmergency(t *testing.T) {
	w := onDuty(t, layout{})
	ann := w.ann
	session, uri := ann.openSession()
	ann.ok(ann.PrearrangedCall(fire).ByRefer(uri))
	w.bob.take("INVITE")
	ann.ok(ann.inCall(session, decide.Distress{Emergency: decide.Raised}))
	assert.Equal(t, decide.Raised, w.bob.notice("INVITE").Emergency)
}

func TestAHostStartsWithTheDirectorysState(t *testing.T) {
	l := layout{}
	w := newWorld(t, l, l.directory(t, func(root object, users map[string]object) {
		clients := map[identity.URI][]string{}
		for _, name := range []string{"ann", "bob"} {
			r := l.radio(name)
			maps.Copy(users[name], object{"public_id": r.PublicID, "client_id": r.ClientID, "answer_mode": "automatic", "affiliations": []identity.URI{fire}})
			clients[r.ID] = []string{string(r.ClientID)}
		}
		users["bob"]["active_aliases"] = []identity.URI{chief}
		maps.Copy(root["aliases"].([]object)[0], object{"holders": []identity.URI{mcxtest.ID("bob")}, "keeps_in": []identity.URI{fire}})
		maps.Copy(root["groups"].([]object)[0], object{"affiliated": clients, "emergency": []identity.URI{mcxtest.ID("cat")}})
	}))
	ann, bob := w.ann, w.bob
	ann.hangUp(ann.ok(ann.FirstToAnswerCall(chief).WithInfo(func(i *mcpttinfo.Info) { i.CallToAlias = optional.Of(true) })))
	bob.take("INVITE")
	ann.ok(ann.PrearrangedCall(fire))
	assert.Equal(t, decide.Raised, bob.notice("INVITE").Emergency)
	w.wait(10 * time.Minute)
	assert.Equal(t, decide.Cancelled, bob.notice("INVITE").Emergency)
}

func TestAWithdrawalReachesItsOwnerAfterAnOutage(t *testing.T) {
	for _, comesBack := range []bool{false, true} {
		w := onDuty(t, layout{})
		bob := w.bob
		w.tamper = func(p *packet) bool { return p.to != controllingAt }
		bob.ok(bob.request(bob.account(mcx.MCPTT).Affiliate()))
		w.wait(10 * time.Minute)
		w.tamper = nil
		if comesBack { // which no late repeat may undo
			bob.ok(bob.request(bob.account(mcx.MCPTT).Affiliate(fire)))
		}
		w.wait(time.Hour)
		w.ann.ok(w.ann.PrearrangedCall(fire))
		assert.Equal(t, comesBack, slices.Contains(bob.kinds(), "INVITE"))
	}
}

func TestARequestThatNeedsADialogAtTheControllingFunction(t *testing.T) {
	w := onDuty(t, layout{})
	w.ann.server = controllingAt
	w.ann.refused(w.ann.Request(sipmsg.BYE), sipmsg.StatusCallDoesNotExist, 0)
}
