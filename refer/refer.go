package refer

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A Request is a REFER. The zero Request has no target, and cannot be encoded.
type Request struct {
	// Targets are the entries of the list, in order, repeats included.
	Targets []Target

	// Direct is the older form, with the one target in Refer-To and no list.
	Direct bool

	Subscription Subscription
	Dialog       Dialog // the pre-established session, if the REFER is outside it

	// Parts are the bodies beside the list and the signatures, such as a
	// location report. They are neither decrypted nor encrypted here, and may
	// share memory with the message.
	Parts []sipmsg.Part
}

// Read reads a REFER that came over a hop: it verifies the signatures, and
// decrypts the list and what its URIs hold.
//
// The error wraps [resourcelists.ErrNoTargets] if the cid names no list, or the
// list does not tell its targets. Any other wraps mcx.ErrMalformed,
// mcx.ErrTooLarge, [xmlsec.ErrSignature] or [xmlsec.ErrDecrypt].
func Read(msg *sipmsg.Message, hop *xmlsec.Hop) (*Request, error) {
	if msg == nil || msg.Method != sipmsg.REFER {
		return nil, fault.Malformed("the message is not a REFER")
	}
	to, params, err := referTo(msg.Header)
	if err != nil {
		return nil, err
	}
	parts, err := msg.Parts()
	if err != nil {
		return nil, err
	}
	if err := hop.Verify(parts); err != nil {
		return nil, err
	}
	r := &Request{Direct: !sipsyntax.IsCID(to), Subscription: readSubscription(msg.Header)}
	if r.Dialog, err = readDialog(msg.Header); err != nil {
		return nil, err
	}
	uris := []identity.URI{identity.URI(to)}
	if !r.Direct {
		if uris, parts, err = readList(msg, parts, to, hop); err != nil {
			return nil, err
		}
	}
	r.Targets = make([]Target, len(uris))
	for i, uri := range uris {
		if r.Targets[i], err = readTarget(string(uri), hop, r.Direct); err != nil {
			return nil, fmt.Errorf("target %d: %w", i+1, err)
		}
	}
	// Outside the angle brackets it is the header's parameter by the grammar, but the
	// sender can only mean the URI's, and a BYE must not start a call.
	if method, count := sipsyntax.Param(params, "method"); count > 0 && r.Direct {
		r.Targets[0].Header.Add("method", method)
	}
	parts = slices.DeleteFunc(parts, xmlenc.IsSignatures)
	if len(parts) > 0 {
		r.Parts = parts
	}
	return r, nil
}

func referTo(h sipmsg.Header) (uri, params string, _ error) {
	values := slices.Collect(h.List("Refer-To"))
	if len(values) != 1 {
		return "", "", fault.Malformed("a REFER needs one Refer-To, and has %d", len(values))
	}
	uri, params, ok := sipsyntax.Address(values[0])
	if !ok || uri == "" {
		return "", "", fault.Malformed("Refer-To is no address")
	}
	return uri, params, nil
}

// readList returns the URIs of the list that cid names, and the other parts.
func readList(msg *sipmsg.Message, parts []sipmsg.Part, cid string, hop *xmlsec.Hop) ([]identity.URI, []sipmsg.Part, error) {
	list, at, err := resourcelists.Resolve(parts, cid)
	if errors.Is(err, resourcelists.ErrNoTargets) && namesMessage(cid, msg.Header, parts) {
		// TS 24.379 has the Content-ID as a header of the REFER. With a location
		// report or signatures beside the list, that header names the multipart.
		at = slices.IndexFunc(parts, func(p sipmsg.Part) bool { return p.Type == sipmsg.TypeResourceLists })
		if at >= 0 {
			list, err = resourcelists.Find(parts)
		}
	}
	if err != nil {
		return nil, nil, err
	}
	if list, err = list.Decrypt(hop); err != nil {
		return nil, nil, err
	}
	targets, err := list.Targets()
	return targets.URIs, slices.Delete(parts, at, at+1), err
}

// namesMessage reports whether the cid names the message, and none of its parts.
func namesMessage(cid string, h sipmsg.Header, parts []sipmsg.Part) bool {
	id, ok := sipsyntax.ContentID(cid)
	return ok && sipsyntax.BareID(h.Get("Content-ID")) == id && !hasID(parts, id)
}

func hasID(parts []sipmsg.Part, id string) bool { return xmlenc.IndexOfID(parts, id) >= 0 }
