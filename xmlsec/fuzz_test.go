package xmlsec_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/xmlsec"
)

// Ciphertext of content and of ann under key 1, so that the seeds never change.
const (
	sealedContent = "sfJoIlC6jfT+DnkrTNzS1Q5u9jqER9zvN+ZuhOusEa08pXufhkDQ4lJEzQCyR2adv3UzNDJGJBuEbPXlgm9cFGMH"
	sealedURI     = "sip:qrwt+PODZuzSz/8LxPaXrJra1vTn+ESbW7IlHbsMc3Pg/w==;iv=cYcvGvB9dH0w2TAF;key-id=AAAAAQ==;alg=128-aes-gcm@mc1-encryption.3gppnetwork.org"
)

func FuzzVerify(f *testing.F) {
	hop, info := annsHop(f), clearParts()[0].Body
	f.Add(protect(f, hop).parts[3].Body, info)
	f.Add([]byte(signatures(signature(f, signedInfo(bothReferences())))), info)
	f.Add([]byte(signatures(signature(f, strings.Replace(signedInfo(bothReferences()), inclusive+`">`,
		exclusive+`"><InclusiveNamespaces xmlns="`+exclusive+`" PrefixList="p #default"></InclusiveNamespaces>`, 1)))), info)
	f.Fuzz(func(t *testing.T, document, body []byte) {
		parts := withSignatures(string(document))
		parts[0].Body = body
		if err := hop.Verify(parts); err != nil {
			require.NotEqual(t, errors.Is(err, xmlsec.ErrSignature), errors.Is(err, mcx.ErrTooLarge), err)
			return
		}
		require.Equal(t, info, body, "only what was signed passes")
		parts[1].Body = nil
		require.ErrorIs(t, hop.Verify(parts), xmlsec.ErrSignature)
	})
}

func FuzzDecryptURI(f *testing.F) {
	hop := annsHop(f)
	f.Add(sealedURI)
	f.Add(strings.ReplaceAll(sealedURI, "=", "%3D") + ";lr?a=b")
	f.Add("sip:a?b;iv=;alg=@c")
	f.Add(string(ann))
	f.Fuzz(func(t *testing.T, uri string) {
		got, err := hop.DecryptURI(uri)
		switch {
		case err != nil:
			require.ErrorIs(t, err, xmlsec.ErrDecrypt)
			require.Empty(t, got)
		case xmlsec.IsEncryptedURI(uri):
			require.EqualValues(t, ann, got, "only what was encrypted comes out")
		default:
			require.Equal(t, uri, got)
			sealed, err := hop.EncryptURI(uri)
			require.NoError(t, err)
			got, err = hop.DecryptURI(sealed)
			require.NoError(t, err)
			require.Equal(t, uri, got)
		}
	})
}

func FuzzDecryptElement(f *testing.F) {
	hop := annsHop(f)
	f.Add(encryptedData("", sealedContent))
	f.Add(encryptedData(`<EncryptionMethod Algorithm="http://www.w3.org/2009/xmlenc11#aes128-gcm"/>`+keyInfo, "\n"+sealedContent))
	f.Fuzz(func(t *testing.T, data []byte) {
		if got, err := hop.DecryptElement(data); err == nil {
			require.Equal(t, content, string(got), "only what was encrypted comes out")
		} else {
			require.True(t, errors.Is(err, xmlsec.ErrDecrypt) || errors.Is(err, mcx.ErrMalformed) || errors.Is(err, mcx.ErrTooLarge), err)
		}
		sealed, err := hop.EncryptElement(data)
		require.NoError(t, err)
		got, err := hop.DecryptElement(sealed)
		require.NoError(t, err)
		require.Equal(t, string(data), string(got))
	})
}

// What an earlier release wrote must stay readable.
func TestFixedCiphertext(t *testing.T) {
	p := protect(t, annsHop(t))
	p.element, p.uri = encryptedData("", sealedContent), sealedURI
	p.readBy(t, annsHop(t), "")
}
