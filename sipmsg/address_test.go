package sipmsg_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/sipmsg"
)

func ExampleHeader_Address() {
	h := sipmsg.Header{{Name: "m", Value: `"Engine, 7" <sip:call7@cf.example;lr>;isfocus;` + mcx.ICSIMCPTT.Param()}}
	contact, _ := h.Address("Contact")
	fmt.Println(contact.Name, contact.URI, contact.Params.Has(mcx.TagFocus), contact.Params.HasICSI(mcx.ICSIMCPTT))
	// Output: Engine, 7 sip:call7@cf.example;lr true true
}

func TestParseAddress(t *testing.T) {
	for text, want := range map[string]sipmsg.Address{
		"sip:a@b;tag=1":           {URI: "sip:a@b", Params: "tag=1"},
		`sip:a@b;i="<urn:x>"`:     {URI: "sip:a@b", Params: `i="<urn:x>"`},
		" Ann Lee<tel:+1> ; q=1 ": {Name: "Ann Lee", URI: "tel:+1", Params: "q=1"},
		`"<\"x\">" <sip:a,b@c>`:   {Name: `<"x">`, URI: "sip:a,b@c"},
		"*;require":               {URI: sipmsg.Wildcard, Params: "require"},
	} {
		got, err := sipmsg.ParseAddress(text)
		require.NoError(t, err, text)
		assert.Equal(t, want, got)
		again, err := sipmsg.ParseAddress(got.String())
		require.NoError(t, err, text)
		assert.Equal(t, want, again)
	}
	for _, text := range []string{"", "ann", "<sip:a@b", "<sip:a@b>x", "<sip:a@b>, <sip:c@d>", "<sip:a@b>;x=\r\n", "Ann sip:a@b"} {
		_, err := sipmsg.ParseAddress(text)
		assert.ErrorIs(t, err, mcx.ErrMalformed, text)
	}
}

func TestAddressStaysOneAddress(t *testing.T) {
	assert.Equal(t, `"a\"  b" <sip:a@b%3E;isfocus%0A>`, sipmsg.Address{Name: "a\"\r\nb", URI: "sip:a@b>;isfocus\n"}.String())
}

func TestAddresses(t *testing.T) {
	h := sipmsg.Header{{Name: "Contact", Value: "broken, <sip:a@b>"}, {Name: "m", Value: "sip:c@d"}}
	assert.Equal(t, []sipmsg.Address{{URI: "sip:a@b"}, {URI: "sip:c@d"}}, slices.Collect(h.Addresses("Contact")))
	_, ok := h.Address("To")
	assert.False(t, ok)
}

func TestFeatureTags(t *testing.T) {
	for params, want := range map[sipmsg.Params]bool{"ISFOCUS": true, `isfocus="TRUE"`: true, `isfocus="false"`: false, `isfocus="!TRUE"`: false, `x="isfocus"`: false} {
		assert.Equal(t, want, params.Has(mcx.TagFocus), params)
	}
	const data = "urn%3aurn-7%3a3gpp-service.ims.icsi.mcdata"
	for list, want := range map[string]bool{data: true, "x, " + data: true, string(mcx.ICSIMCData): true, data + ".sds": false, "!" + data: false} {
		assert.Equal(t, want, sipmsg.Params(`a;+g.3gpp.icsi-ref="`+list+`"`).HasICSI(mcx.ICSIMCData), list)
	}
}
