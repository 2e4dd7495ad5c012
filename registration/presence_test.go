package registration_test

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

func (s *server) limitGroups(n2 uint) {
	s.profiles.MCPTT[0].MaxAffiliations, s.profiles.MCData[0].MaxAffiliations = optional.Of(n2), optional.Of(n2)
}

func TestAffiliationFromStartToEnd(t *testing.T) {
	for _, service := range services {
		t.Run(service.String(), func(t *testing.T) {
			s := newServer(t, service)
			d := s.loggedIn(ann, "a1")
			assert.Empty(t, s.heard(d, s.presence(d, d.Watch(registration.OfAffiliations, ann, time.Hour)).Send).Entries)

			asked := d.Affiliate(fire)
			out := accepted(t, s.presence(d, asked))
			assert.Equal(t, []registration.StatusEntry{{ID: fire, Client: d.Client, Status: pidf.Affiliating}}, s.heard(d, out.Send).Entries)
			assert.Equal(t, document(asked).PID, document(only(t, out, sipmsg.NOTIFY)).PID)
			assert.True(t, s.user(ann).Affiliations(s.now).Contains(fire))
			publish := only(t, out, sipmsg.PUBLISH)
			assert.Equal(t, mcxtest.Controlling, publish.URI)
			assert.Equal(t, "urn:urn-7:3gpp-service.ims.icsi."+strings.ToLower(s.service.String()), publish.Header.Get("P-Asserted-Service"))
			assert.Contains(t, mcxtest.Text(t, wire(t, publish, mcxtest.Participating, nil)), "urn:3gpp:ns:"+strings.ToLower(s.service.String())+"PresInfo:1.0")

			assert.True(t, s.heard(d, s.settle(out)).Has(fire))
			assert.Equal(t, []pidf.ClientID{d.Client}, s.member(fire).Affiliated(s.now))
			again := s.presence(d, d.Affiliate(fire))
			only(t, again, sipmsg.PUBLISH)
			assert.Equal(t, state{fire: pidf.Affiliated}, s.groups(d))
			s.settle(again)

			out = s.presence(d, d.Affiliate())
			assert.Equal(t, state{fire: pidf.Deaffiliating}, s.groups(d))
			assert.Equal(t, "0", only(t, out, sipmsg.PUBLISH).Header.Get("Expires"))
			assert.Empty(t, s.heard(d, s.settle(out)).Entries)
			assert.Empty(t, s.hidden().Owners)
			assert.True(t, s.cf.isEmpty())
		})
	}
}

func TestOneClientLeavesAndTheOtherStays(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	first, second := s.loggedIn(ann, "a1"), s.loggedIn(ann, "a2")
	s.settle(s.presence(first, first.Affiliate(fire)))
	s.settle(s.presence(second, second.Affiliate(fire)))
	s.settle(s.presence(second, second.Affiliate()))
	assert.Equal(t, []pidf.ClientID{first.Client}, s.member(fire).Clients)
	for group, want := range map[identity.URI]pidf.ClientID{fire: first.Client, police: second.Client, "": second.Client} {
		c := s.user(ann).ClientsFor(s.now, group)[0]
		assert.Equal(t, want, c.ID, group)
	}
}

func TestN2CountsDistinctGroupsAtAllClients(t *testing.T) {
	for _, service := range services {
		t.Run(service.String(), func(t *testing.T) {
			s := newServer(t, service)
			s.limitGroups(2)
			first, second := s.loggedIn(ann, "a1"), s.loggedIn(ann, "a2")
			s.settle(s.presence(first, first.Affiliate(fire)))
			s.settle(accepted(t, s.presence(second, second.Affiliate(police, medic, fire))))
			assert.Equal(t, state{police: pidf.Affiliated, fire: pidf.Affiliated}, s.groups(second))
			s.settle(s.presence(second, second.Affiliate(medic)))
			assert.Equal(t, state{medic: pidf.Affiliated}, s.groups(second), "removals come first")
		})
	}
}

func TestPublishRefusals(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	d, absent, data := s.loggedIn(ann, "a1"), s.device(ann, "a2"), s.device(ann, "a1")
	data.Service = mcx.MCData
	twoTuples, noInfo, noList := d.Affiliate(fire), d.Affiliate(fire), d.Affiliate(fire)
	document(twoTuples).Tuples = append(document(twoTuples).Tuples, pidf.Tuple{ID: "urn:radio:a2"})
	noInfo.Info, noList.Documents = nil, nil

	refused(t, s.presence(absent, absent.Affiliate(fire)), sipmsg.StatusNotFound, warning.UserUnknown)
	refused(t, s.presence(d, data.Affiliate(fire)), sipmsg.StatusNotFound, warning.DataUserUnknown)
	refused(t, s.presence(d, absent.Affiliate(fire)), sipmsg.StatusForbidden, 0)
	refused(t, s.presence(d, d.TakeAliases(fire)), sipmsg.StatusForbidden, warning.Lookup(mcx.MCPTT, 201))
	for _, r := range []*procedure.Request{twoTuples, noInfo, noList} {
		refused(t, s.presence(d, r), sipmsg.StatusBadRequest, 0)
	}
	refused(t, s.presence(d, with(d.Affiliate(fire), "SIP-If-Match", "old")), sipmsg.StatusConditionalRequestFailed, 0)
	refused(t, s.presence(d, bodiless(with(d.Affiliate(fire), "SIP-If-Match", s.settings(d, d.logIn()).Verdict.Header.Get("SIP-ETag")))), sipmsg.StatusConditionalRequestFailed, 0)
	brief := s.presence(d, with(d.Affiliate(fire), "Expires", "3600"))
	refused(t, brief, sipmsg.StatusIntervalTooBrief, 0)
	assert.Equal(t, "4294967295", brief.Verdict.Header.Get("Min-Expires"))

	otherEntity := d.Affiliate(fire)
	document(otherEntity).Entity = bob
	accepted(t, s.presence(d, otherEntity))
	accepted(t, s.presence(d, d.Affiliate("sip:unowned@mc.example", "no-uri")))
	assert.Empty(t, s.groups(d))
}

func TestATagAloneRefreshesOrEndsAList(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	d := s.loggedIn(ann, "a1")
	out := s.presence(d, d.TakeAliases(chief))
	s.settle(out)
	s.wait(time.Minute)
	out = accepted(t, s.presence(d, bodiless(with(d.Affiliate(fire), "SIP-If-Match", out.Verdict.Header.Get("SIP-ETag")))))
	assert.Contains(t, toJSON(t, s.user(ann)), `"activated","expires":`+toJSON(t, s.now.Add(registration.Forever)))
	accepted(t, s.presence(d, bodiless(with(d.Affiliate(), "SIP-If-Match", out.Verdict.Header.Get("SIP-ETag")))))
	assert.Equal(t, state{chief: pidf.Deactivating}, statuses(s.user(ann).Aliases))
}

func TestActingForAnotherUserNeedsTheRight(t *testing.T) {
	for _, service := range services {
		t.Run(service.String(), func(t *testing.T) {
			s := newServer(t, service)
			target, dispatcher := s.loggedIn(ann, "a1"), s.loggedIn(eve, "e1")
			for _, c := range []struct {
				request *procedure.Request
				right   profile.Right
			}{
				{target.Affiliate(fire), "allow-request-to-affiliate-other-users"},
				{dispatcher.Watch(registration.OfAffiliations, ann, time.Hour), "allow-request-to-affiliate-other-users"},
				{dispatcher.Watch(registration.OfAliases, ann, time.Hour), "allow-query-functional-alias-other-user"},
			} {
				s.grant()
				refused(t, s.presence(dispatcher, c.request), sipmsg.StatusForbidden, 0)
				s.grant(c.right)
				accepted(t, s.presence(dispatcher, c.request))
			}
			s.grant(profile.AffiliateOtherUsers, profile.QueryAliasOfOtherUser)
			refused(t, s.presence(dispatcher, target.TakeAliases(chief)), sipmsg.StatusForbidden, 0)

			theirs := inDialog(target.Watch(registration.OfAliases, ann, 0))
			theirs.Dialog = procedure.DialogID(dispatcher.Client)
			refused(t, s.presence(target, theirs), sipmsg.StatusForbidden, 0)
			s.grant()
			refused(t, s.presence(dispatcher, inDialog(dispatcher.Watch(registration.OfAliases, ann, time.Hour))), sipmsg.StatusForbidden, 0)
			accepted(t, s.presence(dispatcher, inDialog(dispatcher.Watch(registration.OfAliases, ann, 0))))
			assert.Empty(t, s.hidden().Subscriptions)
		})
	}
}

func TestASubscriptionsLife(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	d, other := s.loggedIn(ann, "a1"), s.loggedIn(ann, "a2")
	s.settle(s.presence(d, d.Affiliate(fire)))
	s.settle(s.presence(other, other.Affiliate(police)))
	watch := func() *procedure.Request { return d.Watch(registration.OfAffiliations, ann, time.Minute) }
	refused(t, s.presence(d, inDialog(watch())), sipmsg.StatusCallDoesNotExist, 0)
	refused(t, s.presence(d, watch(), func(f *registration.PresenceFacts) { f.Dialog = "" }), sipmsg.StatusServerInternalError, 0)

	narrowed := watch()
	filter, err := (&pidf.Filter{Tuples: []string{string(other.Client)}}).Marshal(nil)
	require.NoError(t, err)
	narrowed.Other = []sipmsg.Part{{Type: sipmsg.TypeSimpleFilter, Body: filter}}
	for _, r := range []*procedure.Request{narrowed, inDialog(bodiless(watch()))} {
		out := accepted(t, s.presence(d, r))
		assert.Equal(t, "active;expires=60", only(t, out, sipmsg.NOTIFY).Header.Get("Subscription-State"))
		assert.Equal(t, []registration.StatusEntry{{ID: police, Client: other.Client, Status: pidf.Affiliated}}, s.heard(d, out.Send).Entries)
	}

	s.now = s.pf.due()
	assert.Equal(t, start.Add(time.Minute), s.now)
	refused(t, s.presence(d, inDialog(watch())), sipmsg.StatusCallDoesNotExist, 0)
	out := s.wait(0)
	assert.Equal(t, "terminated;reason=timeout", only(t, out, sipmsg.NOTIFY).Header.Get("Subscription-State"))
	assert.True(t, s.heard(d, out.Send).Last)

	accepted(t, s.presence(d, watch()))
	s.lose(s.pf, procedure.DialogID(d.Client))
	assert.Empty(t, s.hidden().Subscriptions)
}

func servedElsewhere(f *registration.PresenceFacts) {
	f.User.ServedBy = elsewhere
}

func watches(f *function) (count int) {
	for key := range f.Stored.All() {
		if strings.HasPrefix(string(key.Kind), "registration.watch") {
			count++
		}
	}
	return count
}

func TestASubscriptionToAnotherUserLeavesNothingBehind(t *testing.T) {
	for name, c := range map[string]struct {
		end  func(*server, device) procedure.Outcome
		last string
	}{
		"log-off": {func(s *server, d device) procedure.Outcome { return s.settings(d, d.LogOff()) }, "terminated;reason=noresource"},
		"expiry":  {func(s *server, _ device) procedure.Outcome { return s.wait(time.Minute) }, "terminated;reason=timeout"},
		"loss":    {func(s *server, d device) procedure.Outcome { return s.lose(s.pf, procedure.DialogID(d.Client)) }, ""},
	} {
		for _, service := range services {
			s := newServer(t, service)
			s.grant(profile.AffiliateOtherUsers)
			dispatcher := s.loggedIn(eve, "e1")
			accepted(t, s.presence(dispatcher, dispatcher.Watch(registration.OfAffiliations, ann, time.Minute)))
			require.Positive(t, watches(s.pf), name)
			if out := c.end(s, dispatcher); c.last != "" {
				assert.Equal(t, c.last, only(t, out, sipmsg.NOTIFY).Header.Get("Subscription-State"), name)
			}
			assert.Zero(t, watches(s.pf), name)
			assert.Empty(t, s.hidden().Subscriptions, name)
		}
	}
}

func TestASubscriberThatHasLoggedOffMeanwhileIsDropped(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	s.grant(profile.AffiliateOtherUsers)
	dispatcher := s.loggedIn(eve, "e1")
	request := readPresence(t, dispatcher.Watch(registration.OfAffiliations, ann, time.Hour), dispatcher.public, nil)
	out := s.decide(s.pf, "d", false, func(f procedure.HostFacts) procedure.Outcome {
		return s.policy.Presence(request, s.presenceFacts(request, f, eve, nil))
	})
	s.settings(dispatcher, dispatcher.LogOff())
	assert.True(t, s.heard(dispatcher, s.event(out.Events[0]).Send).Last)
	assert.True(t, s.pf.isEmpty())
}

func TestAForwardedSubscriptionEndsAtBothSides(t *testing.T) {
	const near = "urn:radio:e1"
	for name, c := range map[string]struct {
		status sipmsg.Status
		end    func(*server, device, procedure.DialogID) procedure.Outcome
		last   string
	}{
		"log-off":            {200, func(s *server, d device, _ procedure.DialogID) procedure.Outcome { return s.settings(d, d.LogOff()) }, "terminated;reason=noresource"},
		"log-off too early":  {100, func(s *server, d device, _ procedure.DialogID) procedure.Outcome { return s.settings(d, d.LogOff()) }, ""},
		"the server is gone": {200, func(s *server, _ device, far procedure.DialogID) procedure.Outcome { return s.lose(s.pf, far) }, "terminated;reason=deactivated"},
		"the client is gone": {200, func(s *server, _ device, _ procedure.DialogID) procedure.Outcome { return s.lose(s.pf, near) }, ""},
		"refusal":            {status: 403},
	} {
		s := newServer(t, mcx.MCPTT)
		s.grant(profile.AffiliateOtherUsers)
		dispatcher := s.loggedIn(eve, "e1")
		onward := only(t, s.presence(dispatcher, dispatcher.Watch(registration.OfAffiliations, ann, time.Hour), servedElsewhere), sipmsg.SUBSCRIBE)
		if s.answered(onward, c.status); c.end != nil {
			out := c.end(s, dispatcher, onward.Dialog)
			assert.Contains(t, out.End, onward.Dialog, name)
			if c.last == "" {
				assert.Contains(t, out.End, procedure.DialogID(near), name)
			} else {
				assert.Equal(t, c.last, only(t, out, sipmsg.NOTIFY).Header.Get("Subscription-State"), name)
			}
		}
		assert.Zero(t, watches(s.pf), name)
	}
}

func TestAnotherServersUser(t *testing.T) {
	near, far := newServer(t, mcx.MCPTT), newServer(t, mcx.MCPTT)
	near.grant(profile.AffiliateOtherUsers)
	dispatcher, target := near.loggedIn(eve, "e1"), far.loggedIn(ann, "a1")
	far.settle(far.presence(target, target.Affiliate(fire)))
	atFar := func(r *procedure.Request, profiles registration.Profiles) procedure.Outcome {
		return far.peer(r, func(f *registration.PresenceFacts) { f.Sender.Profiles = profiles })
	}

	watch := dispatcher.Watch(registration.OfAffiliations, ann, time.Hour)
	watch.Info.CallingUser = optional.Of(ann)
	refused(t, near.presence(dispatcher, watch, func(f *registration.PresenceFacts) { f.User = registration.UserFacts{} }), sipmsg.StatusNotFound, 0)
	out := near.presence(dispatcher, watch, servedElsewhere)
	onward := only(t, out, sipmsg.SUBSCRIBE)
	assert.Zero(t, out.Verdict.Status)
	assert.Equal(t, elsewhere, onward.URI)
	assert.Equal(t, optional.Of(eve), onward.Info.CallingUser, "the client's own word is replaced")

	refused(t, atFar(onward, far.profiles), sipmsg.StatusForbidden, 0)
	granted := accepted(t, atFar(with(onward, "P-Asserted-Identity", "<tel:+15550100>, <"+string(mcxtest.Participating)+">"), near.profiles))
	back := onward.PassBack.Reply(near.policy.Policy, &procedure.Response{Status: sipmsg.StatusOK, Header: granted.Verdict.Header}, procedure.Recipient{ID: eve, Client: true})
	assert.Equal(t, "3600", back.Response.Header.Get("Expires"))

	notify := only(t, granted, sipmsg.NOTIFY)
	assert.Equal(t, mcxtest.Participating, notify.URI, "a tel URI names no server")
	relayed := near.peer(notify)
	assert.True(t, near.heard(dispatcher, relayed.Send).Has(fire))
	assert.EqualValues(t, dispatcher.Client, relayed.Send[0].Dialog)

	accepted(t, atFar(inDialog(bodiless(onward)), registration.Profiles{}))
	assert.Equal(t, eve, far.hidden().Subscriptions[0].User)

	last := only(t, near.presence(dispatcher, inDialog(dispatcher.Watch(registration.OfAffiliations, ann, 0))), sipmsg.SUBSCRIBE)
	assert.Equal(t, onward.Dialog, last.Dialog)
	assert.True(t, near.heard(dispatcher, near.peer(only(t, atFar(last, near.profiles), sipmsg.NOTIFY)).Send).Last)
	assert.Zero(t, watches(near.pf))
	refused(t, near.peer(notify), sipmsg.StatusCallDoesNotExist, 0)
}

func TestAffiliationByACall(t *testing.T) {
	for name, want := range map[procedure.EventName]state{engine.CallMade: {fire: pidf.Affiliating}, engine.CallAccepted: {fire: pidf.Affiliated}, engine.CallRefused: {}} {
		s := newServer(t, mcx.MCPTT)
		d := s.loggedIn(ann, "a1")
		assert.Empty(t, s.call(s.device(ann, "unknown"), engine.CallMade).Changes)
		assert.Empty(t, s.call(d, engine.CallMade).Send)
		s.call(d, name)
		assert.Equal(t, want, s.groups(d), name)
	}
}

// manyGroups returns a list of so many groups, each of which has an owner.
func manyGroups(s *server, d device, count int) *procedure.Request {
	groups := make([]identity.URI, count)
	for i := range groups {
		groups[i] = mcxtest.ID(fmt.Sprintf("%s-%04d", d.Client[10:], i))
		s.owners[groups[i].Key()] = mcxtest.Controlling
	}
	return d.Affiliate(groups...)
}

// listing returns the decision on such a list, and stores nothing.
func listing(s *server, count int) func() procedure.Outcome {
	d := s.loggedIn(ann, "a1")
	msg := wire(s, manyGroups(s, d, count), d.public, nil)
	facts := registration.PresenceFacts{Facts: s.facts(procedure.HostFacts{Now: s.now, Seed: "seed", Stored: s.pf.Stored}, ann), Sender: registration.UserFacts{ID: ann}}
	return func() procedure.Outcome {
		request, err := registration.ReadPresence(msg, nil)
		require.NoError(s, err)
		return s.policy.Presence(request, facts)
	}
}

func TestConfirmingGroupsCostsNoMoreThanTheirNumber(t *testing.T) {
	cost := func(count int) (confirmed, refreshed [2]int) {
		s := newServer(t, mcx.MCPTT)
		d := s.loggedIn(ann, "a1")
		for _, publish := range s.presence(d, manyGroups(s, d, count)).Send {
			s.now = s.now.Add(20 * time.Second / time.Duration(count)) // so that no two refreshes are due together
			s.settle(procedure.Outcome{Send: []*procedure.Request{publish}})
		}
		confirmed = [2]int{s.pf.Read + s.cf.Read, s.pf.Written + s.cf.Written}
		require.Len(t, s.pass(6*time.Minute), 2*count)
		require.NotContains(t, slices.Collect(maps.Values(s.groups(d))), pidf.Affiliating)
		return confirmed, [2]int{s.pf.Read + s.cf.Read - confirmed[0], s.pf.Written + s.cf.Written - confirmed[1]}
	}
	few, fewLater := cost(20)
	many, manyLater := cost(200)
	t.Log(few, many, fewLater, manyLater)
	for i := range few {
		assert.Less(t, many[i], 11*few[i])
		assert.Less(t, manyLater[i], 11*fewLater[i])
	}
}

func TestALongListCostsNoMoreThanItsSize(t *testing.T) {
	allocations := func(count int) float64 {
		s := newServer(t, mcx.MCPTT)
		decision := listing(s, count)
		return testing.AllocsPerRun(1, func() { require.Len(t, decision().Send, count) })
	}
	assert.Less(t, allocations(3000), 11*allocations(300))
}

func TestTheLongestListsStillFitANotify(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	for _, name := range []string{"a1", "a2"} {
		d := s.loggedIn(ann, name)
		accepted(t, s.presence(d, manyGroups(s, d, pidf.MaxItems)))
	}
	d := s.device(ann, "a1")
	out := s.presence(d, d.Watch(registration.OfAffiliations, ann, time.Hour))
	d.hop = mcxtest.NewRadio("ann").Protected().Hop
	assert.Greater(t, len(s.heard(d, out.Send).Entries), 3000)
}

func BenchmarkPublish(b *testing.B) {
	for _, count := range []int{3, 300, 3000} {
		b.Run(strconv.Itoa(count), func(b *testing.B) {
			s := newServer(b, mcx.MCPTT)
			decision := listing(s, count)
			b.ReportAllocs()
			for b.Loop() {
				decision()
			}
		})
	}
}
