package media

import (
	"net/netip"
	"slices"
)

// A place is where the signalling says that a stream's far end is. The zero place is nowhere.
type place struct {
	named, behind netip.Addr
	port          uint16
}

// A route is the far end of one stream of a leg.
type route struct {
	leg *leg
	place
	at    netip.AddrPort
	holds bool // packets from at are this leg's, and this leg's go there
}

// routes tell the legs at one port apart.
type routes struct {
	own Ports
	// claims has the routes that name each address. The first holds it.
	claims map[netip.AddrPort][]*route
	// unlearnt has the routes behind each NAT from which nothing has come yet.
	unlearnt map[netip.Addr][]*route
	learnt   func(*leg, Mapping)
}

func newRoutes(own Ports, learnt func(*leg, Mapping)) routes {
	own.Address = plain(own.Address)
	return routes{own, map[netip.AddrPort][]*route{}, map[netip.Addr][]*route{}, learnt}
}

func plain(a netip.Addr) netip.Addr { return a.Unmap().WithZone("") }

// usable rules out our own ports, at which packets would go round for ever.
func (t *routes) usable(at netip.AddrPort) bool {
	a, port := at.Addr(), at.Port()
	return a.IsValid() && port != 0 && !a.IsUnspecified() && !a.IsMulticast() && (a != t.own.Address || port != t.own.Speech && port != t.own.Control)
}

// set moves a route, and forgets what was learnt of it, unless its place is the same.
func (t *routes) set(r *route, p place, before Mapping) {
	if p == r.place {
		return
	}
	t.remove(r)
	if r.place = p; !p.behind.IsValid() {
		t.claim(r, netip.AddrPortFrom(p.named, p.port))
		return
	}
	guess := netip.AddrPortFrom(p.behind, p.port) // until we know better, since many a NAT keeps the port
	if before.Named == p.port && before.Seen.Addr() == p.behind {
		guess = before.Seen
	}
	t.claim(r, guess)
	t.unlearnt[p.behind] = append(t.unlearnt[p.behind], r)
}

// claim leaves an address with the leg that had it first, so that nobody can take another's by naming it. Only
// the same user's newer leg goes before, as when a radio has started again and its old dialog lingers.
func (t *routes) claim(r *route, at netip.AddrPort) {
	if !t.usable(at) {
		return
	}
	rivals := t.claims[at]
	if r.at, r.holds = at, len(rivals) == 0 || rivals[0].leg.User.Equal(r.leg.User); !r.holds {
		t.claims[at] = append(rivals, r)
		return
	}
	if len(rivals) > 0 {
		rivals[0].holds = false
	}
	t.claims[at] = slices.Insert(rivals, 0, r)
}

func (t *routes) remove(r *route) {
	without(t.unlearnt, r.behind, r)
	if rivals := without(t.claims, r.at, r); len(rivals) > 0 {
		rivals[0].holds = true
	}
	r.at, r.holds = netip.AddrPort{}, false
}

func without[K comparable](lists map[K][]*route, key K, r *route) []*route {
	rest := slices.DeleteFunc(lists[key], func(other *route) bool { return other == r })
	if lists[key] = rest; len(rest) == 0 {
		delete(lists, key)
	}
	return rest
}

// find returns the leg that a packet is from, or nil. With learn, a leg behind a NAT takes an unknown source at its
// address for its own. If several wait at that address none does, since a wrong guess would let one talk as another.
func (t *routes) find(from netip.AddrPort, learn bool) *leg {
	from = netip.AddrPortFrom(plain(from.Addr()), from.Port())
	if rivals := t.claims[from]; len(rivals) > 0 {
		if r := rivals[0]; learn && len(t.unlearnt) > 0 {
			without(t.unlearnt, r.behind, r)
		}
		return rivals[0].leg
	}
	waiting := t.unlearnt[from.Addr()]
	if !learn || len(waiting) != 1 || !t.usable(from) {
		return nil
	}
	r := waiting[0]
	t.remove(r)
	t.claim(r, from)
	t.learnt(r.leg, Mapping{r.port, from})
	return r.leg
}
