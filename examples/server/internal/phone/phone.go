// Package phone plays a party on loopback, for the server's tests and its load run.
// It has no transactions: it sends what it is given, once.
package phone

import (
	"bufio"
	"bytes"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"sync"
	"syscall"

	"github.com/mcx/mcx/sipmsg"
)

// A Phone talks to one server, by UDP, TCP or TLS.
type Phone struct {
	Addr    string // where it listens
	network string
	receive func(*sipmsg.Message)

	udp     *net.UDPConn
	tcp     net.Listener
	release func() error // the TCP port of a phone on UDP

	mu     sync.Mutex
	server netip.AddrPort
	conns  []net.Conn // the last one is written to
}

// Listen opens a free port for "udp", "tcp" or "tls", and calls receive with each message.
func Listen(network string, receive func(*sipmsg.Message)) (p *Phone, err error) {
	p = &Phone{network: network, receive: receive}
	if network != "udp" {
		if p.tcp, err = net.Listen("tcp", "127.0.0.1:0"); err != nil {
			return nil, err
		}
		if network == "tls" {
			p.tcp = tls.NewListener(p.tcp, Loopback().Config())
		}
		p.Addr = p.tcp.Addr().String()
		go p.accept()
		return p, nil
	}
	if p.udp, p.release, err = listenUDP(); err != nil {
		return nil, err
	}
	p.Addr = p.udp.LocalAddr().String()
	go p.readDatagrams()
	return p, p.udp.SetReadBuffer(4 << 20)
}

// listenUDP also holds the same port for TCP, where it refuses connections. A server tries that
// port with a large request, and must not reach some other program.
func listenUDP() (udp *net.UDPConn, release func() error, err error) {
	fd, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM, 0)
	if err != nil {
		return nil, nil, err
	}
	syscall.CloseOnExec(fd)
	release = sync.OnceValue(func() error { return syscall.Close(fd) })
	for range 100 {
		if udp, err = net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}); err != nil {
			break
		}
		if err = syscall.Bind(fd, &syscall.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}, Port: udp.LocalAddr().(*net.UDPAddr).Port}); err == nil {
			return udp, release, nil
		}
		_ = udp.Close()
	}
	return nil, nil, errors.Join(err, release())
}

// Host is the phone's part of a SIP URI, after the "@".
func (p *Phone) Host() string {
	if p.tcp != nil {
		return p.Addr + ";transport=" + p.network
	}
	return p.Addr
}

// Connect names the server that the phone sends to.
func (p *Phone) Connect(server netip.AddrPort) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.server = netip.AddrPortFrom(server.Addr().Unmap(), server.Port())
}

// Send sends a message.
func (p *Phone) Send(msg *sipmsg.Message) error {
	wire, err := msg.Marshal()
	if err != nil {
		return err
	}
	return p.Write(wire)
}

// Write sends any bytes.
func (p *Phone) Write(data []byte) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.udp != nil {
		_, err := p.udp.WriteToUDPAddrPort(data, p.server)
		return err
	}
	if len(p.conns) == 0 {
		conn, err := net.Dial("tcp", p.server.String())
		if err != nil {
			return err
		}
		if p.network == "tls" {
			conn = tls.Client(conn, Loopback().Config())
		}
		p.add(conn)
	}
	_, err := p.conns[len(p.conns)-1].Write(data)
	return err
}

// Drop closes the phone's connections. It goes on listening.
func (p *Phone) Drop() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, conn := range p.conns {
		_ = conn.Close()
	}
	p.conns = nil
}

// Close closes every socket.
func (p *Phone) Close() error {
	if p.tcp != nil {
		defer p.Drop()
		return p.tcp.Close()
	}
	return errors.Join(p.udp.Close(), p.release())
}

// Via returns the header's value for a new transaction.
func (p *Phone) Via() string {
	return p.sentBy() + ";branch=z9hG4bK" + rand.Text()
}

func (p *Phone) sentBy() string { return "SIP/2.0/" + strings.ToUpper(p.network) + " " + p.Addr }

func (p *Phone) add(conn net.Conn) {
	p.conns = append(p.conns, conn)
	go func() {
		for r := bufio.NewReaderSize(conn, 1<<16); ; {
			msg, err := ReadFrame(r)
			if err != nil {
				return
			}
			p.receive(msg)
		}
	}()
}

func (p *Phone) accept() {
	for {
		conn, err := p.tcp.Accept()
		if err != nil {
			return
		}
		p.mu.Lock()
		p.add(conn)
		p.mu.Unlock()
	}
}

func (p *Phone) readDatagrams() {
	for buf := make([]byte, 1<<16); ; {
		n, err := p.udp.Read(buf)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if msg, err := sipmsg.Parse(buf[:n]); err == nil {
			p.receive(msg)
		}
	}
}

// ReadFrame reads one message as the server writes it.
func ReadFrame(r *bufio.Reader) (*sipmsg.Message, error) {
	var head []byte
	length := 0
	for !bytes.HasSuffix(head, []byte("\r\n\r\n")) {
		line, err := r.ReadSlice('\n')
		if err != nil {
			return nil, err
		}
		if value, ok := bytes.CutPrefix(line, []byte("Content-Length:")); ok {
			length, _ = strconv.Atoi(string(bytes.TrimSpace(value)))
		}
		head = append(head, line...)
	}
	body := make([]byte, length)
	if _, err := io.ReadFull(r, body); err != nil {
		return nil, err
	}
	return sipmsg.Parse(append(head, body...))
}
