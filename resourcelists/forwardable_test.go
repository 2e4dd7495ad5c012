package resourcelists_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/xmlsec"
)

func TestForwardable(t *testing.T) {
	const aToken, inURI, lookAlike = "the access token", "a body or credentials in a URI", "a look-alike of an entry"
	for content, want := range map[string]string{
		`<entry uri="sip:a@b?x=%3Cmcptt-access-token%3ECLAIM"/>`:                             aToken,
		`<list><external anchor="http://b/?MCPTT-access-token=CLAIM"/></list>`:               aToken,
		`<entry uri="sip:a@b"><display-name>mcptt-access-token CLAIM</display-name></entry>`: aToken,
		`<v:a><v:MCPTT-Access-Token>CLAIM</v:MCPTT-Access-Token></v:a>`:                      aToken,
		sealedEntry("sip:a@b?body=mcptt-access-token%3ECLAIM"):                               aToken,
		`<entry uri="sip:a@b?Content-Encoding=gzip&amp;B%6Fdy=CLAIM"/>`:                      inURI,
		`<entry uri="sip:a@b?Authorization=CLAIM"/>`:                                         inURI,
		`<v:entry uri="sip:CLAIM@b"/>`:                                                       lookAlike,
		`<entry uri="sip:a@b" v:uri="sip:CLAIM@b"/>`:                                         lookAlike,
	} {
		d := decrypt(t, parse(t, inList(content+`<entry uri="sip:c@d?Answer-Mode=Auto" v:kept=""/>`)), annHop)
		clean, removed := d.Forwardable()
		assert.Equal(t, []string{want}, removed, content)
		text := marshal(t, clean, xmlsec.Clear())
		assert.NotContains(t, text, "CLAIM")
		assert.Contains(t, text, `"sip:c@d?Answer-Mode=Auto"`)
		assert.Contains(t, text, `v:kept=""`)
		assert.Contains(t, marshal(t, d, xmlsec.Clear()), "CLAIM", "the original keeps everything")
	}

	clean, _ := decrypt(t, parse(t, inList(sealedEntry("sip:a@b"))), annHop).Forwardable()
	_, err := clean.Marshal(nil)
	assert.ErrorIs(t, err, xmlsec.ErrExposed)

	clean, _ = (*document)(nil).Forwardable()
	assert.Nil(t, clean)
}

func TestNothingGrows(t *testing.T) {
	for _, item := range []string{
		`<p:a/>`, `<entry uri="a" p:a=""/>`, `<entry uri="a" c:count="1"/>`, `<list><p:a/></list>`, `<entry uri='""""""""""""'/>`,
	} {
		spaces := ` xmlns:p="urn:` + strings.Repeat("x", 200) + `">`
		text := strings.Replace(inList(strings.Repeat(item, 2000)), ">", spaces, 1)
		d := parse(t, text)
		out := marshal(t, d, nil)
		assert.LessOrEqual(t, len(out), 2*len(text)+2048, item)
		assert.Equal(t, out, marshal(t, parse(t, out), nil))
	}
}

func ExampleDocument_Forwardable() {
	list := resourcelists.New("sip:bob@mc.example?body=%3Cmcptt-access-token%3Esecret")
	clean, removed := list.Forwardable()
	targets, _ := clean.Targets()
	fmt.Println(targets.URIs, removed)
	// Output: [sip:bob@mc.example] [the access token]
}
