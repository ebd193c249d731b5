package rest

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/go-chi/chi/v5"

	"github.com/hookline/hookline/api/internal/gate"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

// Call is one authenticated request.
type Call struct {
	context.Context
	Request *http.Request
	Service *service.Service
	Caller  service.Caller
	// Scope is set for a compatible route and for a native one under a tenant.
	Scope *service.Scope
	// Status starts as the route's, and the handler may change it.
	Status int
	query  url.Values
}

func (c *Call) share() gate.Share { return gate.ShareOf(c.Caller, c.Scope) }

// Path returns a path parameter.
func (c *Call) Path(name string) string {
	value := cmp.Or(chi.URLParam(c.Request, name), chi.URLParam(c.Request, "*"))
	// The router leaves a value escaped only when the path had an unusual spelling.
	if plain, err := url.PathUnescape(value); err == nil && c.Request.URL.RawPath != "" {
		return plain
	}
	return value
}

// Query returns a query parameter.
func (c *Call) Query(name string) string { return c.query.Get(name) }

// List returns a query parameter that may be repeated, or hold several values with commas between them.
func (c *Call) List(name string) []string {
	return strings.FieldsFunc(strings.Join(c.query[name], ","), func(r rune) bool { return r == ',' })
}

// Has reports whether a query parameter is given, even if it is empty.
func (c *Call) Has(name string) bool { return c.query.Has(name) }

// Switch returns a query parameter that is true or false, and false if it is absent.
func (c *Call) Switch(name string) (bool, error) {
	on, err := strconv.ParseBool(c.Query(name))
	if err != nil && c.Has(name) {
		return false, domain.Invalid(name, "%s must be true or false", name)
	}
	return on, nil
}

// Page reads the parameters in Paging.
func (c *Call) Page() (domain.Page, error) {
	return domain.ParsePage(c.Query("limit"), c.Query("cursor"))
}
