package sipmsg

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
)

const (
	maxParts = 64
	maxDepth = 4

	// RFC 2046 allows 70. A bound keeps the search for a delimiter linear.
	maxBoundary = 256
)

// Parts returns the bodies of the message: none, the one it has, or those in
// its multipart, in order, with nested multiparts flattened. They may share
// memory with m.Body.
//
// It differs from mime/multipart on purpose. A line that only starts with the
// boundary is content. A delimiter always follows the line end that the first
// one has, even at the start of a part's body. A part may end without the empty
// line after its header, and base64 is decoded. Two Content-Type, Content-ID or
// Content-Transfer-Encoding headers that differ are malformed.
//
// A Content-Encoding of gzip or deflate is undone, for the whole body and for each
// part, as long as the message stays within [MaxSize]. Any other gives
// [ErrUnsupportedEncoding]. A location report in a multipart whose encoding is broken
// or unknown is returned as application/octet-stream.
func (m *Message) Parts() ([]Part, error) {
	if m == nil || len(m.Body) == 0 {
		return nil, nil
	}
	whole, err := newPart(m.Header, m.Body, true)
	if err != nil {
		return nil, err
	}
	r := partReader{parts: make([]Part, 0, 4), size: min(m.Header.size()+len(m.Body), MaxSize)}
	if err := r.add(whole, 0); err != nil {
		return nil, err
	}
	return r.parts, nil
}

type partReader struct {
	parts []Part
	count int // nested multiparts count too
	size  int // of the message, with what has been inflated so far
}

func (r *partReader) add(p Part, depth int) error {
	if p.Header != nil && len(p.Body) > 0 {
		switch err := r.inflate(&p); {
		case errors.Is(err, fault.ErrMalformed) && p.Type == TypeMCPTTLocation && depth > 0:
			p = unreadable(p.ID, p.Body)
		case err != nil:
			return err
		}
	}
	switch {
	case !strings.HasPrefix(string(p.Type), "multipart/"):
		r.parts = append(r.parts, p)
		return nil
	case depth == maxDepth:
		return fault.TooLarge("multiparts nested more than %d deep", maxDepth)
	}
	boundary, count := sipsyntax.Param(p.Params, "boundary")
	if count != 1 || boundary == "" || len(boundary) > maxBoundary {
		return fault.Malformed("a multipart needs one boundary parameter, of at most %d bytes", maxBoundary)
	}
	s := splitter{rest: p.Body, boundary: boundary}
	if _, ok := s.next(); !ok { // the preamble
		return fault.Malformed("the multipart body has no line with its boundary")
	}
	if s.closed && bytes.Contains(s.rest, []byte("--"+boundary)) { // some readers would find parts there
		return fault.Malformed("the multipart body is closed before its first part")
	}
	for !s.closed {
		raw, ok := s.next()
		if !ok {
			return fault.Malformed("the multipart body has no closing delimiter")
		}
		if r.count++; r.count > maxParts {
			return errTooManyParts()
		}
		inner, err := readPart(raw)
		if err != nil {
			return fmt.Errorf("body part %d: %w", r.count, err)
		}
		if err := r.add(inner, depth+1); err != nil {
			return err
		}
	}
	return nil
}

func errTooManyParts() error { return fault.TooLarge("more than %d body parts", maxParts) }

func readPart(raw []byte) (Part, error) {
	// Most parts have one header line with one of our types, and need no copy.
	if value, ok := bytes.CutPrefix(raw, []byte("Content-Type: ")); ok {
		for _, known := range &knownTypes {
			end := len(known) + len(crlf+crlf)
			if len(value) >= end && string(value[len(known):end]) == crlf+crlf && string(value[:len(known)]) == string(known) {
				return Part{Type: known, Body: value[end:]}, nil
			}
		}
	}
	head, body, _, _ := cutHead(raw)
	var buffer [4]Field
	h, err := readFields(buffer[:0], string(head))
	if err != nil {
		return Part{}, err
	}
	return newPart(h, body, false)
}

// A splitter finds the delimiter lines of RFC 2046 5.1.1. The first one's line
// end is taken for them all, so that a bare LF in a binary part starts none.
type splitter struct {
	rest     []byte
	boundary string
	lineEnd  string // empty before the first delimiter
	closed   bool
}

// next returns what stands before the next delimiter, and moves past that.
func (s *splitter) next() (content []byte, ok bool) {
	for text, at := s.rest, 0; at < len(text); {
		if text[at] == '-' {
			if before, ok := cutLineEnd(text[:at], s.lineEnd); ok {
				if after, ok := s.delimiter(text[at:]); ok {
					s.rest = after
					return slices.Clip(before), true
				}
			}
		}
		size := bytes.IndexByte(text[at:], '\n')
		if size < 0 {
			break
		}
		at += size + 1
	}
	return nil, false
}

func cutLineEnd(content []byte, lineEnd string) (_ []byte, ok bool) {
	end := len(content) - len(lineEnd)
	if end < 0 || string(content[end:]) != lineEnd {
		return content, len(content) == 0
	}
	return content[:end], true
}

// delimiter returns what follows the delimiter line that b starts with.
func (s *splitter) delimiter(b []byte) (after []byte, ok bool) {
	end := len("--") + len(s.boundary)
	if len(b) < end || b[0] != '-' || b[1] != '-' || string(b[2:end]) != s.boundary {
		return nil, false
	}
	after, closes := bytes.CutPrefix(b[end:], []byte("--"))
	for len(after) > 0 && (after[0] == ' ' || after[0] == '\t') {
		after = after[1:]
	}
	lineEnd := "\n"
	switch {
	case bytes.HasPrefix(after, []byte(crlf)):
		lineEnd = crlf
	case len(after) == 0 && closes:
		lineEnd = ""
	case !bytes.HasPrefix(after, []byte(lineEnd)):
		return nil, false
	}
	s.closed = closes
	if s.lineEnd == "" {
		s.lineEnd = lineEnd
	}
	return after[len(lineEnd):], true
}

// SetParts replaces the body and the headers that describe it. Several parts
// become a multipart/mixed, with a boundary that none of them holds. A part
// that stands alone shares its Body with m.
//
// After an error m is unchanged. The error is for more than 64 parts, or for a
// part's header that would break out of its line or contradict the part.
func (m *Message) SetParts(parts ...Part) error {
	h := m.Header
	if slices.ContainsFunc(h, describesBody) {
		h = slices.DeleteFunc(slices.Clone(h), describesBody)
	}
	switch {
	case len(parts) == 0:
		m.Header, m.Body = h, nil
		return nil
	case len(parts) > maxParts:
		return errTooManyParts()
	case len(parts) == 1 && standsAlone(&parts[0]):
		err := cmp.Or(parts[0].check(), h.check())
		if err == nil {
			m.Header, m.Body = parts[0].appendFields(slices.Clip(h)), parts[0].Body
		}
		return err
	}
	contentType, body, err := join(parts)
	if err == nil {
		m.Header, m.Body = append(append(make(Header, 0, len(h)+1), h...), Field{"Content-Type", contentType}), body
	}
	return err
}

// standsAlone reports whether p reads back the same as a message's only body.
// A part's header such as Route must never become the message's.
func standsAlone(p *Part) bool {
	return len(p.Body) > 0 && !slices.ContainsFunc(p.Header, func(f Field) bool { return !describesBody(f) })
}

func join(parts []Part) (contentType string, body []byte, err error) {
	for i := range parts {
		if err := parts[i].check(); err != nil {
			return "", nil, err
		}
	}
	const tail = "X-part" // quick to search for, because an X is rare
	const usual = "MC" + tail
	const prefix = string(typeMixed) + ";boundary="
	// The boundary may stand nowhere but in the delimiters. A part's header counts: its
	// name may start with "--", and some readers take a boundary mid-line.
	body = joinWith(usual, parts)
	if bytes.Count(body, []byte(tail)) == len(parts)+1 {
		return prefix + usual, body, nil
	}
	boundary := digest(parts)
	return prefix + boundary, joinWith(boundary, parts), nil
}

func joinWith(boundary string, parts []Part) []byte {
	delimiter := len("--") + len(boundary) + len(crlf)
	size := delimiter + len("--")
	for i := range parts {
		size += delimiter + parts[i].headerSize() + len(crlf) + len(parts[i].Body) + len(crlf)
	}
	body := make([]byte, 0, size)
	for i := range parts {
		body = parts[i].appendHeader(append(append(append(body, "--"...), boundary...), crlf...))
		body = append(append(append(body, crlf...), parts[i].Body...), crlf...)
	}
	return append(append(append(body, "--"...), boundary...), "--"+crlf...)
}

// digest returns a boundary that no sender can have put in the parts.
func digest(parts []Part) string {
	hash := sha256.New()
	for i := range parts {
		p := &parts[i]
		hash.Write(p.Header.append([]byte(string(p.Type) + p.Params + p.ID)))
		hash.Write(p.Body)
	}
	return hex.EncodeToString(hash.Sum(nil))
}
