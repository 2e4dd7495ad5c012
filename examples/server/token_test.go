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

const psi = "sip:pf@mc.example" // the demo's

func publicKeys(t *testing.T, keys ...crypto.Signer) (text string) {
	t.Helper()
	for _, key := range keys {
		der, err := x509.MarshalPKIXPublicKey(key.Public())
		require.NoError(t, err)
		text += string(pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der}))
	}
	return text
}

func writeFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func newKey(t *testing.T, curve elliptic.Curve) *ecdsa.PrivateKey {
	t.Helper()
	key, err := ecdsa.GenerateKey(curve, rand.Reader)
	require.NoError(t, err)
	return key
}

// claimsWith returns the claims of the demo's dispatcher. A change to nil removes one.
func claimsWith(changes jwt.MapClaims) jwt.MapClaims {
	claims := jwt.MapClaims{"mcptt_id": "sip:dispatch@mc.example", "scope": "openid " + registration.ScopeMCPTT, "aud": psi, "exp": time.Now().Add(time.Hour).Unix()}
	maps.Copy(claims, changes)
	maps.DeleteFunc(claims, func(_ string, value any) bool { return value == nil })
	return claims
}

func sign(t *testing.T, method jwt.SigningMethod, key any, changes jwt.MapClaims) string {
	t.Helper()
	token, err := jwt.NewWithClaims(method, claimsWith(changes)).SignedString(key)
	require.NoError(t, err)
	return token
}

func TestTokensAtTheSocket(t *testing.T) {
	t.Parallel()
	key := newKey(t, elliptic.P256())
	public := publicKeys(t, key)
	path := writeFile(t, public)

	ctx, stop := context.WithTimeout(t.Context(), patience)
	defer stop()
	announced, stdout := io.Pipe()
	var log strings.Builder
	ended := make(chan error, 1)
	go func() {
		o := options{directory: demo + "/directory.json", store: inMemory, clients: "127.0.0.1:0", tokenKey: path, level: slog.LevelDebug}
		ended <- errors.Join(run(ctx, o, stdout, &log), stdout.Close())
	}()
	var address string
	_, err := fmt.Fscanf(announced, "listening for clients at %s\n", &address)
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

	extended := jwt.NewWithClaims(jwt.SigningMethodES256, claimsWith(nil))
	extended.Header["crit"], extended.Header["shift"] = []string{"shift"}, "night"
	critical, err := extended.SignedString(key)
	require.NoError(t, err)
	good := func(changes jwt.MapClaims) string { return sign(t, jwt.SigningMethodES256, key, changes) }
	for name, token := range map[string]string{
		"another issuer's":       sign(t, jwt.SigningMethodES256, newKey(t, elliptic.P256()), nil),
		"unsigned":               sign(t, jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, nil),
		"the key as a secret":    sign(t, jwt.SigningMethodHS256, []byte(public), nil),
		"expired":                good(jwt.MapClaims{"exp": time.Now().Add(-2 * clockSkew).Unix()}),
		"with no end":            good(jwt.MapClaims{"exp": nil}),
		"not valid yet":          good(jwt.MapClaims{"nbf": time.Now().Add(time.Hour).Unix()}),
		"for another audience":   good(jwt.MapClaims{"aud": "other"}),
		"for another service":    good(jwt.MapClaims{"scope": registration.ScopeMCData}),
		"for a stranger":         good(jwt.MapClaims{"mcptt_id": "sip:nobody@mc.example"}),
		"with a broken identity": good(jwt.MapClaims{"mcptt_id": 7}),
		"for an empty audience":  good(jwt.MapClaims{"aud": []string{}}),
		"with an ID in capitals": good(jwt.MapClaims{"mcptt_id": nil, "MCPTT_ID": "sip:dispatch@mc.example"}),
		"with exp in capitals":   good(jwt.MapClaims{"exp": nil, "EXP": time.Now().Add(time.Hour).Unix()}),
		"with an extension":      critical,
		"no token at all":        "eyJ.eyJ.",
	} {
		assert.True(t, mcxtest.Replied(t, logIn(token), sipmsg.StatusForbidden, warning.ServiceAccessFailed), name)
	}
	for name, changes := range map[string]jwt.MapClaims{
		"plain":                       nil,
		"for no audience":             {"aud": nil},
		"for several audiences":       {"aud": []string{"other", psi}},
		"with an array of scopes":     {"scope": []string{"openid", registration.ScopeMCPTT}},
		"from a clock that is ahead":  {"nbf": time.Now().Add(clockSkew).Unix(), "iat": time.Now().Add(clockSkew).Unix()},
		"from a clock that is behind": {"exp": time.Now().Add(-time.Second).Unix()},
	} {
		assert.True(t, mcxtest.Replied(t, logIn(good(changes)), sipmsg.StatusOK, 0), name)
	}
	stop()
	require.NoError(t, <-ended)
	assert.NotContains(t, log.String(), "eyJ")
	for _, cause := range []string{"crit", "alg", "malformed", "signature", "expired", "not valid yet", "missing", "audience"} {
		assert.Regexp(t, `msg="access token refused" cause=.*`+cause, log.String())
	}
}

func TestKindsOfKey(t *testing.T) {
	rsaKey, err := rsa.GenerateKey(rand.Reader, 2048)
	require.NoError(t, err)
	_, edKey, err := ed25519.GenerateKey(rand.Reader)
	require.NoError(t, err)
	old, next := newKey(t, elliptic.P384()), newKey(t, elliptic.P384())
	good := publicKeys(t, rsaKey, edKey, old, next)
	v, err := loadVerifier(writeFile(t, good), psi, slog.New(slog.DiscardHandler))
	require.NoError(t, err)
	for _, token := range []string{
		sign(t, jwt.SigningMethodRS256, rsaKey, nil), sign(t, jwt.SigningMethodPS512, rsaKey, nil), sign(t, jwt.SigningMethodEdDSA, edKey, nil),
		sign(t, jwt.SigningMethodES384, old, nil), sign(t, jwt.SigningMethodES384, next, nil),
	} {
		claims, err := v.Claims(t.Context(), token)
		require.NoError(t, err)
		assert.EqualValues(t, "sip:dispatch@mc.example", claims.MCPTTID)
	}

	weak, err := rsa.GenerateKey(rand.Reader, 1024)
	require.NoError(t, err)
	for text, complaint := range map[string]string{
		good + publicKeys(t, weak): "2048 bits", publicKeys(t, newKey(t, elliptic.P224())): "none of",
		"": "PEM block", strings.Replace(good, "KEY-----\n", "KEY-----\n?", 1): "PEM block",
	} {
		_, err := loadVerifier(writeFile(t, text), psi, nil)
		assert.ErrorContains(t, err, complaint)
	}
}
