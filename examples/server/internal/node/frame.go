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
	errTooLong  = errors.New("the message is too long")
)

// readFrame returns the bytes of the message at the start of a stream (RFC 3261 18.3).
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
		return nil, errTooLong
	}
	frame := slices.Grow(head, length)[:len(head)+length]
	_, err = io.ReadFull(r, frame[len(head):])
	return frame, err
}

func readHead(r *bufio.Reader) (head []byte, err error) {
	for !bytes.HasSuffix(head, []byte("\r\n\r\n")) {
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
	length := -1
	for line := range bytes.Lines(head) {
		name, value, _ := bytes.Cut(line, []byte(":"))
		name = bytes.TrimRight(name, " \t")
		if !bytes.EqualFold(name, []byte("Content-Length")) && !bytes.EqualFold(name, []byte("l")) {
			continue
		}
		n, err := strconv.ParseUint(string(bytes.TrimSpace(value)), 10, 31)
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
