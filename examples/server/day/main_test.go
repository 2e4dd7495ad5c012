package main

import (
	"log/slog"
	"net/netip"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/examples/server/internal/site"
)

func TestTheDayIsTold(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(site.Site{Network: "udp"}, anyPort, netip.AddrPort{}, slog.New(slog.DiscardHandler), &out))
	assert.Contains(t, out.String(), "Ann calls the group.\n    allowed: 200 OK\n    Bob's radio answers by itself.\n")
	assert.Contains(t, out.String(), "Cat calls the group, but is not affiliated.\n    refused: 403 Forbidden, warning 120 ")
	assert.NotContains(t, out.String(), "token-of")
}
