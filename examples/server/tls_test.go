package main

import (
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/examples/server/internal/phone"
	"github.com/mcx/mcx/identity"
)

func TestTLSFlags(t *testing.T) {
	ours := phone.Loopback().Certificate
	der, err := x509.MarshalPKCS8PrivateKey(ours.PrivateKey)
	require.NoError(t, err)
	certText, keyText := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: ours.Leaf.Raw}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der})
	cert, key, both := writeFile(t, string(certText)), writeFile(t, string(keyText)), writeFile(t, string(certText)+string(keyText))
	const local, public = "127.0.0.1:5060", "192.0.2.1:5060" // nothing is opened

	for _, o := range []options{
		{clients: local, peers: "[::1]:5062"}, {clients: public, clear: true}, {clients: public, tlsCert: both},
		{clients: public, peers: public, tlsCert: cert, tlsKey: key, tlsCA: cert, clear: true},
	} {
		loaded, err := o.loadTLS()
		require.NoError(t, err)
		assert.Equal(t, o.tlsCert != "", loaded.Certificate != nil)
		assert.Equal(t, o.tlsCert != "" && o.clear, loaded.ClearClients)
	}
	for complaint, o := range map[string]options{
		"not on loopback": {clients: public}, "give -tls-cert": {clients: local, controlling: public}, "needs -tls-cert": {tlsKey: key},
		"need -tls-ca": {peers: local, tlsCert: both}, "has no certificate": {tlsCA: key}, "private key": {tlsCert: cert},
	} {
		_, err := o.loadTLS()
		assert.ErrorContains(t, err, complaint)
	}
}

func TestOurFunctionsMustAcceptOurCertificate(t *testing.T) {
	ours := phone.Loopback().Certificate
	key, err := x509.MarshalPKCS8PrivateKey(ours.PrivateKey)
	require.NoError(t, err)
	file := func(kind string, der []byte) string {
		return writeFile(t, string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})))
	}
	load := func(peers string, usages []x509.ExtKeyUsage, authority []byte) error {
		template := *ours.Leaf
		template.ExtKeyUsage = usages
		der, err := x509.CreateCertificate(rand.Reader, &template, &template, template.PublicKey, ours.PrivateKey)
		require.NoError(t, err)
		if authority == nil {
			authority = der
		}
		_, err = options{
			peers: peers, controlling: "127.0.0.1:5065", // nothing is opened
			tlsCert: file("CERTIFICATE", der), tlsKey: file("PRIVATE KEY", key), tlsCA: file("CERTIFICATE", authority),
		}.loadTLS()
		return err
	}
	both := ours.Leaf.ExtKeyUsage
	require.NoError(t, load("127.0.0.1:5063", both, nil))
	require.ErrorContains(t, load("127.0.0.1:5063", both[:1], nil), "key usage")
	require.ErrorContains(t, load("127.0.0.1:5063", both[1:], nil), "key usage")
	require.ErrorContains(t, load("127.0.0.2:5063", both, nil), "not 127.0.0.2")
	stranger := phone.NewCredentials("other.example").Certificate.Leaf.Raw
	require.ErrorContains(t, load("127.0.0.1:5063", both, stranger), "unknown authority")
	assert.NoError(t, load("", both, stranger), "the other function is elsewhere, and may have another authority")
}

func TestOutboundProxy(t *testing.T) {
	for text, want := range map[string]identity.URI{
		"127.0.0.1:5080": "sip:127.0.0.1:5080", "[::1]:5080": "sip:[::1]:5080", "sips:core.example": "sips:core.example",
		"sip:core.example;transport=tcp": "sip:core.example;transport=tcp",
	} {
		var o options
		require.NoError(t, o.setProxy(text))
		assert.Equal(t, want, o.proxy)
	}
	for _, text := range []string{"", "tel:+15550100", "core.example:port", "sip:core.example;transport=sctp"} {
		assert.Error(t, new(options).setProxy(text), text)
	}
}
