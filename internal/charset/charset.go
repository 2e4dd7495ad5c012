// Package charset turns text as senders and editors encode it into UTF-8.
package charset

import (
	"bytes"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/mcx/mcx/internal/fault"
)

// Unmark removes a byte order mark and turns UTF-16 into UTF-8. It reports
// whether the bytes gave their encoding away, which then outranks any label.
// Every format that we read starts with an ASCII character, so UTF-16 shows
// without a mark too.
func Unmark(data []byte) (text []byte, known bool, err error) {
	if len(data) < 2 {
		return data, false, nil
	}
	var order unicode.Endianness
	switch a, b := data[0], data[1]; {
	case a == 0xEF && bytes.HasPrefix(data, []byte("\xEF\xBB\xBF")):
		return data[3:], true, nil
	case a == 0xFF && b == 0xFE, a != 0 && b == 0:
		order = unicode.LittleEndian
	case a == 0xFE && b == 0xFF, a == 0 && b != 0:
		order = unicode.BigEndian
	default:
		return data, false, nil
	}
	text, err = decode(unicode.UTF16(order, unicode.UseBOM), "UTF-16", data)
	return text, true, err
}

// Decode turns data in the labelled encoding into UTF-8. Call it after Unmark:
// text that is labelled UTF-16 here has been saved again as UTF-8.
func Decode(label string, data []byte) ([]byte, error) {
	switch strings.ToLower(label) {
	case "", "utf-8", "utf8", "us-ascii", "ascii", "utf-16", "utf-16le", "utf-16be":
		return data, nil
	case "iso-8859-1", "iso8859-1", "iso_8859-1", "latin1", "latin-1":
		return decode(charmap.ISO8859_1, label, data)
	case "iso-8859-15", "iso8859-15", "latin-9":
		return decode(charmap.ISO8859_15, label, data)
	case "windows-1252", "cp1252":
		return decode(charmap.Windows1252, label, data)
	}
	return nil, fault.Malformed("unknown encoding %s", fault.Name(label))
}

// decode refuses what x/text would replace with U+FFFD: two identities that
// differ must not come out equal. A U+FFFD that is in the text itself shows by
// encoding to the same bytes again.
func decode(e encoding.Encoding, label string, data []byte) ([]byte, error) {
	text, err := e.NewDecoder().Bytes(bytes.Clone(data)) // the clone keeps data off the heap
	valid := err == nil
	if valid && bytes.Contains(text, []byte("\uFFFD")) {
		again, err := e.NewEncoder().Bytes(text)
		valid = err == nil && bytes.HasSuffix(again, data) // the encoder may add a mark
	}
	if !valid {
		return nil, fault.Malformed("the text is not valid %s", label)
	}
	return text, nil
}
