package tracing

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"strings"
	"time"

	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	semconv "go.opentelemetry.io/otel/semconv/v1.41.0"
	"golang.org/x/time/rate"
)

// stopPatience bounds what a collector that is down adds to a shutdown.
const stopPatience = 3 * time.Second

// Start returns a tracer if OpenTelemetry's variables ask for one, and otherwise nil. A platform may set those variables
// for all of its programs, so one that cannot be followed is logged, and does not stop the webhooks.
func Start(ctx context.Context, version string, log *slog.Logger) *Tracer {
	exporter, err := newExporter(ctx)
	if err != nil {
		log.Error("traces are off", "error", err)
	}
	if err != nil || exporter == nil {
		return nil
	}
	self, err := resource.New(ctx, resource.WithAttributes(semconv.ServiceName("hookline"), semconv.ServiceVersion(version)),
		resource.WithTelemetrySDK(), resource.WithHost(), resource.WithFromEnv())
	if err != nil {
		log.Warn("traces lack some of OTEL_RESOURCE_ATTRIBUTES", "error", err)
	}
	provider := sdktrace.NewTracerProvider(sdktrace.WithResource(self),
		sdktrace.WithBatcher(&loggedExporter{SpanExporter: exporter, log: log, seldom: rate.Sometimes{Interval: time.Minute}}))
	return &Tracer{provider: provider, tracer: provider.Tracer("github.com/hookline/hookline")}
}

// Stop exports the spans that are waiting.
func (t *Tracer) Stop() {
	if t == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), stopPatience)
	defer cancel()
	_ = t.provider.Shutdown(ctx) // The exporter logs its own failures.
}

// otlpSetting returns a variable that has a form for traces alone, which wins, and one for all signals.
func otlpSetting(suffix string) (name, value string) {
	if name = "OTEL_EXPORTER_OTLP_TRACES_" + suffix; os.Getenv(name) == "" {
		name = "OTEL_EXPORTER_OTLP_" + suffix
	}
	return name, strings.TrimSpace(os.Getenv(name))
}

func choice(name string) string { return strings.ToLower(strings.TrimSpace(os.Getenv(name))) }

// newExporter returns nil where traces are off. The exporters read the other variables, such as headers and certificates, themselves.
func newExporter(ctx context.Context) (sdktrace.SpanExporter, error) {
	kind := choice("OTEL_TRACES_EXPORTER")
	endpointName, endpoint := otlpSetting("ENDPOINT")
	if choice("OTEL_SDK_DISABLED") == "true" || kind == "none" || kind+endpoint == "" {
		return nil, nil
	}
	if cmp.Or(kind, "otlp") != "otlp" {
		return nil, fmt.Errorf("OTEL_TRACES_EXPORTER is %q; set it to otlp or none", kind)
	}
	// The exporters would take a malformed address for none, and send to this machine.
	if u, err := url.Parse(endpoint); endpoint != "" && (err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https") {
		return nil, fmt.Errorf("%s must be a URL such as http://collector:4318", endpointName)
	}
	switch name, protocol := otlpSetting("PROTOCOL"); strings.ToLower(protocol) {
	case "", "http/protobuf":
		return otlptracehttp.New(ctx)
	case "grpc":
		return otlptracegrpc.New(ctx)
	default:
		return nil, fmt.Errorf("%s is %q; set it to http/protobuf or grpc", name, protocol)
	}
}

// loggedExporter reports its own failures, because the embedded Temporal takes over OpenTelemetry's handler of errors.
type loggedExporter struct {
	sdktrace.SpanExporter
	log    *slog.Logger
	seldom rate.Sometimes
}

func (e *loggedExporter) ExportSpans(ctx context.Context, spans []sdktrace.ReadOnlySpan) error {
	if err := e.SpanExporter.ExportSpans(ctx, spans); err != nil {
		e.seldom.Do(func() { e.log.Warn("cannot export traces; they are dropped", "error", err) })
	}
	return nil
}
