package mcpttinfo

import (
	"bytes"
	"cmp"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/xmlsec"
)

func keyedHop(tb testing.TB) *xmlenc.Hop {
	tb.Helper()
	key, err := xmlenc.NewKey(1, [xmlenc.KeySize]byte{1}, [xmlenc.KeySize]byte{2})
	require.NoError(tb, err)
	return xmlenc.NewHop([]xmlenc.Key{key}, key, false)
}

func FuzzUsual(f *testing.F) {
	for _, s := range []*schema{mcpttSchema, mcdataSchema} {
		document := func(content string) []byte {
			return []byte(xmltree.Declaration + s.usualStart[0] + "\r\n " + s.usualStart[1] + content + s.usualEnd[0] + s.usualEnd[1] + "\n")
		}
		for content, usual := range map[string]bool{
			"": true,
			`<session-type> Chat </session-type> <anyExt><alert-ind type="Normal"> <mcpttBoolean>1</mcpttBoolean> </alert-ind></anyExt>`: true,
			"<originated-by><mcpttURI>sip:a@b</mcpttURI></originated-by><mc-org>a b</mc-org>":                                            true,

			"<alert-ind>0</alert-ind><alert-ind>1</alert-ind>": false,
			`<alert-ind type="Encrypted">1</alert-ind>`:        false,
			"<mc-org>a&amp;b</mc-org>":                         false,
			"<mc-org>a\r\nb</mc-org>":                          false,
			"<mc-org>a<!-- -->b</mc-org>":                      false,
			"<mc-org>a</mc-organ>":                             false,
			"<mc-org><other>a</other></mc-org>":                false,
			"<anyExt><anyExt></anyExt></anyExt>":               false,
			"<later>1</later>":                                 false,
			"text":                                             false,
		} {
			require.Equal(f, usual, parseUsual(document(content)) != nil, content)
			f.Add(document(content))
		}
		for attrs, usual := range map[string]bool{
			` xmlns:xsi="urn:a"`: true, ` xmlns:a="urn:a" xmlns:a="urn:a"`: false, ` xmlns:a=""`: false, ` xmlns:1="urn:a"`: false,
			` xmlns:xmlns="urn:a"`: false, ` xmlns:a="` + xmltree.XMLNamespace + `"`: false, ` a="1"`: false,
		} {
			data := bytes.Replace(document("<mc-org>a</mc-org>"), []byte(`1.0">`), []byte(`1.0"`+attrs+">"), 1)
			require.Equal(f, usual, parseUsual(data) != nil, attrs)
			f.Add(data)
		}
		for _, e := range s.all {
			f.Add(document("<" + e.name + ">true</" + e.name + ">"))
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if got := parseUsual(data); got != nil {
			want, err := parseTree(data)
			require.NoError(t, err)
			require.Equal(t, want, got)
		}
	})
}

// Any document that can be read is a source of values. The hop at rest encrypts with no
// cipher, so that its bytes can be compared.
func FuzzAppendUsual(f *testing.F) {
	for _, s := range []*schema{mcpttSchema, mcdataSchema} {
		document := func(content string) []byte {
			return []byte(s.usualStart[0] + s.usualStart[1] + content + s.usualEnd[0] + s.usualEnd[1])
		}
		secret := string(xmlenc.AtRest().AppendEncrypted(nil, []byte("<mcpttURI>sip:a@b</mcpttURI>")))
		for content, usual := range map[string]bool{
			"<session-type>CHAT</session-type><alert-ind>1</alert-ind><mc-org>a b</mc-org>": true,
			`<originated-by type="Encrypted">` + secret + "</originated-by>":                true,

			"":                                   false,
			"<mc-org>a&amp;b</mc-org>":           false,
			"<session-type>&lt;</session-type>":  false,
			"<mc-org>é</mc-org>":                 false,
			`<mc-org by="x">a</mc-org>`:          false,
			"<mc-org>a</mc-org><later>1</later>": false,
			"<MKFC-GKTPs><GKTP/></MKFC-GKTPs>":   false,
			"<time-of-request>2026-01-02T03:04:05</time-of-request>": false,
		} {
			info, err := Parse(document(content))
			require.NoError(f, err)
			info, err = info.Decrypt((*xmlsec.Hop)(xmlenc.AtRest()))
			require.NoError(f, err)
			_, ok := info.appendUsual(nil, xmlenc.Clear())
			require.Equal(f, usual, ok, content)
			f.Add(document(content))
		}
		for _, e := range s.all {
			f.Add(document("<" + e.name + ">true</" + e.name + ">"))
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		sealed, err := Parse(data)
		if err != nil {
			return
		}
		opened, _ := sealed.Decrypt((*xmlsec.Hop)(xmlenc.AtRest()))
		for _, info := range []*Info{sealed, cmp.Or(opened, sealed)} {
			for _, hop := range []*xmlenc.Hop{nil, xmlenc.Clear(), xmlenc.AtRest()} {
				if got, ok := info.appendUsual([]byte("before"), hop); ok {
					want, err := info.appendAny([]byte("before"), hop)
					require.NoError(t, err)
					require.Equal(t, string(want), string(got))
				}
			}
		}
	})
}

func TestBothWritersEncryptTheSameElements(t *testing.T) {
	hop, ciphertext := keyedHop(t), regexp.MustCompile("<CipherValue>[^<]+")
	for _, s := range []*schema{mcpttSchema, mcdataSchema} {
		for _, e := range s.all {
			if e.appendUsual == nil {
				continue
			}
			info, err := Parse([]byte(s.usualStart[0] + "<" + e.name + ">true</" + e.name + ">" + s.usualEnd[1]))
			require.NoError(t, err)
			got, ok := info.appendUsual(nil, hop)
			require.True(t, ok, e.name)
			want, err := info.appendAny(nil, hop)
			require.NoError(t, err)
			require.Equal(t, ciphertext.ReplaceAllString(string(want), ""), ciphertext.ReplaceAllString(string(got), ""))
		}
	}
}

// Info.present names the fields one by one.
func TestEachElementIsPresentInItsPlace(t *testing.T) {
	for place, e := range mcpttSchema.all {
		text := "true"
		if e.name == "time-of-request" {
			text = "2026-01-02T03:04:05"
		}
		info, err := Parse([]byte("<mcpttinfo><" + e.name + ">" + text + "</" + e.name + "></mcpttinfo>"))
		require.NoError(t, err)
		require.Equal(t, elementSet(1)<<place, info.present(), e.name)
	}
}

func TestIsEncryptedSeesEveryElement(t *testing.T) {
	for _, e := range mcpttSchema.all {
		info, err := Parse([]byte(`<mcpttinfo><` + e.name + ` type="Encrypted"><EncryptedData xmlns="` + xmltree.EncNamespace + `"/></` + e.name + "></mcpttinfo>"))
		require.Equal(t, e.decrypt != nil, err == nil, e.name)
		require.Equal(t, e.decrypt != nil, info.IsEncrypted(), e.name)
	}
}
