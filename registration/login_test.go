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
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

func TestTokenExpiryAndScope(t *testing.T) {
	for _, service := range services {
		t.Run(service.String(), func(t *testing.T) {
			s := newServer(t, service)
			d := s.device(ann, "a1")
			own, other := "3gpp:mc:ptt_service", "3gpp:mc:data_service"
			if s.service == mcx.MCData {
				own, other = other, own
			}
			for name, edit := range map[string]func(*logInFacts){
				"not valid":         func(f *logInFacts) { f.Claims = registration.Claims{} },
				"expires just now":  func(f *logInFacts) { f.Claims.Expires = start },
				"the other scope":   func(f *logInFacts) { f.Claims.Scope = other },
				"a longer scope":    func(f *logInFacts) { f.Claims.Scope = own + "s" },
				"another user's":    func(f *logInFacts) { f.Claims = claimsOf(bob) },
				"an unknown user":   func(f *logInFacts) { f.User = registration.UserFacts{} },
				"a user not served": func(f *logInFacts) { f.NotServed = true },
			} {
				t.Log(name)
				refused(t, s.settings(d, d.logIn(), edit), sipmsg.StatusForbidden, s.twin(warning.ServiceAccessFailed))
			}
			out := accepted(t, s.settings(d, d.logIn(), func(f *logInFacts) { f.Claims.Scope, f.Claims.Expires = own, start.Add(time.Second) }))
			assert.Equal(t, "3600", out.Verdict.Header.Get("Expires"), "the binding outlasts the token")
			assert.Equal(t, start.Add(time.Hour), s.client(d).Expires)
		})
	}
}

func TestALogInNeedsItsClientAndItsFacts(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	d := s.device(ann, "a1")
	anonymous := wire(t, d.logIn(), d.public, nil)
	anonymous.Header = slices.DeleteFunc(anonymous.Header, func(f sipmsg.Field) bool { return f.Name == "P-Asserted-Identity" })
	refused(t, s.decideLogIn(d, anonymous), sipmsg.StatusForbidden, warning.ServiceAccessFailed)

	nameless := d.logIn()
	nameless.Info.ClientID = optional.Value[string]{}
	refused(t, s.settings(d, nameless), sipmsg.StatusForbidden, warning.ServiceAccessFailed)
	refused(t, s.settings(d, with(d.logIn(), "SIP-If-Match", "old")), sipmsg.StatusConditionalRequestFailed, 0)
	refused(t, s.settings(d, d.logIn(), func(f *logInFacts) { f.Now = time.Time{} }), sipmsg.StatusServerInternalError, 0)
	refused(t, s.settings(d, d.logIn(), func(f *logInFacts) { f.Seed = "" }), sipmsg.StatusServerInternalError, 0)
}

func TestTheLimitOnLogIns(t *testing.T) {
	for _, service := range services {
		t.Run(service.String(), func(t *testing.T) {
			s := newServer(t, service)
			code := warning.Lookup(s.service, 164)
			s.policy.MaxLogIns = optional.Of[uint](1)
			if s.service == mcx.MCData {
				code, s.policy.MaxLogIns, s.policy.MaxDataLogIns = warning.Lookup(s.service, 228), optional.Of[uint](9), optional.Of[uint](1)
			}
			first, second := s.loggedIn(ann, "a1"), s.device(ann, "a2")
			assert.Nil(t, accepted(t, s.settings(first, first.logIn())).Response, "a client may log in again")
			refused(t, s.settings(second, second.logIn()), sipmsg.StatusBusyHere, code)

			s.profiles.MCPTT[0].MaxLogIns, s.profiles.MCData[0].MaxLogIns = optional.Of[uint](2), optional.Of[uint](2)
			ok := accepted(t, s.settings(second, second.logIn())).Response
			several, err := ok.Info.Flag(mcpttinfo.MultipleDevices)
			require.NoError(t, err)
			assert.True(t, several)
			assert.NotEmpty(t, ok.Header.Get("SIP-ETag"))
		})
	}
}

func TestTheMostClients(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	for i := range registration.MaxClients {
		s.loggedIn(ann, strconv.Itoa(i))
	}
	d := s.device(ann, "more")
	refused(t, s.settings(d, d.logIn()), sipmsg.StatusRequestEntityTooLarge, 0)
}

func TestTheChoiceOfProfile(t *testing.T) {
	for name, c := range map[string]struct {
		selected    optional.Value[uint8]
		preSelected bool
		want        identity.URI
	}{
		"the selected one":      {optional.Of[uint8](7), true, medic},
		"else the pre-selected": {optional.Of[uint8](9), true, police},
		"else the lowest index": {want: fire},
	} {
		t.Run(name, func(t *testing.T) {
			for _, service := range services {
				t.Run(service.String(), func(t *testing.T) {
					s := newServer(t, service)
					s.profiles = registration.Profiles{}
					for i, id := range []identity.URI{medic, fire, police} {
						index, pre, groups := optional.Of([]uint8{7, 2, 5}[i]), c.preSelected && id == police, identity.NewSet(id)
						s.profiles.MCPTT = append(s.profiles.MCPTT, &profile.Profile{Index: index, PreSelected: pre, ImplicitAffiliations: groups})
						s.profiles.MCData = append(s.profiles.MCData, &profile.Data{Index: index, PreSelected: pre, ImplicitAffiliations: groups})
					}
					d := s.device(ann, "a1")
					s.settle(accepted(t, s.settings(d, d.LogIn(secretToken, registration.Settings{ProfileIndex: c.selected}, time.Hour))))
					assert.Equal(t, state{c.want: pidf.Affiliated}, s.groups(d))

					settings := registration.Settings{AnswerMode: answermode.Automatic, Multiplex: true, ProfileIndex: optional.Of[uint8](5)}
					s.settle(accepted(t, s.settings(d, d.ChangeSettings(settings, time.Hour))))
					assert.Equal(t, settings, s.client(d).Settings)
					assert.Equal(t, state{c.want: pidf.Affiliated, police: pidf.Affiliated}, s.groups(d))
				})
			}
		})
	}
}

func TestALogInWithNoSettingsKeepsTheClientsProfile(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	s.profiles.MCPTT = []*profile.Profile{{Index: optional.Of[uint8](1), MaxLogIns: optional.Of[uint](1)}, {Index: optional.Of[uint8](2)}}
	s.loggedIn(ann, "a1")
	d := s.device(ann, "a2")
	accepted(t, s.settings(d, d.LogIn(secretToken, registration.Settings{ProfileIndex: optional.Of[uint8](2)}, time.Hour)))
	again := d.logIn()
	again.Documents = nil
	accepted(t, s.settings(d, again))
}

func TestABindingExpiresWithAllThatRestsOnIt(t *testing.T) {
	for _, service := range services {
		t.Run(service.String(), func(t *testing.T) {
			s := newServer(t, service)
			d := s.loggedIn(ann, "a1")
			s.settle(s.presence(d, d.Affiliate(fire)))
			s.settle(s.presence(d, d.TakeAliases(chief)))
			accepted(t, s.presence(d, d.Watch(registration.OfAffiliations, ann, registration.Forever)))
			end := start.Add(time.Hour)
			s.pass(time.Hour - time.Second)
			assert.Equal(t, end, s.pf.due())
			assert.True(t, s.user(ann).ActiveAliases(s.now).Contains(chief))

			// The host's timer may be late.
			assert.Zero(t, s.user(ann).Affiliations(end).Len())
			assert.Zero(t, s.user(ann).ActiveAliases(end).Len())
			s.now = end
			refused(t, s.presence(d, d.Affiliate(police)), sipmsg.StatusNotFound, s.twin(warning.UserUnknown))

			out := s.wait(0)
			assert.True(t, s.heard(d, out.Send).Last)
			assert.Equal(t, []string{"ended"}, noted(out, "binding", "state"))
			assert.Equal(t, []procedure.EventName{engine.LoggedOff}, told(out, engine.ClientKey(service, ann, d.Client)))
			s.settle(out)
			assert.True(t, s.pf.isEmpty(), toJSON(t, s.user(ann)))
			assert.True(t, s.cf.isEmpty())
		})
	}
}

func TestOnlyANewTokenTakesALogInPastItsLimit(t *testing.T) {
	for _, service := range services {
		s := newServer(t, service)
		d := s.device(ann, "a1")
		forever := with(d.LogIn(secretToken, registration.Settings{}, registration.Forever), "Expires", "99999999999")
		assert.Equal(t, "86400", s.settings(d, forever).Verdict.Header.Get("Expires"))

		s.policy.MaxBinding = time.Minute
		out := s.settings(d, forever)
		assert.Equal(t, "60", out.Verdict.Header.Get("Expires"))
		s.wait(50 * time.Second)
		out = s.settings(d, d.Refresh(&sipmsg.Message{Header: out.Verdict.Header}, time.Hour))
		assert.Equal(t, "10", out.Verdict.Header.Get("Expires"))
		assert.Equal(t, start.Add(time.Minute), s.pf.due())
		assert.Equal(t, "60", s.settings(d, forever).Verdict.Header.Get("Expires"))

		feature := ";+g.3gpp." + strings.ToLower(service.String())
		s.decideLogIn(d, register(t, d, true, feature, "600", "r1"))
		s.wait(45 * time.Second)
		assert.Equal(t, "15", s.decideLogIn(d, register(t, d, false, feature, "600", "r1")).Verdict.Header.Get("Expires"))
	}
}

func TestARefreshNeedsTheLastTag(t *testing.T) {
	for _, service := range services {
		t.Run(service.String(), func(t *testing.T) {
			s := newServer(t, service)
			d := s.device(ann, "a1")
			first := &sipmsg.Message{Header: s.settings(d, d.logIn()).Verdict.Header}
			s.loggedIn(ann, "a2")
			refused(t, s.settings(d, d.Refresh(nil, time.Hour)), sipmsg.StatusBadRequest, 0)
			refused(t, s.settings(s.device(ann, "a2"), bodiless(d.Refresh(first, time.Hour))), sipmsg.StatusConditionalRequestFailed, 0)

			accepted(t, s.settings(d, bodiless(d.Refresh(first, 2*time.Hour))))
			assert.Equal(t, start.Add(2*time.Hour), s.client(d).Expires)
			refused(t, s.settings(d, d.Refresh(first, time.Hour)), sipmsg.StatusConditionalRequestFailed, 0)
		})
	}
}

func TestLogOff(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	first, second, stranger := s.loggedIn(ann, "a1"), s.loggedIn(ann, "a2"), s.loggedIn(eve, "e1")
	s.settle(s.presence(first, first.TakeAliases(chief)))

	otherUser, otherService := stranger, first
	otherUser.User, otherService.Service = ann, mcx.MCData
	refused(t, s.settings(stranger, first.LogOff()), sipmsg.StatusNotFound, warning.UserUnknown)
	refused(t, s.settings(stranger, otherUser.LogOff()), sipmsg.StatusNotFound, warning.UserUnknown)
	refused(t, s.settings(second, first.LogOff()), sipmsg.StatusNotFound, warning.UserUnknown)
	refused(t, s.settings(first, otherService.LogOff()), sipmsg.StatusNotFound, warning.DataUserUnknown)

	out := accepted(t, s.settings(first, first.LogOff()))
	assert.Empty(t, out.Send, "the alias stays until the last client goes")
	assert.Empty(t, told(out, engine.PositionKey(ann.Key())), "and so does the position")
	assert.Len(t, s.user(ann).Clients, 1)
	out = s.logOff("")
	assert.Equal(t, []procedure.EventName{engine.LoggedOff}, told(out, engine.PositionKey(ann.Key())))
	s.settle(out)
	assert.Zero(t, s.user(ann))
	assert.Empty(t, s.holders())
}

func TestALogInEndsAnotherUsersAtTheSameIdentity(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	shared, own := s.loggedIn(ann, "shared"), s.loggedIn(ann, "own")
	s.settle(s.presence(shared, shared.Affiliate(fire)))
	next := s.device(bob, "shared")
	s.settle(accepted(t, s.settings(next, next.logIn())))
	require.Len(t, s.user(ann).Clients, 1)
	assert.Equal(t, own.Client, s.user(ann).Clients[0].ID)
	assert.Empty(t, s.member(fire).Clients)
}

func TestWordOfAnotherUsersLogInThatComesLateEndsNoNewerOne(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	shared, next := s.loggedIn(ann, "shared"), s.device(bob, "shared")
	out := s.settings(next, next.logIn())
	s.wait(time.Second)
	s.loggedIn(ann, "shared")
	word := slices.IndexFunc(out.Events, func(e procedure.Event) bool { return e.Value != nil })
	assert.Empty(t, s.event(out.Events[word]).Changes)
	assert.Equal(t, shared.Client, s.client(shared).ID)

	damaged := out.Events[word]
	damaged.Value = json.RawMessage(`{"version":1}`)
	refused(t, s.event(damaged), sipmsg.StatusServerInternalError, 0)
}

func TestThirdPartyRegister(t *testing.T) {
	for _, service := range services {
		t.Run(service.String(), func(t *testing.T) {
			s := newServer(t, service)
			d, feature := s.device(ann, "a1"), ";+g.3gpp."+strings.ToLower(s.service.String())
			untrusted := func(f *logInFacts) { f.FromCore = false }
			logIn := register(t, d, true, feature, "600", "r1")
			refused(t, s.decideLogIn(d, logIn, untrusted), sipmsg.StatusForbidden, 0)
			assert.Equal(t, "600", accepted(t, s.decideLogIn(d, logIn)).Verdict.Header.Get("Expires"))
			assert.Equal(t, "r1", s.client(d).RegistrationToken)

			accepted(t, s.settings(d, d.ChangeSettings(registration.Settings{}, time.Hour)))
			assert.Equal(t, start.Add(10*time.Minute), s.client(d).Expires, "a PUBLISH does not extend it")
			accepted(t, s.decideLogIn(d, register(t, d, false, feature, "1200", "r1")))
			accepted(t, s.decideLogIn(d, register(t, d, false, feature, "0", "r2")))
			refused(t, s.decideLogIn(d, register(t, d, false, feature, "0", "r1"), untrusted), sipmsg.StatusForbidden, 0)
			assert.Equal(t, start.Add(20*time.Minute), s.client(d).Expires)

			for _, end := range []*sipmsg.Message{register(t, d, true, feature, "0", "r1"), register(t, d, false, "", "600", "r1")} {
				accepted(t, s.decideLogIn(d, logIn))
				accepted(t, s.decideLogIn(s.device(bob, "a1"), end))
				assert.True(t, s.pf.isEmpty())
			}
		})
	}
}

func TestMIKEY(t *testing.T) {
	d := newServer(t, mcx.MCPTT).device(ann, "a1")
	key, err := registration.MIKEY(register(t, d, true, "", "600", "r1"))
	require.NoError(t, err)
	assert.Equal(t, "\x01key", string(key))
	key, err = registration.MIKEY(wire(t, d.logIn(), d.public, nil))
	require.NoError(t, err)
	assert.Nil(t, key)
	_, err = registration.MIKEY(nil)
	assert.ErrorIs(t, err, mcx.ErrMalformed)
}

func TestSamples(t *testing.T) {
	read := func(name string) *sipmsg.Message {
		msg, err := sipmsg.Parse(testenv.Sample(t, name))
		require.NoError(t, err)
		return msg
	}
	s := newServer(t, mcx.MCPTT)

	// The sample refers to an earlier publication, and has not passed a SIP core.
	d := s.device("tel:+12025550101", "a1")
	d.Client = "urn:uuid:2f6b8c4e-1a2b-4c3d-9e8f-0a1b2c3d4e5f"
	publish := read("cims-publish-poc-settings.sip")
	publish.Header.Set("SIP-If-Match", s.settings(d, d.logIn()).Verdict.Header.Get("SIP-ETag"))
	publish.Header.Add("P-Asserted-Identity", "<"+string(d.public)+">")
	accepted(t, s.decideLogIn(d, publish))
	assert.Equal(t, registration.Settings{AnswerMode: answermode.Manual, ProfileIndex: optional.Of[uint8](1)}, s.client(d).Settings)

	direct := read("sipp-register-info.sip")
	request, err := registration.ReadLogIn(direct, nil)
	require.NoError(t, err)
	token, _ := request.Token(mcx.MCPTT)
	assert.Equal(t, "example-access-token", token)
	accepted(t, s.decideLogIn(s.device(ann, ""), direct, func(f *logInFacts) { f.Claims, f.User.ID = claimsOf(ann), ann }))
	assert.EqualValues(t, "urn:uuid:00000000-0000-1000-8000-AABBCCDDEEFF", s.user(ann).Clients[0].ID)

	wrapped := read("more/sipp-third-party-register.sip")
	request, err = registration.ReadLogIn(wrapped, nil)
	require.NoError(t, err)
	_, hasToken := request.Token(mcx.MCPTT)
	assert.False(t, hasToken)
	assert.True(t, request.Withdraws(mcx.MCPTT), "the inner Contact has no feature tag")
	assert.Equal(t, []identity.URI{"sip:6505550769@example.com"}, request.PublicIDs())
	assert.Equal(t, "300", accepted(t, s.decideLogIn(s.device(bob, ""), wrapped)).Verdict.Header.Get("Expires"))
}
