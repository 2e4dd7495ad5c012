package main

import (
	"net/netip"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/examples/server/internal/plane"
	"github.com/mcx/mcx/media"
)

func TestMediaFlags(t *testing.T) {
	clients := netip.MustParseAddr("127.0.0.1")
	p, err := options{}.openPlane(clients, nil)
	require.NoError(t, err)
	defer p.Stop()
	ports, err := p.Open(media.ID{Name: "call"}, false, media.Ports{})
	require.NoError(t, err)
	assert.Equal(t, clients, ports.Address)

	off, err := options{media: noMedia}.openPlane(clients, nil)
	require.NoError(t, err)
	assert.Nil(t, off)

	for complaint, o := range map[string]options{
		"0.0.0.0 cannot stand in an SDP": {media: "0.0.0.0"},
		"an IP address with no port":     {media: "127.0.0.1:4000"},
		"at least 6 are needed":          {mediaPorts: plane.Range{First: 20000, Last: 20003}},
	} {
		_, err := o.openPlane(clients, nil)
		assert.ErrorContains(t, err, complaint)
	}
}

func TestMediaIsInTheMetrics(t *testing.T) {
	t.Parallel()
	_, metrics := newStation(t, "udp", inMemory).start("-media", "127.0.0.1").get("/metrics")
	assert.Contains(t, metrics, "\nmcx_media_anchors 0\n")
	assert.Contains(t, metrics, "\nmcx_media_dropped_total{reason=\"stranger\"} 0\n")
}
