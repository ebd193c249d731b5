package delivery

import (
	"context"
	"slices"
	"strings"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/filter"
	"github.com/hookline/hookline/internal/store"
)

const (
	cachedRouteBytes = 32 << 20
	// routeBytes and nameBytes are what a route, and each name in its lists, take besides their text.
	routeBytes = 1024
	nameBytes  = 16
)

// routes are what publishing needs of a tenant's endpoints, in the order of their IDs.
type routes []*domain.Endpoint

func routeOf(e domain.Endpoint) *domain.Endpoint {
	return &domain.Endpoint{
		ID: e.ID, TenantUID: e.TenantUID, TenantID: e.TenantID, EventTypes: e.EventTypes,
		Status: e.Status, DisabledAt: e.DisabledAt, DisabledUntil: e.DisabledUntil,
		Controls: domain.Controls{Ordered: e.Controls.Ordered, Filter: e.Controls.Filter, Channels: e.Controls.Channels},
	}
}

func (rs routes) size() (bytes int) {
	for _, e := range rs {
		bytes += routeBytes + len(e.Controls.Filter)
		for _, name := range slices.Concat(e.EventTypes, e.Controls.Channels) {
			bytes += nameBytes + len(name)
		}
	}
	return bytes
}

func (rs routes) find(endpointID string) (*domain.Endpoint, bool) {
	i, found := slices.BinarySearchFunc(rs, endpointID, func(e *domain.Endpoint, id string) int { return strings.Compare(e.ID, id) })
	if !found {
		return nil, false
	}
	return rs[i], true
}

func (rs routes) filters() []string {
	expressions := make([]string, len(rs))
	for i, e := range rs {
		expressions[i] = e.Controls.Filter
	}
	return expressions
}

// passedOver says why an event does not get as far as an endpoint's filter, or is empty.
func passedOver(e *domain.Endpoint, in *filter.Input) domain.Absence {
	switch channels := e.Controls.Channels; {
	case !domain.Matches(e.EventTypes, in.Event.Type):
		return domain.NotSubscribed
	case len(channels) > 0 && !in.Labels().Reach(channels):
		return domain.OtherChannel
	}
	return ""
}

// routing is where an event goes.
type routing struct {
	// to get it, overrun miss it because their filters gave up, and the filters of undecided have yet to run.
	to, overrun, undecided routes
}

// route runs no filter. It goes by the results that the input has.
func (rs routes) route(in *filter.Input) (r routing) {
	for _, e := range rs {
		if passedOver(e, in) != "" {
			continue
		}
		switch result, known := in.Result(e.Controls.Filter); {
		case !known:
			r.undecided = append(r.undecided, e)
		case result.Matched:
			r.to = append(r.to, e)
		case result.GaveUp():
			r.overrun = append(r.overrun, e)
		}
	}
	return r
}

// decide is route with the filters run. Where ctx ends first, some stay undecided. No lock may be held.
func (c *Core) decide(ctx context.Context, rs routes, in *filter.Input) routing {
	r := rs.route(in)
	if len(r.undecided) == 0 {
		return r
	}
	_ = c.filters.Run(ctx, in, r.undecided.filters()...)
	return rs.route(in)
}

// noteOverruns leaves a trace of some events that an endpoint misses because its filter gave up.
func (c *Core) noteOverruns(tx *store.Tx, e *domain.Endpoint, n int, lastEventID string) error {
	tx.OnCommit(func() {
		for range n {
			c.cfg.Metrics.Overran()
		}
		c.cfg.Log.Warn("a filter ran over its budget, so its endpoint misses the event",
			"endpointId", e.ID, "tenantId", e.TenantID, "eventId", lastEventID, "events", n)
	})
	return tx.AddOverruns(e.ID, n, lastEventID, domain.Now())
}

// cachedRoutes spare publishing the loading of endpoints. They hold only for the
// tenant's Routing value, so they are never stale, whichever process made the change.
type cachedRoutes struct {
	routing string
	routes  routes
}

func (c *Core) knownRoutes(t domain.Tenant) (routes, bool) {
	entry, found := c.routes.Get(t.UID)
	return entry.routes, found && entry.routing == t.Routing
}

// recentRoutes returns the tenant's routes as of a moment ago, without waiting for a writer.
func (c *Core) recentRoutes(ctx context.Context, t domain.Tenant) (rs routes, err error) {
	if rs, known := c.knownRoutes(t); known {
		return rs, nil
	}
	err = c.cfg.Store.Snapshot(ctx, func(q *store.Queries) error {
		t, err := q.TenantByUID(t.UID)
		if err == nil {
			rs, err = c.loadRoutes(q, t)
		}
		return err
	})
	return rs, err
}

// routesInTx returns the routes of a locked tenant, and the policy for their new deliveries.
func (c *Core) routesInTx(tx *store.Tx, tenantUID string) (routes, domain.Policy, error) {
	t, err := tx.TenantByUID(tenantUID)
	if err != nil {
		return nil, domain.Policy{}, err
	}
	p, err := c.cfg.Profiles.For(t.ID, t.Profile)
	if err != nil {
		return nil, domain.Policy{}, err
	}
	rs, err := c.loadRoutes(&tx.Queries, t)
	return rs, p.Policy(), err
}

// loadRoutes needs a snapshot or the tenant locked, so that its Routing and its endpoints agree.
func (c *Core) loadRoutes(q *store.Queries, t domain.Tenant) (routes, error) {
	if rs, known := c.knownRoutes(t); known {
		return rs, nil
	}
	endpoints, err := q.AllEndpoints(store.Owner{TenantUID: t.UID})
	if err != nil {
		return nil, err
	}
	rs := make(routes, len(endpoints))
	for i, e := range endpoints {
		rs[i] = routeOf(e)
	}
	slices.SortFunc(rs, func(a, b *domain.Endpoint) int { return strings.Compare(a.ID, b.ID) })
	c.routes.Put(t.UID, cachedRoutes{t.Routing, rs}, rs.size())
	return rs, nil
}
