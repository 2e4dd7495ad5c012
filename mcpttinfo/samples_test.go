package mcpttinfo_test

import (
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

func sample(t *testing.T, name string) *info {
	t.Helper()
	data := testenv.Sample(t, name)
	if strings.HasSuffix(name, ".xml") {
		return parse(t, string(data))
	}
	parts, service := must(must(sipmsg.Parse(data)).Parts()), mcx.MCPTT
	if strings.Contains(string(data), "mcdata-info") {
		service = mcx.MCData
	}
	i := must(mcpttinfo.Find(parts, service))
	require.NotNil(t, i)
	return i
}

// Each sample's values as Info.String has them. One after "!" must be absent.
var samples = map[string]string{
	"ella-info-all-elements.xml": "session-type=chat mcptt-request-uri=sip:group1@mcptt.example.com " +
		"mcptt-calling-user-id=sip:alice@mcptt.example.com mcptt-called-party-id=sip:bob@mcptt.example.com emergency-ind=true " +
		"alert-ind=false broadcast-ind=false associated-group-id=sip:group2@mcptt.example.com",
	"ella-info-encrypted-placeholder.xml": "session-type=prearranged mcptt-request-uri=(encrypted)",
	"ella-info-prearranged-foreign-ns.xml": "session-type=prearranged mcptt-request-uri=sip:group123@mcptt.example.com " +
		"functional-alias-URI=sip:dispatcher@mcptt.example.com",
	"mcop-info-imminent-peril-duplicate-alert.xml": "session-type=prearranged mcptt-request-uri=sip:group1@example.com " +
		"imminentperil-ind=true alert-ind=false",
	"mcop-info-no-namespace.xml": "session-type=prearranged mcptt-request-uri=sip:group1@example.com",
	"openmcx-info-private-encrypted.xml": "session-type=private mcptt-request-uri=(encrypted) mcptt-calling-user-id=(encrypted) " +
		"mcptt-client-id=(encrypted) emergency-ind=(encrypted)",
	"openmcx-info-private-plain.xml": "session-type=private mcptt-request-uri=sip:mcptt-bob@example.org " +
		"mcptt-calling-user-id=sip:mcptt-alice@example.org mcptt-client-id=urn:uuid:3f2504e0-4f89-11d3-9a0c-0305e82c3301 " +
		"emergency-ind=false call-to-functional-alias-ind=false",

	"cims-invite-prearranged-rejoin.sip":        "session-type=prearranged mcptt-request-uri=tel:g101",
	"cims-invite-private.sip":                   "session-type=private",
	"cims-invite-sds-msrp-group.sip":            "request-type=group-sds mcdata-request-uri=tel:g101",
	"cims-message-fd-group.sip":                 "request-type=group-fd mcdata-request-uri=tel:g101",
	"cims-message-sds-one-to-one.sip":           "request-type=one-to-one-sds",
	"cims-publish-poc-settings.sip":             "mcptt-request-uri=tel:+12025550101",
	"field-message-sds-one-to-one.sip":          "request-type=one-to-one-sds",
	"openmcx-200-private-pjsip-framing.sip":     "session-type=private mcptt-request-uri=sip:bob.mcptt@mcx.test mcptt-calling-user-id=sip:alice.mcptt@mcx.test",
	"openmcx-invite-private.sip":                "session-type=private",
	"openmcx-message-sds-group-binary.sip":      "request-type=group-sds mcdata-request-uri=sip:operations@mcx.test",
	"openmcx-message-sds-notification.sip":      "!request-type mcdata-calling-group-id=sip:operations@mcx.test",
	"openmcx-message-sds-one-to-one-binary.sip": "request-type=one-to-one-sds",
	"sipp-invite-private-to-group-uri.sip":      "session-type=private !mcptt-request-uri",
	"sipp-register-info.sip":                    "!session-type mcptt-client-id=urn:uuid:00000000-0000-1000-8000-AABBCCDDEEFF",
	"vectorcore-invite-adhoc.sip":               "session-type=adhoc mcptt-request-uri=sip:incident-77@example.test",
}

// These are invalid in content that we only carry.
var invalidSamples = map[string]string{
	"ella-info-all-elements.xml":          "GKTP",
	"ella-info-encrypted-placeholder.xml": "CipherValue",
}

func TestSamples(t *testing.T) {
	for name, want := range samples {
		t.Run(name, func(t *testing.T) {
			i := sample(t, name)
			_, values, _ := strings.Cut(strings.TrimSuffix(i.String(), "}"), "{")
			for _, value := range strings.Fields(want) {
				if element, absent := strings.CutPrefix(value, "!"); absent {
					assert.NotContains(t, values, element)
				} else {
					assert.Contains(t, strings.Fields(values), value)
				}
			}
			text := marshal(t, i, nil)
			assert.Equal(t, i.String(), parse(t, text).String())
			if element := invalidSamples[name]; element != "" {
				assert.Contains(t, testenv.Lint(t, testenv.MCPTTInfo, []byte(text)), element)
			} else {
				valid(t, text)
			}
		})
	}
}

func TestSampleDetails(t *testing.T) {
	assert.Equal(t, "example-access-token", must(sample(t, "sipp-register-info.sip").AccessToken.Get()).Reveal())
	assert.Equal(t, optional.Of("3"), sample(t, "ella-info-all-elements.xml").Extension("user-requested-priority"))
	_, err := sample(t, "ella-info-encrypted-placeholder.xml").Decrypt(annHop)
	assert.ErrorIs(t, err, xmlsec.ErrDecrypt)
}

func TestSampleDecrypts(t *testing.T) {
	vector := func(name string) string {
		return groups(fmt.Sprintf(`(?m)^%s=(\S+)`, name), string(testenv.Sample(t, "openmcx-keys.txt")))[0]
	}
	key := must(xmlsec.NewKey(xmlsec.KeyID(must(strconv.ParseUint(vector("xpk_id"), 16, 32))), must(hex.DecodeString(vector("xpk")))))
	hop := must(xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{key}, ReadAs: identity.URI(vector("user"))}))
	locked, want := sample(t, "openmcx-info-private-encrypted.xml"), sample(t, "openmcx-info-private-plain.xml")
	assert.Equal(t, want.String(), decrypt(t, locked, hop).String())
	assert.Equal(t, want.String(), decrypt(t, parse(t, marshal(t, locked, nil)), hop).String())
}
