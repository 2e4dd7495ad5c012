package xmlenc

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmltree"
)

// SignatureNamespace is the namespace of XML Signature, and so of KeyInfo.
const SignatureNamespace = "http://www.w3.org/2000/09/xmldsig#"

const (
	aes128GCM   = "http://www.w3.org/2009/xmlenc11#aes128-gcm"
	typeContent = xmltree.EncNamespace + "Content"
)

// IsEncrypted reports whether an element says that its content is encrypted,
// or shows it.
func IsEncrypted(n xmltree.Node) bool {
	if kind, _ := n.Attr("type"); saysEncrypted(kind) {
		return true
	}
	_, count := n.Child(xmltree.EncNamespace, "EncryptedData")
	return count > 0
}

func saysEncrypted(kind string) bool {
	return len(kind) >= len("Encrypted") && strings.EqualFold(xmltree.Trim(kind), "Encrypted")
}

// Open decrypts the content of e, an element of a document in the namespace
// home. The root of the result stands for e. The caller releases it.
func (h *Hop) Open(e *xmltree.Element, home string) (*xmltree.Doc, error) {
	plaintext, err := h.plaintext(e)
	if err != nil {
		return nil, fmt.Errorf("<%s>: %w", fault.Name(e.Local), err)
	}
	ctx := *e.Context
	ctx.Depth-- // e itself is read again
	if e.Prefix == "" {
		ctx.Default = e.Space
	} else if ctx.Default == "" {
		ctx.Default = home
	}
	doc, err := xmltree.ParseIn(ctx, []byte("<"+e.Local+">"+string(plaintext)+"</"+e.Local+">"), "")
	switch {
	case errors.Is(err, fault.ErrTooLarge):
		return nil, fmt.Errorf("the plaintext of <%s>: %w", fault.Name(e.Local), err)
	case err != nil: // the reader's error could name a part of the plaintext
		return nil, fault.Malformed("the plaintext of <%s> is not well-formed XML", fault.Name(e.Local))
	}
	return doc, nil
}

func (h *Hop) plaintext(e *xmltree.Element) ([]byte, error) {
	data := e.Child(xmltree.EncNamespace, "EncryptedData")
	if data == nil || len(e.Children) > 1 || xmltree.Trim(e.Text+data.Tail) != "" {
		return nil, Undecryptable("the content is not one EncryptedData")
	}
	return h.Decrypt(data)
}

// Decrypt returns the plaintext of an EncryptedData element.
func (h *Hop) Decrypt(data *xmltree.Element) ([]byte, error) {
	method, name := data.Child(xmltree.EncNamespace, "EncryptionMethod"), keyName(data)
	if method != nil && xmltree.Trim(method.Attr("Algorithm")) != aes128GCM {
		return nil, Undecryptable("the algorithm is not AES-128-GCM")
	}
	value := data.Child(xmltree.EncNamespace, "CipherData").Child(xmltree.EncNamespace, "CipherValue")
	if value == nil {
		return nil, Undecryptable("there is no CipherValue")
	}
	sealed, ok := Base64(value.Text)
	switch {
	case !ok:
		return nil, Undecryptable("the CipherValue is not base64")
	case h.is(atRest) && method == nil && name == "": // not stored while still encrypted
		return sealed, nil
	}
	key, problem := h.ReadKey(name)
	if problem != "" {
		return nil, Undecryptable(problem)
	}
	return key.Open(sealed)
}

// keyName also finds a KeyInfo that its sender left in the namespace of
// EncryptedData, which is how TS 24.379 F.1.3 reads.
func keyName(data *xmltree.Element) string {
	child := func(e *xmltree.Element, local string) *xmltree.Element {
		return cmp.Or(e.Child(SignatureNamespace, local), e.Child(xmltree.EncNamespace, local))
	}
	if name := child(child(data, "KeyInfo"), "KeyName"); name != nil {
		return xmltree.Trim(name.Text)
	}
	return ""
}

// Encrypts reports whether content is encrypted on this hop. It is listed if
// the specification lets it be encrypted, and secret if it came so. If a secret
// may not be written at all, the writer fails.
func (h *Hop) Encrypts(w *xmltree.Writer, listed, secret bool) bool {
	if secret && !h.MayCarrySecrets() {
		w.Fail(ErrExposed)
	}
	return h.encrypts(listed, secret)
}

func (h *Hop) encrypts(listed, secret bool) bool {
	return h.Keyed() && (listed || secret) || h.is(atRest) && secret
}

// Seal finishes the open start tag with type="Encrypted", and writes what
// content writes as its EncryptedData. Call it only if Encrypts says so.
func (h *Hop) Seal(w *xmltree.Writer, content func(*xmltree.Writer)) {
	inner := w.Inner()
	content(inner)
	plaintext := w.EndInner(inner)
	w.Attr("type", "Encrypted")
	var room [640]byte // enough for a URI
	w.Raw(h.AppendEncrypted(room[:0], plaintext))
}

// AppendEncrypted appends an EncryptedData element. Nothing in it needs escaping.
func (h *Hop) AppendEncrypted(b, plaintext []byte) []byte {
	b = append(slices.Grow(b, 400+len(plaintext)*4/3), `<EncryptedData xmlns="`+xmltree.EncNamespace+`" Type="`+typeContent+`">`...)
	if !h.is(atRest) {
		b = append(b, `<EncryptionMethod Algorithm="`+aes128GCM+`"/><KeyInfo xmlns="`+SignatureNamespace+`"><KeyName>`...)
		b = append(append(b, h.write.Name()...), `</KeyName></KeyInfo>`...)
		plaintext = h.write.Seal(plaintext)
	}
	b = base64.StdEncoding.AppendEncode(append(b, `<CipherData><CipherValue>`...), plaintext)
	return append(b, `</CipherValue></CipherData></EncryptedData>`...)
}
