package xmlsec_test

import (
	"encoding/hex"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// vector returns a value from the key file of openMCX.
func vector(t *testing.T, name string) string {
	t.Helper()
	value := strings.TrimSpace(between(string(testenv.Sample(t, "openmcx-keys.txt")), "\n"+name+"=", "\n"))
	require.NotEmpty(t, value, name)
	return value
}

func sampleKey(t *testing.T, name string) (xmlsec.Key, error) {
	t.Helper()
	secret, err := hex.DecodeString(vector(t, name))
	require.NoError(t, err)
	id, err := strconv.ParseUint(vector(t, name+"_id"), 16, 32)
	require.NoError(t, err)
	return xmlsec.NewKey(xmlsec.KeyID(id), secret)
}

func sampleHop(t *testing.T) *xmlsec.Hop {
	t.Helper()
	key, err := sampleKey(t, "xpk")
	require.NoError(t, err)
	return newHop(t, xmlsec.Config{Keys: []xmlsec.Key{key}, ReadAs: identity.URI(vector(t, "user"))})
}

// matches returns the first group of each match in a sample.
func matches(t *testing.T, sample, pattern string) (groups []string) {
	t.Helper()
	for _, match := range regexp.MustCompile(pattern).FindAllSubmatch(testenv.Sample(t, sample), -1) {
		groups = append(groups, string(match[1]))
	}
	require.NotEmpty(t, groups)
	return groups
}

func TestSampleKeys(t *testing.T) {
	key, err := sampleKey(t, "xpk")
	require.NoError(t, err)
	confidentiality, integrity, err := key.Derive(identity.URI(vector(t, "user")))
	require.NoError(t, err)
	assert.Equal(t, vector(t, "confidentiality_key"), hex.EncodeToString(confidentiality[:]))
	assert.Equal(t, vector(t, "integrity_key"), hex.EncodeToString(integrity[:]))
	assert.Contains(t, protect(t, sampleHop(t)).uri, ";key-id="+vector(t, "xpk_id_base64")+";")

	_, err = sampleKey(t, "xpk256")
	assert.ErrorContains(t, err, "has 256 bits, and only 128-bit keys are supported")
}

func TestSampleElements(t *testing.T) {
	var got []string
	for _, element := range matches(t, "openmcx-info-private-encrypted.xml", `(<EncryptedData.*?</EncryptedData>)`) {
		plaintext, err := sampleHop(t).DecryptElement([]byte(element))
		require.NoError(t, err)
		got = append(got, string(plaintext))
	}
	assert.Equal(t, matches(t, "openmcx-info-private-plain.xml", `type="Normal">(<.*?</\w+>)`), got)
}

func TestSampleURIs(t *testing.T) {
	var got []string
	for _, uri := range matches(t, "openmcx-list-encrypted.xml", ` uri="(.*?)"`) {
		plaintext, err := sampleHop(t).DecryptURI(uri)
		require.NoError(t, err)
		got = append(got, plaintext)
	}
	assert.Equal(t, matches(t, "openmcx-list-plain.xml", ` uri="(.*?)"`), got)
}

func TestSampleSignatures(t *testing.T) {
	ids := matches(t, "openmcx-signatures.xml", `URI="cid:(.*?)"`)
	parts := []sipmsg.Part{
		{Type: sipmsg.TypeMCPTTInfo, ID: ids[0], Body: testenv.Sample(t, "openmcx-info-private-plain.xml")},
		{Type: sipmsg.TypeResourceLists, ID: ids[1], Body: testenv.Sample(t, "openmcx-list-plain.xml")},
		{Type: sipmsg.TypeSignatures, Body: testenv.Sample(t, "openmcx-signatures.xml")},
	}
	assert.NoError(t, sampleHop(t).Verify(parts))
	parts[1].Body = testenv.Sample(t, "openmcx-list-encrypted.xml")
	assert.ErrorIs(t, sampleHop(t).Verify(parts), xmlsec.ErrSignature)
}
