package sipsyntax_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/internal/sipsyntax"
)

func TestEscape(t *testing.T) {
	for plain, escaped := range map[string]string{"": "", "a+b": "a+b", "%3A": "%253A", "<é\r\n": "%3C%C3%A9%0D%0A"} {
		assert.Equal(t, escaped, sipsyntax.Escape(plain, sipsyntax.Alphanumerics("+")))
		got, ok := sipsyntax.Unescape(escaped)
		assert.True(t, ok, escaped)
		assert.Equal(t, plain, got)
	}
	for _, broken := range []string{"%", "a%4", "%4g", "%+1", "%41%"} {
		_, ok := sipsyntax.Unescape(broken)
		assert.False(t, ok, broken)
	}
}

func TestCutHeaders(t *testing.T) {
	for uri, want := range map[string][2]string{
		"sip:a@b":           {"sip:a@b", ""},
		"sip:b?c=d?e":       {"sip:b", "c=d?e"},
		"sip:a@b?to=c@d":    {"sip:a@b", "to=c@d"},
		"SIPS:a?x@b":        {"SIPS:a?x@b", ""},
		"sip:a?x@b?c=d":     {"sip:a?x@b", "c=d"},
		"tel:+1?to=sip:a@b": {"tel:+1", "to=sip:a@b"},
	} {
		base, headers := sipsyntax.CutHeaders(uri)
		assert.Equal(t, want, [2]string{base, headers})
	}
}
