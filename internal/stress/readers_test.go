package main

import (
	"maps"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/serviceconfig"
)

// readers are the formats that are small in practice, each with something that can repeat.
var readers = map[string]struct {
	shape
	read func(string) error
}{
	"sdp-streams":    {shape{1000, func(n int) string { return speech + numbered("m=video # RTP/AVP 96\r\n", n) }}, answer},
	"sdp-attributes": {shape{1000, func(n int) string { return speech + numbered("a=rtpmap:# c#/8000\r\n", n) }}, answer},
	"data-payloads": {shape{25, func(n int) string {
		return string([]byte{byte(datamsg.Data), byte(n)}) + strings.Repeat("\x78\x00\x06\x01hello", n)
	}}, func(text string) error {
		_, err := datamsg.Parse([]byte(text))
		return err
	}},
	"service-configuration": {shape{2000, func(n int) string {
		return `<service-configuration-info xmlns="urn:3gpp:ns:mcpttServiceConfig:1.0"><service-configuration-params domain="h"><on-network>` +
			numbered("<a#/>", n) + `</on-network></service-configuration-params></service-configuration-info>`
	}}, func(text string) error {
		_, err := serviceconfig.ParseMCPTT([]byte(text))
		return err
	}},
}

const speech = "v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio 4000 RTP/AVP 99\r\na=rtpmap:99 AMR-WB/16000\r\n"

func answer(offer string) error {
	_, err := sdp.Answer(offer, sdp.Endpoint{Address: netip.IPv6Loopback(), AudioPort: 4000})
	return err
}

func TestMemoryGrowsWithASmallFormat(t *testing.T) {
	for name, r := range readers {
		assert.LessOrEqual(t, growth(r.shape, r.read, func(err error) { require.NoError(t, err, name) }), 15.0, name)
	}
}

func BenchmarkReader(b *testing.B) {
	for _, name := range slices.Sorted(maps.Keys(readers)) {
		atBothSizes(b, name, readers[name].shape, readers[name].read)
	}
}
