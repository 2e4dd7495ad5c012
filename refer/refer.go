// Package refer reads and builds the REFER with which a client starts a call on
// a pre-established session (TS 24.379 11.1.1.3.1.2, RFC 5368).
//
//	request, err := refer.Read(msg, hop) // hop is nil without protection
//	request.Targets[0].Info.SessionType
//
// Such a REFER nests deeply: Refer-To names a list by its Content-ID, each entry
// of the list is a URI, and the URI has headers and bodies escaped within it.
// [Read] undoes all of that and [Request.Encode] does it, so that nobody escapes
// one by hand.
//
// The subscription that a REFER may create, and its NOTIFY, are the SIP stack's.
package refer

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A Request is a REFER.
type Request struct {
	// Targets are the entries of the list, in order, repeats included.
	Targets []Target

	// Direct is the older form, with the one target in Refer-To and no list.
	Direct bool

	Subscription Subscription
	Dialog       Dialog // the pre-established session, if the REFER is outside it

	// Parts are the bodies beside the list and the signatures, such as a
	// location report. They are neither decrypted nor encrypted here.
	Parts []sipmsg.Part
}

// Subscription says whether the sender wants the NOTIFY of RFC 3515.
type Subscription uint8

// The states of Refer-Sub (RFC 4488).
const (
	// Implicit is the default: no Refer-Sub, or true.
	Implicit Subscription = iota

	// Declined is Refer-Sub: false, with norefersub in Supported or in Require.
	Declined

	// DeclinedWithoutTag is Refer-Sub: false alone. A NOTIFY is still owed.
	DeclinedWithoutTag
)

// Read reads a REFER that came over a hop: it verifies the signatures, and
// decrypts the list and what its URIs hold.
//
// The error wraps [resourcelists.ErrNoTargets] if the cid names no list, or the
// list is empty or refers to another. Any other wraps mcx.ErrMalformed,
// mcx.ErrTooLarge, [xmlsec.ErrSignature] or [xmlsec.ErrDecrypt].
func Read(msg *sipmsg.Message, hop *xmlsec.Hop) (*Request, error) {
	if msg == nil || msg.Method != sipmsg.REFER {
		return nil, fault.Malformed("the message is not a REFER")
	}
	to, err := referTo(msg.Header)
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
	if r.Dialog, err = parseDialog(msg.Header.Get("Target-Dialog")); err != nil {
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
	if parts = slices.DeleteFunc(parts, isSignatures); len(parts) > 0 {
		r.Parts = parts
	}
	return r, nil
}

func isSignatures(p sipmsg.Part) bool { return p.Type == sipmsg.TypeSignatures }

func referTo(h sipmsg.Header) (uri string, _ error) {
	values := slices.Collect(h.List("Refer-To"))
	if len(values) != 1 {
		return "", fault.Malformed("a REFER needs one Refer-To, and has %d", len(values))
	}
	uri, _, ok := sipsyntax.Address(values[0])
	if !ok || uri == "" {
		return "", fault.Malformed("Refer-To is no address")
	}
	return uri, nil
}

// readList returns the URIs of the list that cid names, and the other parts.
func readList(msg *sipmsg.Message, parts []sipmsg.Part, cid string, hop *xmlsec.Hop) ([]identity.URI, []sipmsg.Part, error) {
	list, at, err := resourcelists.Resolve(parts, cid)
	if errors.Is(err, resourcelists.ErrNoTargets) && namesMessage(cid, msg.Header) {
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
	uris, err := list.Targets()
	return uris, slices.Delete(parts, at, at+1), err
}

func namesMessage(cid string, h sipmsg.Header) bool {
	id, ok := sipsyntax.ContentID(cid)
	header := h.Get("Content-ID")
	return ok && (header == id || header == "<"+id+">")
}

func readSubscription(h sipmsg.Header) Subscription {
	value, _, _ := sipsyntax.Cut(h.Get("Refer-Sub"), ';')
	switch {
	case !sipsyntax.EqualFold(sipsyntax.Trim(value), "false"):
		return Implicit
	case h.Has("Supported", noReferSub) || h.Has("Require", noReferSub):
		return Declined
	}
	return DeclinedWithoutTag
}

const noReferSub = "norefersub"
