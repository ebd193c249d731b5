// Package tracing exports OpenTelemetry spans of API requests and attempts. A span holds IDs, types and outcomes, and nothing
// that may be private: no payload, reply, header, or path or query of a URL.
package tracing

import (
	"context"
	"net/http"
	"strconv"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/propagation"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	semconv "go.opentelemetry.io/otel/semconv/v1.41.0"
	"go.opentelemetry.io/otel/trace"

	"github.com/hookline/hookline/internal/domain"
)

const traceparentHeader = "traceparent"

// Tracer makes spans. A nil one stands for traces being off: only Attempted and Stop may be called on it, and do nothing.
type Tracer struct {
	provider *sdktrace.TracerProvider
	tracer   trace.Tracer
}

// Request begins the span of an API request, in the caller's trace if it names one. route is the path's pattern.
func (t *Tracer) Request(r *http.Request, route string) (_ *http.Request, end func(status int, requestID string)) {
	ctx, span := t.tracer.Start(propagation.TraceContext{}.Extract(r.Context(), propagation.HeaderCarrier(r.Header)), r.Method+" "+route,
		trace.WithSpanKind(trace.SpanKindServer), trace.WithAttributes(semconv.HTTPRequestMethodKey.String(r.Method), semconv.HTTPRoute(route)))
	return r.WithContext(ctx), func(status int, requestID string) {
		span.SetAttributes(semconv.HTTPResponseStatusCode(status), attribute.String("hookline.request.id", requestID))
		if status >= http.StatusInternalServerError {
			fail(span, strconv.Itoa(status))
		}
		span.End()
	}
}

// Traceparent names the span of the request that ctx belongs to, for an event to keep. It is empty where there is none.
func Traceparent(ctx context.Context) string {
	if !trace.SpanContextFromContext(ctx).IsValid() {
		return ""
	}
	carrier := propagation.MapCarrier{}
	propagation.TraceContext{}.Inject(ctx, carrier)
	return carrier[traceparentHeader]
}

// Attempt is a request to a receiver that has ended.
type Attempt struct {
	domain.Attempt
	// Traceparent is the one that was kept with the event.
	Traceparent                              string
	TenantID, EndpointID, EventID, EventType string
	Host, Port                               string
	// Began is StartedAt before it was rounded for the store.
	Began time.Time
}

// Attempted makes an attempt's span, in the trace of the request that published its event.
func (t *Tracer) Attempted(a Attempt) {
	if t == nil {
		return
	}
	port, _ := strconv.Atoi(a.Port) // The URL was checked when it was saved.
	ctx := propagation.TraceContext{}.Extract(context.Background(), propagation.MapCarrier{traceparentHeader: a.Traceparent})
	_, span := t.tracer.Start(ctx, "webhook attempt", trace.WithSpanKind(trace.SpanKindClient), trace.WithTimestamp(a.Began), trace.WithAttributes(
		semconv.HTTPRequestMethodPost, semconv.ServerAddress(a.Host), semconv.ServerPort(port),
		attribute.String("hookline.tenant.id", a.TenantID), attribute.String("hookline.endpoint.id", a.EndpointID),
		attribute.String("hookline.event.id", a.EventID), attribute.String("hookline.event.type", a.EventType),
		attribute.String("hookline.delivery.id", a.DeliveryID), attribute.Int("hookline.attempt.number", a.Number),
	))
	if a.StatusCode != 0 {
		span.SetAttributes(semconv.HTTPResponseStatusCode(a.StatusCode))
	}
	if a.ErrorKind != "" {
		fail(span, string(a.ErrorKind))
	}
	span.End(trace.WithTimestamp(a.Began.Add(a.Duration)))
}

// fail gives no description, since an error's text can quote a reply.
func fail(span trace.Span, kind string) {
	span.SetAttributes(semconv.ErrorTypeKey.String(kind))
	span.SetStatus(codes.Error, "")
}
