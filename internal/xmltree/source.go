package xmltree

import (
	"bytes"
	"encoding/binary"
	"unicode/utf8"

	"github.com/mcx/mcx/internal/charset"
	"github.com/mcx/mcx/internal/fault"
)

// Declaration starts every document that we write, and most that we read.
const Declaration = `<?xml version="1.0" encoding="UTF-8"?>`

// source returns a copy of the document in UTF-8, with only legal characters,
// and the offset after its XML declaration.
func source(data []byte) (src string, start int, err error) {
	if len(data) > MaxSize {
		return "", 0, errTooLong()
	}
	if start = len(Declaration); len(data) < start || string(data[:start]) != Declaration {
		if data, start, err = transcode(data); err != nil {
			return "", 0, err
		}
	}
	src = string(data)
	if at := illegalChar(data); at >= 0 {
		if r, size := utf8.DecodeRune(data[at:]); r == utf8.RuneError && size == 1 {
			return "", 0, malformedAt(src, at, "not valid UTF-8, and no other encoding is declared")
		}
		return "", 0, malformedAt(src, at, "a character that XML does not allow")
	}
	return src, start, nil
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
func illegalChar(data []byte) int {
	const spaces, highBits = 0x2020202020202020, 0x8080808080808080
	for i := 0; i < len(data); {
		if rest := data[i:]; len(rest) >= 8 {
			// Eight bytes from 0x20 to 0x7F set no high bit, nor borrow one.
			if word := binary.LittleEndian.Uint64(rest); (word|(word-spaces))&highBits == 0 {
				i += 8
				continue
			}
		}
		for end := min(i+8, len(data)); i < end; {
			r, size := rune(data[i]), 1
			if r >= utf8.RuneSelf {
				if r, size = utf8.DecodeRune(data[i:]); size == 1 {
					return i
				}
			}
			if !isChar(r) {
				return i
			}
			i += size
		}
	}
	return -1
}
