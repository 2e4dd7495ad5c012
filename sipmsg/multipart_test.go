package sipmsg_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/sipmsg"
)

const mixed = "multipart/mixed;boundary=b"

func partsOf(contentType, body string) ([]sipmsg.Part, error) {
	return (&sipmsg.Message{Header: header("Content-Type", contentType), Body: []byte(body)}).Parts()
}

func bodies(parts []sipmsg.Part) (texts []string) {
	for _, p := range parts {
		texts = append(texts, string(p.Body))
	}
	return texts
}

func TestBoundarySpellings(t *testing.T) {
	for contentType, boundary := range map[string]string{
		`Multipart/Mixed ; BOUNDARY = b`:                       "b",
		`multipart/mixed;boundary="a b;c"`:                     "a b;c",
		`multipart/mixed;boundary=--=_Part:1.`:                 "--=_Part:1.",
		`multipart/related;type="x;boundary=no";boundary=b`:    "b",
		`multipart/mixed;boundary=` + strings.Repeat("b", 256): strings.Repeat("b", 256),
	} {
		parts, err := partsOf(contentType, "--"+boundary+"\r\n\r\nx\r\n--"+boundary+"--\r\n")
		assert.NoError(t, err, contentType)
		assert.Equal(t, []string{"x"}, bodies(parts), contentType)
	}
}

// multiparts maps bodies with the boundary b to the content of their parts.
var multiparts = map[string][]string{
	"--b\r\n\r\n1\r\n--b\r\n\r\n2\r\n\r\n--b--":                {"1", "2\r\n"},
	"preamble --b\r\n--b\r\n\r\n1\r\n--b--\r\n--b\r\nepilogue": {"1"},
	"\r\n--b \t\r\n\r\n1\r\n--b-- \r\n":                        {"1"},
	"--b\nA: b\n\n1\n\n--b\n\n2\n--b--\n":                      {"1\n", "2"},
	"--b\r\n\r\n--bb\r\n--b x\r\n--b--x\r\n--b-\r\n--b--":      {"--bb\r\n--b x\r\n--b--x\r\n--b-"},
	"--b\r\n\r\n\x00\n--b\r\n\xFF\r\r\n--b--":                  {"\x00\n--b\r\n\xFF\r"},
	"--b\r\n\r\n\r\n--b\r\nA: b\r\n\r\n--b\r\nA: b\r\n--b--":   {"", "", ""},
	"--b\r\nContent-Length: 1\r\n\r\nstale\r\n--b--":           {"stale"},
	"--b\r\nA: b\n\n--b\r\n\r\nx\r\n--b--":                     {"--b\r\n\r\nx"},
	"--b--":                                                    nil,

	"--b\r\nContent-Transfer-Encoding: BASE64\r\n\r\nAG\r\n hp\tIQ==\r\n\r\n--b--":                          {"\x00hi!"},
	"--b\r\nContent-Transfer-Encoding: base64\r\n\r\naGk\r\n--b--":                                          {"hi"},
	"--b\r\nContent-Transfer-Encoding: quoted-printable\r\n\r\na=3D=\r\nb\r\n--b--":                         {"a=b"},
	"--b\r\nContent-Transfer-Encoding: Binary\r\n\r\naGk=\r\n--b--":                                         {"aGk="},
	"--b\r\nc: multipart/mixed;boundary=bb\r\n\r\n--bb\r\n\r\n1\r\n--bb--\r\n--b\r\n\r\n2\r\n--b--\r\n\r\n": {"1", "2"},
}

func TestParts(t *testing.T) {
	for body, want := range multiparts {
		parts, err := partsOf(mixed, body)
		assert.NoError(t, err, "%q", body)
		assert.Equal(t, want, bodies(parts), "%q", body)
	}
}

func TestPartsMalformed(t *testing.T) {
	const good = "--b\r\n\r\nx\r\n--b--"
	part := func(head, body string) string { return "--b\r\n" + head + "\r\n\r\n" + body + "\r\n--b--" }
	for _, c := range []struct{ contentType, body, cause string }{
		{"multipart/mixed", good, "one boundary"},
		{`multipart/mixed;boundary=""`, good, "one boundary"},
		{mixed + ";boundary=c", good, "one boundary"},
		{mixed + strings.Repeat("b", 256), good, "at most 256 bytes"},
		{mixed + "c", good, "no line with its boundary"},
		{mixed, "--b\r\n\r\nx", "no closing delimiter"},
		{mixed, "--b\r\n\r\nx\r\n--b", "no closing delimiter"},
		{mixed, "--b\r\n\r\nx\r\n--b\r\n", "no closing delimiter"},
		{mixed, part("no colon", ""), "body part 1"},
		{mixed, part("Content-Type: multipart/mixed", good), "one boundary"},
		{mixed, part("c: a/b\r\nContent-Type: a/c", ""), "two Content-Type"},
		{mixed, part("c:\r\nContent-Type: a/c", ""), "two Content-Type"},
		{mixed, part("Content-ID: <a>\r\nContent-ID: <b>", ""), "two Content-ID"},
		{mixed, part("Content-Transfer-Encoding: rot13", ""), "unknown Content-Transfer-Encoding"},
		{mixed, part("Content-Transfer-Encoding: base64", "a*b="), "not valid base64"},
		{mixed, part("Content-Transfer-Encoding: quoted-printable", "a\x00"), "not valid quoted-printable"},
	} {
		parts, err := partsOf(c.contentType, c.body)
		assert.ErrorIs(t, err, mcx.ErrMalformed, c.cause)
		assert.ErrorContains(t, err, c.cause)
		assert.Nil(t, parts, c.cause)
	}

	_, err := parse(t, requestLine+"c: a/b\r\nc: a/c\r\n\r\nx").Parts()
	assert.ErrorIs(t, err, mcx.ErrMalformed, "two types of the message")
}

func TestPartLimit(t *testing.T) {
	const one = "--b\r\n\r\nx\r\n"
	parts, err := partsOf(mixed, strings.Repeat(one, 64)+"--b--")
	require.NoError(t, err)
	assert.Len(t, parts, 64)
	partsReadBack(t, parts)

	_, err = partsOf(mixed, strings.Repeat(one, 65)+"--b--")
	assert.ErrorIs(t, err, mcx.ErrTooLarge)
	assert.ErrorIs(t, new(sipmsg.Message).SetParts(append(parts, parts[0])...), mcx.ErrTooLarge)

	_, err = partsOf(mixed, "--b\r\n"+strings.Repeat("a: b\r\n", 257)+"\r\n--b--")
	assert.ErrorIs(t, err, mcx.ErrTooLarge, "the header lines of a part")
}

func TestNestingLimit(t *testing.T) {
	contentType, body := "text/plain", "x"
	for depth := 1; depth <= 5; depth++ {
		body = fmt.Sprintf("--%d\r\nContent-Type: %s\r\n\r\n%s\r\n--%[1]d--", depth, contentType, body)
		contentType = fmt.Sprint("multipart/mixed;boundary=", depth)
		if parts, err := partsOf(contentType, body); depth <= 4 {
			assert.NoError(t, err)
			assert.Equal(t, []string{"x"}, bodies(parts))
		} else {
			assert.ErrorIs(t, err, mcx.ErrTooLarge)
		}
	}
}

func TestMediaTypeSpellings(t *testing.T) {
	for contentType, want := range map[string]sipmsg.MediaType{
		"Application/SDP":                          sipmsg.TypeSDP,
		"application /\tsdp ; charset=utf-8":       sipmsg.TypeSDP,
		"application/vnd.3gpp.MCPTT-info":          sipmsg.TypeMCPTTInfo,
		"application/vnd.3gpp.mcptt-info+XML;a=b":  sipmsg.TypeMCPTTInfo,
		"application/resource-lists":               sipmsg.TypeResourceLists,
		"application/vnd.3gpp.mcptt-signed":        sipmsg.TypeSignatures,
		"application/vnd.3gpp.location-info+xml":   sipmsg.TypeMCPTTLocation,
		"application/vnd.3gpp.mcptt-location-info": sipmsg.TypeMCPTTLocation,
		"Text/Plain":           "text/plain",
		"application/sdp+xml":  "application/sdp+xml",
		"application/s dp":     "application/s dp",
		"appl\u0130cation/sdp": "appl\u0130cation/sdp",
		"":                     "",
	} {
		parts, err := partsOf(contentType, "x")
		require.NoError(t, err)
		assert.Equal(t, want, parts[0].Type, contentType)
	}
	assert.True(t, sipmsg.MediaType("text/xml").IsXML())
	assert.False(t, sipmsg.TypeSDP.IsXML())
}

func TestPartHeaders(t *testing.T) {
	const head = "c: application/sdp; a=b\r\ncontent-id:<1@b>\r\nContent-Disposition: session\r\nRoute: r\r\n\r\nx"
	want := sipmsg.Part{Type: sipmsg.TypeSDP, Params: "a=b", ID: "1@b", Header: header("Content-Disposition", "session"), Body: []byte("x")}
	parts, err := parse(t, requestLine+head).Parts()
	require.NoError(t, err)
	assert.Equal(t, []sipmsg.Part{want}, parts, "a message's Route is not its body's")

	want.Header.Add("Route", "r")
	parts, err = partsOf(mixed, "--b\r\n"+head+"\r\n--b--")
	require.NoError(t, err)
	assert.Equal(t, []sipmsg.Part{want}, parts)
}

func TestAppendingToAPartLeavesTheMessage(t *testing.T) {
	const body = "--b\r\n\r\n1\r\n--b--"
	m := sipmsg.Message{Header: header("c", mixed), Body: []byte(body)}
	parts, err := m.Parts()
	require.NoError(t, err)
	parts[0].Body = append(parts[0].Body, "more"...)
	assert.Equal(t, body, string(m.Body))
}

func TestSetParts(t *testing.T) {
	x := []byte("x")
	const multi = "multipart/mixed;boundary=MCX-part"
	for name, c := range map[string]struct {
		parts  []sipmsg.Part
		header sipmsg.Header
		body   string
	}{
		"none": {nil, header("To", "t"), ""},
		"one": {
			[]sipmsg.Part{{Type: "a/b", Params: "c=d", ID: "<1>", Header: header("Content-Disposition", "e", "l", "9"), Body: x}},
			header("To", "t", "Content-Type", "a/b;c=d", "Content-ID", "<1>", "Content-Disposition", "e"), "x",
		},
		"one with a header that is not for a message": {
			[]sipmsg.Part{{Header: header("Route", "r"), Body: x}},
			header("To", "t", "Content-Type", multi), "--MCX-part\r\nRoute: r\r\n\r\nx\r\n--MCX-part--\r\n",
		},
		"two": {
			[]sipmsg.Part{{Type: "a/b", Body: x}, {Header: header("Content-Transfer-Encoding", "binary")}},
			header("To", "t", "Content-Type", multi),
			"--MCX-part\r\nContent-Type: a/b\r\n\r\nx\r\n--MCX-part\r\nContent-Transfer-Encoding: binary\r\n\r\n\r\n--MCX-part--\r\n",
		},
	} {
		old := header("c", "old/type", "To", "t", "Content-Disposition", "old")
		m, before := sipmsg.Message{Header: old, Body: []byte("old")}, slices.Clone(old)
		require.NoError(t, m.SetParts(c.parts...), name)
		assert.Equal(t, c.header, m.Header, name)
		assert.Equal(t, c.body, string(m.Body), name)
		assert.Equal(t, before, old, name)
	}
}

func TestSetPartsLetsNothingBreakOut(t *testing.T) {
	partsReadBack(t, []sipmsg.Part{{Body: []byte("x\r\n--MCX-part\r\nContent-Type: application/sdp\r\n\r\nforged")}, {}})

	for i, p := range []sipmsg.Part{
		{Type: "a/b\r\nRoute: r"}, {Params: "a\nb"}, {ID: "a\rb"}, {Header: header("Content-X", "\r\n\r\n")},
		{Header: header("c", "a/b")}, {Header: header("Content-ID", "<a>")}, {Header: header("Content-Transfer-Encoding", "base64")},
	} {
		p.Body = []byte("x")
		for _, parts := range [][]sipmsg.Part{{p}, {{}, p}} {
			m := sipmsg.Message{Header: header("c", "old/type"), Body: []byte("old")}
			assert.ErrorIs(t, m.SetParts(parts...), mcx.ErrMalformed, i)
			assert.Equal(t, sipmsg.Message{Header: header("c", "old/type"), Body: []byte("old")}, m, i)
		}
	}
}

func TestPartsAfterAnEarlyClosingDelimiter(t *testing.T) {
	_, err := partsOf(mixed, "--b--\n--b\n\n--b--")
	assert.ErrorContains(t, err, "closed before its first part")
}
