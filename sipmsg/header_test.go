package sipmsg_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/sipmsg"
)

func TestCompactNames(t *testing.T) {
	for short, long := range map[string]string{
		"a": "Accept-Contact", "b": "Referred-By", "c": "Content-Type", "f": "From", "i": "Call-ID",
		"j": "Reject-Contact", "k": "Supported", "l": "Content-Length", "m": "Contact", "o": "Event",
		"r": "Refer-To", "t": "To", "v": "Via", "x": "Session-Expires",
	} {
		assert.True(t, sipmsg.Field{Name: short}.Is(long), long)
		assert.True(t, sipmsg.Field{Name: strings.ToLower(long)}.Is(strings.ToUpper(short)), long)
		assert.False(t, sipmsg.Field{Name: short}.Is("Route"), long)
	}
	assert.True(t, sipmsg.Field{Name: "z"}.Is("Z"))
	assert.False(t, sipmsg.Field{Name: "\u212A"}.Is("k"), "the Kelvin sign is no K")
}

func TestHeaderLookUps(t *testing.T) {
	h := header("m", `"Lee, \"Ann\"" <sip:a,b@c>;q=1 ,, <sip:d>`, "k", "timer,TDialog", "CONTACT", "<sip:e>")
	assert.Equal(t, []string{`"Lee, \"Ann\"" <sip:a,b@c>;q=1`, "<sip:d>", "<sip:e>"}, slices.Collect(h.List("Contact")))
	assert.Equal(t, []string{h[0].Value, "<sip:e>"}, slices.Collect(h.Values("Contact")))
	assert.Equal(t, h[0].Value, h.Get("Contact"))
	assert.Empty(t, h.Get("Route"))
	assert.True(t, h.Has("Supported", "tdialog"))
	assert.False(t, h.Has("Supported", "time"))
}

func TestHeaderChangesLeaveCopies(t *testing.T) {
	original := header("To", "1", "k", "2", "Via", "3", "Supported", "4")
	before := slices.Clone(original)

	h := original
	h.Set("Supported", "5")
	h.Set("Route", "6")
	assert.Equal(t, header("To", "1", "Supported", "5", "Via", "3", "Route", "6"), h)

	h = original
	h.Delete("supported")
	assert.Equal(t, header("To", "1", "Via", "3"), h)
	assert.Equal(t, before, original)
}
