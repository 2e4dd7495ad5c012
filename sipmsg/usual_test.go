package sipmsg

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func FuzzUsualPart(f *testing.F) {
	const sdp, list = "Content-Type: application/sdp\r\n", "Content-Disposition: recipient-list\r\n"
	for header, usual := range map[string]bool{
		sdp:                                  true,
		sdp + list:                           true,
		sdp + "Content-ID: <a@b>\r\n" + list: true,

		sdp + " ;a=1\r\n":                       false,
		sdp + sdp:                               false,
		sdp + list + "\t;handling=optional\r\n": false,
		sdp + "Content-ID: <a>\r\n b\r\n":       false,
		sdp + "Content-ID: <a\r\nX: <b>\r\n":    false,
		sdp + "Content-ID: <<a>>\r\n":           false,
		sdp + "Content-ID: <a":                  false,
		"Content-Type: text/plain\r\n":          false,
	} {
		_, ok := readUsualPart([]byte(header + "\r\nbody"))
		require.Equal(f, usual, ok, header)
		f.Add([]byte(header + "\r\nbody"))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		if got, ok := readUsualPart(raw); ok {
			want, err := readAnyPart(raw)
			require.NoError(t, err)
			require.Equal(t, want, got)
		}
	})
}
