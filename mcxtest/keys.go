package mcxtest

import (
	"crypto/sha256"
	"encoding/hex"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/xmlsec"
)

// Key returns a key that depends on the name alone. Anybody can make it again, so it
// is for tests only.
func Key(name string) xmlsec.Key {
	key, _ := xmlsec.ParseKey(KeyText(name)) // both have the right length
	return key
}

// KeyText returns the ID and the secret of [Key] in hexadecimal, as a directory file
// has them.
func KeyText(name string) (id, secret string) {
	sum := sha256.Sum256([]byte("key of " + name))
	return hex.EncodeToString(sum[:4]), hex.EncodeToString(sum[4:20])
}

// signedHop returns nil for a party with no identity, which has no keys.
func signedHop(key xmlsec.Key, readAs, writeAs identity.URI) *xmlsec.Hop {
	hop, _ := xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{key}, ReadAs: readAs, WriteAs: writeAs})
	return hop
}
