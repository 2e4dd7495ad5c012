package xmlsec_test

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

const (
	inclusive = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
	exclusive = "http://www.w3.org/2001/10/xml-exc-c14n#"
	hmacURI   = "http://www.w3.org/2001/04/xmldsig-more#hmac-sha256"
)

func clearParts() []sipmsg.Part {
	return []sipmsg.Part{
		{Type: sipmsg.TypeMCPTTInfo, ID: "info@ue", Body: []byte("<mcpttinfo/>\r\n")},
		{Type: sipmsg.TypeResourceLists, ID: "list@ue", Body: []byte("<resource-lists/>")},
		{Type: sipmsg.TypeSDP, Body: []byte("v=0\r\n")},
	}
}

func withSignatures(document string) []sipmsg.Part {
	return append(clearParts(), sipmsg.Part{Type: sipmsg.TypeSignatures, Body: []byte(document)})
}

func signatures(content string) string {
	return `<signatures xmlns="urn:3gpp:ns:mcpttSignedDoc:1.0">` + content + `</signatures>`
}

func reference(p sipmsg.Part) string {
	digest := sha256.Sum256(p.Body)
	return `<Reference URI="cid:` + p.ID + `"><DigestMethod Algorithm="` + encNamespace + `sha256"></DigestMethod>` +
		`<DigestValue>` + base64.StdEncoding.EncodeToString(digest[:]) + `</DigestValue></Reference>`
}

// signedInfo is canonical in both forms.
func signedInfo(references string) string {
	return `<SignedInfo xmlns="` + dsigNamespace + `"><CanonicalizationMethod Algorithm="` + inclusive + `"></CanonicalizationMethod>` +
		`<SignatureMethod Algorithm="` + hmacURI + `"></SignatureMethod>` + references + `</SignedInfo>`
}

func integrityKey(tb testing.TB) []byte {
	tb.Helper()
	_, integrity, err := newKey(tb, 1, secret).Derive(ann)
	require.NoError(tb, err)
	return integrity[:]
}

// signature signs as a peer with the right key would, whatever info says.
func signature(tb testing.TB, info string) string {
	tb.Helper()
	mac := hmac.New(sha256.New, integrityKey(tb))
	mac.Write([]byte(info))
	return `<Signature xmlns="` + dsigNamespace + `">` + info +
		`<SignatureValue>` + base64.StdEncoding.EncodeToString(mac.Sum(nil)) + `</SignatureValue></Signature>`
}

func bothReferences() string { return reference(clearParts()[0]) + reference(clearParts()[1]) }

func TestSignedPartsSurviveTheWire(t *testing.T) {
	hop := annsHop(t)
	parts := []sipmsg.Part{
		{Type: sipmsg.TypeMCPTTInfo, Body: []byte("<a/>")},
		{Type: sipmsg.TypeSDP, ID: "part1@mcx.invalid", Body: []byte("v=0")},
		{Type: "text/xml", ID: `a"/><b ?%&é@c`, Body: []byte("<b/>")},
		{Type: sipmsg.TypeMCPTTLocation, ID: "<in-brackets>", Body: []byte("<c/>")},
		{Type: sipmsg.TypeSignatures, Body: []byte("those of the last hop")},
	}
	before := slices.Clone(parts)
	signed, err := hop.Sign(parts)
	require.NoError(t, err)
	assert.Equal(t, before, parts)
	assert.Len(t, signed, len(parts))

	var m sipmsg.Message
	require.NoError(t, m.SetParts(signed...))
	received, err := m.Parts()
	require.NoError(t, err)
	assert.NoError(t, hop.Verify(received))
}

func TestSignRefusesARepeatedID(t *testing.T) {
	_, err := annsHop(t).Sign(append(clearParts(), sipmsg.Part{ID: "<info@ue>"}))
	assert.ErrorIs(t, err, mcx.ErrMalformed)
}

func TestWhenSignaturesAreDue(t *testing.T) {
	signed, sdp := annsHop(t), clearParts()[2:]
	assert.ErrorIs(t, signed.Verify(clearParts()), xmlsec.ErrSignature)
	assert.NoError(t, signed.Verify(sdp))
	parts, err := signed.Sign(sdp)
	assert.NoError(t, err)
	assert.Equal(t, sdp, parts)

	unsigned := newHop(t, xmlsec.Config{Keys: []xmlsec.Key{newKey(t, 1, secret)}, ReadAs: ann, Unsigned: true})
	assert.Equal(t, clearParts(), protect(t, unsigned).parts)
	assert.NoError(t, unsigned.Verify(clearParts()))
	parts = protect(t, signed).parts
	assert.NoError(t, unsigned.Verify(parts))
	parts[0].Body = nil
	assert.ErrorIs(t, unsigned.Verify(parts), xmlsec.ErrSignature, "a signature that is present is verified")
}

func TestVerifySpellings(t *testing.T) {
	info := signedInfo(bothReferences())
	change := func(old, replacement string) string {
		return signatures(signature(t, strings.Replace(info, old, replacement, 1)))
	}
	for _, document := range []string{
		change("", ""),
		change(inclusive, inclusive+"#WithComments"),
		change(inclusive, exclusive+"WithComments"),
		change(`"></CanonicalizationMethod>`, `"> </CanonicalizationMethod>`),
		change("cid:info@ue", "CID:%3Cinfo%40ue%3E"),
		"<signatures><other/>" + signature(t, info) + "</signatures>",
		strings.ReplaceAll(change("", ""), "></DigestMethod>", " />"),
	} {
		assert.NoError(t, annsHop(t).Verify(withSignatures(document)), document)
	}
}

func TestVerifyRefusesSignatures(t *testing.T) {
	info := signedInfo(bothReferences())
	good := signature(t, info)
	signedAfter := func(old, replacement string) string {
		return signatures(signature(t, strings.Replace(info, old, replacement, 1)))
	}
	changedAfter := func(old, replacement string) string { return signatures(strings.Replace(good, old, replacement, 1)) }
	for document, cause := range map[string]string{
		"<signatures>": "cannot be read",
		good:           "is not <signatures>",
		signatures(""): "has no Signature",
		signatures(good + signature(t, signedInfo(""))):                  "has no Reference",
		signatures(signature(t, signedInfo(reference(clearParts()[0])))): "no signature covers the application/resource-lists+xml",

		changedAfter(info, ""):                                        "one SignedInfo",
		changedAfter(info, info+info):                                 "one SignedInfo",
		changedAfter("list@ue", "info@ue"):                            "SignedInfo was changed",
		changedAfter(between(good, "<SignatureValue>", "<"), ""):      "SignedInfo was changed",
		changedAfter(between(good, "<SignatureValue>", "<")[16:], ""): "SignedInfo was changed",

		signedAfter(hmacURI, dsigNamespace+"hmac-sha1"):              "algorithms",
		signedAfter(inclusive, "urn:none"):                           "algorithms",
		signedAfter(encNamespace+"sha256", dsigNamespace+"sha1"):     "not SHA-256",
		signedAfter("<DigestM", "<Transforms></Transforms><DigestM"): "as sent",
		signedAfter("cid:info@ue", "cid:other@ue"):                   "names no part",
		signedAfter("cid:info@ue", "info@ue"):                        "names no part",
		signedAfter("cid:info@ue", ""):                               "names no part",
	} {
		err := annsHop(t).Verify(withSignatures(document))
		assert.ErrorIs(t, err, xmlsec.ErrSignature, cause)
		assert.NotErrorIs(t, err, mcx.ErrMalformed, cause)
		assert.ErrorContains(t, err, cause)
	}
}

func TestVerifyRefusesAddedParts(t *testing.T) {
	hop := annsHop(t)
	for _, c := range []struct {
		part  sipmsg.Part
		cause string
	}{
		{sipmsg.Part{Type: sipmsg.TypeMCPTTLocation}, "no signature covers"},
		{sipmsg.Part{Type: "application/xml", ID: "new@ue"}, "no signature covers"},
		{sipmsg.Part{Type: "text/plain", ID: "info@ue"}, "Content-ID is repeated"},
		{clearParts()[0], "Content-ID is repeated"},
		{sipmsg.Part{Type: sipmsg.TypeSignatures}, "cannot be read"},
	} {
		err := hop.Verify(append(protect(t, hop).parts, c.part))
		assert.ErrorIs(t, err, xmlsec.ErrSignature, c.cause)
		assert.ErrorContains(t, err, c.cause)
	}
}

func TestEveryChangedByteOfASignedPartShows(t *testing.T) {
	hop := annsHop(t)
	parts := protect(t, hop).parts
	for _, p := range parts[:2] {
		for i := range p.Body {
			p.Body[i] ^= 1
			assert.ErrorIs(t, hop.Verify(parts), xmlsec.ErrSignature)
			p.Body[i] ^= 1
		}
	}
	body := parts[3].Body
	for i := bytes.Index(body, []byte("<SignedInfo")); i < bytes.Index(body, []byte("<SignatureValue")); i++ {
		body[i] ^= 1
		assert.ErrorIs(t, hop.Verify(parts), xmlsec.ErrSignature, i)
		body[i] ^= 1
	}
}

func TestVerifyLimits(t *testing.T) {
	hop, good := annsHop(t), signature(t, signedInfo(bothReferences()))
	assert.NoError(t, hop.Verify(withSignatures(signatures(strings.Repeat(good, 64)))))

	swelling := strings.NewReplacer(inclusive, exclusive,
		"<SignedInfo ", `<SignedInfo xmlns:p='`+strings.Repeat(`"`, 256)+`' `,
		"</SignedInfo>", strings.Repeat("<p:a/>", 1400)+"</SignedInfo>")
	for _, content := range []string{strings.Repeat(good, 65), strings.Repeat("<a>", 64), swelling.Replace(good)} {
		assert.ErrorIs(t, hop.Verify(withSignatures(signatures(content))), mcx.ErrTooLarge)
	}
}
