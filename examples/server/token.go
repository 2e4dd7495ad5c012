package main

import (
	"bytes"
	"context"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/registration"
)

const (
	leastRSABits = 2048        // RFC 7518 3.3
	clockSkew    = time.Minute // by which the issuer's clock may differ from ours
)

var (
	errCritical = errors.New("the header has crit, and we know no extension") // RFC 7515 4.1.11
	errNoKey    = errors.New("no key is for the token's alg")
)

// causes are all that the log may say of a token. The parser's own errors may quote it.
var causes = []error{
	errCritical, errNoKey, jwt.ErrTokenMalformed, jwt.ErrTokenUnverifiable, jwt.ErrTokenSignatureInvalid, jwt.ErrTokenExpired,
	jwt.ErrTokenNotValidYet, jwt.ErrTokenRequiredClaimMissing, jwt.ErrTokenInvalidAudience,
}

// A verifier checks access tokens (TS 33.180 annex B) against the public keys of their issuers.
type verifier struct {
	keys     map[string][]jwt.VerificationKey // by algorithm
	audience string
	log      *slog.Logger
}

// loadVerifier reads a file of public keys in PEM.
func loadVerifier(path, audience string, log *slog.Logger) (*verifier, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	v := &verifier{keys: map[string][]jwt.VerificationKey{}, audience: audience, log: log}
	for range max(bytes.Count(data, []byte("-----BEGIN")), 1) { // Decode would pass over a damaged block
		var block *pem.Block
		block, data = pem.Decode(data)
		if err := v.add(block); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	return v, nil
}

func (v *verifier) add(block *pem.Block) error {
	if block == nil || block.Type != "PUBLIC KEY" {
		return errors.New("each key must be a whole PEM block of type PUBLIC KEY")
	}
	key, err := x509.ParsePKIXPublicKey(block.Bytes)
	if err != nil {
		return err
	}
	algorithms, err := algorithmsFor(key)
	for _, algorithm := range algorithms {
		v.keys[algorithm] = append(v.keys[algorithm], key)
	}
	return err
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

// Claims returns what a valid token says, and the zero claims for any other. The library
// checks the scope, and whether the user is one of ours.
func (v *verifier) Claims(_ context.Context, token string) (registration.Claims, error) {
	claims, err := v.read(token)
	if err != nil {
		cause := jwt.ErrTokenInvalidClaims
		if i := slices.IndexFunc(causes, func(known error) bool { return errors.Is(err, known) }); i >= 0 {
			cause = causes[i]
		}
		v.log.Warn("access token refused", "cause", cause)
	}
	return claims, nil
}

func (v *verifier) read(token string) (registration.Claims, error) {
	c := jwt.MapClaims{} // the fields of a struct would match in any letter case
	if _, err := jwt.ParseWithClaims(token, c, v.keysFor, jwt.WithExpirationRequired(), jwt.WithLeeway(clockSkew)); err != nil {
		return registration.Claims{}, err
	}
	if aud, named := c["aud"]; named && !slices.Contains(texts(aud), v.audience) { // RFC 7519 4.1.3
		return registration.Claims{}, jwt.ErrTokenInvalidAudience
	}
	expires, err := c.GetExpirationTime()
	if err != nil {
		return registration.Claims{}, err
	}
	voice, _ := c["mcptt_id"].(string)
	data, _ := c["mcdata_id"].(string)
	return registration.Claims{
		MCPTTID: identity.URI(voice), MCDataID: identity.URI(data), Scope: strings.Join(texts(c["scope"]), " "), Expires: expires.Add(clockSkew),
	}, nil
}

func (v *verifier) keysFor(token *jwt.Token) (any, error) {
	if _, critical := token.Header["crit"]; critical {
		return nil, errCritical
	}
	keys := v.keys[token.Method.Alg()]
	if len(keys) == 0 {
		return nil, errNoKey
	}
	return jwt.VerificationKeySet{Keys: keys}, nil
}

// texts returns the strings of a claim that may be one string or an array, but for empty ones.
func texts(claim any) (all []string) {
	values, isArray := claim.([]any)
	if !isArray {
		values = []any{claim}
	}
	for _, value := range values {
		if text, _ := value.(string); text != "" {
			all = append(all, text)
		}
	}
	return all
}
