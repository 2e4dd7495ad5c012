package node

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx/identity"
)

const (
	maxLookups = 256 // names that are asked for at once
	maxTargets = 8   // addresses that one request is tried at
)

// A Resolver is the part of [net.Resolver] that a node uses.
type Resolver interface {
	LookupNetIP(ctx context.Context, network, host string) ([]netip.Addr, error)
	LookupSRV(ctx context.Context, service, proto, name string) (string, []*net.SRV, error)
}

// A nextHop is the host of a SIP URI, its port or zero, and whether it asks for TLS.
type nextHop struct {
	host   string
	port   uint16
	secure bool
}

func nextHopOf(uri identity.URI) (hop nextHop, err error) {
	scheme, rest, _ := strings.Cut(string(uri), ":")
	transport, _ := uri.Param("transport")
	scheme, transport = strings.ToLower(scheme), strings.ToLower(transport)
	if scheme != "sip" && scheme != "sips" || !slices.Contains([]string{"", "udp", "tcp", "tls"}, transport) {
		return hop, errors.New("this server reaches only sip: and sips: addresses, by UDP, TCP and TLS")
	}
	if _, afterUser, ok := strings.Cut(rest, "@"); ok {
		rest = afterUser
	}
	if end := strings.IndexAny(rest, ";?"); end >= 0 {
		rest = rest[:end]
	}
	if hop.host, hop.port = splitHostPort(rest); hop.host == "" {
		return hop, errors.New("the address has no valid host and port")
	}
	hop.secure = scheme == "sips" || transport == "tls"
	return hop, nil
}

// Reachable returns an error if a node could send no request to this URI.
func Reachable(uri identity.URI) error {
	_, err := nextHopOf(uri)
	return err
}

// at returns the hop's address at an IP address.
func (h nextHop) at(ip netip.Addr) netip.AddrPort {
	if h.secure {
		return netip.AddrPortFrom(ip.Unmap(), cmp.Or(h.port, 5061))
	}
	return netip.AddrPortFrom(ip.Unmap(), cmp.Or(h.port, 5060))
}

// A query is all that the addresses of a name depend on.
type query struct {
	nextHop
	reliable, ip4 bool
}

// lookUp sends a request when the addresses of its next hop are known. The requests to
// one name share a query, and so keep their order.
func (n *Node) lookUp(q *request) {
	key := query{q.hop, q.needsStream(), q.socket.Addr.Addr().Is4()}
	waiting, asked := n.lookups[key]
	if !asked && len(n.lookups) >= maxLookups {
		n.fail(q, errors.New("too many names are being looked up"))
		return
	}
	n.lookups[key] = append(waiting, q)
	if asked {
		return
	}
	n.workers.Go(func() {
		targets := n.resolve(key)
		n.do(func(now time.Time) {
			failed := func(to netip.AddrPort) bool { return n.failures.has(now, endpoint{to, key.reliable}) }
			works := func(to netip.AddrPort) bool { return !failed(to) }
			targets = append(slices.DeleteFunc(slices.Clone(targets), failed), slices.DeleteFunc(targets, works)...)
			for _, q := range n.lookups[key] {
				if q.targets == nil {
					q.targets, q.since = targets, now
				}
				if len(q.targets) == 0 {
					n.fail(q, errors.New("the next hop's name has no address"))
				} else if !q.ended {
					n.transmit(now, q)
				}
			}
			delete(n.lookups, key)
		})
	})
}

// resolve returns a name's addresses in the order to try them (RFC 3263 4.2).
func (n *Node) resolve(q query) (targets []netip.AddrPort) {
	ctx, cancel := context.WithTimeout(n.ctx, n.config.Patience)
	defer cancel()
	service, network, family := "sip", "udp", "ip6"
	if q.secure {
		service = "sips"
	}
	if q.reliable {
		network = "tcp"
	}
	if q.ip4 {
		family = "ip4"
	}
	var records []*net.SRV // the resolver orders them by priority and weight
	if q.port == 0 {
		_, records, _ = n.config.Resolver.LookupSRV(ctx, service, network, q.host)
	}
	if len(records) == 0 {
		records = []*net.SRV{{Target: q.host, Port: q.port}}
	}
	for _, record := range records[:min(len(records), maxTargets)] {
		ips, _ := n.config.Resolver.LookupNetIP(ctx, family, record.Target)
		for _, ip := range ips {
			if to := (nextHop{port: record.Port, secure: q.secure}).at(ip); len(targets) < maxTargets && !slices.Contains(targets, to) {
				targets = append(targets, to)
			}
		}
	}
	return targets
}
