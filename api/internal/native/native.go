// Package native holds Hookline's own routes, under /api/v1.
package native

import (
	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
)

const (
	tenantsPath  = "/api/v1/tenants"
	tenantPath   = tenantsPath + "/{tenant}"
	endpointPath = tenantPath + "/endpoints/{id}"
)

// Register adds the routes. publicURL, if not empty, is the base of dashboard links.
func Register(a *rest.API, publicURL string) {
	registerTenants(a)
	registerKeys(a)
	registerLinks(a, publicURL)
	registerBrand(a)
	registerCatalog(a)
	registerEvents(a)
	registerSearch(a)
	registerErasure(a)
	registerEndpoints(a)
	registerDeliveries(a)
	registerMoving(a)
	registerAudit(a)
	registerEncryption(a)
}

type list[T any] struct {
	Items      []T     `json:"items"`
	NextCursor *string `json:"nextCursor"`
	HasMore    bool    `json:"hasMore"`
}

// paged makes the handler of a list from a read and the view of one item.
func paged[A, B any](view func(A) B, read func(*rest.Call, domain.Page) (domain.List[A], error)) func(*rest.Call, rest.None) (list[B], error) {
	return func(c *rest.Call, _ rest.None) (list[B], error) {
		page, err := c.Page()
		if err != nil {
			return list[B]{}, err
		}
		found, err := read(c, page)
		return list[B]{rest.Map(found.Items, view), rest.OrNull(found.NextCursor), found.HasMore}, err
	}
}
