package sipmsg_test

import (
	"bytes"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/sipmsg"
)

const requestLine = "INVITE sip:pf@mc.example SIP/2.0\r\n"

func parse(tb testing.TB, wire string) *sipmsg.Message {
	tb.Helper()
	m, err := sipmsg.Parse([]byte(wire))
	require.NoError(tb, err)
	return m
}

// header makes a Header of names and values in turn.
func header(pairs ...string) sipmsg.Header {
	h := sipmsg.Header{}
	for i := 0; i < len(pairs); i += 2 {
		h.Add(pairs[i], pairs[i+1])
	}
	return h
}

func TestParseStartLine(t *testing.T) {
	for line, want := range map[string]sipmsg.Message{
		"INVITE sip:a@b SIP/2.0":     {Method: sipmsg.INVITE, RequestURI: "sip:a@b"},
		"x-Poke urn:a:b sip/2.0 ":    {Method: "x-Poke", RequestURI: "urn:a:b"},
		"SIP/2.0 100 Trying":         {Status: 100, Reason: "Trying"},
		"sip/2.0 699 Ça  ne va pas ": {Status: 699, Reason: "Ça  ne va pas"},
		"SIP/2.0 200":                {Status: 200},
	} {
		want.Header = header()
		assert.Equal(t, want, *parse(t, line+"\r\n\r\n"), line)
	}
}

func TestParseNotSIP(t *testing.T) {
	for _, line := range []string{
		"", "hello", "<mcpttinfo/>", "GET / HTTP/1.1", "INVITE sip:a SIP/3.0", "INVITE ann SIP/2.0",
		"INVITE sip:a b SIP/2.0", "INVITE sip:a\tb SIP/2.0", "INVITE sip:a\rb SIP/2.0", "IN(VITE sip:a SIP/2.0",
		"SIP/2.0 099 Low", "SIP/2.0 700 High", "SIP/2.0 0200 OK", "SIP/2.0 OK", "SIP/2.0 200 O\x00K", "\xFF\xFEI",
	} {
		m, err := sipmsg.Parse([]byte(line + "\r\n\r\n"))
		assert.ErrorIs(t, err, sipmsg.ErrNotSIP, "%q", line)
		assert.ErrorIs(t, err, mcx.ErrMalformed, "%q", line)
		assert.Nil(t, m, "%q", line)
	}
}

func TestParseHeaderSpellings(t *testing.T) {
	for _, line := range []string{
		"Supported: timer, tdialog", "sUPPORTED: timer, tdialog", "k: timer, tdialog", "K:timer, tdialog",
		"Supported \t:\t timer, tdialog \t", "Supported: timer, \r\n \t tdialog", "Supported:\r\n\ttimer,\r\n tdialog\r\n ",
	} {
		m := parse(t, requestLine+line+"\r\nTo: <sip:a@b>\r\n\r\n")
		assert.Equal(t, "timer, tdialog", m.Header.Get("Supported"), "%q", line)
		assert.Len(t, m.Header, 2, "%q", line)
	}
}

func TestParseBody(t *testing.T) {
	for rest, want := range map[string]string{
		"Content-Length: 4\r\n\r\na\x00\nb":        "a\x00\nb",
		"l:2\r\n\r\nabcd":                          "ab",
		"l: 002\r\n\r\n\r\n":                       "\r\n",
		"l: 1\r\nContent-Length: 1\r\n\r\na":       "a",
		"Content-Length: 0\r\n\r\nthe next":        "",
		"Content-Length: 0\r\n":                    "",
		"Content-Length: 0":                        "",
		"\r\nwith no length, to the end\r\n\r\n":   "with no length, to the end\r\n\r\n",
		"\r\n\r\n\r\n":                             "",
		"Content-Length: 6\r\n\r\nx\r\n\r\ny\r\n ": "x\r\n\r\ny",
	} {
		m := parse(t, requestLine+rest)
		assert.Equal(t, want, string(m.Body), "%q", rest)
		assert.Empty(t, m.Header, "%q", rest)
	}
}

func TestParseAsSaved(t *testing.T) {
	const wire = requestLine + "Subject: Zoë\r\nContent-Length: 10\r\n\r\nv=0\r\ns=-\r\n"
	utf16 := func(order unicode.Endianness, bom unicode.BOMPolicy) string {
		text, err := unicode.UTF16(order, bom).NewEncoder().String(wire)
		require.NoError(t, err)
		return text
	}
	for name, saved := range map[string]string{
		"a byte order mark": "\uFEFF" + wire,
		"empty lines":       "\r\n\n" + wire + "\r\n\r\n",
		"UTF-16LE":          utf16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE, no mark": utf16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		assert.Equal(t, parse(t, wire), parse(t, saved), name)
	}

	m := parse(t, strings.ReplaceAll(wire, "\r", ""))
	assert.Equal(t, header("Subject", "Zoë"), m.Header)
	assert.Equal(t, "v=0\ns=-\n", string(m.Body), "with LF line ends the length is stale")
}

func TestParseMalformedCanBeAnswered(t *testing.T) {
	for rest, cause := range map[string]string{
		"no colon\r\n\r\n":                "header line 2 has no colon",
		"Bad Name: x\r\n\r\n":             "header line 2: malformed: a header name that is no token",
		": x\r\n\r\n":                     "no token",
		"Subject: a\rVia: b\r\n\r\n":      "Subject has a control character",
		"Subject: a\x00\r\n\r\n":          "Subject has a control character",
		"l: 5\r\n\r\nabcd":                "4 bytes, fewer than its Content-Length of 5",
		"l: -1\r\n\r\n":                   "no number",
		"l: +1\r\n\r\na":                  "no number",
		"l:\r\n\r\na":                     "no number",
		"l: 99999999999999999999\r\n\r\n": "no number",
		"l: 1\r\nl: 2\r\n\r\nab":          "two Content-Length headers",
		"l:\r\nl: 2\r\n\r\nab":            "two Content-Length headers",
		"l: 2\r\n":                        "ends within its header",
		"":                                "ends within its header",
	} {
		m, err := sipmsg.Parse([]byte(requestLine + "Call-ID: 7\r\n" + rest))
		assert.ErrorIs(t, err, mcx.ErrMalformed, "%q", rest)
		assert.NotErrorIs(t, err, sipmsg.ErrNotSIP, "%q", rest)
		assert.ErrorContains(t, err, cause, "%q", rest)
		assert.Equal(t, &sipmsg.Message{Method: sipmsg.INVITE, RequestURI: "sip:pf@mc.example", Header: header("Call-ID", "7")}, m, "%q", rest)
	}

	m, err := sipmsg.Parse([]byte(requestLine + "broken\r\nCall-ID: 7\r\n\r\n"))
	assert.ErrorIs(t, err, mcx.ErrMalformed)
	assert.Equal(t, "7", m.Header.Get("Call-ID"), "a header after the broken line")
}

func TestParseSizeLimit(t *testing.T) {
	const head = requestLine + "Call-ID: 7\r\n\r\n"
	wire := head + strings.Repeat("x", sipmsg.MaxSize-len(head))
	assert.Len(t, parse(t, wire).Body, sipmsg.MaxSize-len(head))

	m, err := sipmsg.Parse([]byte(wire + "x"))
	assert.ErrorIs(t, err, mcx.ErrTooLarge)
	assert.ErrorContains(t, err, "1 MiB")
	assert.Equal(t, "7", m.Header.Get("Call-ID"))
	assert.Nil(t, m.Body)
}

func TestParseHeaderLimit(t *testing.T) {
	lines := strings.Repeat("Subject: folded,\r\n and one line\r\n", 256)
	assert.Len(t, parse(t, requestLine+lines+"\r\n").Header, 256)

	m, err := sipmsg.Parse([]byte(requestLine + lines + "a: b\r\n\r\n"))
	assert.ErrorIs(t, err, mcx.ErrTooLarge)
	assert.ErrorContains(t, err, "256 header lines")
	assert.Len(t, m.Header, 256)
}

func TestParseSharesNoMemory(t *testing.T) {
	const wire = requestLine + "Subject: hello\r\nl: 4\r\n\r\nbody"
	data := []byte(wire)
	m, err := sipmsg.Parse(data)
	require.NoError(t, err)
	assert.Equal(t, wire, string(data))
	clear(data)
	assert.Equal(t, parse(t, wire), m)

	first, second := *m, *m
	first.Header.Add("Route", "first")
	second.Header.Add("Route", "second")
	assert.Equal(t, "first", first.Header.Get("Route"))
}

func TestAllocations(t *testing.T) {
	body := "--b\r\nContent-Type: application/sdp\r\n\r\nv=0\r\n--b\r\nContent-Type: application/resource-lists+xml\r\n" +
		"Content-Disposition: recipient-list\r\n\r\n<x/>\r\n--b--\r\n"
	wire := requestLine + "Content-Type: multipart/mixed;boundary=b\r\nContent-Length: " + strconv.Itoa(len(body)) + "\r\n\r\n" + body
	data, m := []byte(wire), parse(t, wire)
	assert.LessOrEqual(t, testing.AllocsPerRun(20, func() { _, _ = sipmsg.Parse(data) }), 4.0, "Parse")
	assert.LessOrEqual(t, testing.AllocsPerRun(20, func() { _, _ = m.Parts() }), 3.0, "Parts")
}

func TestSamples(t *testing.T) {
	sizes := map[string][]int{ // of the parts that are neither XML nor SDP
		"cims-message-sds-one-to-one.sip":           {39, 19},
		"field-message-sds-one-to-one.sip":          {39, 10},
		"openmcx-message-sds-group-binary.sip":      {39, 36},
		"openmcx-message-sds-notification.sip":      {65},
		"openmcx-message-sds-one-to-one-binary.sip": {39, 15},
	}
	paths, err := filepath.Glob(filepath.Join(testenv.Path(t, "MCX_SAMPLES"), "*.sip"))
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	for _, path := range paths {
		name := filepath.Base(path)
		t.Run(name, func(t *testing.T) {
			m := parse(t, string(testenv.Sample(t, name)))
			parts, err := m.Parts()
			require.NoError(t, err)
			var binary []int
			for _, p := range parts {
				if p.Type.IsXML() {
					assert.True(t, bytes.HasSuffix(bytes.TrimSpace(p.Body), []byte(">")), p)
				} else if p.Type != sipmsg.TypeSDP {
					binary = append(binary, len(p.Body))
				}
			}
			if want, ok := sizes[name]; ok {
				assert.Equal(t, want, binary)
			}
			messageReadsBack(t, m)
			partsReadBack(t, parts)
		})
	}
}
