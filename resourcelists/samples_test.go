package resourcelists_test

import (
	"encoding/hex"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

func sample(t *testing.T, name string) *document {
	t.Helper()
	data := testenv.Sample(t, name)
	if strings.HasSuffix(name, ".xml") {
		return parse(t, string(data))
	}
	return must(resourcelists.Find(must(must(sipmsg.Parse(data)).Parts())))
}

func TestSamples(t *testing.T) {
	for name, want := range map[string]uris{
		"cims-invite-private.sip":                   {"tel:+12025550102"},
		"cims-message-sds-one-to-one.sip":           {"tel:+12025550102"},
		"field-message-sds-one-to-one.sip":          {"sip:001010000000001@ims.mnc001.mcc001.3gppnetwork.org"},
		"mcop-refer-cid-with-query.sip":             {"sip:bob@example.com"},
		"openmcx-invite-private.sip":                {"sip:bob.mcptt@mcx.test"},
		"openmcx-list-plain.xml":                    {"sip:mcptt-bob@example.org", "sip:mcptt-carol@example.org"},
		"openmcx-message-sds-notification.sip":      {"sip:alice.mcdata@mcx.test"},
		"openmcx-message-sds-one-to-one-binary.sip": {"sip:bob.mcdata@mcx.test"},
		"sipp-invite-private-to-group-uri.sip":      {"sip:mcptt-group-A@mcptt-server.example.com"},
		"vectorcore-invite-adhoc.sip":               {"sip:responder@example.test"},
	} {
		t.Run(name, func(t *testing.T) {
			d := sample(t, name)
			assert.Equal(t, want, must(d.Targets()).URIs)
			valid(t, marshal(t, d, nil))
		})
	}
	assert.Nil(t, sample(t, "openmcx-message-sds-group-binary.sip"))
}

func TestSampleOfRFC4826(t *testing.T) {
	d := sample(t, "rfc4826-nested-lists.xml")
	var got uris
	for e := range d.Entries() {
		got = append(got, e.URI)
	}
	assert.Equal(t, uris{"sip:bill@example.com", "sip:joe@example.com", "sip:nancy@example.com"}, got)
	_, err := d.Targets()
	assert.ErrorIs(t, err, resourcelists.ErrNoTargets)
	assert.Equal(t, d, parse(t, marshal(t, d, nil)))
	valid(t, marshal(t, d, nil))
}

func TestSampleDecrypts(t *testing.T) {
	vector := func(name string) string {
		return string(regexp.MustCompile(`(?m)^` + name + `=(\S+)`).FindSubmatch(testenv.Sample(t, "openmcx-keys.txt"))[1])
	}
	key := must(xmlsec.NewKey(xmlsec.KeyID(must(strconv.ParseUint(vector("xpk_id"), 16, 32))), must(hex.DecodeString(vector("xpk")))))
	hop := must(xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{key}, ReadAs: identity.URI(vector("user"))}))
	opened := decrypt(t, sample(t, "openmcx-list-encrypted.xml"), hop)
	assert.Equal(t, marshal(t, sample(t, "openmcx-list-plain.xml"), nil), marshal(t, opened, xmlsec.Clear()))
}
