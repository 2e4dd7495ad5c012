package main

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"os"

	"github.com/golang-jwt/jwt/v5"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/registration"
)

const leastRSABits = 2048 // RFC 7518 3.3

// tokenClaims are those of an access token (TS 33.180 annex B).
type tokenClaims struct {
	jwt.RegisteredClaims
	MCPTTID  string `json:"mcptt_id"`
	MCDataID string `json:"mcdata_id"`
	Scope    string `json:"scope"`
}

// A verifier checks access tokens against the public key of their issuer.
type verifier struct {
	key    any
	parser *jwt.Parser
}

// loadVerifier reads a public key in PEM. If an audience is given, a token must name it.
func loadVerifier(path, audience string) (*verifier, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	block, _ := pem.Decode(data)
	if block == nil || block.Type != "PUBLIC KEY" {
		return nil, fmt.Errorf("%s does not start with a PEM block of type PUBLIC KEY", path)
	}
	key, err := x509.ParsePKIXPublicKey(block.Bytes)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	algorithms, err := algorithmsFor(key)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	options := []jwt.ParserOption{jwt.WithValidMethods(algorithms), jwt.WithExpirationRequired()}
	if audience != "" {
		options = append(options, jwt.WithAudience(audience))
	}
	return &verifier{key, jwt.NewParser(options...)}, nil
}

// algorithmsFor lets the key choose the algorithm, and never the token (RFC 8725 3.1).
func algorithmsFor(key any) ([]string, error) {
	switch key := key.(type) {
	case *rsa.PublicKey:
		if key.N.BitLen() < leastRSABits {
			return nil, fmt.Errorf("an RSA key needs at least %d bits", leastRSABits)
		}
		return []string{"RS256", "RS384", "RS512", "PS256", "PS384", "PS512"}, nil
	case *ecdsa.PublicKey:
		if algorithm, ok := map[int]string{256: "ES256", 384: "ES384", 521: "ES512"}[key.Params().BitSize]; ok {
			return []string{algorithm}, nil
		}
	case ed25519.PublicKey:
		return []string{"EdDSA"}, nil
	}
	return nil, errors.New("the key is none of RSA, Ed25519, and ECDSA on P-256, P-384 or P-521")
}

// claims returns what a valid token says, and the zero claims for any other. The library
// checks the scope, and whether the user is one of ours.
func (v *verifier) claims(token string) registration.Claims {
	var c tokenClaims
	if _, err := v.parser.ParseWithClaims(token, &c, func(*jwt.Token) (any, error) { return v.key, nil }); err != nil {
		return registration.Claims{} // the error may quote the token, so it is not logged
	}
	return registration.Claims{MCPTTID: identity.URI(c.MCPTTID), MCDataID: identity.URI(c.MCDataID), Scope: c.Scope, Expires: c.ExpiresAt.Time}
}
