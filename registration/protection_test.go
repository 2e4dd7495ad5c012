package registration_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

func protectedServer(t *testing.T, service mcx.Service) (*server, device) {
	t.Helper()
	s := newServer(t, service)
	hop, err := xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{mcxtest.Key("peers")}, ReadAs: mcxtest.Controlling})
	require.NoError(t, err)
	d := s.device(ann, "a1")
	s.peerHop, d.hop = hop, mcxtest.NewRadio("ann").Protected().Hop
	return s, d
}

// The stored values pass through JSON between the steps, so they too must remember the key.
func TestWhatCameProtectedNeverGoesOnInClear(t *testing.T) {
	for _, service := range services {
		s, d := protectedServer(t, service)
		s.grant(profile.AffiliateOtherUsers)
		s.profiles.MCPTT[0].ImplicitAffiliations, s.profiles.MCData[0].ImplicitAffiliations = identity.NewSet(medic), identity.NewSet(medic)
		check := func(procedure string, out procedure.Outcome) []*procedure.Request {
			sent := out.Send
			if len(sent) > 0 && sent[0].URI != elsewhere {
				sent = s.settle(out)
			}
			require.NotEmpty(t, sent, procedure)
			for _, r := range sent {
				_, err := r.Encode(nil)
				assert.ErrorIs(t, err, xmlsec.ErrExposed, "%s: %s", procedure, r.Method)
				parts, err := wire(t, r, mcxtest.Participating, s.peerHop).Parts()
				require.NoError(t, err)
				for _, p := range parts {
					assert.NotRegexp(t, "(ann|bob|fire|police|medic|chief)@|urn:radio", string(p.Body), procedure)
				}
			}
			return sent
		}

		check("log-in", s.settings(d, d.logIn()))
		notify := check("subscription", s.presence(d, d.Watch(registration.OfAffiliations, ann, time.Hour)))[0]
		check("forwarded PUBLISH", s.presence(d, s.device(bob, "b1").Affiliate(fire), servedElsewhere))
		watch := d.Watch(registration.OfAffiliations, bob, time.Hour)
		watch.Dialog = "forwarded"
		notify.Dialog, notify.Recipient = check("forwarded SUBSCRIBE", s.presence(d, watch, servedElsewhere))[0].Dialog, procedure.Recipient{}
		check("relayed NOTIFY", s.peer(notify))
		check("alias", s.presence(d, d.TakeAliases(chief)))
		check("affiliation", s.presence(d, d.Affiliate(fire)))
		check("the owner's word", s.deaffiliate())
		check("time-out", s.answered(only(t, s.presence(d, d.Affiliate(police)), sipmsg.PUBLISH), sipmsg.StatusRequestTimeout))
		if service == mcx.MCPTT {
			check("call", s.call(d, engine.CallMade))
			check("failed call", s.call(d, engine.CallRefused))
		}
		check("expiry", s.wait(time.Hour))
		check("REGISTER", s.decideLogIn(d, register(t, d, true, "", "600", "r1")))
		check("log-off by the host", s.logOff(d.Client))

		s.loggedIn(ann, "a2")
		logIn := wire(t, d.logIn(), d.public, d.hop)
		_, err := s.decideLogIn(d, logIn).Reply(logIn, nil)
		assert.ErrorIs(t, err, xmlsec.ErrExposed, "the 200 that tells of other devices")
	}
}

func TestAForwardedListKeepsItsClientIDEncryptedAndLosesWhatIsUnknown(t *testing.T) {
	s, d := protectedServer(t, mcx.MCPTT)
	s.grant(profile.AffiliateOtherUsers)
	accepted(t, s.settings(d, d.logIn()))
	client, err := d.hop.EncryptURI("urn:radio:b1")
	require.NoError(t, err)
	r := s.device(bob, "b1").Affiliate(fire)
	r.Documents[0].Content, err = pidf.Parse([]byte(`<presence entity="` + string(bob) + `"><tuple id="` + client + `"><note>unchecked</note></tuple><note>unchecked</note></presence>`))
	require.NoError(t, err)
	onward := only(t, s.presence(d, r, servedElsewhere), sipmsg.PUBLISH)
	assert.NotRegexp(t, "urn:radio:b1|unchecked", mcxtest.Text(t, wire(t, onward, mcxtest.Participating, s.peerHop)))
}

func TestAProtectedRequestWithNoKeys(t *testing.T) {
	s, d := protectedServer(t, mcx.MCPTT)
	keyless := s.device(ann, "a1")
	decideIt := func() procedure.Outcome {
		request, err := registration.ReadPresence(wire(t, d.Affiliate(fire), d.public, d.hop), nil)
		require.NoError(t, err)
		return s.policy.Presence(request, s.presenceFacts(request, procedure.HostFacts{Now: s.now, Stored: s.pf.Stored}, ann, nil))
	}
	refused(t, decideIt(), sipmsg.StatusNotFound, warning.UserUnknown)
	refused(t, s.decideLogIn(keyless, wire(t, d.logIn(), d.public, d.hop)), sipmsg.StatusForbidden, warning.IntegrityCheckFailed)
	accepted(t, s.settings(d, d.logIn()))
	refused(t, decideIt(), sipmsg.StatusForbidden, warning.IntegrityCheckFailed)

	notify := only(t, s.presence(d, d.Watch(registration.OfAffiliations, ann, time.Hour)), sipmsg.NOTIFY)
	_, err := registration.ReadStatus(wire(t, notify, mcxtest.Participating, d.hop), nil)
	assert.ErrorIs(t, err, xmlsec.ErrSignature)
}

func TestTheTokenAndTheClientIDAreProtectedAlike(t *testing.T) {
	s, d := protectedServer(t, mcx.MCPTT)
	r := d.logIn()
	text, err := r.Info.Marshal(d.hop)
	require.NoError(t, err)
	r.Info, err = mcpttinfo.Parse(text)
	require.NoError(t, err)
	r.Info.ClientID = optional.Of(string(d.Client))
	d.hop, err = xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{mcxtest.Key("ann")}, ReadAs: ann, Unsigned: true})
	require.NoError(t, err)
	refused(t, s.decideLogIn(d, wire(t, r, d.public, xmlsec.Clear())), sipmsg.StatusForbidden, warning.UnableToDecrypt)
}
