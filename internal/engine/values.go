package engine

import (
	"crypto/sha256"
	"encoding/hex"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/stored"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/xmlsec"
)

// AtRest writes documents in clear, and keeps the mark on what came encrypted.
var AtRest = (*xmlsec.Hop)(xmlenc.AtRest())

// NewShelf returns a shelf whose format needs no migration. The check may be nil.
func NewShelf[T any](kind procedure.Kind, name string, version int, check func(*T) error) *Shelf[T] {
	return &Shelf[T]{kind, stored.Codec[T]{Name: name, Version: version, Check: check}}
}

// Digest makes any text fit for a key: it returns so many bytes of its SHA-256, in hex.
func Digest(text string, size int) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:size])
}

// Present returns the URI, or an absent value for the empty one.
func Present(uri identity.URI) optional.Value[identity.URI] {
	if uri == "" {
		return optional.Value[identity.URI]{}
	}
	return optional.Of(uri)
}
