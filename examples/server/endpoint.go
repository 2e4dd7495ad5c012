package main

import (
	"errors"
	"fmt"
	"maps"
	"net"
	"time"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"

	"github.com/mcx/mcx/identity"
)

func init() {
	// Sipgo sends no datagram over 1,300 bytes, and nearly every MCPTT INVITE is longer.
	sip.UDPMTUSize = 65535
}

// newParser leaves as text the headers that sipgo's own types would change. Its
// Refer-To loses parameters and repeated URI headers, and its Contact doubles the
// quotes around a value with a space.
func newParser() *sip.Parser {
	typed := maps.Clone(sip.DefaultHeadersParser())
	for _, name := range []string{"refer-to", "contact", "m"} {
		delete(typed, name)
	}
	return sip.NewParser(sip.WithHeadersParsers(typed))
}

// An endpoint is one address, on UDP and TCP. Each has a SIP stack of its own, so
// that nothing in a message can claim to have arrived at the other.
type endpoint struct {
	addr   *net.TCPAddr
	tcp    net.Listener
	udp    *net.UDPConn
	ua     *sipgo.UserAgent
	server *sipgo.Server
	client *sipgo.Client
}

func listen(address string) (*endpoint, error) {
	addr, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return nil, err
	}
	if addr.IP == nil || addr.IP.IsUnspecified() {
		return nil, fmt.Errorf("listen %s: name one IP address, for it goes into Via and Contact", address)
	}
	e := new(endpoint)
	if e.tcp, err = net.ListenTCP("tcp", addr); err != nil {
		return nil, err
	}
	e.addr = e.tcp.Addr().(*net.TCPAddr)
	if e.udp, err = net.ListenUDP("udp", net.UDPAddrFromAddrPort(e.addr.AddrPort())); err != nil {
		return nil, errors.Join(err, e.tcp.Close())
	}
	_ = e.udp.SetReadBuffer(4 << 20) // for bursts; the system may grant less

	e.ua, err = sipgo.NewUA(
		sipgo.WithUserAgentParser(newParser()),
		sipgo.WithUserAgentTransactionLayerOptions(
			sip.WithTransactionLayerTerminateOnConnClose(),
			sip.WithTransactionLayerUnhandledResponseHandler(func(*sip.Response) {}),
		),
	)
	if err == nil {
		e.server, err = sipgo.NewServer(e.ua)
	}
	if err == nil {
		e.client, err = sipgo.NewClient(e.ua, sipgo.WithClientAddr(e.addr.String()))
	}
	if err != nil {
		return nil, errors.Join(err, e.tcp.Close(), e.udp.Close())
	}
	return e, nil
}

// start reads both sockets, and calls stopped when either can be read no more.
func (e *endpoint) start(handle sipgo.RequestHandler, stopped func(error)) {
	e.server.OnNoRoute(handle)
	go func() { stopped(errors.Join(net.ErrClosed, e.server.ServeTCP(e.tcp))) }()
	go func() { stopped(errors.Join(net.ErrClosed, e.server.ServeUDP(e.udp))) }()

	// Sipgo can send from the UDP socket only once it has begun to read it.
	await(time.Second, func() bool { return e.ua.TransportLayer().Pool("udp").Size() > 0 })
}

func (e *endpoint) close() error {
	return errors.Join(e.tcp.Close(), e.udp.Close(), e.ua.Close())
}

// uri is the endpoint's address in a Contact.
func (e *endpoint) uri(transport string) identity.URI {
	uri := "sip:mcx@" + e.addr.String()
	if sip.IsReliable(transport) {
		uri += ";transport=tcp"
	}
	return identity.URI(uri)
}

// await polls until done reports true, or the time is up.
func await(limit time.Duration, done func() bool) {
	for end := time.Now().Add(limit); !done() && time.Now().Before(end); {
		time.Sleep(5 * time.Millisecond)
	}
}
