package phone

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"net"
	"sync"
	"time"
)

// Credentials are a certificate that is its own authority, and whose key is only in memory.
type Credentials struct {
	Certificate tls.Certificate
	Authority   *x509.CertPool
}

// Loopback returns the credentials of every phone on TLS, and of the server that it talks to.
var Loopback = sync.OnceValue(func() *Credentials { return NewCredentials("127.0.0.1") })

// NewCredentials makes credentials for an IP address or an ASCII name.
func NewCredentials(host string) *Credentials {
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: host}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(24 * time.Hour),
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	if ip := net.ParseIP(host); ip != nil {
		template.IPAddresses = []net.IP{ip}
	} else {
		template.DNSNames = []string{host}
	}
	public, private, _ := ed25519.GenerateKey(rand.Reader) // which does not fail
	der, _ := x509.CreateCertificate(rand.Reader, template, template, public, private)
	leaf, err := x509.ParseCertificate(der)
	if err != nil {
		panic("phone: no certificate can name " + host)
	}
	c := &Credentials{tls.Certificate{Certificate: [][]byte{der}, PrivateKey: private, Leaf: leaf}, x509.NewCertPool()}
	c.Authority.AddCert(leaf)
	return c
}

// Config is for either end of a connection between two holders of the credentials.
func (c *Credentials) Config() *tls.Config {
	return &tls.Config{Certificates: []tls.Certificate{c.Certificate}, RootCAs: c.Authority, ServerName: c.Certificate.Leaf.Subject.CommonName}
}
