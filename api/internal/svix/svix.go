// Package svix holds the operations of Svix's open-source server, as translations of Hookline's own.
// An application is a tenant, and a message is an event.
package svix

import (
	"net/http"
	"slices"
	"strings"

	"github.com/go-chi/chi/v5"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

const base = "/api/v1"

// families are the first steps of Svix's paths, those of its hosted service included. No native route starts with one.
var families = []string{
	"app", "auth", "event-type", "health",
	"background-task", "connector", "environment", "management", "operational-webhook", "stats", "stream",
}

// Owns reports whether a path is in Svix's API.
func Owns(path string) bool {
	rest, versioned := strings.CutPrefix(path, base+"/")
	family, _, _ := strings.Cut(rest, "/")
	return versioned && slices.Contains(families, family) || strings.HasPrefix(path, "/ingest"+base+"/")
}

// New returns the routes. publicURL, if not empty, is the base of portal links.
func New(native *rest.API, publicURL string) http.Handler {
	mux := chi.NewRouter()
	mux.Use(dropFinalSlash)
	mux.NotFound(notImplemented)
	mux.MethodNotAllowed(notImplemented)
	a := native.Beside(mux)
	registerApplications(a)
	registerEndpoints(a)
	registerEndpointActions(a)
	registerMessages(a)
	registerAttempts(a)
	registerDeliveries(a)
	registerEventTypes(a)
	registerPortal(a, publicURL)
	for _, route := range []string{"GET /health", "HEAD /health", "GET /health/ping", "HEAD /health/ping"} {
		health := op(route, http.StatusNoContent)
		health.Keyless = true
		rest.Handle(a, health, func(c *rest.Call, none rest.None) (rest.None, error) { return none, c.Service.Ping(c) })
	}
	return mux
}

// dropFinalSlash serves older clients, which end every path with one. The router's own version of this would lose an escaped slash.
func dropFinalSlash(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.EscapedPath(), "/") {
			r = r.Clone(r.Context())
			r.URL.Path, r.URL.RawPath = strings.TrimSuffix(r.URL.Path, "/"), strings.TrimSuffix(r.URL.RawPath, "/")
		}
		next.ServeHTTP(w, r)
	})
}

var dialect = rest.Dialect{Refuse: refuse}

// op describes a route such as "GET /app", with the names of its query parameters. One under an application opens it.
func op(route string, status int, params ...string) rest.Op {
	o := rest.Op{Route: strings.Replace(route, " ", " "+base, 1), Status: status, Dialect: &dialect}
	o.Params = rest.Map(params, func(name string) rest.Param { return rest.Param{Name: name} })
	if strings.Contains(route, "{app}") {
		o.Open = func(c *rest.Call) (*service.Scope, error) { return openApp(c, c.Path("app")) }
	}
	return o
}

// historyOp describes a list that reads events, with the names of the query parameters that are its own.
func historyOp(route string, params ...string) rest.Op {
	o := op(route, http.StatusOK, historyParams(params...)...)
	o.ListsEvents = true
	return o
}

// mayMakeApp marks a route whose handler deals with an application that does not exist. Its Scope is then nil.
func mayMakeApp(o rest.Op) rest.Op {
	o.Open = func(c *rest.Call) (*service.Scope, error) {
		sc, err := openApp(c, c.Path("app"))
		return sc, domain.UnlessMissing(err)
	}
	return o
}
