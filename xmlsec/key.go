package xmlsec

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmlenc"
)

// A KeyID names a shared key on the wire.
type KeyID uint32

// String returns the ID as eight hexadecimal digits.
func (id KeyID) String() string { return fmt.Sprintf("%08x", uint32(id)) }

// A Key is an XML protection key (XPK): a client's CSK, or the SPK of two
// servers. It prints and marshals to JSON as its ID only. The zero Key is no
// key, and [NewHop] refuses it.
type Key struct {
	id     KeyID
	secret *string // package fmt never follows a pointer to a string
}

// NewKey copies a shared key, which must have 128 bits.
func NewKey(id KeyID, secret []byte) (Key, error) {
	if len(secret) != xmlenc.KeySize {
		return Key{}, fault.Malformed("key %s has %d bits, and only 128-bit keys are supported", id, 8*len(secret))
	}
	s := string(secret)
	return Key{id, &s}, nil
}

// ParseKey is [NewKey] for an ID and a key in hexadecimal, as files have them. Its
// errors quote neither.
func ParseKey(id, secret string) (Key, error) {
	number, err := strconv.ParseUint(id, 16, 32)
	if err != nil {
		return Key{}, fault.Malformed("the key ID is not a hexadecimal number of up to eight digits")
	}
	raw, err := hex.DecodeString(secret)
	if err != nil {
		return Key{}, fault.Malformed("the key is not in hexadecimal")
	}
	return NewKey(KeyID(number), raw)
}

// ID returns the key's ID.
func (k Key) ID() KeyID { return k.id }

// Format prints the key's ID for every verb.
func (k Key) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, "key "+k.id.String()) }

// MarshalJSON writes what [Key.Format] prints, as a string.
func (k Key) MarshalJSON() ([]byte, error) { return json.Marshal(fmt.Sprint(k)) }

// Derive returns the AES key and the HMAC key that TS 33.180 derives from k for
// one identity, byte for byte as it is written. A [Hop] does this itself; it is
// here to compare keys with another implementation.
func (k Key) Derive(id identity.URI) (confidentiality, integrity [16]byte, err error) {
	const forConfidentiality, forIntegrity = 0x51, 0x52
	switch {
	case k.secret == nil:
		err = errors.New("a key that NewKey did not make")
	case id == "" || len(id) > math.MaxUint16:
		err = errors.New("the identity that keys are derived with is empty or too long")
	default:
		confidentiality, integrity = k.derive(forConfidentiality, id), k.derive(forIntegrity, id)
	}
	return confidentiality, integrity, err
}

func (k Key) derive(purpose byte, id identity.URI) [xmlenc.KeySize]byte {
	const idSize = 4
	text := binary.BigEndian.AppendUint16(append([]byte{purpose}, id...), uint16(len(id)))
	text = binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint32(text, uint32(k.id)), idSize)
	mac := hmac.New(sha256.New, []byte(*k.secret))
	mac.Write(text)
	return [xmlenc.KeySize]byte(mac.Sum(nil)[sha256.Size-xmlenc.KeySize:])
}

func (k Key) prepare(id identity.URI) (xmlenc.Key, error) {
	confidentiality, integrity, err := k.Derive(id)
	if err != nil {
		return xmlenc.Key{}, err
	}
	return xmlenc.NewKey(uint32(k.id), confidentiality, integrity)
}
