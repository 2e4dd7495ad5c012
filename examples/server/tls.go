package main

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"

	"github.com/mcx/mcx/examples/server/internal/node"
)

// loadTLS reads the files of the TLS flags. It refuses flags that would put access tokens on a
// network in clear, or believe more servers than the site has named.
func (o options) loadTLS() (t node.TLS, err error) {
	if o.tlsCA != "" {
		text, err := os.ReadFile(o.tlsCA)
		if err != nil {
			return t, err
		}
		if t.Authorities = x509.NewCertPool(); !t.Authorities.AppendCertsFromPEM(text) {
			return t, fmt.Errorf("%s has no certificate", o.tlsCA)
		}
	}
	switch {
	case o.tlsCert == "" && o.tlsKey != "":
		return t, errors.New("-tls-key needs -tls-cert")
	case o.tlsCert == "":
		return t, o.checkClear()
	case o.tlsCA == "" && (o.peers != "" || o.controlling != ""):
		return t, errors.New("with -tls-cert, -listen-peers and -listen-controlling need -tls-ca, which says whom they believe")
	}
	certificate, err := tls.LoadX509KeyPair(o.tlsCert, cmp.Or(o.tlsKey, o.tlsCert))
	if err != nil {
		return t, fmt.Errorf("%s: %w", o.tlsCert, err)
	}
	t.Certificate, t.ClearClients = &certificate, o.clear
	if o.peers != "" && o.controlling != "" {
		if err := o.checkOwn(t); err != nil {
			return t, fmt.Errorf("%s: the two functions would refuse each other: %w", o.tlsCert, err)
		}
	}
	return t, nil
}

// checkOwn tries our certificate as each function will try the other's. With one that fails,
// radios would log in and no call would go through.
func (o options) checkOwn(t node.TLS) error {
	leaf, chain := t.Certificate.Leaf, x509.NewCertPool()
	for _, der := range t.Certificate.Certificate[1:] {
		issuer, err := x509.ParseCertificate(der)
		if err != nil {
			return err
		}
		chain.AddCert(issuer)
	}
	for _, usage := range []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth} {
		if _, err := leaf.Verify(x509.VerifyOptions{Roots: t.Authorities, Intermediates: chain, KeyUsages: []x509.ExtKeyUsage{usage}}); err != nil {
			return err
		}
	}
	for _, address := range []string{o.peers, o.controlling} {
		if addr, err := net.ResolveTCPAddr("tcp", address); err == nil && addr.IP != nil { // Listen reports the rest
			if err := leaf.VerifyHostname(addr.IP.String()); err != nil {
				return err
			}
		}
	}
	return nil
}

func (o options) checkClear() error {
	for _, address := range []string{o.clients, o.peers, o.controlling} {
		if address == "" || o.clear {
			continue
		}
		if addr, err := net.ResolveTCPAddr("tcp", address); err == nil && addr.IP != nil && !addr.IP.IsLoopback() { // Listen reports the rest
			return notOnLoopback(address)
		}
	}
	return nil
}

func notOnLoopback(address string) error {
	return fmt.Errorf("%s is not on loopback: give -tls-cert, or -clear if the network protects the links", address)
}
