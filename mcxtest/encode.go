package mcxtest

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/sipmsg"
)

// Build returns the message as its recipient parses it off the wire. An error ends
// the test.
func (d Draft) Build(t TB) *sipmsg.Message {
	t = orSilent(t)
	t.Helper()
	msg, err := d.Encode()
	if err != nil {
		t.Fatalf("mcxtest: the message cannot be built: %v", err)
		return nil
	}
	return OverWire(t, msg)
}

// Encode returns the message, encrypted and signed for its hop. It is [Draft.Build]
// for code that has no test at hand.
func (d Draft) Encode() (*sipmsg.Message, error) {
	if d.err != nil {
		return nil, d.err
	}
	if d.referred {
		return d.encodeRefer()
	}
	parts, err := d.parts()
	if err != nil {
		return nil, err
	}
	if parts, err = d.Hop.Sign(parts); err != nil {
		return nil, err
	}
	msg := &sipmsg.Message{Method: d.Method, RequestURI: d.URI, Status: d.Status, Header: slices.Clone(d.Header)}
	if err := cmp.Or(msg.SetParts(parts...), msg.Check()); err != nil {
		return nil, err
	}
	return msg, nil
}

func (d Draft) parts() ([]sipmsg.Part, error) {
	var parts []sipmsg.Part
	if d.SDP != "" {
		parts = append(parts, sipmsg.Part{Type: sipmsg.TypeSDP, Body: []byte(d.SDP)})
	}
	var documents []typedDocument
	if d.Info != nil {
		documents = append(documents, typedDocument{mcpttinfo.MediaType(d.Info.Service), d.Info})
	}
	if len(d.Targets) > 0 {
		documents = append(documents, typedDocument{sipmsg.TypeResourceLists, resourcelists.New(d.Targets...)})
	}
	if d.Location != nil {
		documents = append(documents, typedDocument{location.MediaType(d.Location.Service), d.Location})
	}
	for _, doc := range append(documents, d.documents...) {
		if doc.Marshaler == nil {
			return nil, fmt.Errorf("%s: the document is nil", doc.mediaType)
		}
		body, err := doc.Marshal(d.Hop)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", doc.mediaType, err)
		}
		part := sipmsg.Part{Type: doc.mediaType, Body: body}
		if part.Type == sipmsg.TypeResourceLists {
			part.Header.Add("Content-Disposition", "recipient-list") // RFC 5366
		}
		parts = append(parts, part)
	}
	return append(parts, d.Parts...), nil
}

// OverWire returns what the recipient of a message parses. An error ends the test.
func OverWire(t TB, msg *sipmsg.Message) *sipmsg.Message {
	t = orSilent(t)
	t.Helper()
	parsed, err := sipmsg.Parse([]byte(Text(t, msg)))
	if err != nil {
		t.Fatalf("mcxtest: the message cannot be parsed: %v", err)
	}
	return parsed
}

// Text returns a message as it goes on the wire. An error ends the test.
func Text(t TB, msg *sipmsg.Message) string {
	t = orSilent(t)
	t.Helper()
	wire, err := cmp.Or(msg, new(sipmsg.Message)).Marshal()
	if err != nil {
		t.Fatalf("mcxtest: the message cannot be written: %v", err)
	}
	return string(wire)
}
