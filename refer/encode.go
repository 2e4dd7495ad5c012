package refer

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// Encode builds the REFER to a pre-established session's URI, protected for the
// hop. Via, From, To, Call-ID, CSeq and Contact are left to the SIP stack.
func (r *Request) Encode(session identity.URI, hop *xmlsec.Hop) (*sipmsg.Message, error) {
	if r == nil || len(r.Targets) == 0 || r.Direct && len(r.Targets) > 1 {
		return nil, errors.New("a REFER needs a target, and a direct one has room for no more")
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
	if r.Subscription != Implicit {
		msg.Header.Add("Refer-Sub", "false")
	}
	if r.Subscription == Declined {
		msg.Header.Add("Supported", noReferSub)
	}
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
	for slices.ContainsFunc(r.Parts, func(p sipmsg.Part) bool { return p.ID == list.ID }) {
		list.ID = "more-" + list.ID
	}
	list.Body, err = resourcelists.New(uris...).Marshal(hop)
	h.Add("Refer-To", "<"+sipsyntax.CID(list.ID)+">")
	h.Add("Require", "multiple-refer")
	return append([]sipmsg.Part{list}, r.Parts...), err
}
