package sipsyntax_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/internal/sipsyntax"
)

func TestAddress(t *testing.T) {
	for address, want := range map[string]struct {
		uri   string
		focus int
	}{
		"<sip:x>;isfocus":                 {"sip:x", 1},
		"<sip:x;isfocus>":                 {"sip:x;isfocus", 0},
		` sip:x ;isfocus;a="<sip:y>"`:     {"sip:x", 1},
		"Ann Lee<sip:a;b?c@x> ; isfocus":  {"sip:a;b?c@x", 1},
		`"<sip:y>;isfocus \"" < sip:x > `: {"sip:x", 0},
	} {
		uri, params, ok := sipsyntax.Address(address)
		_, focus := sipsyntax.Param(params, "isfocus")
		assert.Equal(t, []any{want.uri, want.focus, true}, []any{uri, focus, ok}, address)
	}
	for _, broken := range []string{"", ";a", "<>", "<sip:x", "<sip:x>y", `"Ann <sip:x>`, `"Ann"`} {
		uri, _, ok := sipsyntax.Address(broken)
		assert.False(t, ok, broken)
		assert.Empty(t, uri, broken)
	}
}

func TestContentID(t *testing.T) {
	for url, want := range map[string]string{
		"cid:a@b": "a@b", "CID:%3Ca%40b%3E": "a@b", "cid:<a+b>?Answer-Mode=Auto": "a+b", "cid:%2541": "%41",
		sipsyntax.CID(`a"?<&% é@b`): `a"?<&% é@b`,

		"cid:": "", "cid:<>": "", "cid:a%4": "", "sip:a@b": "", "ci": "",
	} {
		id, ok := sipsyntax.ContentID(url)
		assert.Equal(t, want, id, url)
		assert.Equal(t, want != "", ok, url)
	}
}
