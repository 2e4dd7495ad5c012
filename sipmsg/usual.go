package sipmsg

import (
	"bytes"

	"github.com/mcx/mcx/internal/sipsyntax"
)

// readUsualPart reads a part whose header is as most are: one of our types, a Content-ID
// if it is signed, and a list's disposition. For any other it reports false, and
// readAnyPart takes over. A fuzz test shows that the two agree.
func readUsualPart(raw []byte) (p Part, ok bool) {
	p.Type, raw = cutKnownType(raw)
	if p.Type == "" {
		return p, false
	}
	if rest, ok := bytes.CutPrefix(raw, []byte("Content-ID: <")); ok {
		id, rest, _ := bytes.Cut(rest, []byte(">"+crlf))
		p.ID, raw = string(id), rest
		if !inUsualID.Has(p.ID) {
			return p, false
		}
	}
	const name, value = "Content-Disposition", string(DispositionRecipientList)
	if rest, ok := bytes.CutPrefix(raw, []byte(name+": "+value+crlf)); ok {
		p.Header, raw = Header{{name, value}}, rest
	}
	p.Body, ok = bytes.CutPrefix(raw, []byte(crlf))
	return p, ok
}

var inUsualID = sipsyntax.Alphanumerics("-._@")

// cutKnownType reads a Content-Type line that has one of our types and nothing else.
func cutKnownType(raw []byte) (_ MediaType, rest []byte) {
	if value, ok := bytes.CutPrefix(raw, []byte("Content-Type: ")); ok {
		for _, known := range &knownTypes {
			end := len(known) + len(crlf)
			if len(value) >= end && string(value[len(known):end]) == crlf && string(value[:len(known)]) == string(known) {
				return known, value[end:]
			}
		}
	}
	return "", nil
}
