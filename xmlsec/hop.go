// Package xmlsec holds the keys that protect XML between two neighbours (TS
// 24.379 6.6, TS 33.180).
//
//	key, err := xmlsec.NewKey(0x20000001, csk)
//	hop, err := xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{key}, ReadAs: "sip:ann@mc.example"})
//
// Give the [Hop] to a reader or an Encode of package decide, or to a document's
// Decrypt and Marshal. Its own methods, for one element, one URI or the
// signatures of a message, are for bodies that this module does not know.
//
// Key distribution (MIKEY-SAKKE) and 256-bit keys are left out.
package xmlsec

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmlenc"
)

var (
	// ErrDecrypt is content that cannot be decrypted: there is no key for it, its
	// algorithm is unknown, or it was changed. A decision answers 403 with 140.
	ErrDecrypt = xmlenc.ErrDecrypt

	// ErrSignature is a signature that is bad, or missing where the hop demands
	// one. A decision answers 403 with 139.
	ErrSignature = errors.New("integrity check failed")

	// ErrExposed is an attempt to write content that came encrypted towards a nil
	// hop. See Clear.
	ErrExposed = xmlenc.ErrExposed
)

// A Config describes a [Hop].
type Config struct {
	// Keys are the shared keys. Content is read with the one that it names, so
	// old and new can overlap during a change. The first is the one to write
	// with, and the default for content that names none.
	Keys []Key

	// ReadAs is the identity that the keys for reading are derived with: the
	// user's MCPTT ID on a client's hop, and the other server's public service
	// identity between servers.
	ReadAs identity.URI

	// WriteAs is the same for writing: between servers, our own public service
	// identity. If it is empty, ReadAs serves both ways.
	WriteAs identity.URI

	// Unsigned means that signatures are neither written nor required, which is for a
	// neighbour that knows none. A signature that is present is verified either way.
	Unsigned bool
}

// A Hop is the protection between us and one neighbour. It never changes, and
// any number of goroutines may share it.
//
// A nil Hop has no keys. It reads and writes clear content, and refuses to write
// what came encrypted, so that a forgotten argument exposes nothing. The zero
// Hop is the same.
type Hop opaque

// The codecs convert a Hop to this type, whose fields only they can reach.
type opaque = xmlenc.Hop

// NewHop derives the keys of a hop.
func NewHop(c Config) (*Hop, error) {
	if len(c.Keys) == 0 {
		return nil, errors.New("a hop needs a key")
	}
	read := make([]xmlenc.Key, len(c.Keys))
	for i, key := range c.Keys {
		var err error
		if read[i], err = key.prepare(c.ReadAs); err != nil {
			return nil, err
		}
		if slices.ContainsFunc(c.Keys[:i], func(k Key) bool { return k.id == key.id }) {
			return nil, fmt.Errorf("two keys have the ID %s", key.id)
		}
	}
	write, err := c.Keys[0].prepare(cmp.Or(c.WriteAs, c.ReadAs))
	if err != nil {
		return nil, err
	}
	return (*Hop)(xmlenc.NewHop(read, write, !c.Unsigned)), nil
}

// Clear returns a hop with no keys that is the host's word that it is in clear:
// what came encrypted is written to it unprotected.
func Clear() *Hop { return (*Hop)(xmlenc.Clear()) }

func (h *Hop) codec() *xmlenc.Hop { return (*xmlenc.Hop)(h) }

// Encrypts reports whether the hop has a key.
func (h *Hop) Encrypts() bool { return h.codec().Keyed() }

// Format says whether the hop encrypts and signs, for every verb.
func (h Hop) Format(f fmt.State, _ rune) {
	text := "hop without keys"
	switch {
	case h.codec().Signed():
		text = "encrypted and signed hop"
	case h.Encrypts():
		text = "encrypted hop"
	}
	_, _ = io.WriteString(f, text)
}
