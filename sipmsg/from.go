package sipmsg

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
)

// A StackMessage is a request or a response of a SIP stack. Those of
// github.com/emiago/sipgo and github.com/ghettovoice/gosip have these methods.
type StackMessage[H StackHeader, B ~[]byte | ~string] interface {
	StartLine() string
	Headers() []H
	Body() B
}

// A StackHeader is a header of a [StackMessage].
type StackHeader interface {
	Name() string
	Value() string
}

// From copies a message of a SIP stack; the compiler infers the types. Its
// limits and errors are those of [Parse].
func From[M StackMessage[H, B], H StackHeader, B ~[]byte | ~string](msg M) (*Message, error) {
	if any(msg) == nil {
		return nil, ErrNotSIP
	}
	m, start := new(Message), strings.TrimPrefix(msg.StartLine(), "\uFEFF") // sipgo takes a byte order mark for part of the method
	if !m.readStartLine(start) {
		return nil, ErrNotSIP
	}
	var err error
	headers, body := msg.Headers(), msg.Body()
	if len(headers) > maxHeaderLines {
		headers, err = headers[:maxHeaderLines], fault.TooLarge("more than %d header lines", maxHeaderLines)
	}
	m.Header = make(Header, 0, len(headers))
	for _, h := range headers {
		f := Field{sipsyntax.Trim(h.Name()), sipsyntax.Trim(h.Value())}
		if problem := f.check(); problem != nil {
			err = cmp.Or(err, problem)
		} else if !f.Is("Content-Length") {
			m.Header = append(m.Header, f)
		}
	}
	m.Header = slices.Clip(m.Header)
	if len(start)+m.Header.size()+2*len(crlf)+len(body) > MaxSize {
		err = errTooLarge()
	}
	if err == nil && len(body) > 0 {
		m.Body = make([]byte, len(body))
		copy(m.Body, body)
	}
	return m, err
}
