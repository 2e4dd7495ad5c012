package main

import (
	"bufio"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A console is the command's input and output. An error of writing sticks, and
// shows when out is flushed.
type console struct {
	in  io.Reader
	out *bufio.Writer
}

// println prints lines for a person. Text from the wire must not drive the
// terminal, so it escapes what is not printable.
func (c console) println(text string) {
	_, _ = c.out.WriteString(printable(strings.ReplaceAll(text, "\r\n", "\n")) + "\n")
}

func printable(text string) string {
	var b strings.Builder
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		if r == '\n' || r == '\t' || unicode.IsGraphic(r) && (r != utf8.RuneError || size > 1) {
			b.WriteString(text[:size])
		} else {
			for _, c := range []byte(text[:size]) {
				fmt.Fprintf(&b, `\x%02x`, c)
			}
		}
		text = text[size:]
	}
	return b.String()
}
