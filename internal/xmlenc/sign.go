package xmlenc

import (
	"crypto/sha256"
	"encoding/base64"
	"slices"
	"strconv"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/sipmsg"
)

// The namespace of the part that holds the signatures, and the algorithms that
// we sign with.
const (
	SignedNamespace = "urn:3gpp:ns:mcpttSignedDoc:1.0"

	ExclusiveC14N = "http://www.w3.org/2001/10/xml-exc-c14n#"
	HMACSHA256    = "http://www.w3.org/2001/04/xmldsig-more#hmac-sha256"
	DigestSHA256  = xmltree.EncNamespace + "sha256"
)

// Sign is xmlsec.Hop.Sign for parts that it may change and append to. The signatures
// are appended to body, which is empty and lends its room.
func (h *Hop) Sign(parts []sipmsg.Part, body []byte) ([]sipmsg.Part, error) {
	if !h.Signed() || !slices.ContainsFunc(parts, NeedsSignature) {
		return parts, nil
	}
	parts = slices.DeleteFunc(parts, IsSignatures)
	if RepeatsID(parts) {
		return nil, fault.Malformed("two parts to sign have the same Content-ID")
	}
	body = append(body, xmltree.Declaration+`<signatures xmlns="`+SignedNamespace+`">`...)
	for i := range parts {
		p := &parts[i]
		if !NeedsSignature(*p) {
			continue
		}
		p.ID = sipsyntax.BareID(p.ID)
		for n := i + 1; p.ID == ""; n += len(parts) {
			if id := newID(n); IndexOfID(parts, id) < 0 {
				p.ID = id
			}
		}
		body = appendSignature(body, p, h.write)
	}
	return append(parts, sipmsg.Part{Type: sipmsg.TypeSignatures, Body: append(body, "</signatures>"...)}), nil
}

var firstIDs = [...]string{1: "part1@mcx.invalid", "part2@mcx.invalid", "part3@mcx.invalid", "part4@mcx.invalid"}

func newID(n int) string {
	if n < len(firstIDs) {
		return firstIDs[n]
	}
	return "part" + strconv.Itoa(n) + "@mcx.invalid"
}

// appendSignature writes SignedInfo in its exclusive canonical form, so that
// the bytes that are written are the bytes that are signed. No value in it
// needs escaping.
func appendSignature(b []byte, p *sipmsg.Part, key Key) []byte {
	digest := sha256.Sum256(p.Body)
	b = append(b, `<Signature xmlns="`+SignatureNamespace+`">`...)
	signedInfo := len(b)
	b = append(b, `<SignedInfo xmlns="`+SignatureNamespace+`">`+
		`<CanonicalizationMethod Algorithm="`+ExclusiveC14N+`"></CanonicalizationMethod>`+
		`<SignatureMethod Algorithm="`+HMACSHA256+`"></SignatureMethod><Reference URI="`...)
	b = sipsyntax.AppendCID(b, p.ID)
	b = append(b, `"><DigestMethod Algorithm="`+DigestSHA256+`"></DigestMethod><DigestValue>`...)
	b = base64.StdEncoding.AppendEncode(b, digest[:])
	b = append(b, `</DigestValue></Reference></SignedInfo>`...)
	mac := MAC(key, b[signedInfo:])
	b = base64.StdEncoding.AppendEncode(append(b, `<SignatureValue>`...), mac[:])
	b = append(append(b, `</SignatureValue><KeyInfo><KeyName>`...), key.Name()...)
	return append(b, `</KeyName></KeyInfo></Signature>`...)
}

// IsSignatures reports whether p is the part that signs the others.
func IsSignatures(p sipmsg.Part) bool { return p.Type == sipmsg.TypeSignatures }

// NeedsSignature reports whether a signed hop signs p.
func NeedsSignature(p sipmsg.Part) bool { return p.Type.IsXML() && !IsSignatures(p) }

// IndexOfID returns the index of the first part with this bare Content-ID, or -1. A
// message has too few parts to be worth a map.
func IndexOfID(parts []sipmsg.Part, id string) int {
	for i := range parts {
		if id != "" && sipsyntax.BareID(parts[i].ID) == id {
			return i
		}
	}
	return -1
}

// RepeatsID reports whether two parts have the same Content-ID.
func RepeatsID(parts []sipmsg.Part) bool {
	for i := range parts {
		if IndexOfID(parts[:i], sipsyntax.BareID(parts[i].ID)) >= 0 {
			return true
		}
	}
	return false
}
