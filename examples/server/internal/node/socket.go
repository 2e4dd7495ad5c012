package node

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"

	"github.com/mcx/mcx/host"
)

// Sockets are a server's addresses. Each gives its role to what arrives there, so
// that nothing in a message can claim another.
type Sockets map[host.Role]*Socket

// A Socket is one address, on UDP and TCP. TLS has the port of TCP.
type Socket struct {
	Addr netip.AddrPort
	role host.Role
	udp  *net.UDPConn
	tcp  net.Listener

	tls     *tls.Config // nil without a certificate
	onlyTLS bool        // nothing comes or goes in clear
}

// Listen opens each address that is not empty. Port 0 is any free port.
func Listen(addresses map[host.Role]string) (Sockets, error) {
	sockets := Sockets{}
	for role, address := range addresses {
		if address == "" {
			continue
		}
		s, err := listen(address)
		if err != nil {
			return nil, errors.Join(err, sockets.Close())
		}
		s.role, sockets[role] = role, s
	}
	return sockets, nil
}

func listen(address string) (s *Socket, err error) {
	addr, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return nil, err
	}
	if addr.IP == nil || addr.IP.IsUnspecified() {
		return nil, fmt.Errorf("listen %s: name one IP address, for it goes into Via and Contact", address)
	}
	for range 10 { // a port that is free for TCP may be taken for UDP
		if s, err = open(addr); err == nil || addr.Port != 0 {
			break
		}
	}
	return s, err
}

func open(addr *net.TCPAddr) (*Socket, error) {
	tcp, err := net.ListenTCP("tcp", addr)
	if err != nil {
		return nil, err
	}
	bound := unmap(tcp.Addr().(*net.TCPAddr).AddrPort())
	udp, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(bound))
	if err != nil {
		return nil, errors.Join(err, tcp.Close())
	}
	_ = udp.SetReadBuffer(4 << 20) // for bursts; the system may grant less
	return &Socket{Addr: bound, udp: udp, tcp: tcp}, nil
}

// Close closes every socket.
func (s Sockets) Close() (err error) {
	for _, socket := range s {
		err = errors.Join(err, socket.udp.Close(), socket.tcp.Close())
	}
	return err
}

func unmap(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }
