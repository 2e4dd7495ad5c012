// Package phone plays a party on loopback, for the server's tests and its load run.
// It has no transactions: it sends what it is given, once.
package phone

import (
	"bufio"
	"bytes"
	"crypto/rand"
	"errors"
	"io"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"sync"

	"github.com/mcx/mcx/sipmsg"
)

// A Phone talks to one server, by UDP or by TCP.
type Phone struct {
	Addr    string // where it listens
	network string
	receive func(*sipmsg.Message)

	udp *net.UDPConn
	tcp net.Listener

	mu     sync.Mutex
	server netip.AddrPort
	conns  []net.Conn // the last one is written to
}

// Listen opens a free port for "udp" or "tcp", and calls receive with each message.
func Listen(network string, receive func(*sipmsg.Message)) (p *Phone, err error) {
	p = &Phone{network: network, receive: receive}
	if network == "tcp" {
		if p.tcp, err = net.Listen("tcp", "127.0.0.1:0"); err != nil {
			return nil, err
		}
		p.Addr = p.tcp.Addr().String()
		go p.accept()
		return p, nil
	}
	if p.udp, err = net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}); err != nil {
		return nil, err
	}
	p.Addr = p.udp.LocalAddr().String()
	go p.readDatagrams()
	return p, p.udp.SetReadBuffer(4 << 20)
}

// Host is the phone's part of a SIP URI, after the "@".
func (p *Phone) Host() string {
	if p.tcp != nil {
		return p.Addr + ";transport=tcp"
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
	if p.Drop(); p.tcp != nil {
		return p.tcp.Close()
	}
	return p.udp.Close()
}

// Via returns the header's value for a new transaction.
func (p *Phone) Via() string {
	return "SIP/2.0/" + strings.ToUpper(p.network) + " " + p.Addr + ";branch=z9hG4bK" + rand.Text()
}

func (p *Phone) add(conn net.Conn) {
	p.conns = append(p.conns, conn)
	go func() {
		for r := bufio.NewReaderSize(conn, 1<<16); ; {
			msg, err := readFrame(r)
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

// readFrame reads one message as the server writes it.
func readFrame(r *bufio.Reader) (*sipmsg.Message, error) {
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
