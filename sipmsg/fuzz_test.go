package sipmsg_test

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"mime/multipart"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/sipmsg"
)

func messageReadsBack(tb testing.TB, m *sipmsg.Message) {
	tb.Helper()
	wire, err := m.Marshal()
	require.NoError(tb, err)
	if len(m.Header) == 256 || len(wire) > sipmsg.MaxSize {
		return // its Content-Length takes it past a limit
	}
	want := *m
	if want.Method == "" {
		want.Reason = cmp.Or(want.Reason, want.Status.Reason())
	}
	require.Equal(tb, &want, parse(tb, string(wire)))
}

func partsReadBack(tb testing.TB, parts []sipmsg.Part) {
	tb.Helper()
	m := sipmsg.Message{Status: 200}
	require.NoError(tb, m.SetParts(parts...))
	wire, err := m.Marshal()
	require.NoError(tb, err)
	again, err := parse(tb, string(wire)).Parts()
	require.NoError(tb, err)
	require.Equal(tb, bodies(parts), bodies(again))
	for i, want := range parts {
		want.Body = again[i].Body // nil and empty are the same
		require.Equal(tb, want, again[i])
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte("\uFEFF\nSIP/2.0 200\nv: a,\n\tb\nl: 9\n\nv=0\n"))
	f.Add([]byte(requestLine + "t: \"a\\\"\" <sip:b>;tag=1\r\nP-Asserted-Identity: <sip:a@b>, tel:+1\r\nContent-ID: <a>\r\nl: 1\r\n\r\nxy"))
	for body := range multiparts {
		f.Add([]byte(requestLine + "c: " + mixed + "\r\n\r\n" + body))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := sipmsg.Parse(data)
		require.Equal(t, errors.Is(err, sipmsg.ErrNotSIP), m == nil)
		require.NoError(t, m.Response(400).Check(), "whatever came can be answered")
		if err != nil {
			require.NotEqual(t, errors.Is(err, mcx.ErrMalformed), errors.Is(err, mcx.ErrTooLarge), err)
			return
		}
		messageReadsBack(t, m)
		for _, id := range m.AssertedIdentities() {
			require.NotEmpty(t, id)
		}
		if parts, err := m.Parts(); err == nil && len(data) < sipmsg.MaxSize/2 {
			partsReadBack(t, parts)
		}
	})
}

func FuzzMultipart(f *testing.F) {
	for body := range multiparts {
		f.Add(body)
	}
	f.Add("--b\r\nContent-Type: application/sdp\r\nX-Folded: a\r\n b\r\n\r\nv=0\r\n--b--")
	f.Fuzz(func(t *testing.T, body string) {
		ours, err := partsOf(mixed, body)
		theirs, ok := standardParts(body)
		// The deliberate differences: we flatten and decode, and after a header
		// they take a delimiter with any line end before it.
		lower := strings.ToLower(body)
		mixesLineEnds := strings.Contains(body, "\r\n") && strings.Contains(body, "\n\n--b")
		if err != nil || !ok || body == "" || strings.Contains(lower, "multipart") || strings.Contains(lower, "transfer-encoding") || mixesLineEnds {
			return
		}
		require.Equal(t, bodies(theirs), bodies(ours))
		for i := range ours {
			require.Equal(t, strings.Fields(theirs[i].Header.Get("X-Folded")), strings.Fields(ours[i].Header.Get("X-Folded")))
		}
	})
}

// standardParts reports false if mime/multipart refuses the body.
func standardParts(body string) (parts []sipmsg.Part, ok bool) {
	r := multipart.NewReader(strings.NewReader(body), "b")
	for {
		p, err := r.NextRawPart()
		if err != nil {
			return parts, err == io.EOF //nolint:errorlint // a wrapped EOF is a body cut short
		}
		content, err := io.ReadAll(p)
		if err != nil {
			return nil, false
		}
		parts = append(parts, sipmsg.Part{Header: header("X-Folded", p.Header.Get("X-Folded")), Body: content})
	}
}

func FuzzSetParts(f *testing.F) {
	f.Add("1@b", "Content-Disposition", "session", []byte("v=0\r\n"), []byte("\r\n--MCX-part--\r\n"))
	f.Add("", "--MCX-part", "", []byte("\r"), []byte{})
	f.Add("a>\r\nb", "c", "a/b", []byte("\n--mcx-par"), []byte("t\r\n"))
	f.Add("0", "e", "0", []byte("0"), []byte("0"))
	f.Fuzz(func(t *testing.T, id, name, value string, first, second []byte) {
		p := sipmsg.Part{Type: sipmsg.TypeSDP, ID: strings.Trim(id, "<> \t"), Header: header(name, strings.Trim(value, " \t")), Body: first}
		if err := new(sipmsg.Message).SetParts(p); err != nil {
			require.ErrorIs(t, err, mcx.ErrMalformed)
			return
		}
		if p.Header[0].Is("Content-Encoding") {
			return // a sender may name one that our reader refuses
		}
		if f := p.Header[0]; f.Is("Content-Length") || f.Is("Content-Transfer-Encoding") {
			p.Header = nil // the reader uses these up
		}
		partsReadBack(t, []sipmsg.Part{p})
		partsReadBack(t, []sipmsg.Part{p, {Body: second}, {Body: bytes.Join([][]byte{first, second}, nil)}})
	})
}
