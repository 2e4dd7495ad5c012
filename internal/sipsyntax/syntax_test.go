package sipsyntax_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/internal/sipsyntax"
)

func TestLetterCaseIsASCII(t *testing.T) {
	assert.True(t, sipsyntax.EqualFold("Key", "kEY"))
	assert.False(t, sipsyntax.EqualFold("\u212Aey", "key"))
	assert.Equal(t, "@az[\u0130\xFF", sipsyntax.Lower("@AZ[\u0130\xFF"))
	assert.Equal(t, "plain", sipsyntax.Lower("plain"))
}

func TestNumber(t *testing.T) {
	for text, want := range map[string]int{"0": 0, "007": 7, "2147483646": math.MaxInt32 - 1, "2147483648": math.MaxInt32, strings.Repeat("9", 40): math.MaxInt32} {
		got, ok := sipsyntax.Number(text)
		assert.True(t, ok, text)
		assert.Equal(t, want, got, text)
	}
	for _, text := range []string{"", "+1", "-1", " 1", "1_0", "1:", "/", "99999999999x"} {
		got, ok := sipsyntax.Number(text)
		assert.False(t, ok, text)
		assert.Zero(t, got, text)
	}
}

// HasControl reads eight bytes at a time, and a borrow crosses them.
func TestHasControlAtEveryPosition(t *testing.T) {
	for _, filler := range []string{" ", "\t", "~", "\x80", "\xFF"} {
		for c := range 256 {
			for at := range 17 {
				text := []byte(strings.Repeat(filler, 17))
				text[at] = byte(c)
				require.Equal(t, c < ' ' && c != '\t' || c == 0x7F, sipsyntax.HasControl(string(text)), "%q", text)
			}
		}
	}
}

func TestQuote(t *testing.T) {
	for text, quoted := range map[string]string{"": `""`, `a, "b" \`: `"a, \"b\" \\"`, "é\t": "\"é\t\""} {
		assert.Equal(t, quoted, sipsyntax.Quote(text))
		got, rest, ok := sipsyntax.CutQuoted(quoted + `, "next"`)
		assert.Equal(t, []any{text, `, "next"`, true}, []any{got, rest, ok})
	}
	assert.Equal(t, `"a  Via: b "`, sipsyntax.Quote("a\r\nVia: b\x00"))
	for _, broken := range []string{"", "a", `"a`, `"a\"`, `"a\`} {
		_, rest, ok := sipsyntax.CutQuoted(broken)
		assert.False(t, ok, broken)
		assert.Equal(t, broken, rest)
	}
}

func TestSplit(t *testing.T) {
	for list, want := range map[string][]string{
		" , ":               nil,
		"a,\tb ,,c":         {"a", "b", "c"},
		`"a\",<",<b,"c>,d`:  {`"a\",<"`, `<b,"c>`, "d"},
		`a,"never closed,b`: {"a", `"never closed,b`},
		`a,<never closed,b`: {"a", `<never closed,b`},
	} {
		assert.Equal(t, want, slices.Collect(sipsyntax.Split(list, ',')), list)
	}
}

func TestParam(t *testing.T) {
	const params = `;isfocus; TAG = 1;tag=2;text="a;\"tag\"=3";iv=AA==;odd="a"b`
	for name, want := range map[string][]any{
		"isfocus": {"", 1}, "tag": {"1", 2}, "text": {`a;"tag"=3`, 1}, "iv": {"AA==", 1}, "odd": {`"a"b`, 1}, "is": {"", 0},
	} {
		value, count := sipsyntax.Param(params, name)
		assert.Equal(t, want, []any{value, count}, name)
	}
}

func TestValidParams(t *testing.T) {
	for params, want := range map[string]bool{
		"": true, `;require; a = b;maddr=[::1];+g.3gpp.icsi-ref="urn%3Aa, b"`: true,
		";a=": false, ";=b": false, ";a b": false, ";a=b,c": false, `;a="b`: false, `;a="b"c`: false, ";a=\"\r\n\"": false,
	} {
		assert.Equal(t, want, sipsyntax.ValidParams(params), params)
	}
}

func TestPrintable(t *testing.T) {
	for c := range 256 {
		for at := range 20 {
			for _, filler := range []string{"\xff~ ", "a~ "} {
				s, want := strings.Repeat(filler, 7)[:at]+string([]byte{byte(c)})+"~ ~ ~ ~ \x00", at+9
				if c < ' ' || c == 0x7F {
					want = at
				}
				assert.Equal(t, want, sipsyntax.Printable(s), "%q", s)
			}
		}
	}
}
