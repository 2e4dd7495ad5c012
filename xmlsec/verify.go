package xmlsec

import (
	"crypto/hmac"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/sipmsg"
)

const (
	dsig          = xmlenc.SignatureNamespace
	inclusiveC14N = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
)

// A message has 64 parts at most, and so no need of more signatures. Each one
// costs a canonical form that may repeat its ancestors' namespaces.
const maxSignatures = 64

// Verify checks the signatures among the parts of a message. Verify first, then
// decrypt.
//
// Parts without signatures pass, unless one is XML and the hop is signed. With
// signatures, each must be good, every XML part must be covered, and no
// Content-ID may repeat. The error wraps [ErrSignature], or mcx.ErrTooLarge.
func (h *Hop) Verify(parts []sipmsg.Part) error {
	if !slices.ContainsFunc(parts, xmlenc.IsSignatures) {
		if h.codec().Signed() && slices.ContainsFunc(parts, xmlenc.NeedsSignature) {
			return badSignature("the hop demands a signature, and there is none")
		}
		return nil
	}
	if xmlenc.RepeatsID(parts) {
		return badSignature("a Content-ID is repeated")
	}
	v := verifier{hop: h.codec(), parts: parts, digests: append(make([]digest, 0, 4), make([]digest, len(parts))...)}
	for _, p := range parts {
		if xmlenc.IsSignatures(p) {
			if err := v.document(p.Body); err != nil {
				return err
			}
		}
	}
	for i, p := range parts {
		if !v.digests[i].covered && xmlenc.NeedsSignature(p) {
			return badSignature("no signature covers the %s part", fault.Name(string(p.Type)))
		}
	}
	return nil
}

func badSignature(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrSignature, fmt.Sprintf(format, args...))
}

type verifier struct {
	hop        *xmlenc.Hop
	parts      []sipmsg.Part
	digests    []digest // one for each part
	signatures int
}

// A digest is made when the first Reference names its part.
type digest struct {
	covered bool
	sum     [sha256.Size]byte
}

func (v *verifier) document(data []byte) error {
	doc, err := xmltree.Parse(data, "")
	switch {
	case errors.Is(err, fault.ErrTooLarge):
		return err
	case err != nil:
		return badSignature("the signatures cannot be read (%s)", err.Error())
	}
	defer doc.Release()
	root, before := doc.Root(), v.signatures
	if !root.Is(xmlenc.SignedNamespace, "signatures") && !root.Is("", "signatures") {
		return badSignature("the root of the signed part is not <signatures>")
	}
	for n := range root.Children() {
		if n.Is(dsig, "Signature") {
			if err := v.signature(n); err != nil {
				return err
			}
		}
	}
	if v.signatures == before {
		return badSignature("the signed part has no Signature")
	}
	return nil
}

func (v *verifier) signature(n xmltree.Node) error {
	if v.signatures++; v.signatures > maxSignatures {
		return fault.TooLarge("more than %d signatures", maxSignatures)
	}
	info, count := n.Child(dsig, "SignedInfo")
	if count != 1 {
		return badSignature("a Signature needs one SignedInfo")
	}
	if _, references := info.Child(dsig, "Reference"); references == 0 {
		return badSignature("a Signature has no Reference")
	}
	how, ok := canonicalisation(info)
	if !ok || algorithm(info, "SignatureMethod") != xmlenc.HMACSHA256 {
		return badSignature("the algorithms are not HMAC-SHA-256 and an XML canonicalisation")
	}
	name := ""
	if keyInfo, count := n.Child(dsig, "KeyInfo"); count > 0 {
		name = text(keyInfo, "KeyName")
	}
	key, problem := v.hop.ReadKey(name)
	if problem != "" {
		return badSignature("there is a signature, and %s", problem)
	}
	value, _ := xmlenc.AppendBase64(make([]byte, 0, 2*sha256.Size), text(n, "SignatureValue"))
	if err := checkMAC(info, how, key, value); err != nil {
		return err
	}
	for reference := range info.Children() {
		if reference.Is(dsig, "Reference") {
			if err := v.reference(reference); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkMAC first tries SignedInfo as it is written. Most signers write its exclusive canonical
// form, which declares every namespace that it uses, and so means the same wherever it stands.
func checkMAC(info xmltree.Node, how xmltree.Canonicalisation, key xmlenc.Key, value []byte) error {
	if how.Exclusive && how.Inclusive == nil && strings.HasPrefix(info.Source(), `<SignedInfo xmlns="`) && isMAC(value, key, info.Source()) {
		return nil
	}
	canonical, err := info.Canonical(how)
	if err == nil && !isMAC(value, key, canonical) {
		return badSignature("the key is wrong or SignedInfo was changed")
	}
	return err
}

func isMAC[T string | []byte](value []byte, key xmlenc.Key, data T) bool {
	mac := xmlenc.MAC(key, data)
	return hmac.Equal(value, mac[:])
}

func (v *verifier) reference(n xmltree.Node) error {
	url, _ := n.Attr("URI")
	id, ok := sipsyntax.ContentID(url)
	at := xmlenc.IndexOfID(v.parts, id)
	if !ok || at < 0 {
		return badSignature("a Reference names no part")
	}
	if _, transforms := n.Child(dsig, "Transforms"); transforms > 0 || algorithm(n, "DigestMethod") != xmlenc.DigestSHA256 {
		return badSignature("a Reference is not SHA-256 over the part as sent")
	}
	part, d := &v.parts[at], &v.digests[at]
	if !d.covered {
		*d = digest{covered: true, sum: sha256.Sum256(part.Body)}
	}
	value, _ := xmlenc.AppendBase64(make([]byte, 0, 2*sha256.Size), text(n, "DigestValue"))
	if !hmac.Equal(value, d.sum[:]) {
		return badSignature("the %s part was changed", fault.Name(string(part.Type)))
	}
	return nil
}

// canonicalisation takes the forms with comments for those without: they are
// the same unless SignedInfo has a comment, and then the signature fails.
func canonicalisation(info xmltree.Node) (how xmltree.Canonicalisation, ok bool) {
	switch algorithm(info, "CanonicalizationMethod") {
	case inclusiveC14N, inclusiveC14N + "#WithComments":
		return how, true
	case xmlenc.ExclusiveC14N, xmlenc.ExclusiveC14N + "WithComments":
		how.Exclusive = true
	default:
		return how, false
	}
	method, _ := info.Child(dsig, "CanonicalizationMethod")
	if namespaces, count := method.Child(xmlenc.ExclusiveC14N, "InclusiveNamespaces"); count > 0 {
		list, _ := namespaces.Attr("PrefixList")
		for prefix := range strings.FieldsSeq(list) {
			how.Inclusive = append(how.Inclusive, strings.TrimPrefix(prefix, "#default"))
		}
	}
	return how, true
}

// algorithm returns the Algorithm of n's one child of this name, or "".
func algorithm(n xmltree.Node, local string) (name string) {
	if child, count := n.Child(dsig, local); count == 1 {
		name, _ = child.Attr("Algorithm")
	}
	return name
}

// text returns the text of n's one child of this name, or "".
func text(n xmltree.Node, local string) string {
	if child, count := n.Child(dsig, local); count == 1 {
		return child.Text()
	}
	return ""
}
