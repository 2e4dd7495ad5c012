package xmlsec_test

import (
	"encoding/base64"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/xmlsec"
)

const (
	encNamespace  = "http://www.w3.org/2001/04/xmlenc#"
	dsigNamespace = "http://www.w3.org/2000/09/xmldsig#"
	encryptedHost = "@mc1-encryption.3gppnetwork.org"
)

// between returns the first text that stands between two marks.
func between(text, before, after string) string {
	_, text, _ = strings.Cut(text, before)
	text, _, _ = strings.Cut(text, after)
	return text
}

func cipherValue(element []byte) string { return between(string(element), "<CipherValue>", "<") }

func encryptedData(head, value string) []byte {
	return []byte(`<EncryptedData xmlns="` + encNamespace + `" xmlns:ds="` + dsigNamespace + `">` + head +
		`<CipherData><CipherValue>` + value + `</CipherValue></CipherData></EncryptedData>`)
}

var urlSafe = strings.NewReplacer("+", "-", "/", "_", "=", "")

func TestDecryptElementSpellings(t *testing.T) {
	value := cipherValue(protect(t, annsHop(t)).element)
	hop := annsHop(t, newKey(t, 2, secret), newKey(t, 1, secret)) // the default key will not do
	for _, head := range []string{
		"<ds:KeyInfo><ds:KeyName>\n" + keyName + "\n</ds:KeyName></ds:KeyInfo>",
		"<KeyInfo><KeyName>AAAAAQ</KeyName></KeyInfo>",
		"<KeyInfo><ds:KeyName>" + keyName + "</ds:KeyName></KeyInfo>",
	} {
		for _, value := range []string{value, "\n  " + value[:30] + "\r\n\t" + value[30:] + "\n", urlSafe.Replace(value)} {
			got, err := hop.DecryptElement(encryptedData(head, value))
			assert.NoError(t, err, head)
			assert.Equal(t, content, string(got))
		}
	}
}

func TestDecryptElementRefuses(t *testing.T) {
	hop := annsHop(t)
	value := cipherValue(protect(t, hop).element)
	for cause, element := range map[string][]byte{
		"not AES-128-GCM":   encryptedData(`<EncryptionMethod Algorithm="`+encNamespace+`aes128-cbc"/>`, value),
		"key ID is unknown": encryptedData(`<ds:KeyInfo><ds:KeyName>alice</ds:KeyName></ds:KeyInfo>`, value),
		"not base64":        encryptedData("", value+"*"),
		"was changed":       encryptedData("", value[:8]),
		"no CipherValue":    []byte(`<EncryptedData><CipherData><CipherReference URI="cid:a"/></CipherData></EncryptedData>`),
	} {
		_, err := hop.DecryptElement(element)
		assert.ErrorIs(t, err, xmlsec.ErrDecrypt, cause)
		assert.ErrorContains(t, err, cause)
	}
	for _, element := range []string{"", content, `<EncryptedData xmlns="urn:other"/>`} {
		_, err := hop.DecryptElement([]byte(element))
		assert.ErrorIs(t, err, mcx.ErrMalformed, element)
	}
}

func TestEveryChangedByteOfCiphertextShows(t *testing.T) {
	hop := annsHop(t)
	sealed, err := base64.StdEncoding.DecodeString(cipherValue(protect(t, hop).element))
	require.NoError(t, err)
	require.Len(t, sealed, 12+len(content)+16)
	for i := range sealed {
		sealed[i] ^= 1
		_, err := hop.DecryptElement(encryptedData("", base64.StdEncoding.EncodeToString(sealed)))
		assert.ErrorIs(t, err, xmlsec.ErrDecrypt, i)
		sealed[i] ^= 1
	}
}

func TestEveryIVIsFresh(t *testing.T) {
	hop := annsHop(t)
	var seen sync.Map
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			for range 50 {
				element, _ := hop.EncryptElement([]byte(content))
				uri, _ := hop.EncryptURI(string(ann))
				for _, iv := range []string{cipherValue(element)[:16], between(uri, ";iv=", ";")} {
					_, repeated := seen.LoadOrStore(iv, true)
					assert.False(t, repeated)
				}
			}
		})
	}
	group.Wait()
}

func TestDecryptURISpellings(t *testing.T) {
	hop := annsHop(t)
	uri := protect(t, hop).uri
	require.Regexp(t, `^sip:[\w+/=]+;iv=[\w+/]{16};key-id=`+keyName+`;alg=128-aes-gcm`+regexp.QuoteMeta(encryptedHost)+`$`, uri)
	text, iv := between(uri, "sip:", ";"), between(uri, ";iv=", ";")
	for _, spelling := range []string{
		"sip:" + urlSafe.Replace(text) + ";iv=" + urlSafe.Replace(iv) + ";key-id=AAAAAQ" + encryptedHost,
		"SIP:" + text + ";ALG=128-AES-GCM;IV=" + iv + strings.ToUpper(encryptedHost) + ":5060;lr",
		strings.NewReplacer("+", "%2B", "=", "%3d").Replace(uri),
		strings.Replace(uri, encryptedHost, "@hidden.mc.example", 1),
		string(ann),
	} {
		got, err := hop.DecryptURI(spelling)
		assert.NoError(t, err, spelling)
		assert.EqualValues(t, ann, got)
	}
}

func TestClearURIs(t *testing.T) {
	for _, uri := range []string{
		"", "tel:+1", "sip:a;iv=1@b", "sip:a@b;iv=1;alg=2", "sip:a@b?to=c" + encryptedHost, "sip:a" + encryptedHost + ".example",
	} {
		assert.False(t, xmlsec.IsEncryptedURI(uri), uri)
	}
}

func TestDecryptURIRefuses(t *testing.T) {
	hop := annsHop(t)
	uri := protect(t, hop).uri
	change := func(old, replacement string) string { return strings.Replace(uri, old, replacement, 1) }
	twice := (*xmlenc.Hop)(hop).WriteKey().Seal([]byte(uri))
	encode := base64.StdEncoding.EncodeToString
	for bad, cause := range map[string]string{
		change("128-aes", "256-aes"): "algorithm",
		change(keyName, "AAAAAg=="):  "key ID is unknown",
		change("sip:", "sip:AAAA"):   "was changed",
		change("sip:", "sip:*"):      "base64",
		change("sip:", "sip:%*"):     "base64",
		change(";iv=", ";iv=AAAA"):   "12-byte IV",
		"sip:ann" + encryptedHost:    "12-byte IV",

		"sip:" + encode(twice[12:]) + ";iv=" + encode(twice[:12]) + encryptedHost: "encrypted twice",
	} {
		got, err := hop.DecryptURI(bad)
		assert.ErrorIs(t, err, xmlsec.ErrDecrypt, bad)
		assert.ErrorContains(t, err, cause, bad)
		assert.Empty(t, got)
	}
	_, err := hop.EncryptURI(uri)
	assert.ErrorContains(t, err, "encrypted already")
}
