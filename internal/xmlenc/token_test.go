package xmlenc_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
)

func TestTokensAreFoundInAnySpelling(t *testing.T) {
	for text, want := range map[string]bool{
		"<MCPTT-Access-Token>t":            true,
		"body=%3Cmcdata%2daccess%2Dtoken":  true,
		"body=%253Cmcptt%252Daccess-token": true,
		"100% of an access-token %zz":      false,
		"":                                 false,
	} {
		assert.Equal(t, want, xmlenc.HoldsToken(&xmltree.Element{Text: text}), text)
		assert.Equal(t, want, xmlenc.HoldsToken(&xmltree.Element{Children: []xmltree.Element{{Tail: text}}}), text)
		assert.Equal(t, want, xmlenc.IsTokenAttr(xmltree.Attr{Value: text}), text)
	}
	assert.True(t, xmlenc.NamesToken("MCVideo-access-TOKEN"))
	assert.False(t, xmlenc.NamesToken("mcptt-access-token-lifetime"))
}
