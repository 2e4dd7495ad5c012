// Package sipmsg holds a SIP message that belongs to no SIP stack.
//
//	msg, err := sipmsg.Parse(wire) // or sipmsg.From(req), for sipgo or gosip
//
// A [Message] is a start line, a [Header] and a body, whose MIME parts
// [Message.Parts] gives. There are no transactions, dialogs or sockets here.
//
// A message may have 1 MiB, 256 header lines (a folded one counts once), and 64
// parts nested 4 deep. Past one of these limits the error wraps mcx.ErrTooLarge.
package sipmsg

import (
	"encoding/json"
	"fmt"
	"hash/fnv"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
)

// MaxSize is the size in bytes of the largest message that is read.
const MaxSize = 1 << 20

const maxHeaderLines = 256

// A Method is a request's method. Letter case counts.
type Method string

// The methods of RFC 3261 and of its extensions.
const (
	INVITE    Method = "INVITE"
	ACK       Method = "ACK"
	CANCEL    Method = "CANCEL"
	BYE       Method = "BYE"
	REFER     Method = "REFER"
	NOTIFY    Method = "NOTIFY"
	MESSAGE   Method = "MESSAGE"
	INFO      Method = "INFO"
	OPTIONS   Method = "OPTIONS"
	PRACK     Method = "PRACK"
	PUBLISH   Method = "PUBLISH"
	REGISTER  Method = "REGISTER"
	SUBSCRIBE Method = "SUBSCRIBE"
	UPDATE    Method = "UPDATE"
)

// A Message is a request, if it has a Method, or else a response. The zero
// Message is neither, and cannot be marshalled.
//
// A body may hold an access token, so a Message prints and marshals to JSON as
// its start line only. [Message.Marshal] gives the wire text.
type Message struct {
	Method     Method
	RequestURI identity.URI

	Status Status
	Reason string // empty for the usual phrase of Status

	// Header has no Content-Length: Parse removes it and Marshal writes it.
	Header Header
	Body   []byte
}

// AssertedIdentities returns the URIs in P-Asserted-Identity: at most a SIP and
// a tel one, if the sender keeps to RFC 3325. It leaves out what is no
// identity.
func (m *Message) AssertedIdentities() []identity.URI {
	if m == nil {
		return nil
	}
	var ids []identity.URI
	for item := range m.Header.List("P-Asserted-Identity") {
		// The header has no parameters (RFC 3325 9.1), so a ";" in a bare URI is
		// the URI's own. To cut there would give another identity.
		if strings.IndexByte(item, '<') >= 0 {
			item, _, _ = sipsyntax.Address(item)
		}
		if id, err := identity.Parse(item); err == nil {
			if len(ids) == cap(ids) {
				ids = slices.Grow(ids, len(ids)) // append grows a large slice by only a quarter
			}
			ids = append(ids, id)
		}
	}
	return ids
}

// InDialog reports whether To has a tag.
func (m *Message) InDialog() bool { return m != nil && hasTag(m.Header.Get("To")) }

func hasTag(to string) bool {
	if strings.IndexByte(to, ';') < 0 {
		return false
	}
	_, params, _ := sipsyntax.Address(to)
	_, count := sipsyntax.Param(params, "tag")
	return count > 0
}

// Response returns a response to the request m, with the headers that RFC 3261
// 8.2.6.2 and 12.1.1 copy, as far as m has them. If To has no tag it gets one
// that depends on the request alone, so that every response to one request has
// the same (8.2.7). A host with a dialog of its own replaces it.
func (m *Message) Response(status Status) *Message {
	response := &Message{Status: status}
	if m == nil {
		return response
	}
	tag := ""
	response.Header = make(Header, 0, 8)
	for _, name := range [...]string{"Via", "Record-Route", "From", "To", "Call-ID", "CSeq"} {
		if name == "Record-Route" && (status <= StatusTrying || status >= 300) {
			continue
		}
		for value := range m.Header.Values(name) {
			if name == "To" && status != StatusTrying && !hasTag(value) {
				if tag == "" {
					tag = m.tag()
				}
				value += ";tag=" + tag
			}
			response.Header.Add(name, value)
		}
	}
	return response
}

// tag depends only on what a CANCEL shares with its INVITE (RFC 3261 9.2).
func (m *Message) tag() string {
	hash := fnv.New64a()
	topVia, _, _ := sipsyntax.Cut(m.Header.Get("Via"), ',')
	for _, value := range [...]string{sipsyntax.Trim(topVia), m.Header.Get("From"), m.Header.Get("Call-ID")} {
		_, _ = io.WriteString(hash, value) // a hash does not fail
	}
	return strconv.FormatUint(hash.Sum64(), 36)
}

// StartLine returns the request line or the status line, without its line end.
func (m *Message) StartLine() string {
	if m == nil {
		return ""
	}
	return string(m.appendStartLine(nil))
}

func (m *Message) appendStartLine(b []byte) []byte {
	if m.Method != "" {
		return append(append(append(append(b, m.Method...), ' '), m.RequestURI...), " "+version...)
	}
	b = append(strconv.AppendInt(append(b, version+" "...), int64(m.Status), 10), ' ')
	if m.Reason == "" {
		return append(b, m.Status.Reason()...)
	}
	return append(b, m.Reason...)
}

// Check returns an error if the message cannot be written as it is: its start
// line is broken, or a header's name or value would break out of its line.
func (m *Message) Check() error {
	switch {
	case m == nil:
		return fault.Malformed("there is no message")
	case m.Method == "" && !m.Status.valid():
		return fault.Malformed("a message with no method and no status from 100 to 699")
	case m.Method != "" && (!sipsyntax.Token.Has(string(m.Method)) || !isRequestURI(string(m.RequestURI))):
		return fault.Malformed("the method is no token, or the Request-URI is no URI")
	case sipsyntax.HasControl(m.Reason):
		return fault.Malformed("the reason phrase has a control character")
	}
	return m.Header.check()
}

// Marshal returns the wire text, or the error of [Message.Check]. The limits of
// [Parse] do not bind it: the response to a request at a limit may be past it.
func (m *Message) Marshal() ([]byte, error) { return m.AppendBinary(nil) }

// AppendBinary is [Message.Marshal] into the caller's buffer.
func (m *Message) AppendBinary(b []byte) ([]byte, error) {
	if err := m.Check(); err != nil {
		return b, err
	}
	first := append(m.appendStartLine(make([]byte, 0, 128)), crlf...)
	last := append(strconv.AppendInt(append(make([]byte, 0, 32), "Content-Length: "...), int64(len(m.Body)), 10), crlf+crlf...)
	b = slices.Grow(b, len(first)+m.Header.size()+len(last)+len(m.Body))
	return append(append(m.Header.append(append(b, first...)), last...), m.Body...), nil
}

// Format prints the start line, without URI headers, for every verb.
func (m Message) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, m.summary()) }

// MarshalJSON writes what [Message.Format] prints, as a string.
func (m Message) MarshalJSON() ([]byte, error) { return json.Marshal(m.summary()) }

func (m Message) summary() string {
	base, _ := sipsyntax.CutHeaders(string(m.RequestURI))
	m.RequestURI = identity.URI(base)
	return m.StartLine()
}
