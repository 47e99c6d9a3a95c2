package main

import (
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.opentelemetry.io/otel/exporters/prometheus"
	"go.opentelemetry.io/otel/sdk/metric"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/contrib/opentelemetry"
	"go.uber.org/zap"
)

// serveMetrics serves the SDK's and the Go runtime's metrics until the process ends.
func serveMetrics(address string, logger *zap.Logger) (client.MetricsHandler, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("--metrics: %w", err)
	}
	exporter, err := prometheus.New()
	if err != nil {
		return nil, err
	}
	routes := http.NewServeMux()
	routes.Handle("/metrics", promhttp.Handler())
	server := &http.Server{Handler: routes, ReadHeaderTimeout: 10 * time.Second}
	go func() { logger.Error("Metrics stopped.", zap.Error(server.Serve(listener))) }()
	logger.Info("Serving metrics.", zap.String("url", "http://"+listener.Addr().String()+"/metrics"))
	return opentelemetry.NewMetricsHandler(opentelemetry.MetricsHandlerOptions{
		Meter:   metric.NewMeterProvider(metric.WithReader(exporter)).Meter("temporal"),
		OnError: func(err error) { logger.Warn("A metric was left out.", zap.Error(err)) },
	}), nil
}
