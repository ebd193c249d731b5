package operation

import (
	"cmp"
	"context"
	"encoding/hex"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
	collectorpb "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	tracepb "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

const (
	callersTrace = "5b8aa5a2d2c872e8321cf37308d69df2"
	callersSpan  = "051581bf3cb55c13"
)

// collector takes spans over both of OTLP's transports.
type collector struct {
	collectorpb.UnimplementedTraceServiceServer
	urls map[string]string

	mu    sync.Mutex
	spans []*tracepb.Span
	// text is all that has come, resources included.
	text string
}

func newCollector(t *testing.T) *collector {
	c := &collector{}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	server := grpc.NewServer()
	collectorpb.RegisterTraceServiceServer(server, c)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)
	overHTTP := testkit.NewReceiver(t, func(w http.ResponseWriter, r testkit.Request) {
		var request collectorpb.ExportTraceServiceRequest
		if r.URI != "/v1/traces" || proto.Unmarshal(r.Body, &request) != nil {
			w.WriteHeader(http.StatusBadRequest)
			return
		}
		_, _ = c.Export(t.Context(), &request)
	})
	c.urls = map[string]string{"grpc": "http://" + listener.Addr().String(), "http/protobuf": overHTTP.URL}
	return c
}

func (c *collector) Export(_ context.Context, request *collectorpb.ExportTraceServiceRequest) (*collectorpb.ExportTraceServiceResponse, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.text += request.String()
	for _, resource := range request.GetResourceSpans() {
		for _, scope := range resource.GetScopeSpans() {
			c.spans = append(c.spans, scope.GetSpans()...)
		}
	}
	return &collectorpb.ExportTraceServiceResponse{}, nil
}

// trace returns a trace's spans in the order of their starts, with the text of all traces.
func (c *collector) trace(id string) (spans []*tracepb.Span, text string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	spans = slices.DeleteFunc(slices.Clone(c.spans), func(s *tracepb.Span) bool { return hex.EncodeToString(s.GetTraceId()) != id })
	slices.SortFunc(spans, func(a, b *tracepb.Span) int { return cmp.Compare(a.GetStartTimeUnixNano(), b.GetStartTimeUnixNano()) })
	return spans, c.text
}

func attributesOf(span *tracepb.Span) map[string]string {
	values := map[string]string{}
	for _, a := range span.GetAttributes() {
		values[a.GetKey()] = cmp.Or(a.GetValue().GetStringValue(), fmt.Sprint(a.GetValue().GetIntValue()))
	}
	return values
}

func withTraceparent(tenant testkit.Tenant, trace, flags string) testkit.Tenant {
	tenant.Header = http.Header{"Traceparent": {"00-" + trace + "-" + callersSpan + "-" + flags}}
	return tenant
}

func TestACallersTraceGoesOnToEachAttempt(t *testing.T) {
	t.Parallel()
	for protocol, mode := range map[string]string{"http/protobuf": "workflow", "grpc": "direct"} {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			c := newCollector(t)
			server := testkit.NewServer(t, "--dev", "--first-attempt", mode, testkit.Profiles(t, "{name: quick, retry: {delays: [20ms]}}"))
			server.Env = append(server.Env, "OTEL_TRACES_EXPORTER=otlp", "OTEL_EXPORTER_OTLP_TRACES_PROTOCOL="+protocol, "OTEL_EXPORTER_OTLP_ENDPOINT="+c.urls[protocol])
			if protocol == "grpc" {
				testkit.UsePostgres(t, server, testkit.Database(t, testkit.PostgresURL(t)))
			}
			require.NoError(t, server.Start(t.Context()))
			tenant := testkit.NewTenant(t, server.Client, "quick")
			receiver := testkit.NewReceiver(t, func(w http.ResponseWriter, r testkit.Request) {
				testkit.Status(500, 200)(w, r)
				_, _ = fmt.Fprint(w, "canary-reply")
			})
			target := strings.Replace(receiver.URL, "//", "//canary-user:canary-password@", 1) + "/canary-path?canary-query"
			endpoint := tenant.AddEndpoint(target, object{"headers": object{"X-Key": "canary-header"}, "paused": true})
			event := withTraceparent(tenant, callersTrace, "01").Publish("invoice.paid", `"canary-payload"`)
			testkit.Expect[struct{}](tenant.API, http.StatusOK, "GET /events?limit=1&cursor=0&type=canary.search", nil)

			// The attempts are made by a process that never saw the request.
			require.Zero(t, server.Stop())
			require.NoError(t, server.Start(t.Context()))
			tenant.Patch(endpoint.ID, object{"paused": false})
			delivery := tenant.Finished(event)
			unsampledTrace := strings.Repeat("a", 32)
			tenant.Finished(withTraceparent(tenant, unsampledTrace, "00").Publish("a", "1"))
			tenant.Finished(withTraceparent(tenant, "malformed", "01").Publish("a", "1"))
			require.Zero(t, server.Stop())

			spans, text := c.trace(callersTrace)
			require.Len(t, spans, 3)
			require.Equal(t, "POST /api/v1/tenants/{tenant}/events", spans[0].GetName())
			require.Equal(t, callersSpan, hex.EncodeToString(spans[0].GetParentSpanId()))
			require.Equal(t, "202", attributesOf(spans[0])["http.response.status_code"])
			for i, want := range []struct {
				status, problem string
				code            tracepb.Status_StatusCode
			}{{"500", "STATUS", tracepb.Status_STATUS_CODE_ERROR}, {"200", "", tracepb.Status_STATUS_CODE_UNSET}} {
				attempt := spans[i+1]
				require.Equal(t, spans[0].GetSpanId(), attempt.GetParentSpanId())
				require.Equal(t, want.code, attempt.GetStatus().GetCode())
				require.Equal(t, want.problem, attributesOf(attempt)["error.type"])
				require.Subset(t, attributesOf(attempt), map[string]string{
					"http.response.status_code": want.status, "hookline.attempt.number": fmt.Sprint(i + 1), "server.address": "127.0.0.1",
					"hookline.tenant.id": tenant.ID, "hookline.endpoint.id": endpoint.ID, "hookline.event.id": event.ID, "hookline.delivery.id": delivery.ID,
				})
			}
			unsampled, _ := c.trace(unsampledTrace)
			require.Empty(t, unsampled)
			for _, private := range []string{"canary", endpoint.Secret, rig.AdminKey, "temporal"} {
				require.NotContains(t, text, private)
			}
			require.Empty(t, receiver.Requests()[0].Header.Get("Traceparent"))
		})
	}
}

func TestTracesNeverStopDeliveries(t *testing.T) {
	t.Parallel()
	refusing := testkit.NewReceiver(t, testkit.Status(http.StatusForbidden))
	for setting, logged := range map[string]string{
		"OTEL_SDK_DISABLED=true":                     "",
		"OTEL_TRACES_EXPORTER=zipkin":                "set it to otlp or none",
		"OTEL_EXPORTER_OTLP_PROTOCOL=http/json":      "set it to http/protobuf or grpc",
		"OTEL_EXPORTER_OTLP_TRACES_ENDPOINT=host:80": "OTEL_EXPORTER_OTLP_TRACES_ENDPOINT must be a URL",
		"OTEL_SERVICE_NAME=refused":                  "cannot export traces",
	} {
		server, before := testkit.NewServer(t, "--dev"), len(refusing.Requests())
		server.Env = append(server.Env, "OTEL_EXPORTER_OTLP_ENDPOINT="+refusing.URL, setting)
		require.NoError(t, server.Start(t.Context()))
		scene := testkit.NewScene(withTraceparent(testkit.NewTenant(t, server.Client, "standard"), callersTrace, "01"), nil)
		require.Equal(t, "SUCCEEDED", scene.Finished(scene.PublishOne()).Status)
		require.Zero(t, server.Stop())
		require.Contains(t, server.Output(), logged)

		on := logged == "cannot export traces"
		require.Equal(t, on, len(refusing.Requests()) > before, setting)
		require.Equal(t, on, strings.Contains(readFiles(t, server, "hookline.db")["hookline.db"], callersTrace), setting)
	}
}
