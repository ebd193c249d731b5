package delivery

import (
	"context"
	"slices"
	"sync"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/filter"
	"github.com/hookline/hookline/internal/store"
)

// maxCached bounds each cache. A full one is emptied, which is crude but rare.
const maxCached = 10_000

// route is what publishing needs of an endpoint.
type route struct {
	endpoint *domain.Endpoint
	filter   *filter.Filter
}

// passedOver says why an event does not get as far as the filter, or is empty.
func (r route) passedOver(in *filter.Input) domain.Absence {
	switch channels := r.endpoint.Controls.Channels; {
	case !domain.Matches(r.endpoint.EventTypes, in.Event.Type):
		return domain.NotSubscribed
	case len(channels) > 0 && !in.Labels().Reach(channels):
		return domain.OtherChannel
	}
	return ""
}

// readsContent reports whether an event's type is not enough to tell.
func (r route) readsContent() bool { return r.filter != nil || len(r.endpoint.Controls.Channels) > 0 }

func (r route) wants(in *filter.Input) bool { return r.passedOver(in) == "" && r.filter.Matches(in) }

// takers returns the endpoints that want an event, and those that miss it because their filters gave up.
func takers(routes []route, in *filter.Input) (endpoints, overrun []*domain.Endpoint) {
	defer in.Release()
	for _, r := range routes {
		if r.wants(in) {
			endpoints = append(endpoints, r.endpoint)
		} else if r.overran(in) {
			overrun = append(overrun, r.endpoint)
		}
	}
	return endpoints, overrun
}

func (r route) mayTakeLong(in *filter.Input) bool {
	return r.filter.MayTakeLong(in) && r.passedOver(in) == ""
}

// overran says why wants was false. Endpoints with one expression share its result, so the type and channels count here too.
func (r route) overran(in *filter.Input) bool {
	return r.filter.GaveUp(in) && r.passedOver(in) == ""
}

// noteOverrun leaves a trace of an event that an endpoint misses because its filter gave up.
func (c *Core) noteOverrun(tx *store.Tx, e *domain.Endpoint, eventID string) error {
	tx.OnCommit(func() {
		c.cfg.Metrics.Overran()
		c.cfg.Log.Warn("a filter ran over its budget, so its endpoint misses the event", "endpointId", e.ID, "tenantId", e.TenantID, "eventId", eventID)
	})
	return tx.AddOverrun(e.ID, eventID, domain.Now())
}

type tenantRoutes struct {
	routing string
	routes  []route
}

// routeCache spares publishing the loading of endpoints. An entry holds only for the
// tenant's Routing value, so it is never stale, whichever process made the change.
type routeCache struct {
	mu      sync.Mutex
	tenants map[string]tenantRoutes
	filters map[string]*filter.Filter
}

func (c *routeCache) cached(t domain.Tenant) ([]route, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	entry, ok := c.tenants[t.UID]
	return entry.routes, ok && entry.routing == t.Routing
}

// recentRoutes returns the tenant's routes as of a moment ago, without waiting for a writer.
func (c *Core) recentRoutes(ctx context.Context, t domain.Tenant) (routes []route, err error) {
	if routes, ok := c.routes.cached(t); ok {
		return routes, nil
	}
	err = c.cfg.Store.Snapshot(ctx, func(q *store.Queries) error {
		t, err := q.TenantByUID(t.UID)
		if err == nil {
			routes, err = c.routes.load(q, t)
		}
		return err
	})
	return routes, err
}

// load needs a snapshot or the tenant locked, so that its Routing and its endpoints agree.
func (c *routeCache) load(q *store.Queries, t domain.Tenant) ([]route, error) {
	if routes, ok := c.cached(t); ok {
		return routes, nil
	}
	endpoints, err := q.AllEndpoints(store.Owner{TenantUID: t.UID})
	if err != nil {
		return nil, err
	}
	routes := make([]route, len(endpoints))
	for i, e := range endpoints {
		routes[i] = c.route(e)
	}
	slices.Reverse(routes)
	c.mu.Lock()
	defer c.mu.Unlock()
	remember(&c.tenants, t.UID, tenantRoutes{t.Routing, routes})
	return routes, nil
}

func (c *routeCache) route(e domain.Endpoint) route {
	c.mu.Lock()
	f, ok := c.filters[e.Controls.Filter]
	c.mu.Unlock()
	if !ok {
		// It compiled when it was saved. Should a later CEL refuse it, matching everything loses no event.
		f, _ = filter.Compile(e.Controls.Filter)
		c.mu.Lock()
		remember(&c.filters, e.Controls.Filter, f)
		c.mu.Unlock()
	}
	return route{endpoint: &e, filter: f}
}

func remember[K comparable, V any](cache *map[K]V, key K, value V) {
	if *cache == nil || len(*cache) >= maxCached {
		*cache = map[K]V{}
	}
	(*cache)[key] = value
}
