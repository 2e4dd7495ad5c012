package main

import (
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/examples/server/internal/phone"
	"github.com/mcx/mcx/examples/server/internal/site"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

func writeKey(t *testing.T, key crypto.Signer) string {
	t.Helper()
	der, err := x509.MarshalPKIXPublicKey(key.Public())
	require.NoError(t, err)
	path := filepath.Join(t.TempDir(), "key.pem")
	require.NoError(t, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der}), 0o600))
	return path
}

func newKey(t *testing.T, curve elliptic.Curve) *ecdsa.PrivateKey {
	t.Helper()
	key, err := ecdsa.GenerateKey(curve, rand.Reader)
	require.NoError(t, err)
	return key
}

// sign returns a token for the demo's dispatcher. A change to nil removes a claim.
func sign(t *testing.T, method jwt.SigningMethod, key any, changes jwt.MapClaims) string {
	t.Helper()
	claims := jwt.MapClaims{"mcptt_id": "sip:dispatch@mc.example", "scope": "openid " + registration.ScopeMCPTT, "aud": "mcx", "exp": time.Now().Add(time.Hour).Unix()}
	maps.Copy(claims, changes)
	maps.DeleteFunc(claims, func(_ string, value any) bool { return value == nil })
	token, err := jwt.NewWithClaims(method, claims).SignedString(key)
	require.NoError(t, err)
	return token
}

func TestTokensAtTheSocket(t *testing.T) {
	t.Parallel()
	key := newKey(t, elliptic.P256())
	path := writeKey(t, key)
	public, err := os.ReadFile(path)
	require.NoError(t, err)

	ctx, stop := context.WithTimeout(t.Context(), patience)
	defer stop()
	announced, stdout := io.Pipe()
	var log strings.Builder
	ended := make(chan error, 1)
	go func() {
		o := options{directory: demo + "/directory.json", clients: "127.0.0.1:0", tokenKey: path, tokenAudience: "mcx", level: slog.LevelDebug}
		ended <- errors.Join(run(ctx, o, stdout, &log), stdout.Close())
	}()
	var address string
	_, err = fmt.Fscanf(announced, "listening for clients at %s\n", &address)
	require.NoError(t, err)
	agent, err := phone.NewAgent("udp", func(*sipmsg.Message) {})
	require.NoError(t, err)
	defer func() { _ = agent.Close() }()
	agent.Connect(netip.MustParseAddrPort(address))
	logIn := func(token string) *sipmsg.Message {
		radio := mcxtest.NewRadio("dispatch")
		radio.Token = token
		response, err := agent.Ask(ctx, site.LogIn(radio, mcx.MCPTT))
		require.NoError(t, err)
		return response
	}

	good := func(changes jwt.MapClaims) string { return sign(t, jwt.SigningMethodES256, key, changes) }
	for name, token := range map[string]string{
		"another issuer's":       sign(t, jwt.SigningMethodES256, newKey(t, elliptic.P256()), nil),
		"unsigned":               sign(t, jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, nil),
		"the key as a secret":    sign(t, jwt.SigningMethodHS256, public, nil),
		"expired":                good(jwt.MapClaims{"exp": time.Now().Add(-time.Second).Unix()}),
		"with no end":            good(jwt.MapClaims{"exp": nil}),
		"not valid yet":          good(jwt.MapClaims{"nbf": time.Now().Add(time.Hour).Unix()}),
		"for another audience":   good(jwt.MapClaims{"aud": "other"}),
		"for another service":    good(jwt.MapClaims{"scope": registration.ScopeMCData}),
		"for a stranger":         good(jwt.MapClaims{"mcptt_id": "sip:nobody@mc.example"}),
		"with a broken identity": good(jwt.MapClaims{"mcptt_id": 7}),
		"no token at all":        "eyJ.eyJ.",
	} {
		assert.True(t, mcxtest.Replied(t, logIn(token), sipmsg.StatusForbidden, warning.ServiceAccessFailed), name)
	}
	mcxtest.Replied(t, logIn(good(nil)), sipmsg.StatusOK, 0)
	stop()
	require.NoError(t, <-ended)
	assert.NotContains(t, log.String(), "eyJ")
}

func TestKindsOfKey(t *testing.T) {
	rsaKey, err := rsa.GenerateKey(rand.Reader, 2048)
	require.NoError(t, err)
	_, edKey, err := ed25519.GenerateKey(rand.Reader)
	require.NoError(t, err)
	for method, key := range map[jwt.SigningMethod]crypto.Signer{
		jwt.SigningMethodRS256: rsaKey, jwt.SigningMethodPS512: rsaKey, jwt.SigningMethodEdDSA: edKey, jwt.SigningMethodES384: newKey(t, elliptic.P384()),
	} {
		v, err := loadVerifier(writeKey(t, key), "")
		require.NoError(t, err)
		assert.EqualValues(t, "sip:dispatch@mc.example", v.claims(sign(t, method, key, nil)).MCPTTID, method.Alg())
	}

	weak, err := rsa.GenerateKey(rand.Reader, 1024)
	require.NoError(t, err)
	for path, complaint := range map[string]string{
		writeKey(t, weak): "2048 bits", writeKey(t, newKey(t, elliptic.P224())): "none of", "token.go": "PEM block", "missing.pem": "missing.pem",
	} {
		_, err := loadVerifier(path, "")
		assert.ErrorContains(t, err, complaint)
	}
}
