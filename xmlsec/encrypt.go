package xmlsec

import (
	"encoding/base64"
	"errors"
	"strings"

	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
)

var errNoKey = errors.New("the hop has no key to encrypt with")

// EncryptElement returns the EncryptedData element that stands in place of an
// element's content, such as "<mcpttURI>sip:ann@mc.example</mcpttURI>".
func (h *Hop) EncryptElement(content []byte) ([]byte, error) {
	if !h.Encrypts() {
		return nil, errNoKey
	}
	return h.codec().AppendEncrypted(nil, content), nil
}

// DecryptElement returns the content that an EncryptedData element stands for.
// The element declares its own namespaces.
func (h *Hop) DecryptElement(encryptedData []byte) ([]byte, error) {
	doc, err := xmltree.Parse(encryptedData, xmltree.EncNamespace)
	if err != nil {
		return nil, err
	}
	defer doc.Release()
	if err := doc.Root().Expect(xmltree.EncNamespace, "EncryptedData"); err != nil {
		return nil, err
	}
	data := doc.Root().Detach()
	return h.codec().Decrypt(&data)
}

const (
	encryptedHost = "@mc1-encryption.3gppnetwork.org"
	uriAlgorithm  = "128-aes-gcm"
)

// IsEncryptedURI reports whether uri has the form that [Hop.EncryptURI] gives:
// its host is the one of encrypted URIs, or its user part has an IV and an
// algorithm.
func IsEncryptedURI(uri string) bool {
	if len(uri) < len(encryptedHost) && strings.IndexByte(uri, ';') < 0 {
		return false // as most clear URIs are
	}
	base, _ := sipsyntax.CutHeaders(uri)
	at := strings.IndexByte(base, '@')
	if at < 0 {
		return false
	}
	host := base[at:]
	if host == encryptedHost {
		return true
	}
	if end := strings.IndexAny(host, ":;"); end >= 0 {
		host = host[:end]
	}
	if sipsyntax.EqualFold(host, encryptedHost) {
		return true
	}
	return strings.Contains(base[:at], ";iv=") && strings.Contains(base[:at], ";alg=")
}

// EncryptURI returns the SIP URI that stands in place of a URI attribute. A URI
// that is encrypted already is an error, because no reader takes off two layers.
func (h *Hop) EncryptURI(uri string) (string, error) {
	switch {
	case !h.Encrypts():
		return "", errNoKey
	case IsEncryptedURI(uri):
		return "", errors.New("the URI is encrypted already")
	}
	key := h.codec().WriteKey()
	sealed := key.Seal([]byte(uri))
	b := make([]byte, 0, 256)
	b = base64.StdEncoding.AppendEncode(append(b, "sip:"...), sealed[xmlenc.IVSize:])
	b = base64.StdEncoding.AppendEncode(append(b, ";iv="...), sealed[:xmlenc.IVSize])
	b = append(append(b, ";key-id="...), key.Name()...)
	return string(append(b, ";alg="+uriAlgorithm+encryptedHost...)), nil
}

// DecryptURI undoes [Hop.EncryptURI]. It returns a clear URI as it is.
func (h *Hop) DecryptURI(uri string) (string, error) {
	if !IsEncryptedURI(uri) {
		return uri, nil
	}
	_, user, _ := strings.Cut(uri[:strings.IndexByte(uri, '@')], ":")
	user, _ = sipsyntax.Unescape(user) // a broken escape leaves no IV
	text, params, _ := strings.Cut(user, ";")
	if algorithm, count := sipsyntax.Param(params, "alg"); count > 0 && !sipsyntax.EqualFold(algorithm, uriAlgorithm) {
		return "", xmlenc.Undecryptable("a URI's algorithm is not " + uriAlgorithm)
	}
	name, _ := sipsyntax.Param(params, "key-id")
	key, problem := h.codec().ReadKey(name)
	if problem != "" {
		return "", xmlenc.Undecryptable("a URI is encrypted, and " + problem)
	}
	ivText, _ := sipsyntax.Param(params, "iv")
	iv, ivOK := xmlenc.AppendBase64(make([]byte, 0, xmlenc.IVSize+len(text)), ivText)
	sealed, ok := xmlenc.AppendBase64(iv, text)
	if !ok || !ivOK || len(iv) != xmlenc.IVSize {
		return "", xmlenc.Undecryptable("a URI's ciphertext or its 12-byte IV is not in base64")
	}
	plaintext, err := key.Open(sealed)
	uri = string(plaintext)
	if err == nil && IsEncryptedURI(uri) {
		return "", xmlenc.Undecryptable("a URI is encrypted twice")
	}
	return uri, err
}
