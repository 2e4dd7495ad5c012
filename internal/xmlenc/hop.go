// Package xmlenc is the codec of encrypted XML content (TS 24.379 6.6.2), which
// every document type shares: a hop's ciphers, the EncryptedData element, and
// values that are absent, clear or still encrypted.
//
// xmlsec.Hop and optional.Value are defined over the types here, so that the
// codecs can convert them and reach what a user has no need of.
package xmlenc

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"slices"
	"strings"
	"sync"
)

// Packages xmlsec and optional export these.
var (
	ErrDecrypt   = errors.New("unable to decrypt")
	ErrExposed   = errors.New("content that came encrypted would be written in clear: give the next hop's keys, or xmlsec.Clear")
	ErrAbsent    = errors.New("the value is absent")
	ErrEncrypted = errors.New("the value is still encrypted")
)

// Undecryptable returns an error that wraps ErrDecrypt and names the cause.
func Undecryptable(cause string) error { return fmt.Errorf("%w: %s", ErrDecrypt, cause) }

// The sizes of AES-128-GCM, in bytes.
const (
	KeySize = 16
	IVSize  = 12
)

// A Key is the pair of keys that one shared key gives for one direction. It
// keeps them behind pointers that package fmt never follows.
type Key struct {
	id      uint32
	aead    *cipher.AEAD
	signers *sync.Pool // preparing an HMAC costs as much as using it
	name    string
	mark    string
}

// NewKey prepares a pair of derived keys.
func NewKey(id uint32, confidentiality, integrity [KeySize]byte) (Key, error) {
	block, err := aes.NewCipher(confidentiality[:])
	if err != nil {
		return Key{}, err
	}
	aead, err := cipher.NewGCMWithRandomNonce(block)
	signers := &sync.Pool{New: func() any { return &signer{hash: hmac.New(sha256.New, integrity[:])} }}
	name, digest := binary.BigEndian.AppendUint32(nil, id), sha256.Sum256(slices.Concat([]byte("mark"), confidentiality[:], integrity[:]))
	return Key{id, &aead, signers, base64.StdEncoding.EncodeToString(name), base64.StdEncoding.EncodeToString(digest[:9])}, err
}

// Name returns the key ID as a KeyName has it.
func (k Key) Name() string { return k.name }

// Seal returns a fresh random IV, the ciphertext and the tag.
func (k Key) Seal(plaintext []byte) []byte { return (*k.aead).Seal(nil, nil, plaintext, nil) }

// Open undoes Seal, in the memory of sealed.
func (k Key) Open(sealed []byte) ([]byte, error) {
	plaintext, err := (*k.aead).Open(sealed[:0], nil, sealed, nil)
	if err != nil {
		return nil, Undecryptable("the key is wrong or the ciphertext was changed")
	}
	return plaintext, nil
}

// A signer is a prepared HMAC. What is passed to a hash.Hash escapes to the heap, so it
// has a buffer for its input and its sum.
type signer struct {
	hash   hash.Hash
	buffer [512]byte
}

// MAC returns the HMAC-SHA-256 of data under the integrity key.
func MAC[T string | []byte](k Key, data T) [sha256.Size]byte {
	s, _ := k.signers.Get().(*signer)
	defer k.signers.Put(s)
	s.hash.Reset()
	for len(data) > 0 {
		size := copy(s.buffer[:], data)
		s.hash.Write(s.buffer[:size])
		data = data[size:]
	}
	return [sha256.Size]byte(s.hash.Sum(s.buffer[:0]))
}

// A Hop is how content is protected between two neighbours. The nil and the
// zero Hop have no key and refuse to write what came encrypted.
type Hop struct {
	mode   mode
	read   []Key // the first is for content that names none
	write  Key
	signed bool
}

type mode uint8

const (
	unknown mode = iota
	inClear
	atRest
	keyed
)

// NewHop returns a hop with at least one key to read with.
func NewHop(read []Key, write Key, signed bool) *Hop { return &Hop{keyed, read, write, signed} }

// Clear returns a hop that takes everything in clear.
func Clear() *Hop { return &Hop{mode: inClear} }

// AtRest returns the hop to and from the host's own store. It wraps what came
// encrypted in EncryptedData with no cipher, so that after reading it back we
// still know what must not leave in clear.
func AtRest() *Hop { return &Hop{mode: atRest} }

func (h *Hop) is(m mode) bool { return h != nil && h.mode == m }

// Keyed reports whether the hop has a key.
func (h *Hop) Keyed() bool { return h.is(keyed) }

// Marks returns a short digest of each key, which tells it from others and may be stored.
func (h *Hop) Marks() (marks []string) {
	if h.Keyed() {
		for _, key := range h.read {
			marks = append(marks, key.mark)
		}
	}
	return marks
}

// Signed reports whether signatures are written and required.
func (h *Hop) Signed() bool { return h != nil && h.signed }

// MayCarrySecrets reports whether what came encrypted may be written.
func (h *Hop) MayCarrySecrets() bool { return h != nil && h.mode != unknown }

// WriteKey returns the key that a keyed hop writes with.
func (h *Hop) WriteKey() Key { return h.write }

// ReadKey returns the key with this KeyName, or the default key for "".
func (h *Hop) ReadKey(name string) (key Key, problem string) {
	switch {
	case !h.Keyed():
		return Key{}, "the hop has no key"
	case name == "" || name == h.read[0].name:
		return h.read[0], ""
	}
	if id, ok := Base64(name); ok && len(id) == 4 {
		for _, key := range h.read {
			if key.id == binary.BigEndian.Uint32(id) {
				return key, ""
			}
		}
	}
	return Key{}, "the key ID is unknown"
}

// Base64 decodes text in either alphabet, padded or not, with any white space.
func Base64(text string) (data []byte, ok bool) { return AppendBase64([]byte{}, text) }

// AppendBase64 is [Base64] to the end of b. It returns nil if text is not base64.
func AppendBase64(b []byte, text string) (data []byte, ok bool) {
	if data, err := base64.StdEncoding.AppendDecode(b, []byte(text)); err == nil {
		return data, true
	}
	text = strings.Map(func(r rune) rune {
		switch r {
		case ' ', '\t', '\r', '\n':
			return -1
		case '-':
			return '+'
		case '_':
			return '/'
		}
		return r
	}, text)
	data, err := base64.RawStdEncoding.AppendDecode(b, []byte(strings.TrimRight(text, "=")))
	if err != nil {
		return nil, false
	}
	return data, true
}
