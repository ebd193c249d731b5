// Package rest is the plumbing of the JSON routes: authentication, limits, bodies, errors and the OpenAPI description.
package rest

import (
	"cmp"
	"log/slog"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/go-chi/chi/v5"

	"github.com/hookline/hookline/api/internal/gate"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/metrics"
	"github.com/hookline/hookline/internal/service"
	"github.com/hookline/hookline/internal/tracing"
)

// Config is what the routes share.
type Config struct {
	Service *service.Service
	Gate    *gate.Gate
	Metrics *metrics.Metrics
	Tracer  *tracing.Tracer
	Log     *slog.Logger
	Version string
	// LoggedPath takes what is secret out of a path.
	LoggedPath func(string) string
}

// API collects routes, and their description, on a router.
type API struct {
	Config
	mux chi.Router
	// doc is nil for routes that are described elsewhere.
	doc *huma.OpenAPI
}

// New returns an API with no routes yet.
func New(mux chi.Router, cfg Config) *API {
	return &API{Config: cfg, mux: mux, doc: newDescription(cfg.Version)}
}

// Beside returns an API with the same limits on another router. Its routes are another's design, which has its own description.
func (a *API) Beside(mux chi.Router) *API {
	other := *a
	other.mux, other.doc = mux, nil
	return &other
}

// Op describes a route.
type Op struct {
	// Route is the method and the path, as in "GET /api/v1/tenants".
	Route, ID, Summary, Tag string
	// Status is that of a success, 200 if zero.
	Status int
	Params []Param
	// MaxBody is the largest request body, 256 KiB if zero.
	MaxBody int
	// Publishes exempts a route from taking turns. Its answer repeats its body, and so has the room of that.
	Publishes bool
	// ListsEvents says that the route reads a page of events with their content.
	ListsEvents bool
	// MakesTenant says that the tenant in the path need not exist.
	MakesTenant bool
	// Tail lets the path's last parameter hold slashes.
	Tail bool
	// Keyless leaves it to the handler to ask who calls.
	Keyless bool
	// Open, if it is set, finds the tenant that the request is about.
	Open func(*Call) (*service.Scope, error)
	// Dialect is set for a compatible route.
	Dialect *Dialect

	repeatable bool
}

// Param is a query parameter, or with Header a request header.
type Param struct {
	Name, Doc string
	Header    bool
	// Type is that of the OpenAPI description, "string" if empty.
	Type string
}

// Paging is the parameters of every list.
var Paging = []Param{{Name: "limit", Type: "integer", Doc: "1 to 250; 50 by default"}, {Name: "cursor", Doc: "The nextCursor of the page before"}}

// Dialect is how a set of compatible routes differs from the native ones. They ignore fields and parameters they do not know.
type Dialect struct {
	// Name is what a profile lists under routes, for a set that takes its tenant from the key.
	Name string
	// EventTypes is the set's name for the eventTypes field.
	EventTypes string
	// Statuses replaces the usual status of some codes.
	Statuses map[domain.Code]int
	// Codes replaces some codes.
	Codes map[domain.Code]domain.Code
	// Refuse, if it is set, gives the status and the body of an error in place of the usual envelope.
	Refuse func(Op, *domain.Error) (status int, body any)
}

// None is the body of a request or reply that has none.
type None struct{}

// Handle adds a route whose request body is an In and whose reply is an Out.
func Handle[In, Out any](a *API, op Op, handler func(*Call, In) (Out, error)) {
	method, path, _ := strings.Cut(op.Route, " ")
	op.Status, op.MaxBody = cmp.Or(op.Status, http.StatusOK), cmp.Or(op.MaxBody, defaultMaxBody)
	// A route that names the header itself has its own use for it.
	if op.repeatable = method == http.MethodPost && !slices.ContainsFunc(op.Params, isIdempotencyKey); op.repeatable {
		op.Params = append(op.Params, idempotencyKey)
	}
	if a.doc != nil {
		a.describe(method, path, op, reflect.TypeFor[In](), reflect.TypeFor[Out]())
	}
	underTenant := strings.Contains(path, "{tenant}") && !op.MakesTenant
	pattern := path
	if op.Tail {
		pattern = path[:strings.LastIndex(path, "{")] + "*"
	}
	a.mux.MethodFunc(method, pattern, a.traced(path, func(w http.ResponseWriter, r *http.Request) {
		var in In
		c, err := a.admit(r, op, underTenant)
		if _, bodiless := any(in).(None); err == nil && !bodiless {
			var release func()
			release, err = a.readBody(c, op, &in)
			defer release()
		}
		if err != nil {
			a.fail(w, r, op, err)
			return
		}
		a.serve(w, c, op, func() (any, error) { return handler(c, in) })
	}))
}

// serve runs a route's handler in its turn, and sends what comes of it.
func (a *API) serve(w http.ResponseWriter, c *Call, op Op, handle func() (any, error)) {
	answer := func(w http.ResponseWriter) {
		out, err := handle()
		if err != nil {
			a.fail(w, c.Request, op, err)
			return
		}
		if request := c.Caller.Idempotency; request != nil && request.Replayed {
			w.Header().Set("Idempotent-Replayed", "true")
		}
		WriteJSON(w, c.Status, out)
	}
	if op.Publishes {
		answer(w)
		return
	}
	job := gate.Job{Share: c.share(), ListsEvents: op.ListsEvents, Answer: answer}
	if err := a.Gate.Serve(w, c.Request, job); err != nil {
		a.fail(w, c.Request, op, err)
	}
}

// admit settles who asks and for which tenant, before any of the body is read.
func (a *API) admit(r *http.Request, op Op, underTenant bool) (c *Call, err error) {
	c = &Call{Context: r.Context(), Request: r, Service: a.Service, Status: op.Status}
	if op.Keyless {
		return c, nil
	}
	if c.Caller, err = a.authenticate(r); err != nil {
		return nil, err
	}
	if key := r.Header.Get(service.IdempotencyHeader); key != "" && op.repeatable {
		c.Caller.Idempotency = &service.Idempotency{Key: key, Path: r.URL.Path}
	}
	if underTenant {
		c.Scope, err = a.Service.Tenant(c, c.Caller, c.Path("tenant"))
	} else if op.Open != nil {
		c.Scope, err = op.Open(c)
	} else if op.Dialect != nil && op.Dialect.Name != "" {
		if c.Scope, err = a.Service.OwnTenant(c, c.Caller); err == nil && !c.Scope.Profile.Serves(op.Dialect.Name) {
			err = domain.Errorf(domain.Forbidden, "this tenant's profile, %s, does not have these routes; use /api/v1", c.Scope.Profile.Name)
		}
	}
	if err != nil {
		return nil, err
	}
	c.query, err = readQuery(r.URL.RawQuery, op)
	return c, err
}

// Bearer returns the token of a request.
func Bearer(r *http.Request) (string, error) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return "", domain.Errorf(domain.Unauthorized, "send a key in the header Authorization: Bearer <key>")
	}
	return strings.TrimSpace(token), nil
}

func (a *API) authenticate(r *http.Request) (service.Caller, error) {
	token, err := Bearer(r)
	if err != nil {
		return service.Caller{}, err
	}
	caller, err := a.Service.Authenticate(r.Context(), token)
	if err == nil {
		err = a.Service.Admit(caller)
	}
	return caller, err
}

// readQuery refuses what it would otherwise ignore: a misspelt filter must not return everything.
func readQuery(raw string, op Op) (url.Values, error) {
	query, err := url.ParseQuery(raw)
	if err != nil {
		return nil, domain.Errorf(domain.BadRequest, "the query string is malformed; percent-encode its values")
	}
	for name, values := range query {
		known := slices.ContainsFunc(op.Params, func(p Param) bool { return p.Name == name && !p.Header })
		if !known && op.Dialect == nil {
			return nil, domain.Invalid(name, "this route has no parameter %.80q; check its spelling", name)
		}
		if known && len(values) > 1 {
			return nil, domain.Invalid(name, "the parameter %s is given more than once; keep one", name)
		}
	}
	return query, nil
}

// HandleText adds a GET route that does not speak JSON, for service keys with a scope.
func (a *API) HandleText(path, summary, scope string, handler http.Handler) {
	a.DescribeText(path, summary).Security = bearerKey
	a.mux.Get(path, func(w http.ResponseWriter, r *http.Request) {
		caller, err := a.authenticate(r)
		if err = cmp.Or(err, caller.NeedService(scope)); err != nil {
			a.fail(w, r, Op{}, err)
			return
		}
		handler.ServeHTTP(w, r)
	})
}
