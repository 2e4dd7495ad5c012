package resourcelists

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func FuzzUsual(f *testing.F) {
	for content, usual := range map[string]bool{
		`<entry uri="sip:a@b"/>`:                       true,
		"\n<entry uri=\" tel:1 \"/> <entry uri=\"\"/>": true,
		"":                                     false,
		`<entry uri="a&amp;b"/>`:               false,
		`<entry uri="a" uri="b"/>`:             false,
		`<entry uri="a"/></list><list>`:        false,
		`<entry uri="a"/><entry-ref ref="b"/>`: false,
	} {
		data := []byte(usualStart[0] + usualStart[1] + content + usualEnd[0] + usualEnd[1])
		require.Equal(f, usual, parseUsual(nil, data) != nil, content)
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if got := parseUsual(nil, data); got != nil {
			want, err := parseTree(data)
			require.NoError(t, err)
			require.Equal(t, want, New(got...))
		}
	})
}
