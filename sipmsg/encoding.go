package sipmsg

import (
	"bytes"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"fmt"
	"io"
	"slices"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
)

// ErrUnsupportedEncoding is a body or a part whose Content-Encoding is not in
// [AcceptEncoding]. A decision answers 415 (RFC 3261 8.2.3). The error wraps
// mcx.ErrMalformed, so test for this one first.
var ErrUnsupportedEncoding = fault.Malformed("unsupported Content-Encoding")

// AcceptEncoding lists the content encodings that [Message.Parts] undoes. It is the
// value of Accept-Encoding in a 415.
const AcceptEncoding = "gzip, deflate, identity"

const maxCodings = 4

// inflate undoes the part's Content-Encoding, and removes that header.
func (r *partReader) inflate(p *Part) error {
	if p.Header.next(0, "Content-Encoding") < 0 {
		return nil
	}
	codings := slices.Collect(p.Header.List("Content-Encoding"))
	if len(codings) > maxCodings {
		return fault.TooLarge("more than %d content encodings", maxCodings)
	}
	body := p.Body
	for _, coding := range slices.Backward(codings) { // they are listed as they were applied
		plain, err := undo(sipsyntax.Lower(coding), body, MaxSize-r.size+len(body))
		if err != nil {
			return err
		}
		r.size += max(0, len(plain)-len(body))
		body = plain
	}
	p.Body = body
	if p.Header.Delete("Content-Encoding"); len(p.Header) == 0 {
		p.Header = nil
	}
	return nil
}

// undo returns at most limit bytes.
func undo(coding string, data []byte, limit int) (plain []byte, err error) {
	switch coding {
	case "identity":
		return data, nil
	case "gzip", "x-gzip":
		plain, err = readAll(gzip.NewReader, data, limit)
	case "deflate":
		// RFC 9110 8.4.1.2 asks for the zlib header, and many senders leave it out.
		if plain, err = readAll(zlib.NewReader, data, limit); err != nil {
			plain, err = readAll(newBareReader, data, limit)
		}
	default:
		return nil, fmt.Errorf("%w %s", ErrUnsupportedEncoding, fault.Name(coding))
	}
	switch {
	case len(plain) > limit:
		return nil, fault.TooLarge("a message of more than 1 MiB once its %s is undone", coding)
	case err != nil:
		return nil, fault.Malformed("a body is not valid %s", coding)
	}
	return plain, nil
}

func newBareReader(r io.Reader) (io.ReadCloser, error) { return flate.NewReader(r), nil }

// readAll stops one byte past the limit.
func readAll[R io.Reader](open func(io.Reader) (R, error), data []byte, limit int) ([]byte, error) {
	r, err := open(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	return io.ReadAll(io.LimitReader(r, int64(limit)+1))
}
