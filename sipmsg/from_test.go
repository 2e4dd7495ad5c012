package sipmsg_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/sipmsg"
)

// stackHeader is, as in both stacks, an interface with more methods than we ask for.
type stackHeader interface {
	Name() string
	Value() string
	String() string
}

type line string

func (l line) Name() string   { name, _, _ := strings.Cut(string(l), ":"); return name }
func (l line) Value() string  { _, value, _ := strings.Cut(string(l), ":"); return value }
func (l line) String() string { return string(l) }

type stackHead struct {
	start   string
	headers []stackHeader
}

func (h *stackHead) StartLine() string      { return h.start }
func (h *stackHead) Headers() []stackHeader { return h.headers }

// sipgoRequest has the shape of sipgo's: a struct, used by pointer.
type sipgoRequest struct {
	stackHead
	body []byte
}

func (r *sipgoRequest) Body() []byte { return r.body }

// gosipRequest has the shape of gosip's: an interface that embeds another.
type gosipRequest interface {
	gosipMessage
	IsInvite() bool
}

type gosipMessage interface {
	StartLine() string
	Headers() []stackHeader
	Body() string
}

type gosipValue struct {
	stackHead
	body string
}

func (v *gosipValue) Body() string   { return v.body }
func (v *gosipValue) IsInvite() bool { return strings.HasPrefix(v.start, "INVITE ") }

func TestFrom(t *testing.T) {
	const start = "INVITE sip:a@b SIP/2.0"
	for name, c := range map[string]struct {
		start   string
		headers []stackHeader
		body    string
		want    error
	}{
		"a request":        {start, []stackHeader{line("r: <cid:1@b>"), line("Content-Length: 3"), line("k:timer ")}, "a\x00b", nil},
		"a response":       {"SIP/2.0 180 Ringing", nil, "", nil},
		"not SIP":          {"GET / HTTP/1.1", nil, "", sipmsg.ErrNotSIP},
		"a broken header":  {start, []stackHeader{line("s: a\rb"), line("i: 7")}, "body", mcx.ErrMalformed},
		"256 header lines": {start, slices.Repeat([]stackHeader{line("s: a")}, 256), "", nil},
		"257 header lines": {start, slices.Repeat([]stackHeader{line("s: a")}, 257), "", mcx.ErrTooLarge},
		"1 MiB":            {start, nil, strings.Repeat("x", sipmsg.MaxSize-len(start+"\r\n\r\n")), nil},
		"past 1 MiB":       {start, nil, strings.Repeat("x", sipmsg.MaxSize-len(start+"\r\n\r\n")+1), mcx.ErrTooLarge},
	} {
		t.Run(name, func(t *testing.T) {
			wire := c.start + "\r\n"
			for _, h := range c.headers {
				wire += h.String() + "\r\n"
			}
			parsed, err := sipmsg.Parse([]byte(wire + "\r\n" + c.body))
			require.ErrorIs(t, err, c.want)

			sipgo := &sipgoRequest{stackHead{c.start, c.headers}, []byte(c.body)}
			m, err := sipmsg.From(sipgo)
			clear(sipgo.body)
			assert.ErrorIs(t, err, c.want)
			assert.Equal(t, parsed, m)

			var gosip gosipRequest = &gosipValue{stackHead{c.start, c.headers}, c.body}
			m, err = sipmsg.From(gosip)
			assert.ErrorIs(t, err, c.want)
			assert.Equal(t, parsed, m)
		})
	}
}
