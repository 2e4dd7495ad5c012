package mcpttinfo

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/internal/xmltree"
)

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
