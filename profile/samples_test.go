package profile_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/profile"
)

func TestSamples(t *testing.T) {
	index := optional.Of[uint8]
	g002 := profile.Entry{URI: "sip:g002@ptt.example.org", Use: profile.DedicatedGroup}
	for name, want := range map[string]profile.Profile{
		"anon-user-profile-extra-entry.xml": {
			User: "sip:alice@mcx.example.net", Index: index(2), Organization: "Example Fire Service", MaxAffiliations: limit(8),
			CallList:             profile.NewList("sip:bob@mcx.example.net", "sip:chief@mcx.example.net"),
			Groups:               identity.NewSet("sip:fire-brigade-west@mcx.example.net", "sip:wn-command@mcx.example.net"),
			ImplicitAffiliations: identity.NewSet("sip:fire-brigade-west@mcx.example.net"),
		},
		"cims-user-profile.xml": {
			User: "tel:+12025550102", Index: index(1), MaxGroupCalls: limit(5), MaxAffiliations: limit(8),
			Rights: profile.Rights{
				profile.PrivateCall: true, profile.EmergencyGroupCall: true, profile.EmergencyPrivateCall: true, profile.ImminentPerilCall: true,
				"allow-cancel-imminent-peril": true, "allow-cancel-group-emergency": false,
				"allow-activate-emergency-alert": false, "allow-cancel-emergency-alert": false,
			},
			CallList:           profile.NewList("tel:+12025550101"),
			EmergencyRecipient: profile.Entry{URI: "tel:+12025550101", Use: profile.UsePreConfigured},
			PrivateAlert:       profile.Entry{URI: "tel:+12025550101", Use: profile.UsePreConfigured},
			GroupAlert:         g002, EmergencyGroup: g002, ImminentPerilGroup: g002,
			Groups: identity.NewSet(g002.URI, "sip:g005@ptt.example.org"), ImplicitAffiliations: identity.NewSet(g002.URI),
		},
		"mcop-user-profile-default.xml": {
			User: "sip:police_chief@example.org", Index: index(0), PreSelected: true, Organization: "example.org", MaxAffiliations: limit(200),
			Groups: identity.NewSet("sip:police_heads@example.org"), ImplicitAffiliations: identity.NewSet("police_heads@example.org"),
		},
		"openmcx-user-profile-minimal.xml": {
			User: "sip:a@x", Index: index(1), Rights: profile.Rights{profile.EmergencyPrivateCall: true, "allow-regroup": false},
		},
		"openmcx-user-profile.xml": {
			User: "sip:alice.mcptt@mcx.test", Index: index(1), MaxAffiliations: limit(4),
			Rights:       profile.Rights{profile.PrivateCall: true, profile.ForceAutoAnswer: false, "allow-call-transfer": true},
			CallList:     profile.NewList("sip:bob.mcptt@mcx.test", "sip:carol.mcptt@mcx.test"),
			IncomingList: profile.NewList("sip:dave.mcptt@mcx.test"),
			Groups:       identity.NewSet("sip:operations@mcx.test", "sip:logistics@mcx.test"),
		},
		"vectorcore-user-profile-aliases.xml": {
			User:    "sip:driver@example.test",
			Aliases: profile.NewAliases(profile.Alias{URI: "sip:leading-driver@example.test"}, profile.Alias{URI: "sip:conductor@example.test"}),
		},
	} {
		got := parse(t, string(testenv.Sample(t, name)))
		for _, problem := range got.Problems {
			assert.Contains(t, problem.Text, "grants nothing", "no restriction is out of place")
		}
		got.Problems = nil
		assert.Equal(t, &want, got, name)
	}
}

func TestSamplesInOtherNamespaces(t *testing.T) {
	for _, name := range []string{"cims-user-profile-legacy-ns.xml", "openmcx-user-profile-legacy-ns.xml", "openmcx-mcdata-user-profile.xml"} {
		p, err := profile.Parse(testenv.Sample(t, name))
		assert.ErrorIs(t, err, mcx.ErrMalformed, name)
		assert.ErrorContains(t, err, "is in namespace urn:3gpp:ns:", name)
		assert.Nil(t, p)
	}
}
