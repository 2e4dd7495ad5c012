package mcpttinfo_test

import (
	"fmt"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/xmlsec"
)

func groups(pattern, text string) (found []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

func TestEverythingListedIsEncrypted(t *testing.T) {
	const both = "mcptt-access-token mcptt-request-uri mcptt-calling-user-id mcptt-called-party-id mcptt-calling-group-id " +
		"alert-ind originated-by mcptt-client-id functional-alias-URI called-functional-alias-URI " +
		"non-acknowledged-user non-acknowledged-user"
	for service, want := range map[mcx.Service]string{mcx.MCPTT: both + " emergency-ind imminentperil-ind", mcx.MCData: asMCData(both)} {
		text := marshal(t, full(service), annHop)
		assert.ElementsMatch(t, strings.Fields(want), groups(`<([\w-]+) type="Encrypted">`, text))
		valid(t, text)

		ivs := map[string]bool{}
		for _, iv := range groups(`<CipherValue>(.{16})`, text+marshal(t, full(service), annHop)) {
			ivs[iv] = true
		}
		assert.Len(t, ivs, 2*len(strings.Fields(want)))

		locked := parse(t, text)
		assert.True(t, locked.IsEncrypted())
		assert.Equal(t, marshal(t, full(service), nil), marshal(t, decrypt(t, locked, annHop), xmlsec.Clear()))
	}
}

func TestEncryptedIsNeverAbsentOrFalse(t *testing.T) {
	const plaintext = "<mcpttBoolean>true</mcpttBoolean>"
	for _, content := range []string{
		sealed("emergency-ind", plaintext),
		sealed("emergency-ind", " 1 "),
		`<emergency-ind>` + encrypt(plaintext) + `</emergency-ind>`,
		`<emergency-ind type="Normal">` + encrypt(plaintext) + `</emergency-ind>`,
		`<emergency-ind>false</emergency-ind>` + sealed("emergency-ind", plaintext),
		sealed("emergency-ind", plaintext) + `<emergency-ind>false</emergency-ind>`,
		`<m:emergency-ind xmlns:m="` + mcpttSpace + `" type="encrypted">` + encrypt("<m:mcpttBoolean>1</m:mcpttBoolean>") + `</m:emergency-ind>`,
	} {
		i := parse(t, inParams(content))
		for _, i := range []*info{i, parse(t, marshal(t, i, nil)), parse(t, marshal(t, i, bobHop))} {
			_, err := i.Emergency.Or(false)
			assert.ErrorIs(t, err, optional.ErrEncrypted, content)
		}
		carried := parse(t, marshal(t, i, nil)) // by a hop with no key
		assert.True(t, must(decrypt(t, carried, annHop).Emergency.Get()), content)
	}
}

func TestWhatCameEncryptedNeverLeavesInClear(t *testing.T) {
	for _, content := range []string{
		sealed("mcptt-request-uri", "<mcpttURI>sip:hush@b</mcpttURI>"),
		sealed("mc-org", "hush"), // not in the list of F.1.3
		sealed("non-acknowledged-user", "sip:hush@b"),
		sealed("partner-mcptt-id", "<mcpttURI>sip:hush@b</mcpttURI>"),
		`<partner-mcptt-id>` + sealed("mcpttURI", "sip:hush@b") + `</partner-mcptt-id>`,
		sealed("future", "hush"),
		sealed("MKFC-GKTPs", "<v:k>hush</v:k>"),
		`<v:outer>` + sealed("v:inner", "<v:x>hush</v:x>") + `</v:outer>`,
	} {
		opened := decrypt(t, parse(t, inParams(content)), annHop)
		assert.False(t, opened.IsEncrypted())
		for _, forgotten := range []*xmlsec.Hop{nil, {}} {
			data, err := opened.Marshal(forgotten)
			assert.ErrorIs(t, err, xmlsec.ErrExposed, content)
			assert.Nil(t, data)
		}
		text := marshal(t, opened, bobHop)
		assert.NotContains(t, text, "hush")
		assert.Contains(t, marshal(t, decrypt(t, parse(t, text), bobHop), xmlsec.Clear()), "hush")
	}

	opened := decrypt(t, parse(t, inParams(sealed("originated-by", "sip:a@b"))), annHop)
	_, err := (&info{CalledParty: opened.OriginatedBy}).Marshal(nil)
	assert.ErrorIs(t, err, xmlsec.ErrExposed, "a copy of the value remembers too")
}

func TestDecryptRefuses(t *testing.T) {
	var attrs strings.Builder
	for n := range 257 {
		fmt.Fprintf(&attrs, ` a%d=""`, n)
	}
	good := sealed("alert-ind", "true")
	for content, want := range map[string]error{
		strings.Replace(good, "<CipherValue>", "<CipherValue>AAAA", 1): xmlsec.ErrDecrypt,
		strings.Replace(good, "aes128-gcm", "aes256-gcm", 1):           xmlsec.ErrDecrypt,
		`<alert-ind type="Encrypted">true</alert-ind>`:                 xmlsec.ErrDecrypt,
		`<non-acknowledged-user type="Encrypted"/>`:                    xmlsec.ErrDecrypt,
		`<MKFC-GKTPs type="Encrypted"/>`:                               xmlsec.ErrDecrypt,
		sealed("alert-ind", encrypt("true")):                           xmlsec.ErrDecrypt,
		sealed("alert-ind", "perhaps"):                                 mcx.ErrMalformed,
		sealed("alert-ind", "<mcpttBoolean>"):                          mcx.ErrMalformed,
		sealed("mc-org", "</mc-org><mc-org>"):                          mcx.ErrMalformed,
		sealed("mc-org", "a") + "<mc-org>b</mc-org>":                   mcx.ErrMalformed,
		sealed("originated-by", wrap("originated-by", "URI", "tel:1")): mcx.ErrMalformed,
		sealed("originated-by", `<mcpttURI xmlns="">tel:1</mcpttURI>`): mcx.ErrMalformed,
		sealed("v:a", nested(62)):                                      mcx.ErrTooLarge,
		sealed("mc-org", "<mcpttString"+attrs.String()+"/>"):           mcx.ErrTooLarge,
	} {
		opened, err := parse(t, inParams(content)).Decrypt(annHop)
		assert.ErrorIs(t, err, want, content)
		assert.Nil(t, opened)
	}
	for _, hop := range []*xmlsec.Hop{nil, xmlsec.Clear(), bobHop, newHop(1, "sip:eve@mc.example")} {
		_, err := parse(t, inParams(good)).Decrypt(hop)
		assert.ErrorIs(t, err, xmlsec.ErrDecrypt)
	}
	decrypt(t, parse(t, inParams(sealed("v:a", nested(61)))), annHop)
	assert.Equal(t, new(info), decrypt(t, parse(t, inParams(sealed("originated-by", "<mcpttURI/>"))), annHop))
}

func TestGoroutinesShareADocument(t *testing.T) {
	i := parse(t, inParams(`<non-acknowledged-user n="1">`+encrypt("sip:a@b")+`</non-acknowledged-user>`+sealed("req-type", "x")))
	before := marshal(t, i, nil)
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() { must(must(i.Decrypt(annHop)).Marshal(bobHop)) })
	}
	wg.Wait()
	require.Equal(t, before, marshal(t, i, nil))
}
