package node

import (
	"bufio"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/sipmsg"
)

func TestFrames(t *testing.T) {
	const head = "MESSAGE sip:a@mc.example SIP/2.0\r\n"
	for _, length := range []string{
		"l : 2", "content-length:2", "Content-Length:\r\n 2", "L\t:\r\n\t \r\n 002 ", "Content-Length\r\n : 2", "Subject: a\r\n l: 7\r\nl: 2", "l: 2\nSubject: a",
	} {
		want := head + length + "\r\n\r\nhi"
		stream := bufio.NewReader(strings.NewReader(want + want))
		for range 2 {
			frame, err := readFrame(stream)
			require.NoError(t, err, length)
			assert.Equal(t, want, string(frame))
			msg, err := sipmsg.Parse(frame)
			require.NoError(t, err, length)
			assert.Equal(t, "hi", string(msg.Body))
		}
	}
	for rest, want := range map[string]error{
		"\r\n": errNoLength, "l: -1\r\n\r\n": errNoLength, "l: 1\r\nContent-Length: 2\r\n\r\nhi": errNoLength, "l: 1\r\n 2\r\n\r\n": errNoLength,
		"\nl: 0\r\n\r\n": errNoLength, "l: 2000000000\r\n\r\n": io.EOF, strings.Repeat("x", sipmsg.MaxSize) + "\r\n": errTooLong, "l: 3\r\n\r\nhi": io.EOF,
	} {
		_, err := readFrame(bufio.NewReader(strings.NewReader(head + rest)))
		assert.ErrorIs(t, err, want)
	}
}
