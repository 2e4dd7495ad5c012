//go:build keyed

package registration_test

import (
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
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
		refused(t, s.presence(dispatcher, d.Affiliate(police), func(f *registration.PresenceFacts) { f.SenderProfiles = enabled }), sipmsg.StatusForbidden, 0)
		refused(t, s.presence(dispatcher, d.Affiliate(police), func(f *registration.PresenceFacts) { f.Profiles = enabled }), sipmsg.StatusForbidden, 0)
		require.Len(t, toOwners, 2)
		for _, publish := range toOwners {
			refused(t, s.own(publish), sipmsg.StatusForbidden, 0)
		}
		assert.Equal(t, sipmsg.StatusForbidden, s.sessionWith(d, registration.SessionFacts{Profiles: s.profiles}))
		accepted(t, s.settings(d, d.LogOff()))
	}
}

func (s *server) sessionWith(d device, facts registration.SessionFacts) sipmsg.Status {
	const offer = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n" +
		"m=audio 9 RTP/AVP 99\r\na=rtpmap:99 AMR-WB/16000\r\nm=message 9 TCP/MSRP *\r\n"
	request, err := registration.ReadSession(wire(s, d.OpenSession(mcxtest.Participating, offer), d.public, nil), nil)
	require.NoError(s, err)
	facts.Now, facts.Sender, facts.URI, facts.Dialog = s.now, s.user(d.User), "sip:session@mc.example", "d"
	return s.policy.OpenSession(request, facts).Verdict.Status
}

func TestOneClientCannotFillTheServer(t *testing.T) {
	for _, service := range services {
		s := newServer(t, service)
		d, dispatcher := s.loggedIn(ann, "a1"), s.loggedIn(eve, "e1")
		assert.Equal(t, sipmsg.StatusOK, s.sessionWith(d, registration.SessionFacts{Sessions: 15}))
		assert.Equal(t, sipmsg.StatusBusyHere, s.sessionWith(d, registration.SessionFacts{Sessions: 16}))

		s.grant(profile.AffiliateOtherUsers)
		u := s.users[ann]
		for i := range 256 {
			u.Subscriptions = append(u.Subscriptions, registration.Subscription{Dialog: procedure.DialogID(strconv.Itoa(i)), Topic: registration.OfAliases, User: eve})
		}
		s.users[ann] = u
		refused(t, s.presence(dispatcher, dispatcher.Watch(registration.OfAffiliations, ann, time.Hour)), sipmsg.StatusBusyHere, 0)
		own := d.Watch(registration.OfAffiliations, ann, time.Hour)
		refused(t, s.presence(d, own, func(f *registration.PresenceFacts) { f.Watching = registration.MaxWatching }), sipmsg.StatusBusyHere, 0)
		accepted(t, s.presence(d, own))

		d.Client = pidf.ClientID(strings.Repeat("x", 257))
		refused(t, s.settings(d, d.logIn()), sipmsg.StatusRequestEntityTooLarge, 0)
	}
}

func TestALogInNeedsTheKeysOfItsTokensUser(t *testing.T) {
	for _, service := range services {
		s, d := protectedServer(t, service)
		owns := func(f *registration.LogInFacts) { f.Hop = d.hop }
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
	accepted(t, s.presence(d, end, func(f *registration.PresenceFacts) { f.DialogWith = d.public }))
	assert.Empty(t, s.user(ann).Subscriptions)
}

func TestWhoHasComeBack(t *testing.T) {
	for _, service := range services {
		s := newServer(t, service)
		d := s.device(ann, "a1")
		cameBack := func(out procedure.Outcome) bool {
			came := changes[registration.BindingChange](accepted(t, out))[0].CameBack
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
		assert.True(t, changes[registration.MembershipChange](s.own(only(t, s.presence(d, d.Affiliate(fire)), sipmsg.PUBLISH)))[0].CatchUp)
	}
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
	assert.True(t, s.user(ann).IsZero())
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
		request, err := registration.ReadLogIn(core.Build(t), nil)
		require.NoError(t, err)
		var outcomes []procedure.Outcome
		for _, one := range request.PerService() {
			s := newServer(t, one.Service())
			facts := registration.LogInFacts{Facts: s.facts(ann), FromCore: true}
			if token, _ := one.Token(); token == secretToken {
				facts.Claims = claimsOf(ann)
			}
			outcomes = append(outcomes, s.policy.LogIn(one, facts))
		}
		out := registration.Combine(outcomes...)
		var got []mcx.Service
		for _, c := range changes[registration.BindingChange](out) {
			got = append(got, c.Service)
		}
		assert.Equal(t, want, got, tokens)
		assert.Equal(t, want != nil, out.Verdict.Status == sipmsg.StatusOK, tokens)
	}
}

func TestARegisterWithOneTokenExtendsTheOtherService(t *testing.T) {
	const both = ";+g.3gpp.mcptt;+g.3gpp.mcdata"
	for i, service := range services {
		other := newServer(t, services[1-i])
		d := other.device(ann, "a1")
		accepted(t, other.decideLogIn(d, register(t, d, true, both, "600", "r1")))
		extended := func(after time.Duration, features, registrationToken string) time.Duration {
			s := newServer(t, service)
			s.now = s.now.Add(after)
			own := s.device(ann, "a1")
			request, err := registration.ReadLogIn(register(t, own, true, features, "100000", registrationToken), nil)
			require.NoError(t, err)
			facts := registration.LogInFacts{Facts: s.facts(ann), Claims: claimsOf(ann), FromCore: true, Others: []registration.User{other.user(ann)}}
			for _, c := range changes[registration.BindingChange](accepted(t, s.policy.LogIn(request, facts))) {
				if c.Service != service {
					return c.For
				}
			}
			return -1
		}
		assert.Equal(t, 24*time.Hour-time.Minute, extended(time.Minute, both, "r1"), "as far as its own token allows")
		assert.Negative(t, extended(time.Minute, both, "r2"), "another registration")
		assert.Negative(t, extended(time.Minute, ";+g.3gpp."+strings.ToLower(service.String()), "r1"), "a Contact without the service")
		assert.Zero(t, extended(time.Hour, both, "r1"), "a binding that has expired ends")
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
