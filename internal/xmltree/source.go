package xmltree

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"unicode/utf8"

	"github.com/mcx/mcx/internal/charset"
	"github.com/mcx/mcx/internal/fault"
)

// Declaration starts every document that we write, and most that we read.
const Declaration = `<?xml version="1.0" encoding="UTF-8"?>`

// A source is a copy of the document in UTF-8, with only legal characters.
type source struct {
	text      string
	start     int  // after the XML declaration
	printable bool // it is one line of ASCII
}

func newSource(data []byte) (s source, err error) {
	if len(data) > MaxSize {
		return s, errTooLong()
	}
	unchecked := len(Declaration)
	s.start = unchecked
	if len(data) < s.start || string(data[:s.start]) != Declaration {
		if data, s.start, err = transcode(data); err != nil {
			return s, err
		}
		unchecked = 0
	}
	s.text = string(data)
	unchecked += printable(data[unchecked:])
	s.printable = unchecked == len(data)
	if s.printable {
		return s, nil
	}
	if at := illegalChar(data, unchecked); at >= 0 {
		if r, size := utf8.DecodeRune(data[at:]); r == utf8.RuneError && size == 1 {
			return s, malformedAt(s.text, at, "not valid UTF-8, and no other encoding is declared")
		}
		return s, malformedAt(s.text, at, "a character that XML does not allow")
	}
	return s, nil
}

func transcode(data []byte) (text []byte, start int, err error) {
	text, known, err := charset.Unmark(data)
	if err != nil {
		return nil, 0, err
	}
	// White space before the declaration is illegal, but multipart bodies and
	// saved files often have it.
	rest, ok := bytes.CutPrefix(bytes.TrimLeft(text, spaceChars), []byte("<?xml"))
	if !ok || len(rest) == 0 || class[rest[0]]&isSpace == 0 {
		return text, 0, nil
	}
	declaration, after, ok := bytes.Cut(rest, []byte("?>"))
	if !ok || bytes.ContainsFunc(declaration, func(r rune) bool { return r >= utf8.RuneSelf || r == '<' }) {
		return nil, 0, fault.Malformed("the XML declaration is broken")
	}
	start = len(text) - len(after)
	if !known {
		text, err = charset.Decode(encodingLabel(declaration), text)
	}
	return text, start, err
}

func encodingLabel(declaration []byte) string {
	_, rest, _ := bytes.Cut(declaration, []byte("encoding"))
	rest = bytes.TrimLeft(rest, spaceChars+`="'`)
	if end := bytes.IndexAny(rest, `"'`); end >= 0 {
		rest = rest[:end]
	}
	return string(rest)
}

// illegalChar returns the offset of the first byte that is not part of a Char
// (XML 1.0 2.2) in UTF-8, or -1.
func illegalChar(data []byte, from int) int {
	for i := from; i < len(data); i += printable(data[i:]) {
		r, size := rune(data[i]), 1
		if r >= utf8.RuneSelf {
			r, size = utf8.DecodeRune(data[i:])
			if size == 1 {
				return i
			}
		}
		if !isChar(r) {
			return i
		}
		i += size
	}
	return -1
}

// printable skips bytes from 0x20 to 0x7F, sixteen at a time: they set no high bit,
// nor borrow one.
func printable(data []byte) int {
	const spaces, highBits = 0x2020202020202020, 0x8080808080808080
	i := 0
	for ; i <= len(data)-16; i += 16 {
		block := data[i : i+16]
		a, b := binary.LittleEndian.Uint64(block), binary.LittleEndian.Uint64(block[8:])
		a, b = (a|(a-spaces))&highBits, (b|(b-spaces))&highBits
		if a != 0 {
			return i + bits.TrailingZeros64(a)/8
		} else if b != 0 {
			return i + 8 + bits.TrailingZeros64(b)/8
		}
	}
	for i < len(data) && data[i]-' ' < utf8.RuneSelf-' ' {
		i++
	}
	return i
}
