package xmlsec

import (
	"crypto/sha256"
	"encoding/base64"
	"slices"
	"strconv"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/sipmsg"
)

const (
	signedNamespace = "urn:3gpp:ns:mcpttSignedDoc:1.0"
	dsig            = xmlenc.SignatureNamespace

	exclusiveC14N = "http://www.w3.org/2001/10/xml-exc-c14n#"
	inclusiveC14N = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
	hmacSHA256    = "http://www.w3.org/2001/04/xmldsig-more#hmac-sha256"
	digestSHA256  = xmltree.EncNamespace + "sha256"
)

// Sign returns the parts with one more, which signs those that are XML. Each of
// these gets a Content-ID if it has none. Encrypt first, then sign.
//
// If the hop is not signed, or no part is XML, it returns the parts as they are.
func (h *Hop) Sign(parts []sipmsg.Part) ([]sipmsg.Part, error) {
	if !h.codec().Signed() || !slices.ContainsFunc(parts, needsSignature) {
		return parts, nil
	}
	return h.sign(slices.DeleteFunc(append(make([]sipmsg.Part, 0, len(parts)+1), parts...), isSignatures))
}

// sign may change the parts.
func (h *Hop) sign(parts []sipmsg.Part) ([]sipmsg.Part, error) {
	byID, unique := indexByID(parts)
	if !unique {
		return nil, fault.Malformed("two parts to sign have the same Content-ID")
	}
	key := h.codec().WriteKey()
	const usual = 1536 // for two signatures
	body := append(make([]byte, 0, usual), xmltree.Declaration+`<signatures xmlns="`+signedNamespace+`">`...)
	for i := range parts {
		p := &parts[i]
		if !needsSignature(*p) {
			continue
		}
		p.ID = sipsyntax.BareID(p.ID)
		for n := i + 1; p.ID == ""; n += len(parts) {
			if id := "part" + strconv.Itoa(n) + "@mcx.invalid"; byID[id] == nil {
				p.ID = id
			}
		}
		body = appendSignature(body, p, key)
	}
	return append(parts, sipmsg.Part{Type: sipmsg.TypeSignatures, Body: append(body, "</signatures>"...)}), nil
}

// appendSignature writes SignedInfo in its exclusive canonical form, so that
// the bytes that are written are the bytes that are signed. No value in it
// needs escaping.
func appendSignature(b []byte, p *sipmsg.Part, key xmlenc.Key) []byte {
	digest := sha256.Sum256(p.Body)
	b = append(b, `<Signature xmlns="`+dsig+`">`...)
	signedInfo := len(b)
	b = append(b, `<SignedInfo xmlns="`+dsig+`">`+
		`<CanonicalizationMethod Algorithm="`+exclusiveC14N+`"></CanonicalizationMethod>`+
		`<SignatureMethod Algorithm="`+hmacSHA256+`"></SignatureMethod><Reference URI="`...)
	b = append(b, sipsyntax.CID(p.ID)...)
	b = append(b, `"><DigestMethod Algorithm="`+digestSHA256+`"></DigestMethod><DigestValue>`...)
	b = base64.StdEncoding.AppendEncode(b, digest[:])
	b = append(b, `</DigestValue></Reference></SignedInfo>`...)
	mac := xmlenc.MAC(key, b[signedInfo:])
	b = base64.StdEncoding.AppendEncode(append(b, `<SignatureValue>`...), mac[:])
	b = append(append(b, `</SignatureValue><KeyInfo><KeyName>`...), key.Name()...)
	return append(b, `</KeyName></KeyInfo></Signature>`...)
}

func isSignatures(p sipmsg.Part) bool { return p.Type == sipmsg.TypeSignatures }

func needsSignature(p sipmsg.Part) bool { return p.Type.IsXML() && !isSignatures(p) }

func indexByID(parts []sipmsg.Part) (byID map[string]*sipmsg.Part, unique bool) {
	byID = make(map[string]*sipmsg.Part, len(parts))
	for i := range parts {
		if id := sipsyntax.BareID(parts[i].ID); byID[id] != nil {
			return nil, false
		} else if id != "" {
			byID[id] = &parts[i]
		}
	}
	return byID, true
}
