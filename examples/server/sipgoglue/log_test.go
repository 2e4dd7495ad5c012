package sipgoglue

import (
	"bufio"
	"io"
	"log/slog"
	"net"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// logged returns sipgo's line about a datagram that it cannot parse.
func logged(t *testing.T, replace func([]string, slog.Attr) slog.Attr) string {
	t.Helper()
	r, w := io.Pipe()
	logger := slog.New(slog.NewTextHandler(w, &slog.HandlerOptions{ReplaceAttr: replace}))
	layer := sip.NewTransportLayer(nil, NewParser(), nil, sip.WithTransportLayerLogger(logger))
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { _, _, _ = r.Close(), conn.Close(), layer.Close() }()
	go func() { _ = layer.ServeUDP(conn) }()
	_, err = conn.WriteTo([]byte("<token>t0p-s3cret</token>\r\n\r\n"), conn.LocalAddr())
	require.NoError(t, err)
	line, err := bufio.NewReader(r).ReadString('\n')
	require.NoError(t, err)
	return line
}

func TestTheLogHoldsNoWireText(t *testing.T) {
	withoutData := func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == "data" {
			return slog.Attr{}
		}
		return a
	}
	assert.Contains(t, logged(t, withoutData), "t0p-s3cret", "dropping one attribute is not enough")
	line := logged(t, OnlyMessages)
	assert.Contains(t, line, "failed to parse")
	assert.NotContains(t, line, "t0p-s3cret")
}
