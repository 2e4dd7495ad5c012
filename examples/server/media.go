package main

import (
	"fmt"
	"net/netip"

	"github.com/mcx/mcx/examples/server/internal/plane"
	"github.com/mcx/mcx/media"
)

// noMedia is the value of -media for a server that only signals.
const noMedia = "off"

// openPlane returns the media plane of -media and -media-ports, or nil. By default it is at the address for clients.
func (o options) openPlane(clients netip.Addr, report func(media.ID, media.Event)) (p *plane.Plane, err error) {
	config := plane.Config{Address: clients, Ports: o.mediaPorts, Report: report}
	switch o.media {
	case noMedia:
		return nil, nil
	case "":
	default:
		if config.Address, err = netip.ParseAddr(o.media); err != nil {
			return nil, fmt.Errorf("-media takes an IP address with no port, or %s: %w", noMedia, err)
		}
	}
	if p, err = plane.New(config); err != nil {
		return nil, fmt.Errorf("opening the ports of -media and -media-ports: %w", err)
	}
	return p, nil
}
