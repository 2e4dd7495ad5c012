package datamsg

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/mcx/mcx/internal/fault"
)

// A UUID names a conversation or a message (RFC 4122).
type UUID [16]byte

// NewUUID returns a random one.
func NewUUID() (u UUID) {
	_, _ = rand.Read(u[:]) // it never fails
	u[6], u[8] = u[6]&0x0f|0x40, u[8]&0x3f|0x80
	return u
}

// ParseUUID reads the form that [UUID.String] writes, in any letter case.
func ParseUUID(text string) (u UUID, err error) {
	err = u.UnmarshalText([]byte(text))
	return u, err
}

// String returns the usual form, in lower case and with hyphens.
func (u UUID) String() string {
	return fmt.Sprintf("%x-%x-%x-%x-%x", u[:4], u[4:6], u[6:8], u[8:10], u[10:])
}

// MarshalText returns [UUID.String].
func (u UUID) MarshalText() ([]byte, error) { return []byte(u.String()), nil }

// UnmarshalText reads what [UUID.String] writes. The error wraps mcx.ErrMalformed.
func (u *UUID) UnmarshalText(text []byte) error {
	raw, err := hex.DecodeString(strings.ReplaceAll(string(text), "-", ""))
	if err != nil || len(raw) != len(u) || !strings.EqualFold(UUID(raw).String(), string(text)) {
		return fault.Malformed("it is no UUID such as f81d4fae-7dec-11d0-a765-00a0c91e6bf6")
	}
	*u = UUID(raw)
	return nil
}
