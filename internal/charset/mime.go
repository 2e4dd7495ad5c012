package charset

import (
	"bytes"
	"unicode/utf8"

	"github.com/mcx/mcx/internal/sipsyntax"
)

// XML returns an XML body in UTF-8 if only the charset among the parameters of
// its Content-Type says how it is encoded (RFC 7303 3.2). It leaves any other
// body to the XML reader.
func XML(body []byte, params string) []byte {
	if params == "" || utf8.Valid(body) || bytes.IndexByte(body, 0) >= 0 {
		return body
	}
	if first, _, _ := bytes.Cut(body, []byte(">")); bytes.Contains(first, []byte("<?xml")) && bytes.Contains(first, []byte("encoding")) {
		return body
	}
	label, _ := sipsyntax.Param(params, "charset")
	if text, err := Decode(label, body); err == nil {
		return text
	}
	return body
}
