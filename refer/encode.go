package refer

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// Encode builds the REFER to a pre-established session's URI, protected for the
// hop. Via, From, To, Call-ID, CSeq and Contact are left to the SIP stack.
//
// A signed hop gives each XML part a Content-ID if it has none. That aside,
// [Read] gives the request back, and what it would not is an error here. Towards
// a nil hop, a target that was read from a hop with a key is [xmlsec.ErrExposed].
func (r *Request) Encode(session identity.URI, hop *xmlsec.Hop) (*sipmsg.Message, error) {
	if err := r.check(); err != nil {
		return nil, err
	}
	uris := make([]identity.URI, len(r.Targets))
	for i := range r.Targets {
		var err error
		if uris[i], err = r.Targets[i].encode(hop, r.Direct); err != nil {
			return nil, fmt.Errorf("target %d: %w", i+1, err)
		}
	}
	msg := &sipmsg.Message{Method: sipmsg.REFER, RequestURI: session}
	parts, err := r.addReferTo(&msg.Header, uris, hop)
	if err != nil {
		return nil, err
	}
	r.Subscription.addTo(&msg.Header)
	if err := r.Dialog.addTo(&msg.Header); err != nil {
		return nil, err
	}
	if parts, err = hop.Sign(parts); err != nil {
		return nil, err
	}
	if err := cmp.Or(msg.SetParts(parts...), msg.Check()); err != nil {
		return nil, err
	}
	return msg, nil
}

func (r *Request) check() error {
	switch {
	case len(r.Targets) == 0:
		return errors.New("a REFER needs a target")
	case r.Direct && len(r.Targets) > 1:
		return errors.New("a direct REFER has room for one target only")
	case r.Subscription > DeclinedWithoutTag:
		return fmt.Errorf("%s is no state of Refer-Sub", r.Subscription)
	}
	return checkParts(r.Parts)
}

// checkParts refuses the parts that a reader takes for our own framing.
func checkParts(parts []sipmsg.Part) error {
	for _, p := range parts {
		if t := readAs(p.Type); t == sipmsg.TypeSignatures || strings.HasPrefix(string(t), "multipart/") {
			return fmt.Errorf("the part %v cannot be given: signatures and multiparts are made here", p)
		}
	}
	return nil
}

// readAs returns the type that a reader takes t for, whatever its spelling.
func readAs(t sipmsg.MediaType) sipmsg.MediaType {
	probe := sipmsg.Message{Header: sipmsg.Header{{Name: "Content-Type", Value: string(t)}}, Body: []byte{0}}
	if parts, _ := probe.Parts(); len(parts) == 1 {
		return parts[0].Type
	}
	return "multipart/mixed" // only a multipart can fail
}

// addReferTo adds that header, and returns the parts with any list that it names.
func (r *Request) addReferTo(h *sipmsg.Header, uris []identity.URI, hop *xmlsec.Hop) (_ []sipmsg.Part, err error) {
	if r.Direct {
		uri := string(uris[0])
		if hop.Encrypts() {
			uri, err = hop.EncryptURI(uri)
		}
		h.Add("Refer-To", "<"+uri+">")
		return r.Parts, err
	}
	list := sipmsg.Part{
		Type: sipmsg.TypeResourceLists, ID: "targets@mcx.invalid",
		Header: sipmsg.Header{{Name: "Content-Disposition", Value: "recipient-list"}},
	}
	for hasID(r.Parts, list.ID) {
		list.ID = "more-" + list.ID
	}
	list.Body, err = resourcelists.New(uris...).Marshal(hop)
	h.Add("Refer-To", "<"+sipsyntax.CID(list.ID)+">")
	h.Add("Require", "multiple-refer")
	return append([]sipmsg.Part{list}, r.Parts...), err
}
