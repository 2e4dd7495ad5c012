package capture

import (
	"bytes"
	"strconv"

	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/sipmsg"
)

const (
	version = "SIP/2.0"
	blanks  = " \t\r\n"

	// A line that is longer is not searched for a start line or a log's words.
	longestLine = 8 << 10
)

// cutLine returns the first line, with its line end.
func cutLine(data []byte) (line, rest []byte) {
	if end := bytes.IndexByte(data, '\n'); end >= 0 {
		return data[:end+1], data[end+1:]
	}
	return data, nil
}

func firstLine(data []byte) []byte {
	line, _ := cutLine(data[:min(len(data), longestLine)])
	return line
}

func isBlank(line []byte) bool { return len(bytes.TrimLeft(line, blanks)) == 0 }

func isVersion(word []byte) bool { return sipsyntax.EqualFold(string(word), version) }

func tokenSize(data []byte) (size int) {
	for size < len(data) && sipsyntax.Token[data[size]] {
		size++
	}
	return size
}

// startsMessage reports whether data starts with a request line or a status line.
func startsMessage(data []byte) bool {
	if isStatusLine(data) {
		return true
	}
	method := tokenSize(data[:min(len(data), longestLine)])
	if method == 0 || method == len(data) || data[method] != ' ' {
		return false // which rules out nearly all that is not SIP
	}
	uri, rest, _ := bytes.Cut(firstLine(data)[min(method+1, longestLine):], []byte(" "))
	return bytes.IndexByte(uri, ':') > 0 && isVersion(bytes.TrimRight(rest, blanks))
}

func isStatusLine(data []byte) bool {
	const size = len(version + " 200")
	if len(data) < size || data[3] != '/' || !isVersion(data[:len(version)]) || data[len(version)] != ' ' {
		return false
	}
	status, err := strconv.Atoi(string(data[size-3 : size]))
	return err == nil && 100 <= status && status <= 699 && (len(data) == size || data[size] <= ' ')
}

var methods = [...]sipmsg.Method{
	sipmsg.INVITE, sipmsg.PRACK, sipmsg.ACK, sipmsg.CANCEL, sipmsg.BYE, sipmsg.REFER, sipmsg.NOTIFY, sipmsg.MESSAGE,
	sipmsg.INFO, sipmsg.OPTIONS, sipmsg.PUBLISH, sipmsg.REGISTER, sipmsg.SUBSCRIBE, sipmsg.UPDATE,
}

// findStart returns where a start line begins in a line that may have other text
// before it, or -1. After other text, only a known method counts.
func findStart(line []byte) int {
	line = bytes.TrimRight(line, blanks)
	indent := len(line) - len(bytes.TrimLeft(line, blanks))
	if isStatusLine(line[indent:]) {
		return indent
	}
	if end := len(line) - len(" "+version); end > 0 && isVersion(line[end+1:]) {
		uri := max(0, bytes.LastIndexByte(line[:end], ' '))
		for _, method := range methods {
			if at := uri - len(method); bytes.HasSuffix(line[:uri], []byte(method)) && startsMessage(line[at:]) {
				return at
			}
		}
		if startsMessage(line[indent:]) {
			return indent
		}
	}
	if at := bytes.LastIndex(line, []byte(version+" ")); at >= 0 && isStatusLine(line[at:]) {
		return at
	}
	return -1
}

// cutField splits a header line. The name is empty for any other line.
func cutField(line []byte) (name, value []byte) {
	size := tokenSize(line)
	value, ok := bytes.CutPrefix(bytes.TrimLeft(line[size:], " \t"), []byte(":"))
	if !ok {
		return nil, nil
	}
	return line[:size], bytes.Trim(value, blanks)
}

func isField(line []byte) bool {
	name, _ := cutField(line)
	return len(name) > 0
}

// A head is what framing needs of a message's header.
type head struct {
	size        int  // with the empty line
	complete    bool // the empty line is there
	length      int  // Content-Length, or -1
	contentType []byte
}

func readHead(data []byte) head {
	h := head{length: -1}
	for rest := data; len(rest) > 0; {
		var line []byte
		line, rest = cutLine(rest)
		h.size += len(line)
		if string(line) == "\r\n" || string(line) == "\n" {
			h.complete = true
			break
		}
		if first := line[0] | ('a' - 'A'); first != 'c' && first != 'l' {
			continue
		}
		for len(rest) > 0 && (rest[0] == ' ' || rest[0] == '\t') { // a folded line
			var more []byte
			more, rest = cutLine(rest)
			line, h.size = line[:len(line)+len(more)], h.size+len(more)
		}
		switch name, value := cutField(line); {
		case isName(name, "Content-Length", "l"):
			if length, err := strconv.ParseUint(string(value), 10, 30); err == nil {
				h.length = int(length)
			}
		case isName(name, "Content-Type", "c"):
			h.contentType = value
		}
	}
	return h
}

func isName(name []byte, full, compact string) bool {
	return sipsyntax.EqualFold(string(name), full) || sipsyntax.EqualFold(string(name), compact)
}
