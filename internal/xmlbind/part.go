package xmlbind

import (
	"fmt"

	"github.com/mcx/mcx/internal/charset"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/sipmsg"
)

// Find parses the one part of a media type, and returns nil if there is none. Two
// are malformed, because readers disagree on which counts. Errors call the part
// by name.
func Find[T any](parts []sipmsg.Part, kind sipmsg.MediaType, name string, parse func([]byte) (*T, error)) (*T, error) {
	var found *sipmsg.Part
	for i := range parts {
		if parts[i].Type != kind {
			continue
		}
		if found != nil {
			return nil, fault.Malformed("two %s parts", name)
		}
		found = &parts[i]
	}
	if found == nil {
		return nil, nil
	}
	return ParsePart(found, name, parse)
}

// ParsePart parses a part in the charset that its Content-Type names.
func ParsePart[T any](part *sipmsg.Part, name string, parse func([]byte) (*T, error)) (*T, error) {
	doc, err := parse(charset.XML(part.Body, part.Params))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return doc, nil
}
