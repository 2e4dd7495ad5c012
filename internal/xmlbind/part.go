package xmlbind

import (
	"fmt"

	"github.com/mcx/mcx/internal/charset"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/sipmsg"
)

// Find parses the part that [OnePart] returns, if there is one.
func Find[T any](parts []sipmsg.Part, kind sipmsg.MediaType, name string, parse func([]byte) (*T, error)) (*T, error) {
	found, err := OnePart(parts, kind, name)
	if found == nil {
		return nil, err
	}
	return ParsePart(found, name, parse)
}

// OnePart returns the part of a media type, or nil if there is none. Two are
// malformed, because readers disagree on which counts. Errors call the part by name.
func OnePart(parts []sipmsg.Part, kind sipmsg.MediaType, name string) (found *sipmsg.Part, _ error) {
	for i := range parts {
		if parts[i].Type != kind {
			continue
		}
		if found != nil {
			return nil, fault.Malformed("two %s parts", name)
		}
		found = &parts[i]
	}
	return found, nil
}

// ParsePart parses a part in the charset that its Content-Type names.
func ParsePart[T any](part *sipmsg.Part, name string, parse func([]byte) (*T, error)) (*T, error) {
	doc, err := parse(charset.XML(part.Body, part.Params))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return doc, nil
}
