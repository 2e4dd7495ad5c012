package registration_test

import (
	"encoding/json"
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
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

func TestADisabledUserIsOutOfTheService(t *testing.T) {
	for _, service := range services {
		s := newServer(t, service)
		d, dispatcher := s.loggedIn(ann, "a1"), s.loggedIn(eve, "e1")
		toOwners := slices.Concat(s.presence(d, d.Affiliate(fire)).Send, s.presence(d, d.TakeAliases(chief)).Send)
		s.grant(profile.AffiliateOtherUsers)
		enabled := s.profiles
		s.grant(profile.AffiliateOtherUsers)
		s.profiles.MCPTT[0].Disabled, s.profiles.MCData[0].Disabled = true, true

		refused(t, s.settings(d, d.logIn()), sipmsg.StatusForbidden, s.twin(warning.ServiceAccessFailed))
		refused(t, s.presence(d, d.Affiliate(police)), sipmsg.StatusForbidden, 0)
		assert.Equal(t, sipmsg.StatusForbidden, s.presence(d, d.TakeAliases(chief)).Verdict.Status)
		refused(t, s.presence(dispatcher, d.Affiliate(police), func(f *registration.PresenceFacts) { f.Sender.Profiles = enabled }), sipmsg.StatusForbidden, 0)
		refused(t, s.presence(dispatcher, d.Affiliate(police), func(f *registration.PresenceFacts) { f.User.Profiles = enabled }), sipmsg.StatusForbidden, 0)
		require.Len(t, toOwners, 2)
		for _, publish := range toOwners {
			refused(t, s.own(publish), sipmsg.StatusForbidden, 0)
		}
		assert.Equal(t, sipmsg.StatusForbidden, s.sessionWith(d, 0))
		accepted(t, s.settings(d, d.LogOff()))
	}
}

func (s *server) sessionWith(d device, number int) sipmsg.Status {
	const offer = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n" +
		"m=audio 9 RTP/AVP 99\r\na=rtpmap:99 AMR-WB/16000\r\nm=message 9 TCP/MSRP *\r\n"
	request, err := registration.ReadSession(wire(s, d.OpenSession(mcxtest.Participating, offer), d.public, nil), nil)
	require.NoError(s, err)
	return s.apply("d", false, func(host procedure.HostFacts) procedure.Outcome {
		return s.policy.OpenSession(request, registration.SessionFacts{HostFacts: host, Sender: s.user(d.User), Profiles: s.profiles, URI: mcxtest.ID("session-" + strconv.Itoa(number))})
	}).Verdict.Status
}

func TestOneClientCannotFillTheServer(t *testing.T) {
	for _, service := range services {
		s := newServer(t, service)
		d, dispatcher := s.loggedIn(ann, "a1"), s.loggedIn(eve, "e1")
		for i := range 16 {
			assert.Equal(t, sipmsg.StatusOK, s.sessionWith(d, i))
		}
		assert.Equal(t, sipmsg.StatusBusyHere, s.sessionWith(d, 16))

		s.grant(profile.AffiliateOtherUsers)
		s.restore(s.pf, amended(t, s.user(ann), "subscriptions", "["+strings.Repeat(`{"dialog": "d", "topic": "aliases", "user": "sip:eve@mc.example"},`, 255)+
			`{"dialog": "e", "topic": "aliases", "user": "sip:eve@mc.example"}]`))
		refused(t, s.presence(dispatcher, dispatcher.Watch(registration.OfAffiliations, ann, time.Hour)), sipmsg.StatusBusyHere, 0)

		// The limit is on both services together, and the user's own subscriptions count too.
		count := procedure.Key{Owner: ann.Key(), Kind: "registration.watches", ID: "MCData"}
		s.pf.Stored.Apply(procedure.Change{Key: count, Value: json.RawMessage(`{"version":1,"watches":9999}`)})
		accepted(t, s.presence(d, d.Watch(registration.OfAffiliations, ann, time.Hour)))
		refused(t, s.presence(d, d.Watch(registration.OfAffiliations, eve, time.Hour)), sipmsg.StatusBusyHere, 0)

		d.Client = pidf.ClientID(strings.Repeat("x", 257))
		refused(t, s.settings(d, d.logIn()), sipmsg.StatusRequestEntityTooLarge, 0)
	}
}

func TestALogInNeedsTheKeysOfItsTokensUser(t *testing.T) {
	for _, service := range services {
		s, d := protectedServer(t, service)
		owns := func(f *logInFacts) { f.Hop = d.hop }
		keyless, withAnothers := d, d
		keyless.hop, withAnothers.hop = nil, mcxtest.NewRadio("eve").Protected().Hop
		for _, thief := range []device{keyless, withAnothers} {
			refused(t, s.settings(thief, d.logIn(), owns), sipmsg.StatusForbidden, s.twin(warning.IntegrityCheckFailed))
		}
		accepted(t, s.settings(d, d.logIn(), owns))
	}
}

func TestALogInBindsTheSIPOneOfTwoIdentities(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	d := s.device(ann, "a1")
	accepted(t, s.settings(d, with(d.logIn(), "P-Asserted-Identity", "<tel:+15550100>, <"+string(d.public)+">")))
	assert.Equal(t, d.public, s.user(ann).Clients[0].PublicID)
}

func TestWithinASubscriptionTheSenderIsTheDialogs(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	d := s.loggedIn(ann, "a1")
	accepted(t, s.presence(d, d.Watch(registration.OfAffiliations, ann, time.Hour)))
	end := with(inDialog(d.Watch(registration.OfAffiliations, ann, 0)), "P-Asserted-Identity", "<sip:nobody@ims.example>")
	accepted(t, s.presence(d, end))
	assert.Empty(t, s.hidden().Subscriptions)
}

func TestWhoHasComeBack(t *testing.T) {
	for _, service := range services {
		s := newServer(t, service)
		d := s.device(ann, "a1")
		cameBack := func(out procedure.Outcome) bool {
			came := slices.Contains(told(accepted(t, out), engine.ClientKey(service, ann, d.Client)), engine.CameBack)
			assert.Equal(t, came, len(sentWith(out, sipmsg.PUBLISH)) == 1, "the owner is told again")
			s.settle(out)
			return came
		}
		assert.False(t, cameBack(s.settings(d, d.logIn())))
		s.settle(s.presence(d, d.Affiliate(fire)))
		out := s.settings(d, d.logIn())
		assert.True(t, cameBack(out))
		assert.False(t, cameBack(s.settings(d, with(d.logIn(), "SIP-If-Match", out.Verdict.Header.Get("SIP-ETag")))))
		assert.False(t, cameBack(s.settings(d, d.ChangeSettings(registration.Settings{}, time.Hour))))
		for i, token := range []string{"r1", "r1", "r2"} {
			assert.Equal(t, i != 1, cameBack(s.decideLogIn(d, register(t, d, true, "", "600", token))), i)
		}
		own := s.decideLogIn(d, register(t, d, true, "", "600", ""), func(f *logInFacts) { f.SameCallID = []pidf.ClientID{d.Client} })
		assert.Equal(t, []procedure.EventName{engine.LoggedIn}, told(own, engine.ClientKey(service, ann, d.Client)))
		assert.Equal(t, service == mcx.MCPTT, slices.Contains(told(s.own(only(t, own, sipmsg.PUBLISH)), engine.MemberKey(fire, ann)), engine.Affiliated))
	}
}

func TestAfterComingBackAPublishWaitsForTheOldCallsEnd(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	d := s.loggedIn(ann, "a1")
	s.settle(s.presence(d, d.Affiliate(fire, police)))
	departure, user := engine.DepartureKey(ann.Key(), fire.Key()), engine.UserKey(mcx.MCPTT, ann.Key())
	s.pf.Stored.Apply(procedure.Change{Key: departure, Value: json.RawMessage(`{"version":1}`)})

	out := s.settings(d, d.logIn())
	assert.Equal(t, []procedure.Event{{Key: engine.ClientKey(mcx.MCPTT, ann, d.Client), Name: engine.CameBack}, {Key: user, Name: procedure.Expired}}, out.Events)
	assert.Equal(t, police, document(only(t, out, sipmsg.PUBLISH)).Entity)
	s.settle(out)
	assert.Empty(t, s.pass(time.Minute))

	s.pf.Stored.Apply(procedure.Change{Key: departure})
	assert.Equal(t, fire, document(only(t, s.event(procedure.Event{Key: user, Name: procedure.Expired}), sipmsg.PUBLISH)).Entity)
}

func TestARegistersContactOverrulesItsExpires(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	d := s.device(ann, "a1")
	expiring := func(seconds string) *sipmsg.Message {
		msg := register(t, d, true, "", "600", "r1")
		msg.Header.Set("Contact", "<sip:core.example>;expires="+seconds)
		return msg
	}
	assert.Equal(t, "900", accepted(t, s.decideLogIn(d, expiring("900"))).Verdict.Header.Get("Expires"))
	accepted(t, s.decideLogIn(d, expiring("0")))
	assert.True(t, s.pf.isEmpty())
	_, err := registration.ReadLogIn(expiring("soon"), nil)
	assert.ErrorIs(t, err, mcx.ErrMalformed)
}

func TestARegisterLogsInToEachServiceWithAGoodToken(t *testing.T) {
	const none = "none"
	for tokens, want := range map[[2]string][]mcx.Service{
		{secretToken, secretToken}: services, {"bad", secretToken}: {mcx.MCData}, {secretToken, "bad"}: {mcx.MCPTT},
		{none, secretToken}: {mcx.MCData}, {secretToken, none}: {mcx.MCPTT}, {"bad", "bad"}: nil,
	} {
		core := mcxtest.ParticipatingPeer().Request(sipmsg.REGISTER).With("To", "<sip:a1@ims.example>")
		for i, service := range services {
			account := newServer(t, service).device(ann, "a1")
			r := account.LogIn(tokens[i], registration.Settings{}, time.Hour)
			if tokens[i] == none {
				r = account.LogOff()
			}
			parts, err := wire(t, r, account.public, nil).Parts()
			require.NoError(t, err)
			core = core.WithPart(parts[0].Type, string(parts[0].Body))
		}
		for _, dataID := range []identity.URI{ann, bob} {
			s := newServer(t, mcx.MCData)
			s.pf.Bytes = tokens[0] == "bad"
			s.profiles.MCData[0].ImplicitAffiliations = identity.NewSet(fire)
			out := s.decideLogIn(s.device(ann, "a1"), core.Build(t), func(f *logInFacts) {
				if f.Claims.MCDataID != "" {
					f.Claims.MCDataID, f.User.ID = dataID, dataID
				}
			})
			var got []mcx.Service
			for _, service := range services {
				if u, _, _ := registration.FindSender(s.pf.Stored, service, s.now, "sip:a1@ims.example"); u.ID == []identity.URI{ann, dataID}[service] {
					got = append(got, service)
					assert.Equal(t, []procedure.EventName{engine.LoggedIn}, told(out, engine.ClientKey(service, u.ID, "urn:radio:a1")))
				}
			}
			assert.Equal(t, want, got, tokens)
			assert.Equal(t, want != nil, out.Verdict.Status == sipmsg.StatusOK, tokens)
			assert.Equal(t, slices.Contains(want, mcx.MCData), s.user(dataID).Affiliations(s.now).Contains(fire), tokens)
		}
	}
}

func TestARegisterWithOneTokenExtendsTheOtherService(t *testing.T) {
	const both = ";+g.3gpp.mcptt;+g.3gpp.mcdata"
	for i, service := range services {
		extended := func(user identity.URI, after time.Duration, features, registrationToken string) time.Duration {
			s := newServer(t, services[1-i])
			d := s.device(user, "a1")
			accepted(t, s.decideLogIn(d, register(t, d, true, both, "600", "r1")))
			s.service, s.now = service, s.now.Add(after)
			own := s.device(ann, "a1")
			accepted(t, s.decideLogIn(own, register(t, own, true, features, "100000", registrationToken)))
			s.service = d.Service
			return max(s.client(d).Expires.Sub(start), 0)
		}
		for _, user := range []identity.URI{ann, bob} {
			assert.Equal(t, 24*time.Hour, extended(user, time.Minute, both, "r1"), "as far as its own token allows")
			assert.Equal(t, 10*time.Minute, extended(user, time.Minute, both, "r2"), "another registration")
			assert.Equal(t, 10*time.Minute, extended(user, time.Minute, ";+g.3gpp."+strings.ToLower(service.String()), "r1"), "a Contact without the service")
			assert.Zero(t, extended(user, time.Hour, both, "r1"), "a binding that has expired ends")
		}
	}
}

func TestARightHoldsOnlyWhileItsRuleDoes(t *testing.T) {
	const validity = `<cp:conditions><cp:validity><cp:from>2030-01-01T00:00:00Z</cp:from><cp:until>2030-01-01T12:10:00Z</cp:until></cp:validity></cp:conditions><cp:actions>`
	timed, err := profile.Parse([]byte(strings.Replace(string(mcxtest.ProfileDocument(profile.AffiliateOtherUsers)), "<cp:actions>", validity, 1)))
	require.NoError(t, err)
	s := newServer(t, mcx.MCPTT)
	s.profiles.MCPTT[0] = timed
	d, dispatcher := s.loggedIn(ann, "a1"), s.loggedIn(eve, "e1")
	accepted(t, s.presence(dispatcher, d.Affiliate(fire)))
	s.now = s.now.Add(11 * time.Minute)
	refused(t, s.presence(dispatcher, d.Affiliate(police)), sipmsg.StatusForbidden, 0)
}
