package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/memhost"
)

const (
	defaultPort = 5060
	maxLookups  = 256 // names that are asked for at once
)

// A Resolver is the part of [net.Resolver] that a node uses.
type Resolver interface {
	LookupNetIP(ctx context.Context, network, host string) ([]netip.Addr, error)
	LookupSRV(ctx context.Context, service, proto, name string) (string, []*net.SRV, error)
}

// A nextHop is the host of a SIP URI, and its port or zero.
type nextHop struct {
	host string
	port uint16
}

func nextHopOf(uri identity.URI) (nextHop, error) {
	scheme, rest, _ := strings.Cut(string(uri), ":")
	transport, _ := uri.Param("transport")
	if !strings.EqualFold(scheme, "sip") || transport != "" && !strings.EqualFold(transport, "udp") && !strings.EqualFold(transport, "tcp") {
		return nextHop{}, errors.New("this server reaches only sip: addresses, by UDP and TCP") // never sips: in clear
	}
	if _, afterUser, ok := strings.Cut(rest, "@"); ok {
		rest = afterUser
	}
	if end := strings.IndexAny(rest, ";?"); end >= 0 {
		rest = rest[:end]
	}
	host, digits, err := net.SplitHostPort(rest)
	if err != nil {
		host, digits = strings.Trim(rest, "[]"), "0"
	}
	port, err := strconv.ParseUint(digits, 10, 16)
	if err != nil || host == "" {
		return nextHop{}, errors.New("the address has no valid host and port")
	}
	return nextHop{host, uint16(port)}, nil
}

// lookUp sends a request when the address of its next hop is known. The requests to
// one name share a query, and so keep their order.
func (n *Node) lookUp(e memhost.Envelope, hop nextHop) {
	network := "udp"
	if e.Peer.Reliable {
		network = "tcp"
	}
	family := "ip6"
	if n.socket(e.Role).Addr.Addr().Is4() {
		family = "ip4"
	}
	key := fmt.Sprint(hop, network, family)
	waiting, asked := n.lookups[key]
	if !asked && len(n.lookups) >= maxLookups {
		n.fail(e, errors.New("too many names are being looked up"))
		return
	}
	n.lookups[key] = append(waiting, e)
	if asked {
		return
	}
	n.workers.Go(func() {
		to, found := n.resolve(hop, network, family)
		n.do(func(time.Time) {
			for _, e := range n.lookups[key] {
				if found {
					n.write(e, to)
				} else {
					n.fail(e, errors.New("the next hop's name has no address"))
				}
			}
			delete(n.lookups, key)
		})
	})
}

// resolve follows RFC 3263 4.2, but tries only the first record.
func (n *Node) resolve(hop nextHop, network, family string) (to netip.AddrPort, found bool) {
	ctx, cancel := context.WithTimeout(n.ctx, n.config.Patience)
	defer cancel()
	if hop.port == 0 {
		if _, records, _ := n.config.Resolver.LookupSRV(ctx, "sip", network, hop.host); len(records) > 0 {
			hop = nextHop{records[0].Target, records[0].Port}
		}
	}
	ips, _ := n.config.Resolver.LookupNetIP(ctx, family, hop.host)
	if len(ips) == 0 {
		return to, false
	}
	return netip.AddrPortFrom(ips[0].Unmap(), cmp.Or(hop.port, defaultPort)), true
}
