// Package api is Hookline's HTTP face: the native routes, the compatible routes, Svix's API, the dashboard and the metrics.
package api

import (
	"context"
	"log/slog"
	"net/http"
	"strings"

	"github.com/go-chi/chi/v5"

	"github.com/hookline/hookline/api/dashboard"
	"github.com/hookline/hookline/api/internal/compat"
	"github.com/hookline/hookline/api/internal/gate"
	"github.com/hookline/hookline/api/internal/native"
	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/api/internal/svix"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/metrics"
	"github.com/hookline/hookline/internal/service"
	"github.com/hookline/hookline/internal/tracing"
)

// Config is what the routes work with.
type Config struct {
	Service *service.Service
	Metrics *metrics.Metrics
	Tracer  *tracing.Tracer
	Log     *slog.Logger
	Version string
	// PublicURL is the base of dashboard links. Empty means the request's own host.
	PublicURL string
	// EmbedOrigins are the sites that may frame tenants' pages.
	EmbedOrigins []string
	// Temporal is the Temporal UI, or nil. TemporalUI is another to link to in its place.
	Temporal              http.Handler
	TemporalUI, Namespace string
	SendsMail             bool
	// MetricsOnly leaves out the API and the dashboard, for a process that only delivers.
	MetricsOnly bool
}

// New returns every route but the health checks, which Probes adds.
func New(cfg Config) http.Handler {
	mux := chi.NewRouter()
	shared := gate.New()
	routes := rest.New(mux, rest.Config{
		Service: cfg.Service, Gate: shared, Metrics: cfg.Metrics, Tracer: cfg.Tracer, Log: cfg.Log, Version: cfg.Version,
		LoggedPath: dashboard.LoggedPath,
	})
	routes.HandleText("/metrics", "Prometheus metrics", domain.ScopeMetrics, cfg.Metrics.Handler(cfg.Service.Levels))
	routes.DescribeText("/healthz", "200 while the process lives")
	routes.DescribeText("/readyz", "200 when the process can do its role's job, else 503")
	mux.NotFound(routes.NotFound)
	mux.MethodNotAllowed(routes.NotAllowed)
	if cfg.MetricsOnly {
		return routes.Observe(mux)
	}
	native.Register(routes, cfg.PublicURL)
	compat.Register(routes)
	svixRoutes := svix.New(routes, cfg.PublicURL)
	routes.ServeDescription("/openapi.json", cfg.PublicURL)
	pages := dashboard.New(dashboard.Config{
		Service: cfg.Service, Log: cfg.Log, Temporal: cfg.Temporal, TemporalUI: cfg.TemporalUI, Namespace: cfg.Namespace,
		PublicURL: cfg.PublicURL, EmbedOrigins: cfg.EmbedOrigins, SendsMail: cfg.SendsMail, Gate: shared,
	})
	return routes.Observe(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if svix.Owns(r.URL.Path) {
			svixRoutes.ServeHTTP(w, r)
			return
		}
		switch first, _, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, "/"), "/"); first {
		case "api", "v1", "metrics", "openapi.json":
			mux.ServeHTTP(w, r)
		default:
			pages.ServeHTTP(w, r)
		}
	}))
}

// Probes answers the health checks from the first moment, while the process still waits for what it needs.
// routes returns nil until the store is open. ready says why the process cannot do its job.
func Probes(routes func() http.Handler, ready func(context.Context) error) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var err error
		switch next := routes(); {
		case r.URL.Path == "/healthz":
		case next == nil:
			err = domain.Errorf(domain.Unavailable, "Hookline is waiting for its database; try again shortly")
		case r.URL.Path == "/readyz":
			err = ready(r.Context())
		default:
			next.ServeHTTP(w, r)
			return
		}
		if err != nil {
			rest.WriteError(w, domain.AsError(err), 0)
			return
		}
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		_, _ = w.Write([]byte("ok\n"))
	})
}
