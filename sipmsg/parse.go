package sipmsg

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/charset"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
)

// ErrNotSIP is input that starts with no request line and no status line, so
// that there is nobody to answer. It wraps mcx.ErrMalformed.
var ErrNotSIP = fault.Malformed("not a SIP message")

const version = "SIP/2.0"

// Parse reads one message. The result does not share memory with data.
//
// With any error but [ErrNotSIP] it also returns the start line and the headers
// that it could read, and no body, so that the request can be answered.
//
// It also reads a message as an editor saves it: with a byte order mark, in
// UTF-16, with empty lines before and after, and with LF line ends. With LF
// line ends Content-Length is stale, and the body runs to the end of data.
// Otherwise what follows Content-Length bytes is dropped (RFC 3261 18.3), and
// the empty line after the header may be missing only with a Content-Length of 0.
// A Content-Length that ends within a multipart or an XML document is an error.
func Parse(data []byte) (*Message, error) {
	var tooLarge error
	if len(data) > MaxSize {
		data, tooLarge = data[:MaxSize], errTooLarge()
	}
	data, _, err := charset.Unmark(data)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNotSIP, err)
	}
	for len(data) > 0 && (data[0] == ' ' || data[0] == '\t' || data[0] == '\r' || data[0] == '\n') {
		data = data[1:]
	}
	head, body, lines, complete := cutHead(data)
	start, fields, _ := strings.Cut(string(head), "\n")
	start, isCRLF := strings.CutSuffix(start, "\r")
	m := new(Message)
	if !m.readStartLine(start) {
		return nil, ErrNotSIP
	}
	m.Header, err = readFields(make(Header, 0, min(lines-1, maxHeaderLines)), fields)
	body, bodyErr := m.frame(body, isCRLF, complete)
	if err := cmp.Or(tooLarge, err, bodyErr); err != nil {
		return m, err
	}
	if len(body) > 0 {
		m.Body = bytes.Clone(body)
	}
	return m, nil
}

func errTooLarge() error { return fault.TooLarge("a message of more than 1 MiB") }

// cutHead splits data at its first empty line, and counts the lines before it.
func cutHead(data []byte) (head, body []byte, lines int, complete bool) {
	for at := 0; ; lines++ {
		size := bytes.IndexByte(data[at:], '\n')
		switch {
		case size < 0:
			return data, nil, lines + 1, false
		case size == 0, size == 1 && data[at] == '\r':
			return data[:at], data[at+size+1:], lines, true
		}
		at += size + 1
	}
}

func (m *Message) readStartLine(line string) bool {
	first, rest, _ := strings.Cut(sipsyntax.Trim(line), " ")
	second, third, _ := strings.Cut(rest, " ")
	if !sipsyntax.EqualFold(first, version) {
		m.Method, m.RequestURI = Method(first), identity.URI(second)
		return sipsyntax.Token.Has(first) && isRequestURI(second) && sipsyntax.EqualFold(third, version)
	}
	code, err := strconv.Atoi(second)
	m.Status, m.Reason = Status(code), sipsyntax.Trim(third)
	return err == nil && len(second) == 3 && m.Status.valid() && !sipsyntax.HasControl(third)
}

func isRequestURI(s string) bool {
	return strings.IndexByte(s, ':') > 0 && strings.IndexByte(s, ' ') < 0 && sipsyntax.Printable(s) == len(s)
}

// readFields appends the header lines in text to h. It reads on after a broken
// line, because a refusal needs the others.
func readFields(h Header, text string) (_ Header, err error) {
	for count := 1; text != ""; count++ {
		if count > maxHeaderLines {
			return h, fault.TooLarge("more than %d header lines", maxHeaderLines)
		}
		if colon, end := measurePlainField(text); end > 0 {
			h, text = append(h, Field{text[:colon], text[colon+len(": ") : end]}), text[end+len(crlf):]
			continue
		}
		var line string
		line, text = nextField(text)
		name, value, ok := strings.Cut(line, ":")
		f := Field{strings.TrimRight(name, " \t"), sipsyntax.Trim(value)}
		switch problem := f.check(); {
		case ok && problem == nil:
			h = append(h, f)
		case err == nil && ok:
			err = fmt.Errorf("header line %d: %w", count, problem)
		case err == nil:
			err = fault.Malformed("header line %d has no colon", count)
		}
	}
	return h, err
}

// measurePlainField checks, in one pass, a line as nearly all are: a token, a colon
// and one space, a value without tabs, CRLF, and no continuation. Its end is 0 for
// any other.
func measurePlainField(text string) (colon, end int) {
	colon = sipsyntax.Token.Span(text)
	value := text[colon:]
	if colon == 0 || len(value) < len(": v") || value[0] != ':' || value[1] != ' ' || value[2] <= ' ' {
		return 0, 0
	}
	size := sipsyntax.Printable(value)
	if rest := value[size:]; value[size-1] == ' ' || len(rest) < len(crlf) || rest[0] != '\r' || rest[1] != '\n' || continues(rest[2:]) {
		return 0, 0
	}
	return colon, colon + size
}

// nextField returns the first header line, unfolded (RFC 3261 7.3.1).
func nextField(text string) (line, rest string) {
	line, rest = nextLine(text)
	if !continues(rest) {
		return line, rest
	}
	unfolded := []byte(strings.TrimRight(line, " \t"))
	for continues(rest) {
		line, rest = nextLine(rest)
		unfolded = append(append(unfolded, ' '), sipsyntax.Trim(line)...)
	}
	return string(unfolded), rest
}

func continues(rest string) bool { return rest != "" && (rest[0] == ' ' || rest[0] == '\t') }

func nextLine(text string) (line, rest string) {
	line, rest, _ = strings.Cut(text, "\n")
	return strings.TrimSuffix(line, "\r"), rest
}

// frame removes Content-Length from the header, and returns the body that it
// measures in what follows the header.
func (m *Message) frame(rest []byte, isCRLF, complete bool) ([]byte, error) {
	var header single
	var err error
	for i := m.Header.next(0, "Content-Length"); i >= 0; i = m.Header.next(i, "Content-Length") {
		err = cmp.Or(err, header.set(m.Header[i]))
		m.Header = slices.Delete(m.Header, i, i+1)
	}
	m.Header = slices.Clip(m.Header) // so that two copies of m can each add a field
	switch {
	case err != nil:
		return nil, err
	case isCRLF && !complete && header.value != "0":
		return nil, fault.Malformed("the message ends within its header")
	case !header.present || !isCRLF:
		if len(bytes.Trim(rest, crlf)) == 0 {
			return nil, nil
		}
		return rest, nil
	}
	switch length, ok := sipsyntax.Number(header.value); {
	case !ok, length == math.MaxInt32:
		return nil, fault.Malformed("Content-Length is no number, or far too large")
	case length > len(rest):
		return nil, fault.Malformed("the body has %d bytes, fewer than its Content-Length of %d", len(rest), length)
	case length < len(rest) && m.isCutShort(rest[:length], rest[length:]):
		return nil, fault.Malformed("Content-Length is stale: it says %d, and the body goes on for %d bytes more", length, len(rest)-length)
	default:
		return rest[:length], nil
	}
}

// isCutShort reports a body that plainly goes on in what Content-Length would drop.
// Its reader would fail too, but could only name the delimiter or tag that is missing.
func (m *Message) isCutShort(body, dropped []byte) bool {
	next, _, _ := bytes.Cut(bytes.TrimSpace(dropped), []byte("\n"))
	if len(next) == 0 || new(Message).readStartLine(strings.TrimSuffix(string(next), "\r")) || m.Header.Get("Content-Encoding") != "" {
		return false
	}
	mediaType, params := readMediaType(m.Header.Get("Content-Type"))
	if strings.HasPrefix(string(mediaType), "multipart/") {
		boundary, _ := sipsyntax.Param(params, "boundary")
		end := []byte("--" + boundary + "--")
		return len(boundary) <= maxBoundary && !bytes.Contains(body, end) && bytes.Contains(body[:len(body)+len(dropped)], end)
	}
	return mediaType.IsXML() && bytes.HasPrefix(body, []byte("<")) && !bytes.HasSuffix(bytes.TrimRight(body, " \t\r\n\x00"), []byte(">"))
}
