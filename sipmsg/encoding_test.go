package sipmsg_test

import (
	"bytes"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/sipmsg"
)

func squeeze(t *testing.T, format string, data []byte) []byte {
	t.Helper()
	var b bytes.Buffer
	var w io.WriteCloser
	switch format {
	case "gzip":
		w = gzip.NewWriter(&b)
	case "zlib":
		w = zlib.NewWriter(&b)
	default:
		w, _ = flate.NewWriter(&b, flate.BestSpeed)
	}
	_, err := w.Write(data)
	require.NoError(t, err)
	require.NoError(t, w.Close())
	return b.Bytes()
}

func encoded(mediaType sipmsg.MediaType, coding string, body []byte) sipmsg.Part {
	return sipmsg.Part{Type: mediaType, Header: sipmsg.Header{{Name: "e", Value: coding}}, Body: body}
}

func throughMessage(t *testing.T, parts ...sipmsg.Part) ([]sipmsg.Part, error) {
	t.Helper()
	var m sipmsg.Message
	require.NoError(t, m.SetParts(parts...))
	return m.Parts()
}

func TestContentEncoding(t *testing.T) {
	plain := sipmsg.Part{Type: sipmsg.TypeSDP, Body: []byte("v=0\r\n")}
	for coding, body := range map[string][]byte{
		"GZIP": squeeze(t, "gzip", plain.Body), "deflate": squeeze(t, "zlib", plain.Body), "Deflate": squeeze(t, "bare", plain.Body),
		"identity": plain.Body, "deflate, gzip": squeeze(t, "gzip", squeeze(t, "zlib", plain.Body)),
	} {
		parts, err := throughMessage(t, encoded(sipmsg.TypeSDP, coding, body))
		require.NoError(t, err, coding)
		assert.Equal(t, []sipmsg.Part{plain}, parts)

		var whole sipmsg.Message
		require.NoError(t, whole.SetParts(plain, encoded(sipmsg.TypeSDP, coding, body)))
		whole.Body = squeeze(t, "gzip", whole.Body)
		whole.Header.Add("Content-Encoding", "gzip")
		parts, err = whole.Parts()
		require.NoError(t, err, coding)
		assert.Equal(t, []sipmsg.Part{plain, plain}, parts)
	}
}

func TestContentEncodingThatFails(t *testing.T) {
	good := squeeze(t, "gzip", []byte("v=0"))
	half := encoded(sipmsg.TypeSDP, "deflate", squeeze(t, "zlib", make([]byte, sipmsg.MaxSize/2+1)))
	_, err := throughMessage(t, half)
	require.NoError(t, err)
	for _, c := range []struct {
		want  error
		parts []sipmsg.Part
	}{
		{sipmsg.ErrUnsupportedEncoding, []sipmsg.Part{encoded(sipmsg.TypeSDP, "br", good)}},
		{mcx.ErrMalformed, []sipmsg.Part{encoded(sipmsg.TypeSDP, "gzip", good[:len(good)-1])}},
		{mcx.ErrMalformed, []sipmsg.Part{encoded(sipmsg.TypeSDP, "gzip", []byte("v=0"))}},
		{mcx.ErrTooLarge, []sipmsg.Part{half, half}},
		{mcx.ErrTooLarge, []sipmsg.Part{encoded(sipmsg.TypeSDP, strings.Repeat("gzip,", 5), good)}},
	} {
		_, err := throughMessage(t, c.parts...)
		assert.ErrorIs(t, err, c.want)
	}
}

func TestLocationWithABrokenEncodingCostsNoCall(t *testing.T) {
	parts, err := throughMessage(t, sipmsg.Part{Type: sipmsg.TypeSDP}, encoded(sipmsg.TypeMCPTTLocation, "gzip", []byte("<")))
	require.NoError(t, err)
	assert.EqualValues(t, "application/octet-stream", parts[1].Type)
}

func TestDisposition(t *testing.T) {
	early := sipmsg.Part{Type: sipmsg.TypeSDP, Header: sipmsg.Header{{Name: "content-disposition", Value: "Early-Session ;handling=optional"}}}
	assert.Equal(t, sipmsg.DispositionEarlySession, early.Disposition())
	assert.Equal(t, sipmsg.DispositionSession, sipmsg.Part{Type: sipmsg.TypeSDP}.Disposition())
	assert.Equal(t, sipmsg.DispositionRender, sipmsg.Part{}.Disposition())
}

func TestBoundaryIsInNoPartHeader(t *testing.T) {
	for _, p := range []sipmsg.Part{
		{ID: "--MCX-part"}, {Type: "a/b", Params: "x=--MCX-part"}, {Type: "a/--MCX-part"},
		{Header: sipmsg.Header{{Name: "--MCX-part--", Value: "x"}}}, {Header: sipmsg.Header{{Name: "X", Value: "--MCX-part"}}},
	} {
		var m sipmsg.Message
		require.NoError(t, m.SetParts(p, p))
		_, boundary, _ := strings.Cut(m.Header.Get("Content-Type"), "=")
		assert.Equal(t, 3, bytes.Count(m.Body, []byte(boundary)))
	}
}

func TestStaleContentLength(t *testing.T) {
	const multipart, second = "--b\r\n\r\nhello\r\n--b--\r\n", "BYE sip:a@b SIP/2.0\r\n\r\n--b--"
	for _, c := range []struct {
		mediaType, body string
		length          int
		stale           bool
	}{
		{"multipart/mixed;boundary=b", multipart, 9, true},
		{"multipart/mixed;boundary=b", multipart, len(multipart) - 3, true},
		{"multipart/mixed;boundary=b", multipart + "padding", len(multipart), false},
		{"multipart/mixed;boundary=b", second, 0, false},
		{"application/pidf+xml", "<presence/>", 8, true},
		{"application/pidf+xml", "<presence/>junk", 11, false},
		{"text/plain", "hello", 2, false},
	} {
		_, err := sipmsg.Parse(fmt.Appendf(nil, "MESSAGE sip:a@b SIP/2.0\r\nc: %s\r\nl: %d\r\n\r\n%s", c.mediaType, c.length, c.body))
		if c.stale {
			assert.ErrorContains(t, err, "Content-Length is stale")
		} else {
			assert.NoError(t, err, c)
		}
	}
}

// RFC 4475 3.1.1.2 has such a display name.
func TestEscapedControlCharacters(t *testing.T) {
	for to, valid := range map[string]bool{
		"\"\\\a \\\x00 \\\x7f\" <sip:a@b>": true, "\"\a\" <sip:a@b>": false, "\\\a <sip:a@b>": false,
		"\"\\\r\" <sip:a@b>": false, "\"\\\\\x00\" <sip:a@b>": false, "\"\\\x00 <sip:a@b>": false,
	} {
		m, err := sipmsg.Parse([]byte("OPTIONS sip:a@b SIP/2.0\r\nTo: " + to + "\r\n\r\n"))
		if assert.Equal(t, valid, err == nil, "%q", to) && valid {
			wire, err := m.Response(sipmsg.StatusOK).Marshal()
			require.NoError(t, err)
			assert.Contains(t, string(wire), to)
		}
	}
}

func TestCredentialsDoNotPrint(t *testing.T) {
	assert.Equal(t, "[authorization: (hidden) Proxy-Authorization: (hidden)]",
		fmt.Sprint(sipmsg.Header{{Name: "authorization", Value: "Bearer x"}, {Name: "Proxy-Authorization", Value: "x"}}))
}
