package xmlsec_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// xmlsec1 runs the program on a document, and returns what it writes. The files
// aes and hmac hold Ann's keys, and content holds the plaintext. Each of the
// parts is at its cid: URL.
func xmlsec1(t *testing.T, document string, parts []sipmsg.Part, args ...string) (string, error) {
	t.Helper()
	program, dir := testenv.Tool(t, "xmlsec1"), t.TempDir()
	confidentiality, integrity, err := newKey(t, 1, secret).Derive(ann)
	require.NoError(t, err)
	files := map[string][]byte{"aes": confidentiality[:], "hmac": integrity[:], "content": []byte(content), "document": []byte(document)}
	for _, p := range parts {
		if p.ID != "" {
			files[p.ID] = p.Body
			args = append(args, "--url-map:cid:"+p.ID, p.ID)
		}
	}
	for name, data := range files {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), data, 0o600))
	}
	var complaints strings.Builder
	cmd := exec.CommandContext(t.Context(), program, append(args, "document")...)
	cmd.Dir, cmd.Stderr = dir, &complaints
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%w: %s", err, &complaints)
	}
	return string(out), nil
}

const keyInfo = `<KeyInfo xmlns="` + dsigNamespace + `"><KeyName>` + keyName + `</KeyName></KeyInfo>`

func TestXMLSec1DecryptsOurs(t *testing.T) {
	element := protect(t, annsHop(t)).element
	got, err := xmlsec1(t, "<id>"+string(element)+"</id>", nil, "--decrypt", "--aeskey:"+keyName, "aes")
	require.NoError(t, err)
	assert.Contains(t, got, "<id>"+content+"</id>")
}

func TestWeDecryptXMLSec1s(t *testing.T) {
	template := encryptedData(`<EncryptionMethod Algorithm="http://www.w3.org/2009/xmlenc11#aes128-gcm"/>`+keyInfo, "")
	element, err := xmlsec1(t, string(template), nil, "--encrypt", "--aeskey:"+keyName, "aes", "--binary-data", "content")
	require.NoError(t, err)
	got, err := annsHop(t).DecryptElement([]byte(element))
	require.NoError(t, err)
	assert.Equal(t, content, string(got))
}

func TestXMLSec1VerifiesOurs(t *testing.T) {
	parts := protect(t, annsHop(t)).parts
	for i := range 2 {
		verify := func() error {
			_, err := xmlsec1(t, string(parts[3].Body), parts, "--verify", "--hmackey:"+keyName, "hmac", "--node-xpath", fmt.Sprintf("/*/*[%d]", i+1))
			return err
		}
		require.NoError(t, verify())
		parts[i].Body = []byte("<changed/>")
		assert.Error(t, verify())
	}
}

func TestWeVerifyXMLSec1s(t *testing.T) {
	prefixList := `<InclusiveNamespaces xmlns="` + exclusive + `" PrefixList="v #default"/>`
	for name, c := range map[string]struct{ algorithm, parameter string }{
		"inclusive":             {inclusive, ""},
		"exclusive":             {exclusive, ""},
		"exclusive with a list": {exclusive, prefixList},
	} {
		plain := `<Signature xmlns="` + dsigNamespace + `" xmlns:w="urn:w">` + "\n <SignedInfo>\n  <!-- unsigned -->" +
			`<CanonicalizationMethod Algorithm="` + c.algorithm + `">` + c.parameter + `</CanonicalizationMethod>` +
			`<SignatureMethod Algorithm="` + hmacURI + `"/>` + bothReferences() + "\n </SignedInfo><SignatureValue/>" + keyInfo + `</Signature>`
		prefixed := regexp.MustCompile(`(</?)([CDKRS])`).ReplaceAllString(strings.Replace(plain, "xmlns=", "xmlns:ds=", 1), "${1}ds:$2")
		for form, signature := range map[string]string{"plain": plain, "prefixed": prefixed} {
			t.Run(name+", "+form, func(t *testing.T) {
				template := strings.Replace(signatures(signature), ">", ` xmlns:v="urn:v" xml:lang="en">`, 1)
				document, err := xmlsec1(t, template, clearParts(), "--sign", "--hmackey:"+keyName, "hmac")
				require.NoError(t, err)
				parts := withSignatures(document)
				require.NoError(t, annsHop(t).Verify(parts))
				parts[1].Body = []byte("<changed/>")
				assert.ErrorIs(t, annsHop(t).Verify(parts), xmlsec.ErrSignature)
			})
		}
	}
}
