package capture

import (
	"bytes"
	"errors"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/mcx/mcx/internal/charset"
	"github.com/mcx/mcx/sipmsg"
)

// window is how much text the search for one message sees. Padding and margins make a
// message longer than it was.
const window = 2 * sipmsg.MaxSize

// First returns the first message of a file or a paste, and how many follow it. If data
// is one message as sipmsg.Parse reads it, or holds none, it is returned as it is.
func First(data []byte) (wire []byte, more int) {
	text, _, err := charset.Unmark(data)
	if err != nil || len(data) > sipmsg.MaxSize {
		return data, 0
	}
	s := scanner{rest: text}
	first, found := s.next(0)
	for ok := found; ok; more++ {
		_, ok = s.next(0)
	}
	if !found || more == 1 && !s.sawTool {
		return data, 0
	}
	return first.Wire, more - 1
}

func readText(r io.Reader, visit func(Message) error) error {
	r = transform.NewReader(r, unicode.BOMOverride(transform.Nop))
	var s scanner
	var buffer bytes.Buffer
	for keep := window; keep > 0; {
		buffer.Next(buffer.Len() - len(s.rest))
		_, err := io.CopyN(&buffer, r, window)
		if err != nil {
			keep = 0
		}
		s.rest = buffer.Bytes()
		for m, ok := s.next(keep); ok; m, ok = s.next(keep) {
			if err := visit(m); err != nil {
				return err
			}
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
	}
	return nil
}

// A scanner finds the messages in text.
type scanner struct {
	rest    []byte
	lines   int     // before rest
	caption Message // what the lines since the last message say of the next
	sawTool bool    // some text was neither a plain message nor empty
}

func (s *scanner) skip(size int) {
	s.lines += bytes.Count(s.rest[:size], []byte("\n"))
	s.rest = s.rest[size:]
}

// next returns the next message that starts before the last keep bytes.
func (s *scanner) next(keep int) (m Message, ok bool) {
	for afterCaption := false; len(s.rest) > keep; {
		line, _ := cutLine(s.rest)
		wire, size := s.message(line, afterCaption)
		if wire != nil {
			m, s.caption = s.caption, Message{}
			m.Wire, m.Position = wire, Position{Line: s.lines + 1}
			s.skip(size)
			return m, true
		}
		s.caption.readCaption(line)
		afterCaption = isCaption(line)
		s.sawTool = s.sawTool || afterCaption || s.lines == 0 && !isBlank(line)
		s.skip(len(line))
	}
	return m, false
}

// message returns the message that starts in this line, if one does, and how much of
// the text it takes.
func (s *scanner) message(line []byte, afterCaption bool) (wire []byte, size int) {
	text := s.rest[:min(len(s.rest), window)]
	if afterCaption {
		if packet, size := unwrap(text); size > 0 {
			return packet, size
		}
	}
	if unescaped := unescape(line); unescaped != nil {
		text, size, s.sawTool = unescaped, len(line), true
	}
	f, at := readForm(text)
	if at < 0 {
		return nil, 0
	}
	s.caption.readCaption(text[:at])
	s.sawTool = s.sawTool || !f.isPlain() || !isBlank(text[:at]) || s.caption.Time.Unix() > 0
	wire, taken := exact(text[at:])
	if !f.isPlain() || wire == nil {
		wire, taken = s.collect(text[at:], f)
		wire = frame(wire, f)
	}
	if size == 0 {
		size = at + taken
	}
	return wire, size
}

// exact returns the message that text starts with, if its Content-Length ends where
// something else begins. Then the body may hold anything.
func exact(text []byte) (wire []byte, size int) {
	end := bytes.Index(text[:min(len(text), longestLine)], []byte("\r\n\r\n"))
	if end < 0 || !bytes.HasSuffix(firstLine(text), []byte("\r\n")) {
		return nil, 0
	}
	h := readHead(text[:end+len("\r\n\r\n")])
	if size = h.size + h.length; h.length <= 0 || size > len(text) {
		return nil, 0
	}
	after := text[size:min(len(text), size+longestLine)]
	if after = bytes.TrimLeft(after, blanks+"#"); len(after) > 0 && !startsMessage(after) && !isCaption(firstLine(after)) {
		return nil, 0
	}
	return text[:size], size
}

// collect restores the lines up to the next message or caption.
func (s *scanner) collect(text []byte, f form) (wire []byte, size int) {
	line, rest := cutLine(text)
	wire = f.restore(nil, line)
	inBody, expectsMessage := false, false
	for len(rest) > 0 {
		raw, after := cutLine(rest)
		line = f.strip(raw)
		if isCaption(raw) || isCaption(line) {
			if !f.dotted || !s.continues(raw, after) {
				break
			}
			wire, rest = bytes.TrimRight(wire, "#\n"), after
			if bytes.HasSuffix(wire, []byte("\r")) {
				wire = append(wire, '\n')
			}
			continue
		}
		// In a header, what follows other text is a field's value.
		if _, at := readForm(rest); at >= 0 && (inBody || !isField(line)) || inBody && unescape(raw) != nil {
			if !inBody || !expectsMessage {
				break
			}
			expectsMessage = false
		}
		if name, value := cutField(line); isName(name, "Content-Type", "c") {
			expectsMessage = bytes.HasPrefix(bytes.ToLower(value), []byte("message/sip"))
		}
		before := len(wire)
		wire, rest = f.restore(wire, line), after
		inBody = inBody || isBlank(wire[before:])
	}
	return wire, len(text) - len(rest)
}

// continues reports a caption of ngrep for a TCP segment that goes on with our message.
func (s *scanner) continues(caption, after []byte) bool {
	var m Message
	m.readCaption(caption)
	_, at := readForm(after)
	return at < 0 && bytes.HasPrefix(bytes.TrimLeft(caption, "#"), []byte("T ")) &&
		m.Source == s.caption.Source && m.Destination == s.caption.Destination
}

// frame drops a log's other lines from the end of a message.
func frame(wire []byte, f form) []byte {
	h := readHead(wire)
	body := wire[h.size:]
	end := ownEnd(h.contentType, body)
	isCRLF := bytes.HasSuffix(firstLine(wire), []byte("\r\n"))
	switch {
	case h.contentType == nil && h.length <= 0:
		end = 0
	case isCRLF && h.length >= 0 && f.isPlain():
		end = min(len(body), max(end, h.length)) // sipmsg.Parse says if Content-Length is stale
	case end < 0 && isCRLF && 0 <= h.length && h.length <= len(body):
		end = h.length
	case end < 0:
		end = endByLength(body, h.length)
	}
	wire = wire[:h.size+end]
	if isCRLF && !f.isPlain() && (end < h.length || end > h.length+len("\r\n")) {
		// The paste has other line ends than the wire had. With LF, Content-Length does not count.
		return bytes.ReplaceAll(wire, []byte("\r\n"), []byte("\n"))
	}
	return wire
}

// endByLength returns the end of the line at which a body that may have lost its CRs had
// this length. If there is none, it is the end of the last line that is not empty.
func endByLength(body []byte, length int) int {
	size, lines := 0, 0
	for line := range bytes.Lines(body) {
		text := size + len(bytes.TrimRight(line, "\r\n"))
		if text == length || text+lines == length {
			return text
		}
		size, lines = size+len(line), lines+1
		if size == length || size+lines == length {
			return size
		}
	}
	return len(bytes.TrimRight(body, blanks))
}
