package xmlsec_test

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

const ann identity.URI = "sip:ann@mc.example"

const (
	secret  = "0123456789abcdef"
	keyName = "AAAAAQ==" // of key 1
	content = "<mcpttURI>sip:bo@mc.example</mcpttURI>"
)

func newKey(tb testing.TB, id xmlsec.KeyID, secret string) xmlsec.Key {
	tb.Helper()
	key, err := xmlsec.NewKey(id, []byte(secret))
	require.NoError(tb, err)
	return key
}

func newHop(tb testing.TB, c xmlsec.Config) *xmlsec.Hop {
	tb.Helper()
	hop, err := xmlsec.NewHop(c)
	require.NoError(tb, err)
	return hop
}

// annsHop is a signed hop with the given keys, or else with key 1.
func annsHop(tb testing.TB, keys ...xmlsec.Key) *xmlsec.Hop {
	tb.Helper()
	if keys == nil {
		keys = append(keys, newKey(tb, 1, secret))
	}
	return newHop(tb, xmlsec.Config{Keys: keys, ReadAs: ann})
}

// protected is one of each thing that a hop writes.
type protected struct {
	element []byte
	uri     string
	parts   []sipmsg.Part
}

func protect(tb testing.TB, hop *xmlsec.Hop) (p protected) {
	tb.Helper()
	var err error
	p.element, err = hop.EncryptElement([]byte(content))
	require.NoError(tb, err)
	p.uri, err = hop.EncryptURI(string(ann))
	require.NoError(tb, err)
	p.parts, err = hop.Sign(clearParts())
	require.NoError(tb, err)
	return p
}

// readBy asserts that the hop reads all of p, or that it refuses all for a cause.
func (p protected) readBy(tb testing.TB, hop *xmlsec.Hop, cause string) []error {
	tb.Helper()
	element, elementErr := hop.DecryptElement(p.element)
	uri, uriErr := hop.DecryptURI(p.uri)
	errs := []error{elementErr, uriErr, hop.Verify(p.parts)}
	if cause == "" {
		assert.Equal(tb, []error{nil, nil, nil}, errs)
		assert.Equal(tb, content+string(ann), string(element)+uri)
		return nil
	}
	assert.Empty(tb, string(element)+uri)
	for i, want := range []error{xmlsec.ErrDecrypt, xmlsec.ErrDecrypt, xmlsec.ErrSignature} {
		assert.ErrorIs(tb, errs[i], want)
		assert.ErrorContains(tb, errs[i], cause)
	}
	return errs
}

func TestKeysOverlapDuringAChange(t *testing.T) {
	old, fresh := newKey(t, 1, secret), newKey(t, 2, "another key: 128")
	both := annsHop(t, fresh, old)
	protect(t, annsHop(t, old)).readBy(t, both, "")
	protect(t, annsHop(t, fresh)).readBy(t, both, "")
	protect(t, both).readBy(t, annsHop(t, fresh), "")
	protect(t, both).readBy(t, annsHop(t, old), "the key ID is unknown")
}

func TestFirstKeyIsTheDefault(t *testing.T) {
	p := protect(t, annsHop(t))
	name := []byte("<KeyName>" + keyName + "</KeyName>")
	p.element = bytes.ReplaceAll(p.element, name, nil)
	p.uri = strings.ReplaceAll(p.uri, ";key-id="+keyName, "")
	p.parts[3].Body = bytes.ReplaceAll(p.parts[3].Body, name, nil)

	right, other := newKey(t, 1, secret), newKey(t, 2, secret)
	p.readBy(t, annsHop(t, right, other), "")
	p.readBy(t, annsHop(t, other, right), "the key is wrong")
}

func TestEachServerWritesAsItself(t *testing.T) {
	keys := []xmlsec.Key{newKey(t, 1, secret)}
	ours := newHop(t, xmlsec.Config{Keys: keys, ReadAs: "sip:cf@b", WriteAs: "sip:pf@a"})
	theirs := newHop(t, xmlsec.Config{Keys: keys, ReadAs: "sip:pf@a", WriteAs: "sip:cf@b"})
	protect(t, ours).readBy(t, theirs, "")
	protect(t, theirs).readBy(t, ours, "")
	protect(t, ours).readBy(t, ours, "the key is wrong")
}

func TestHopWithoutKeys(t *testing.T) {
	for _, hop := range []*xmlsec.Hop{nil, {}, xmlsec.Clear()} {
		assert.False(t, hop.Encrypts())
		protect(t, annsHop(t)).readBy(t, hop, "the hop has no key")
		_, err := hop.EncryptElement([]byte(content))
		assert.ErrorContains(t, err, "no key")
		_, err = hop.EncryptURI(string(ann))
		assert.ErrorContains(t, err, "no key")
		parts, err := hop.Sign(clearParts())
		assert.NoError(t, err)
		assert.Equal(t, clearParts(), parts)
		assert.NoError(t, hop.Verify(parts))
	}
}

func TestBadConfig(t *testing.T) {
	key, long := newKey(t, 1, secret), identity.URI(strings.Repeat("a", 1<<16))
	for cause, c := range map[string]xmlsec.Config{
		"needs a key":          {ReadAs: ann},
		"NewKey did not make":  {Keys: []xmlsec.Key{{}}, ReadAs: ann},
		"is empty":             {Keys: []xmlsec.Key{key}, WriteAs: ann},
		"too long":             {Keys: []xmlsec.Key{key}, ReadAs: ann, WriteAs: long},
		"have the ID 00000001": {Keys: []xmlsec.Key{key, key}, ReadAs: ann},
	} {
		_, err := xmlsec.NewHop(c)
		assert.ErrorContains(t, err, cause)
	}
	for _, size := range []int{0, 15, 17, 32} {
		_, err := xmlsec.NewKey(1, make([]byte, size))
		assert.EqualError(t, err, fmt.Sprintf("malformed: key 00000001 has %d bits, and only 128-bit keys are supported", 8*size))
	}
}

func TestNewKeyCopies(t *testing.T) {
	buffer := []byte(secret)
	key, err := xmlsec.NewKey(1, buffer)
	require.NoError(t, err)
	clear(buffer)
	protect(t, annsHop(t, key)).readBy(t, annsHop(t), "")
}

func TestNoKeyShows(t *testing.T) {
	key := newKey(t, 1, secret)
	hop, config := annsHop(t, key), xmlsec.Config{Keys: []xmlsec.Key{key}}
	// Package fmt calls no method of an unexported field.
	type hidden struct {
		key     xmlsec.Key
		hop     xmlsec.Hop
		pointer *xmlsec.Hop
		config  *xmlsec.Config
		boxed   any
	}
	held := hidden{key, *hop, hop, &config, &key}
	values := []any{key, &key, hop, *hop, config, held, &held, map[xmlsec.Key]hidden{key: held}}
	for _, err := range protect(t, annsHop(t, newKey(t, 1, "another key: 128"))).readBy(t, hop, "the key is wrong") {
		values = append(values, err)
	}

	var out bytes.Buffer
	for _, value := range values {
		for _, verb := range strings.Fields("v +v #v s q x X d b o c U e t p w T") {
			fmt.Fprintf(&out, "%"+verb+"\n", value)
		}
		text, _ := json.Marshal(value)
		out.Write(text)
		slog.New(slog.NewTextHandler(&out, nil)).Info("", "value", value)
		slog.New(slog.NewJSONHandler(&out, nil)).Info("", "value", value)
	}

	confidentiality, integrity, err := key.Derive(ann)
	require.NoError(t, err)
	for _, k := range [][]byte{[]byte(secret), confidentiality[:], integrity[:]} {
		k = k[:12]
		spellings := []string{string(k), hex.EncodeToString(k), base64.StdEncoding.EncodeToString(k)}
		for _, verb := range strings.Fields("d b o X q") {
			spellings = append(spellings, strings.Trim(fmt.Sprintf("%"+verb, k), `[]"`))
		}
		spellings = append(spellings, strings.Trim(fmt.Sprintf("%#v", k), "[]byte{}"))
		for _, spelling := range spellings {
			assert.NotContains(t, out.String(), spelling)
		}
	}
	// An expanded AES key would show as a long list of words.
	assert.NotRegexp(t, `(\d{6,} ){10}`, out.String())
}
