package node

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"
	"strconv"

	"github.com/mcx/mcx/sipmsg"
)

// After one of these errors nobody knows where the next message of a stream starts.
var (
	errNoLength = errors.New("a message on a stream needs one valid Content-Length")
	errTooLong  = errors.New("the header is too long")
)

// readFrame returns the bytes of the message at the start of a stream (RFC 3261 18.3). Of a
// message that is too large it returns just the header, which is enough to refuse it.
func readFrame(r *bufio.Reader) ([]byte, error) {
	head, err := readHead(r)
	if err != nil {
		return nil, err
	}
	length, err := contentLength(head)
	if err != nil {
		return nil, err
	}
	if length > sipmsg.MaxSize-len(head) {
		_, err = r.Discard(length)
		start, fields, _ := bytes.Cut(head, []byte("\n")) // Parse misses a body only if the first line ends in CRLF
		return slices.Concat(bytes.TrimSuffix(start, []byte("\r")), []byte("\r\n"), fields), err
	}
	frame := bytes.NewBuffer(head) // it grows with what comes, and not with what is promised
	_, err = io.CopyN(frame, r, int64(length))
	return frame.Bytes(), err
}

// readHead reads up to the first empty line. Like [sipmsg.Parse], it takes a bare LF as a line's end.
func readHead(r *bufio.Reader) (head []byte, err error) {
	for !bytes.HasSuffix(head, []byte("\n\r\n")) && !bytes.HasSuffix(head, []byte("\n\n")) {
		line, err := r.ReadSlice('\n')
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return nil, err
		}
		if head = append(head, line...); len(head) > sipmsg.MaxSize {
			return nil, errTooLong
		}
	}
	return head, nil
}

func contentLength(head []byte) (int, error) {
	const space = " \t\r\n"
	length := -1
	for _, rest, _ := bytes.Cut(head, []byte("\n")); len(rest) > 0; {
		var field []byte
		field, rest = cutField(rest)
		name, value, _ := bytes.Cut(field, []byte(":"))
		name = bytes.TrimRight(name, space)
		if !bytes.EqualFold(name, []byte("Content-Length")) && !bytes.EqualFold(name, []byte("l")) {
			continue
		}
		n, err := strconv.ParseUint(string(bytes.Trim(value, space)), 10, 31)
		if err != nil || length >= 0 && int(n) != length {
			return 0, errNoLength
		}
		length = int(n)
	}
	if length < 0 {
		return 0, errNoLength
	}
	return length, nil
}

// cutField cuts off a line, with those after it that start with white space (RFC 3261 7.3.1).
func cutField(text []byte) (field, rest []byte) {
	for rest = text; ; {
		_, rest, _ = bytes.Cut(rest, []byte("\n"))
		if len(rest) == 0 || rest[0] != ' ' && rest[0] != '\t' {
			return text[:len(text)-len(rest)], rest
		}
	}
}
