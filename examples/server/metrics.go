package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/mcx/mcx/examples/server/internal/node"
	"github.com/mcx/mcx/examples/server/internal/plane"
	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/media"
	"github.com/mcx/mcx/sipmsg"
)

// metrics are what -listen-metrics serves. No label holds anything that a sender chooses freely, so
// they name nobody, and nobody can make them grow.
type metrics struct {
	registry *prometheus.Registry
	verdicts *prometheus.CounterVec
	shed     prometheus.Counter
	latency  prometheus.Histogram
}

func newMetrics() *metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	with := promauto.With(registry)
	return &metrics{
		registry: registry,
		verdicts: with.NewCounterVec(prometheus.CounterOpts{
			Name: "mcx_verdicts_total", Help: "Decisions, by the SIP status of their verdict, which is 0 if that is no response.",
		}, []string{"role", "procedure", "status"}),
		shed: with.NewCounter(prometheus.CounterOpts{Name: "mcx_shed_calls_total", Help: "Ordinary calls that were refused undecided, for overload."}),
		latency: with.NewHistogram(prometheus.HistogramOpts{
			Name: "mcx_event_duration_seconds", Help: "Time from a message's arrival until all that follows from it is stored and sent.",
			Buckets: prometheus.ExponentialBuckets(0.000_125, 2, 17),
		}),
	}
}

func (m *metrics) observe(r host.Record) {
	if r.Shed {
		m.shed.Inc()
		return
	}
	m.verdicts.WithLabelValues(cmp.Or(string(r.Role), "none"), cmp.Or(string(r.Procedure), "none"), statusLabel(r.Outcome.Verdict.Status)).Inc()
}

// statusLabel counts a code that SIP does not define, which a far end may send, as the first of its class.
func statusLabel(status sipmsg.Status) string {
	if class := status / 100 * 100; status.Reason() == (class + 98).Reason() { // no code ends in 98
		status = class
	}
	return strconv.Itoa(int(status))
}

func (m *metrics) handled(took time.Duration) { m.latency.Observe(took.Seconds()) }

// watch adds what the media plane counts by itself.
func (m *metrics) watch(p *plane.Plane) {
	with := promauto.With(m.registry)
	with.NewGaugeFunc(prometheus.GaugeOpts{Name: "mcx_media_anchors", Help: "Pairs of media ports that are open."}, func() float64 { return float64(p.Anchors()) })
	for why := range media.Unwanted + 1 {
		with.NewCounterFunc(prometheus.CounterOpts{
			Name: "mcx_media_dropped_total", Help: "Packets of speech or floor control that were dropped.", ConstLabels: prometheus.Labels{"reason": why.String()},
		}, func() float64 { return float64(p.Dropped(why)) })
	}
}

// handler adds what the node counts by itself, and so is called once.
func (m *metrics) handler(server *node.Node) http.Handler {
	with := promauto.With(m.registry)
	with.NewGaugeFunc(prometheus.GaugeOpts{Name: "mcx_queue_length", Help: "Messages that wait for their turn."},
		func() float64 { return float64(server.Waiting()) })
	with.NewCounterFunc(prometheus.CounterOpts{Name: "mcx_store_errors_total", Help: "Events that the store has failed, and records that could not be read."},
		func() float64 { return float64(server.StoreErrors()) })

	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		if server.StoreFails() {
			http.Error(w, "the store fails", http.StatusServiceUnavailable)
			return
		}
		_, _ = fmt.Fprintln(w, "ok")
	})
	return mux
}

// listenForMetrics opens the address of -listen-metrics, which takes only TLS if -listen does.
func (o options) listenForMetrics(t node.TLS) (net.Listener, error) {
	addr, err := net.ResolveTCPAddr("tcp", o.metrics)
	if err != nil {
		return nil, err
	}
	if !addr.IP.IsLoopback() && t.Certificate == nil && !o.clear {
		return nil, notOnLoopback(o.metrics)
	}
	listener, err := net.ListenTCP("tcp", addr)
	switch {
	case err != nil:
		return nil, err
	case t.Certificate == nil || o.clear:
		return listener, nil
	}
	return tls.NewListener(listener, &tls.Config{Certificates: []tls.Certificate{*t.Certificate}}), nil
}

// serveHTTP runs until the context ends. If it fails before that, the calls matter more, and go on.
func serveHTTP(ctx context.Context, listener net.Listener, handler http.Handler, log *slog.Logger) {
	server := &http.Server{
		Handler: handler, ReadTimeout: 10 * time.Second, WriteTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 16 << 10,
		ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelDebug), // anyone can cause a line
	}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		log.Error("metrics are no longer served", "error", err)
	}
}
