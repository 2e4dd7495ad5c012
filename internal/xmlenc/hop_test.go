package xmlenc_test

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
)

const home = "urn:home"

// keyed returns a hop whose one key is made of its ID.
func keyed(tb testing.TB, id byte) *xmlenc.Hop {
	tb.Helper()
	key, err := xmlenc.NewKey(uint32(id), [16]byte{id}, [16]byte{id, id})
	require.NoError(tb, err)
	return xmlenc.NewHop([]xmlenc.Key{key}, key, true)
}

// sealed returns the EncryptedData of plaintext under key 1.
func sealed(tb testing.TB, plaintext string) string {
	tb.Helper()
	return string(keyed(tb, 1).AppendEncrypted(nil, []byte(plaintext)))
}

// root returns the root of a document with this content.
func root(tb testing.TB, content string) xmltree.Node {
	tb.Helper()
	doc, err := xmltree.Parse([]byte(`<r xmlns="urn:home" xmlns:h="urn:home" xmlns:v="urn:vendor">`+content+`</r>`), "")
	require.NoError(tb, err)
	tb.Cleanup(doc.Release)
	return doc.Root()
}

// written returns the content that write gives a root in the home namespace.
func written(write func(*xmltree.Writer)) (string, error) {
	var w xmltree.Writer
	w.Document(home, 0)
	w.Start("root")
	inner := w.Inner()
	write(inner)
	data, err := inner.Bytes()
	return string(data), err
}

func TestKey(t *testing.T) {
	hop := keyed(t, 1)
	assert.True(t, hop.Signed())
	assert.Equal(t, "AAAAAQ==", hop.WriteKey().Name())
	mac := hmac.New(sha256.New, []byte{1, 1, 15: 0})
	mac.Write([]byte("data"))
	assert.Equal(t, [sha256.Size]byte(mac.Sum(nil)), xmlenc.MAC(hop.WriteKey(), "data"))
	long := bytes.Repeat([]byte("0123456789"), 200)
	mac.Write(long)
	assert.Equal(t, [sha256.Size]byte(mac.Sum(nil)), xmlenc.MAC(hop.WriteKey(), append([]byte("data"), long...)))

	for name, want := range map[string]string{"": "", "AAAAAQ": "", "AAAAAg==": "the key ID is unknown", "AQ==": "the key ID is unknown"} {
		_, problem := hop.ReadKey(name)
		assert.Equal(t, want, problem, name)
	}
}

func TestBase64(t *testing.T) {
	for text, want := range map[string][]byte{
		"+/8=": {0xFB, 0xFF}, "-_8": {0xFB, 0xFF}, "+ \t/\r\n8 =": {0xFB, 0xFF}, "AAAA*": nil, "AA==AA==": nil, "A": nil,
	} {
		data, ok := xmlenc.Base64(text)
		assert.Equal(t, want, data, text)
		assert.Equal(t, want != nil, ok, text)
	}
}
