package procedure

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A scratch holds a message's parts until they are copied into its body. Parts that do not
// fit go to the heap.
type scratch struct {
	parts      [8 << 10]byte
	signatures [4 << 10]byte
}

var scratches = sync.Pool{New: func() any { return new(scratch) }}

// Parts writes the bodies for a hop, encrypted and not yet signed. Encode does so for a whole message.
func (b *Bodies) Parts(hop *xmlsec.Hop) ([]sipmsg.Part, error) { return b.appendParts(nil, nil, hop) }

// appendParts writes the bodies for a hop. Those that most calls have are appended to
// buffer, which may be nil, and share its memory.
func (b *Bodies) appendParts(parts []sipmsg.Part, buffer []byte, hop *xmlsec.Hop) (_ []sipmsg.Part, err error) {
	if b.SDP != "" {
		buffer = append(buffer, sdp.Tidy(b.SDP)...)
		parts = append(parts, sipmsg.Part{Type: sipmsg.TypeSDP, Body: slices.Clip(buffer)})
	}
	add := func(part sipmsg.Part, write func([]byte, *xmlsec.Hop) ([]byte, error)) {
		problem := xmlsec.ErrExposed
		if !b.secret || (*xmlenc.Hop)(hop).MayCarrySecrets() {
			part.Body, problem = write(buffer[len(buffer):], hop)
			buffer, part.Body = part.Body, slices.Clip(part.Body)
		}
		parts = append(parts, part)
		if problem != nil && err == nil {
			err = fmt.Errorf("%s: %w", part.Type, problem)
		}
	}
	if b.Info != nil {
		add(sipmsg.Part{Type: mcpttinfo.MediaType(b.Info.Service)}, b.Info.Append)
	}
	if len(b.Targets) > 0 {
		add(sipmsg.Part{Type: sipmsg.TypeResourceLists, Header: recipientList}, b.appendTargets)
	} else if b.list != nil {
		add(sipmsg.Part{Type: sipmsg.TypeResourceLists}, b.list.Append)
	}
	// These come last: the next part's space follows this one's body, and a Marshaler's
	// memory is not ours to append to.
	if b.Location != nil {
		add(sipmsg.Part{Type: location.MediaType(b.Location.Service)}, Document{Content: b.Location}.marshal)
	}
	for _, doc := range b.Documents {
		add(sipmsg.Part{Type: doc.Type}, doc.marshal)
	}
	return append(parts, b.Other...), err
}

func (b *Bodies) appendTargets(to []byte, hop *xmlsec.Hop) ([]byte, error) {
	return resourcelists.AppendTargets(to, resourcelists.Targets{URIs: b.Targets}, hop)
}

// marshal has no use for scratch space.
func (d Document) marshal(_ []byte, hop *xmlsec.Hop) ([]byte, error) {
	if d.Content == nil {
		return nil, errors.New("the document has no content")
	}
	return d.Content.Marshal(hop)
}

var recipientList = sipmsg.Header{{Name: "Content-Disposition", Value: "recipient-list"}} // RFC 5366
