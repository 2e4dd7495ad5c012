package warning_test

import (
	"cmp"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

func FuzzParse(f *testing.F) {
	for text := range written {
		f.Add(text)
	}
	for text := range loose {
		f.Add(text)
	}
	for _, text := range malformed {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, value string) {
		found := warning.Find(sipmsg.Header{{Name: "Warning", Value: value}}, mcx.MCPTT)
		warnings, err := warning.Parse(value)
		if err != nil {
			require.ErrorIs(t, err, mcx.ErrMalformed)
			return
		}
		var items []string
		var codes []warning.Code
		for i, w := range warnings {
			items = append(items, w.String())
			warnings[i].Agent = cmp.Or(w.Agent, "unknown")
			if code := w.Code(mcx.MCPTT); code != 0 {
				codes = append(codes, code)
			}
		}
		require.Equal(t, codes, found)
		again, err := warning.Parse(strings.Join(items, ", "))
		require.NoError(t, err)
		require.Equal(t, warnings, again)
	})
}

// FuzzString shows that any fields make one warning on one line.
func FuzzString(f *testing.F) {
	f.Add(uint16(399), "pf.example", "141 x")
	f.Add(uint16(7), "a \"b\",\r\n", "149 \"\\\r\n\xc3")
	f.Fuzz(func(t *testing.T, code uint16, agent, text string) {
		w := of(warning.SIPCode(code), agent, text)
		value := w.String()
		require.True(t, utf8.ValidString(value))
		require.False(t, strings.ContainsAny(value, "\r\n\x00"))
		got, err := warning.Parse(value)
		require.NoError(t, err)
		require.Len(t, got, 1)
		require.Equal(t, value, got[0].String())
		if code := w.Code(mcx.MCPTT); code != 0 {
			require.Equal(t, code, got[0].Code(mcx.MCPTT))
		}
	})
}
