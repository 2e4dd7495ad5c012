package sipmsg

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"mime/quotedprintable"
	"slices"
	"strings"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
)

// A Part is one body of a message. Like a [Message], it prints and marshals to
// JSON without its content.
type Part struct {
	Type   MediaType // empty if there is no Content-Type
	Params string    // of Content-Type, as written: "charset=UTF-8"
	ID     string    // Content-ID, without angle brackets
	Header Header    // the part's other headers, such as Content-Disposition
	Body   []byte    // with any transfer encoding and content encoding undone
}

// Format prints the part's type and size for every verb.
func (p Part) Format(f fmt.State, _ rune) {
	_, _ = fmt.Fprintf(f, "%s (%d bytes)", fault.Name(string(p.Type)), len(p.Body))
}

// MarshalJSON writes what [Part.Format] prints, as a string.
func (p Part) MarshalJSON() ([]byte, error) { return json.Marshal(fmt.Sprint(p)) }

// A Disposition says what a part is for. It is the type in Content-Disposition, in
// lower case and without parameters.
type Disposition string

// The dispositions that the procedures tell apart.
const (
	DispositionSession       Disposition = "session"        // the offer or the answer, RFC 3261 20.11
	DispositionRender        Disposition = "render"         // RFC 3261 20.11
	DispositionEarlySession  Disposition = "early-session"  // media before the call is answered, RFC 3959
	DispositionRecipientList Disposition = "recipient-list" // RFC 5363
	DispositionInfoPackage   Disposition = "info-package"   // RFC 6086
)

// Disposition returns what the part is for. Without a Content-Disposition it is
// [DispositionSession] for SDP and [DispositionRender] for any other type (RFC 3261
// 20.11).
func (p Part) Disposition() Disposition {
	name, _, _ := strings.Cut(p.Header.Get("Content-Disposition"), ";")
	name = sipsyntax.Trim(name)
	switch {
	case name != "":
		return Disposition(sipsyntax.Lower(name))
	case p.Type == TypeSDP:
		return DispositionSession
	}
	return DispositionRender
}

// newPart reads a body by its header. A message's own header is outer: only
// its Content- fields describe the body.
func newPart(h Header, body []byte, outer bool) (Part, error) {
	var contentType, id, encoding single
	p := Part{Body: body}
	for i := range h {
		if outer && !describesBody(h[i]) {
			continue
		}
		var err error
		switch f := h[i]; {
		case f.Is("Content-Length"):
		case f.Is("Content-Type"):
			err = contentType.set(f)
		case f.Is("Content-ID"):
			err = id.set(f)
		case f.Is("Content-Transfer-Encoding"):
			err = encoding.set(f)
		default:
			p.Header = append(p.Header, f)
		}
		if err != nil {
			return Part{}, err
		}
	}
	p.Type, p.Params = readMediaType(contentType.value)
	p.ID = sipsyntax.BareID(id.value)
	err := p.decode(encoding.value)
	if err != nil && p.Type == TypeMCPTTLocation && !outer {
		return unreadable(p.ID, body), nil
	}
	return p, err
}

// unreadable stands for a location report that cannot be decoded, as RFC 2045 6.4
// has it for an unknown encoding. A position is not worth a call.
func unreadable(id string, body []byte) Part {
	return Part{Type: "application/octet-stream", ID: id, Body: body}
}

func describesBody(f Field) bool { return sipsyntax.DescribesBody(f.Name) }

func (p *Part) decode(encoding string) (err error) {
	switch {
	case changesNothing(encoding):
	case sipsyntax.EqualFold(encoding, "base64"):
		text := slices.DeleteFunc(bytes.Clone(p.Body), func(c byte) bool { return c == ' ' || c == '\t' })
		p.Body, err = base64.RawStdEncoding.AppendDecode(nil, bytes.TrimRight(text, "="+crlf))
	case sipsyntax.EqualFold(encoding, "quoted-printable"):
		p.Body, err = io.ReadAll(quotedprintable.NewReader(bytes.NewReader(p.Body)))
	default:
		return fault.Malformed("unknown Content-Transfer-Encoding %s", fault.Name(encoding))
	}
	if err != nil {
		return fault.Malformed("a part is not valid %s", encoding)
	}
	return nil
}

func changesNothing(encoding string) bool {
	return encoding == "" || sipsyntax.EqualFold(encoding, "binary") ||
		sipsyntax.EqualFold(encoding, "8bit") || sipsyntax.EqualFold(encoding, "7bit")
}

// check returns an error if the part's header would break out of a line, or contradicts
// the part.
func (p *Part) check() error {
	for _, f := range p.Header {
		switch {
		case f.Is("Content-Type"), f.Is("Content-ID"), f.Is("Content-Transfer-Encoding") && !changesNothing(f.Value):
			return fault.Malformed("a part's Header has a %s, which its other fields decide", expand(f.Name))
		case !f.Is("Content-Length"):
			if err := f.check(); err != nil {
				return err
			}
		}
	}
	if sipsyntax.HasControl(string(p.Type)) || sipsyntax.HasControl(p.Params) || sipsyntax.HasControl(p.ID) {
		return p.appendFields(nil).check() // a quoted string may escape one
	}
	return nil
}

// appendFields adds the fields that describe the part to a message's header.
func (p *Part) appendFields(h Header) Header {
	if p.Params != "" {
		h = append(h, Field{"Content-Type", string(p.Type) + ";" + p.Params})
	} else if p.Type != "" {
		h = append(h, Field{"Content-Type", string(p.Type)})
	}
	if id := sipsyntax.BareID(p.ID); id != "" {
		h = append(h, Field{"Content-ID", "<" + id + ">"})
	}
	for _, f := range p.Header {
		if !f.Is("Content-Length") {
			h = append(h, f)
		}
	}
	return h
}

// appendHeader writes those fields.
func (p *Part) appendHeader(b []byte) []byte {
	if p.Type != "" || p.Params != "" {
		b = append(append(b, "Content-Type: "...), p.Type...)
		if p.Params != "" {
			b = append(append(b, ';'), p.Params...)
		}
		b = append(b, crlf...)
	}
	if id := sipsyntax.BareID(p.ID); id != "" {
		b = append(append(append(b, "Content-ID: <"...), id...), ">"+crlf...)
	}
	return p.Header.append(b)
}

// headerSize is no less than what appendHeader writes.
func (p *Part) headerSize() int {
	size := len("Content-Type: ;"+crlf) + len(p.Type) + len(p.Params) + p.Header.size()
	if p.ID != "" {
		size += len("Content-ID: <>"+crlf) + len(p.ID)
	}
	return size
}
