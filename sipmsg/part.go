package sipmsg

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"mime/quotedprintable"
	"strings"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
)

// A MediaType is a type and a subtype in lower case, without parameters.
type MediaType string

// The media types that the procedures read and write. Each is also read
// without its "+xml", and the older name of the MCPTT location type is read as
// today's.
const (
	TypeSDP            MediaType = "application/sdp"
	TypeMCPTTInfo      MediaType = "application/vnd.3gpp.mcptt-info+xml"
	TypeMCDataInfo     MediaType = "application/vnd.3gpp.mcdata-info+xml"
	TypeResourceLists  MediaType = "application/resource-lists+xml"
	TypeMCPTTLocation  MediaType = "application/vnd.3gpp.mcptt-location-info+xml"
	TypeMCDataLocation MediaType = "application/vnd.3gpp.mcdata-location-info+xml"
	TypePoCSettings    MediaType = "application/poc-settings+xml"
	TypeSignatures     MediaType = "application/vnd.3gpp.mcptt-signed+xml"
)

const typeMixed MediaType = "multipart/mixed"

var knownTypes = [...]MediaType{
	TypeSDP, TypeMCPTTInfo, TypeResourceLists, typeMixed, TypeMCPTTLocation,
	TypeMCDataInfo, TypeMCDataLocation, TypePoCSettings, TypeSignatures,
}

func readMediaType(contentType string) (_ MediaType, params string) {
	name, params, _ := strings.Cut(contentType, ";")
	name, params = sipsyntax.Trim(name), sipsyntax.Trim(params)
	for _, known := range knownTypes {
		if name == string(known) {
			return known, params
		}
	}
	name = strings.ToLower(strings.ReplaceAll(name, " ", ""))
	stem := strings.TrimSuffix(name, "+xml")
	for _, known := range knownTypes {
		if stem+"+xml" == string(known) {
			return known, params
		}
	}
	if stem == "application/vnd.3gpp.location-info" {
		return TypeMCPTTLocation, params
	}
	return MediaType(name), params
}

// IsXML reports whether the type is one of XML.
func (t MediaType) IsXML() bool {
	return strings.HasSuffix(string(t), "+xml") || strings.HasSuffix(string(t), "/xml")
}

// A Part is one body of a message. Like a [Message], it prints and marshals to
// JSON without its content.
type Part struct {
	Type   MediaType // empty if there is no Content-Type
	Params string    // of Content-Type, as written: "charset=UTF-8"
	ID     string    // Content-ID, without angle brackets
	Header Header    // the part's other headers, such as Content-Disposition
	Body   []byte    // with any transfer encoding undone
}

// Format prints the part's type and size for every verb.
func (p Part) Format(f fmt.State, _ rune) {
	_, _ = fmt.Fprintf(f, "%s (%d bytes)", fault.Name(string(p.Type)), len(p.Body))
}

// MarshalJSON writes what [Part.Format] prints, as a string.
func (p Part) MarshalJSON() ([]byte, error) { return json.Marshal(fmt.Sprint(p)) }

// newPart reads a body by its header. A message's own header is outer: only
// its Content- fields describe the body.
func newPart(h Header, body []byte, outer bool) (Part, error) {
	var contentType, id, encoding string
	p := Part{Body: body}
	for _, f := range h {
		var single *string
		switch {
		case outer && !describesBody(f), f.Is("Content-Length"):
			continue
		case f.Is("Content-Type"):
			single = &contentType
		case f.Is("Content-ID"):
			single = &id
		case f.Is("Content-Transfer-Encoding"):
			single = &encoding
		default:
			p.Header = append(p.Header, f)
			continue
		}
		if *single != "" && *single != f.Value {
			return Part{}, fault.Malformed("two %s headers that differ", expand(f.Name))
		}
		*single = f.Value
	}
	p.Type, p.Params = readMediaType(contentType)
	p.ID = sipsyntax.Trim(strings.TrimSuffix(strings.TrimPrefix(id, "<"), ">"))
	return p, p.decode(encoding)
}

func describesBody(f Field) bool {
	const prefix = "Content-"
	name := expand(f.Name)
	return len(name) > len(prefix) && name[len(prefix)-1] == '-' && sipsyntax.EqualFold(name[:len(prefix)], prefix)
}

func (p *Part) decode(encoding string) (err error) {
	switch strings.ToLower(encoding) {
	case "", "binary", "8bit", "7bit":
	case "base64":
		text := bytes.TrimRight(bytes.Join(bytes.Fields(p.Body), nil), "=")
		p.Body, err = base64.RawStdEncoding.AppendDecode(nil, text)
	case "quoted-printable":
		p.Body, err = io.ReadAll(quotedprintable.NewReader(bytes.NewReader(p.Body)))
	default:
		return fault.Malformed("unknown Content-Transfer-Encoding %s", fault.Name(encoding))
	}
	if err != nil {
		return fault.Malformed("a part is not valid %s", encoding)
	}
	return nil
}

// appendFields adds the fields that describe the part to h.
func (p *Part) appendFields(h Header) Header {
	if p.Params != "" {
		h.Add("Content-Type", string(p.Type)+";"+p.Params)
	} else if p.Type != "" {
		h.Add("Content-Type", string(p.Type))
	}
	if p.ID != "" {
		h.Add("Content-ID", "<"+p.ID+">")
	}
	return append(h, p.Header...)
}
