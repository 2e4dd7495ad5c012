package resourcelists_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/xmlsec"
)

func TestEveryURIIsEncrypted(t *testing.T) {
	text := marshal(t, full(), annHop)
	assert.Equal(t, 4, strings.Count(text, "@mc1-encryption.3gppnetwork.org"))
	assert.NotEqual(t, text, marshal(t, full(), annHop), "each IV is fresh")
	valid(t, text)

	locked := parse(t, text)
	assert.True(t, locked.IsEncrypted())
	_, err := locked.Targets()
	assert.ErrorIs(t, err, optional.ErrEncrypted)
	assert.Equal(t, fullText, marshal(t, decrypt(t, locked, annHop), xmlsec.Clear()))
	for _, hop := range []*xmlsec.Hop{nil, xmlsec.Clear(), bobHop} {
		assert.Equal(t, text, marshal(t, locked, hop), "it is carried, and Decrypt has not changed it")
	}
}

func TestWhatCameEncryptedNeverLeavesInClear(t *testing.T) {
	for _, content := range []string{
		`<entry uri="sip:clear@x"/><list>` + sealedEntry("sip:hush@x") + `</list>`,
		`<external anchor="` + must(annHop.EncryptURI("https://hush")) + `"/>`,
		`<entry uri="sip:a@x">` + sealedElement("hush") + `</entry>`,
		`<list>` + sealedElement("hush") + `</list>`,
		sealedElement("<v:f>hush</v:f>"),
	} {
		opened := decrypt(t, parse(t, inList(content)), annHop)
		assert.False(t, opened.IsEncrypted())
		moved := &document{Lists: []list{{Items: items{opened.Lists[0]}}}}
		for _, d := range []*document{opened, moved} {
			_, err := d.Marshal(nil)
			assert.ErrorIs(t, err, xmlsec.ErrExposed, content)
		}
		text := marshal(t, opened, bobHop)
		assert.NotContains(t, text, "hush")
		assert.Contains(t, marshal(t, decrypt(t, parse(t, text), bobHop), xmlsec.Clear()), "hush")
	}
}

func TestAPlaintextIsReadLikeAnAttribute(t *testing.T) {
	assert.Equal(t, uris{"sip:a@x"}, must(decrypt(t, parse(t, inList(sealedEntry(" sip:a@x\r\n"))), annHop).Targets()).URIs)
}

func TestDecryptRefuses(t *testing.T) {
	good := sealedEntry("sip:a@x")
	for content, want := range map[string]error{
		strings.Replace(good, "sip:", "sip:AAAA", 1) + good:                                      xmlsec.ErrDecrypt,
		sealedEntry("sip:a@mc1-encryption.3gppnetwork.org "):                                     xmlsec.ErrDecrypt,
		`<v:e type="Encrypted"><EncryptedData xmlns="http://www.w3.org/2001/04/xmlenc#"/></v:e>`: xmlsec.ErrDecrypt,
		sealedEntry("sip:\x00@x"):                                                                mcx.ErrMalformed,
		sealedEntry("sip:\xff@x"):                                                                mcx.ErrMalformed,
		sealedElement(strings.Repeat("<a>", 62) + strings.Repeat("</a>", 62)):                    mcx.ErrTooLarge,
	} {
		d, err := parse(t, inList(content)).Decrypt(annHop)
		assert.Nil(t, d)
		assert.ErrorIs(t, err, want, content)
	}
	for _, hop := range []*xmlsec.Hop{nil, xmlsec.Clear(), bobHop} {
		_, err := parse(t, inList(good)).Decrypt(hop)
		assert.ErrorIs(t, err, xmlsec.ErrDecrypt)
	}
}

func TestAnEncryptedAttributeIsNotLeftOut(t *testing.T) {
	sealed := optional.Value[bool](xmlenc.FromSealed[bool](xmltree.Element{}))
	_, err := (&document{Lists: []list{{Items: items{entry{URI: "a", Anonymize: sealed}}}}}).Marshal(annHop)
	assert.ErrorIs(t, err, optional.ErrEncrypted)
}
