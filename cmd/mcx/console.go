package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// A console is the command's input and output. An error of writing sticks, and
// shows when out is flushed.
type console struct {
	in     io.Reader
	out    *bufio.Writer
	errors io.Writer
}

// println prints lines for a person. Text from the wire must not drive the
// terminal, so it escapes what is not printable.
func (c console) println(text string) {
	_, _ = c.out.WriteString(printable(strings.ReplaceAll(text, "\r\n", "\n")) + "\n")
}

// warn prints a line on standard error.
func (c console) warn(text string) {
	_, _ = io.WriteString(c.errors, "mcx: "+printable(text)+"\n") // there is nowhere else to say it
}

// printJSON prints a value on one line. encoding/json leaves some control characters as they
// are, so those are escaped here.
func (c console) printJSON(value any) error {
	var line bytes.Buffer
	encoder := json.NewEncoder(&line)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return err
	}
	for text := line.Bytes(); len(text) > 0; {
		plain := bytes.IndexFunc(text, func(r rune) bool { return r >= 0x7f && !unicode.IsGraphic(r) })
		if plain < 0 {
			_, _ = c.out.Write(text)
			break
		}
		r, size := utf8.DecodeRune(text[plain:])
		_, _ = c.out.Write(text[:plain])
		for _, unit := range utf16.AppendRune(nil, r) {
			_, _ = fmt.Fprintf(c.out, `\u%04x`, unit)
		}
		text = text[plain+size:]
	}
	return nil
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
