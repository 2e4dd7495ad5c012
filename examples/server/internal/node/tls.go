package node

import (
	"bufio"
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"time"

	"github.com/mcx/mcx/host"
)

const handshakeLimit = 10 * time.Second

// TLS says how a node proves who it is, and whom it believes. With the zero value it listens in
// clear, and uses TLS only towards addresses that ask for it.
type TLS struct {
	// Certificate makes every socket take and send nothing but TLS. It is shown both to those
	// who connect, and to the servers that we connect to.
	Certificate *tls.Certificate

	// Authorities sign the certificates of the servers that we connect to, and of all who connect
	// to a trusted socket. Nil is the system's authorities for the first, and nobody for the second.
	Authorities *x509.CertPool

	// ClearClients keeps UDP and TCP beside TLS at the socket for clients.
	ClearClients bool
}

// protect gives a socket its TLS, if there is a certificate.
func (t TLS) protect(s *Socket) {
	if t.Certificate == nil {
		return
	}
	s.tls = &tls.Config{Certificates: []tls.Certificate{*t.Certificate}}
	if s.role != host.Client {
		s.tls.ClientAuth, s.tls.ClientCAs = tls.RequireAndVerifyClientCert, cmp.Or(t.Authorities, x509.NewCertPool())
	}
	s.onlyTLS = s.role != host.Client || !t.ClearClients
}

func (t TLS) towards(name string) *tls.Config {
	config := &tls.Config{ServerName: name, RootCAs: t.Authorities}
	if t.Certificate != nil {
		config.Certificates = []tls.Certificate{*t.Certificate}
	}
	return config
}

// greet does the handshake of a connection that we have accepted, if its first byte starts one.
func (n *Node) greet(c *connection, conn net.Conn) (_ net.Conn, secure bool, err error) {
	if c.socket.tls == nil {
		return conn, false, nil
	}
	const handshakeRecord = 22 // no SIP message starts with it
	_ = conn.SetDeadline(time.Now().Add(min(handshakeLimit, n.config.Patience)))
	peeked := peekedConn{conn, bufio.NewReaderSize(conn, 16)}
	switch first, err := peeked.reader.Peek(1); {
	case err != nil:
		return nil, false, err
	case first[0] == handshakeRecord:
		server := tls.Server(peeked, c.socket.tls)
		return server, true, server.Handshake()
	case c.socket.onlyTLS:
		return nil, false, errors.New("this address takes only TLS")
	}
	return peeked, false, nil
}

// A peekedConn is a connection whose first bytes have been looked at.
type peekedConn struct {
	net.Conn
	reader *bufio.Reader
}

func (c peekedConn) Read(p []byte) (int, error) { return c.reader.Read(p) }
