package capture

import (
	"bytes"
	"regexp"

	"github.com/mcx/mcx/internal/sipsyntax"
)

// A form is what a tool or a terminal did to each line of a message.
type form struct {
	margin []byte // stands before each line; any digit matches any other, for time stamps
	dotted bool   // ngrep prints a dot for CR
	padded bool   // blanks follow each line
}

func (f form) isPlain() bool { return len(f.margin) == 0 && !f.dotted && !f.padded }

// readForm returns the form of the message whose start line is in the first line of
// data, and where in that line it begins. It is -1 if there is none.
func readForm(data []byte) (f form, at int) {
	first := firstLine(data)
	if !bytes.Contains(first, []byte("/2.0")) {
		return f, -1
	}
	second := firstLine(data[len(first):])
	if f.dotted = endsWithDot(first) && endsWithDot(second); f.dotted {
		first = bytes.TrimRight(first, blanks)
		first = first[:len(first)-1]
	}
	if at = findStart(first); at < 0 {
		return f, -1
	}
	before := first[:at]
	if at > 0 {
		f.margin = readMargin(before, second)
	}
	if !isBlank(before) && !isField(f.strip(second)) {
		return f, -1 // a log's line that only quotes a start line
	}
	f.padded = !f.dotted && isPadded(first, second)
	return f, at
}

func endsWithDot(line []byte) bool {
	return bytes.HasSuffix(bytes.TrimRight(line, blanks), []byte("."))
}

// isPadded does not take one blank for padding: a status line with no phrase ends in one.
func isPadded(first, second []byte) bool {
	padding := func(line []byte) int {
		return len(bytes.TrimRight(line, "\r\n")) - len(bytes.TrimRight(line, blanks))
	}
	return padding(first) > 1 || padding(first) == 1 && padding(second) > 0
}

// readMargin returns what the second line repeats of the text before the start line,
// or else the second line's indent.
func readMargin(before, second []byte) []byte {
	common := matchMargin(before, second)
	if common < len(before) {
		common = bytes.LastIndexAny(before[:common], " \t") + 1
	}
	rest := bytes.TrimLeft(second[common:], " \t")
	return second[:len(second)-len(rest)]
}

func matchMargin(margin, line []byte) (size int) {
	isDigit := func(c byte) bool { return '0' <= c && c <= '9' }
	for size < min(len(margin), len(line)) && (margin[size] == line[size] || isDigit(margin[size]) && isDigit(line[size])) {
		size++
	}
	return size
}

// strip removes the margin, of which an empty line may have only the start.
func (f form) strip(line []byte) []byte {
	if size := matchMargin(f.margin, line); size == len(f.margin) || isBlank(line[size:]) {
		return line[size:]
	}
	return line
}

// restore appends a line, without its margin, as it was on the wire.
func (f form) restore(wire, line []byte) []byte {
	if !f.dotted && !f.padded {
		return append(wire, line...)
	}
	line = bytes.TrimRight(line, blanks)
	if text, hadCR := bytes.CutSuffix(line, []byte(".")); hadCR && f.dotted {
		return append(append(wire, text...), "\r\n"...)
	}
	return append(append(wire, line...), '\n')
}

var (
	dotsForCRLF = regexp.MustCompile(`(?:\.\.)+(?:[^.]|$)`)
	dotForLF    = regexp.MustCompile(`>\.([ .]*<)`)
)

// unwrap restores a packet as ngrep prints it without "-W byline": in indented lines of
// the terminal's width, with a dot for each CR and LF. It returns the size that it read,
// which is 0 for any other text.
func unwrap(data []byte) (packet []byte, size int) {
	const indent = "  "
	for bytes.HasPrefix(data[size:], []byte(indent)) {
		line, _ := cutLine(data[size:])
		packet, size = append(packet, bytes.TrimRight(line[len(indent):], "\r\n")...), size+len(line)
	}
	start, _, found := bytes.Cut(packet, []byte(".."))
	if !found || !startsMessage(start) || bytes.Contains(start, []byte("Via:")) {
		return nil, 0
	}
	packet = dotsForCRLF.ReplaceAllFunc(packet, func(dots []byte) []byte {
		return bytes.ReplaceAll(dots, []byte(".."), []byte("\r\n"))
	})
	return dotForLF.ReplaceAll(packet, []byte(">\n$1")), size
}

// unescape restores a message that syslog wrote on one line, or returns nil.
func unescape(line []byte) []byte {
	if !bytes.Contains(line, []byte("#015#012")) {
		return nil
	}
	for escape, c := range map[string]string{"#015": "\r", "#012": "\n", "#011": "\t"} {
		line = bytes.ReplaceAll(line, []byte(escape), []byte(c))
	}
	return line
}

// ownEnd returns the size of a body by its own syntax, for where Content-Length cannot
// be believed. It is -1 if the syntax does not tell.
func ownEnd(contentType, body []byte) int {
	mediaType, params, _ := bytes.Cut(contentType, []byte(";"))
	mediaType = bytes.ToLower(bytes.TrimSpace(mediaType))
	switch {
	case bytes.HasPrefix(mediaType, []byte("multipart/")):
		boundary, _ := sipsyntax.Param(string(bytes.Join(bytes.Fields(params), []byte(" "))), "boundary")
		return endOfLast(body, "\n--"+boundary+"--")
	case string(mediaType) == "application/sdp":
		size := 0
		for line := range bytes.Lines(body) {
			if !isBlank(line) && (len(line) < 2 || line[1] != '=') {
				break
			}
			size += len(line)
		}
		return size
	}
	if root := xmlRoot.FindSubmatch(body[:min(len(body), longestLine)]); root != nil {
		return endOfLast(body, "</"+string(root[1])+">")
	}
	return -1
}

var xmlRoot = regexp.MustCompile(`^\s*(?:<[?!][^>]*>\s*)*<([\w:.-]+)`)

// endOfLast returns where the last mark ends, with a line end that follows it, or -1.
func endOfLast(body []byte, mark string) int {
	at := bytes.LastIndex(body, []byte(mark))
	if at < 0 {
		return -1
	}
	end := at + len(mark)
	if rest := firstLine(body[end:]); isBlank(rest) {
		end += len(rest)
	}
	return end
}
