package main

import (
	"crypto/tls"
	"log/slog"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/examples/server/internal/node"
	"github.com/mcx/mcx/examples/server/internal/phone"
	"github.com/mcx/mcx/examples/server/internal/site"
	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/sipmsg"
)

func TestMetricsCountAndNameNobody(t *testing.T) {
	t.Parallel()
	s := newStation(t, "udp", inMemory)
	server := s.start()
	s.ann.join(server)
	s.bob.connect(server)
	s.bob.want(sipmsg.StatusNotFound, s.bob.PrearrangedCall(site.Fire))

	status, metrics := server.get("/metrics")
	require.Equal(t, http.StatusOK, status)
	for _, line := range []string{
		`mcx_verdicts_total\{procedure="[a-z -]+",role="client",status="404"\} 1`, `mcx_verdicts_total\{procedure="[a-z -]+",role="controlling",status="200"\} \d`,
		`mcx_shed_calls_total 0`, `mcx_queue_length \d+`, `mcx_event_duration_seconds_count [1-9]\d*`, `mcx_store_errors_total 0`,
	} {
		assert.Regexp(t, "\n"+line+"\n", metrics)
	}
	assert.NotRegexp(t, `sip:|127\.0\.0\.1|"ann|"bob`, metrics)
	status, _ = server.get("/healthz")
	assert.Equal(t, http.StatusOK, status)
}

func TestAFarEndCannotMakeTheMetricsGrow(t *testing.T) {
	m := newMetrics()
	m.observe(host.Record{Shed: true})
	for status := sipmsg.StatusTrying; status < 700; status++ {
		var r host.Record
		r.Outcome.Verdict.Status = status
		m.observe(r)
	}
	families, err := m.registry.Gather()
	require.NoError(t, err)
	series := map[string]int{}
	for _, family := range families {
		if series[family.GetName()] = len(family.GetMetric()); family.GetName() == "mcx_shed_calls_total" {
			assert.InDelta(t, 1, family.GetMetric()[0].GetCounter().GetValue(), 0)
		}
	}
	assert.InDelta(t, 75, series["mcx_verdicts_total"], 25)
	assert.Equal(t, []string{"0", "486", "400"}, []string{statusLabel(0), statusLabel(486), statusLabel(499)})
}

func TestMetricsLeaveLoopbackOnlyByTLS(t *testing.T) {
	for _, address := range []string{":0", "0.0.0.0:0", "192.0.2.1:0"} {
		_, err := options{metrics: address}.listenForMetrics(node.TLS{})
		require.ErrorContains(t, err, "is not on loopback", address)
	}

	listener, err := options{metrics: "127.0.0.1:0"}.listenForMetrics(node.TLS{Certificate: &phone.Loopback().Certificate})
	require.NoError(t, err)
	go serveHTTP(t.Context(), listener, http.NotFoundHandler(), slog.New(slog.DiscardHandler))
	conn, err := (&tls.Dialer{Config: phone.Loopback().Config()}).DialContext(t.Context(), "tcp", listener.Addr().String())
	require.NoError(t, err)
	assert.NoError(t, conn.Close())
}
