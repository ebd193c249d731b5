package service

import (
	"cmp"
	"context"
	"strconv"
	"strings"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/seal"
	"github.com/hookline/hookline/internal/store"
)

// Event finds an event by its ID, or by the spelling that its receiver saw.
func (sc *Scope) Event(ctx context.Context, id string) (domain.Event, error) {
	if err := sc.Need(domain.ScopeRead); err != nil {
		return domain.Event{}, err
	}
	return sc.findEvent(sc.read(ctx), id)
}

// EventNamed finds an event by the external ID that it was published with.
func (sc *Scope) EventNamed(ctx context.Context, externalID string) (domain.Event, error) {
	if err := sc.Need(domain.ScopeRead); err != nil {
		return domain.Event{}, err
	}
	return sc.read(ctx).EventByExternalHash(sc.Tenant.UID, seal.Hash(externalID))
}

func (sc *Scope) findEvent(q *store.Queries, spelling string) (domain.Event, error) {
	if id, ok := sc.Profile.ReadEventID(spelling); ok {
		return q.Event(sc.Tenant.UID, id)
	}
	if sequence, err := strconv.ParseInt(spelling, 10, 64); err == nil && sequence > 0 {
		return q.EventBySequence(sc.Tenant.UID, sequence)
	}
	return domain.Event{}, domain.Missing("event")
}

func checkTypeFilter(field, eventType string) error {
	if eventType != "" && !domain.ValidEventType(eventType) {
		return domain.Invalid(field, "%s must be one exact event type, of %s", field, domain.EventTypeRule)
	}
	return nil
}

// ReadableEvents lists the events whose type has a scope that the key carries, oldest first.
func (sc *Scope) ReadableEvents(ctx context.Context, page domain.Page) (domain.List[domain.Event], error) {
	var types []string
	for _, t := range sc.Profile.Catalog.Entries {
		if sc.Need(cmp.Or(t.Scope, domain.ScopeRead)) == nil {
			types = append(types, t.Type)
		}
	}
	if types != nil {
		return sc.feed(ctx, types, page)
	}
	if scopes := sc.Catalog.ScopesFor("*"); len(scopes) > 0 {
		return domain.List[domain.Event]{}, domain.Errorf(domain.Forbidden, "this key may read no event type; it needs one of the scopes %s", strings.Join(scopes, ", "))
	}
	if err := sc.Need(domain.ScopeRead); err != nil {
		return domain.List[domain.Event]{}, err
	}
	return sc.feed(ctx, nil, page)
}

func (sc *Scope) feed(ctx context.Context, types []string, page domain.Page) (feed domain.List[domain.Event], err error) {
	err = sc.snapshot(ctx, func(q *store.Queries) error {
		feed, err = q.Feed(sc.Tenant.UID, types, page)
		return err
	})
	return feed, err
}

// Fate is what became of an event at one endpoint: it has a delivery, or there is a reason why not.
type Fate struct {
	Endpoint domain.Endpoint
	Delivery *domain.Delivery
	Absence  domain.Absence
}

// Fates returns an event with what became of it at each endpoint, those with a delivery first.
func (sc *Scope) Fates(ctx context.Context, eventID string) (event domain.Event, fates []Fate, err error) {
	if err := cmp.Or(sc.Need(domain.ScopeRead), sc.MayInspect()); err != nil {
		return event, nil, err
	}
	var absent []domain.Endpoint
	var unfinished []domain.Job
	err = sc.snapshot(ctx, func(q *store.Queries) (err error) {
		if event, err = sc.findEvent(q, eventID); err != nil {
			return err
		}
		if fates, absent, err = sc.findDeliveries(q, event); err != nil {
			return err
		}
		unfinished, err = q.JobsSpanning(event.TenantUID, event.Sequence-1, event.Sequence)
		return err
	})
	// A test event is for one endpoint alone.
	if err != nil || event.Sequence == 0 {
		return event, fates, err
	}
	for i, absence := range sc.svc.core.WhyNone(ctx, event, absent, unfinished) {
		fates = append(fates, Fate{Endpoint: absent[i], Absence: absence})
	}
	return event, fates, nil
}

// findDeliveries divides the caller's endpoints into those that have a delivery of an event and those that have none.
func (sc *Scope) findDeliveries(q *store.Queries, event domain.Event) (fates []Fate, absent []domain.Endpoint, err error) {
	endpoints, err := q.AllEndpoints(sc.owner())
	if err != nil {
		return nil, nil, err
	}
	deliveries, err := q.DeliveriesOfEvent(event.ID)
	if err != nil {
		return nil, nil, err
	}
	byEndpoint := map[string]*domain.Delivery{}
	for i, d := range deliveries {
		byEndpoint[d.EndpointID] = &deliveries[i]
	}
	for _, e := range endpoints {
		if d := byEndpoint[e.ID]; d != nil {
			fates = append(fates, Fate{Endpoint: e, Delivery: d})
		} else {
			absent = append(absent, e)
		}
	}
	return fates, absent, nil
}
