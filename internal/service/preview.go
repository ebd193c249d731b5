package service

import (
	"cmp"
	"context"
	"slices"

	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// Sample picks the event of a preview: a past one, or a type's example. With neither, it is the example that a test would send.
type Sample struct{ EventID, Type string }

// Preview says what an endpoint would make of an event, with some of its settings changed. An empty ID stands for one that is being added.
func (sc *Scope) Preview(ctx context.Context, endpointID string, ch EndpointChange, sample Sample) (v delivery.Preview, event domain.Event, err error) {
	e, creds := domain.Endpoint{TenantUID: sc.Tenant.UID, TenantID: sc.Tenant.ID, EventTypes: []string{"*"}}, domain.Credentials{}
	if err = sc.MayManage(); err == nil && endpointID != "" {
		if e, err = sc.Endpoint(ctx, endpointID); err == nil {
			creds, err = sc.svc.keys.Credentials(e)
		}
	}
	if err != nil {
		return v, event, err
	}
	if err := sc.checkExpressions(ctx, e.Controls, ch); err != nil {
		return v, event, err
	}
	editExpressions(&e.Controls, ch)
	err = cmp.Or(editContentType(&e.Controls, ch.ContentType), sc.editURL(&e, &creds, ch.URL),
		sc.editEventTypes(&e, ch.EventTypes), sc.editHeaders(&e, &creds, ch), editChannels(&e.Controls, ch.Channels))
	if maskChatURL(&e, &creds); err == nil {
		event, err = sc.sampleEvent(ctx, e, sample)
	}
	if err == nil {
		v, err = sc.svc.core.Preview(ctx, e, creds, sc.Profile, event)
	}
	return v, event, err
}

func (sc *Scope) sampleEvent(ctx context.Context, e domain.Endpoint, sample Sample) (event domain.Event, err error) {
	if sample.EventID == "" {
		event, err = sc.exampleEvent(e, sample.Type)
		event.ID, event.CreatedAt = domain.NewID()
		event.OccurredAt = event.CreatedAt
		return event, err
	}
	if sample.Type != "" {
		return event, domain.Invalid("type", "give eventId for a past event, or type for an example, but not both")
	}
	q := sc.read(ctx)
	event, err = sc.findEvent(q, sample.EventID)
	// Whoever manages an endpoint can read its deliveries, but not what else was published.
	if denied := sc.Need(domain.ScopeRead); denied != nil {
		deliveries, readErr := q.DeliveriesOfEvent(event.ID)
		if !slices.ContainsFunc(deliveries, func(d domain.Delivery) bool { return d.EndpointID == e.ID }) {
			return domain.Event{}, cmp.Or(readErr, denied)
		}
		err = sc.Need(sc.Catalog.ScopesFor(event.Type)...)
	}
	if err == nil && event.IsErased() {
		err = domain.Conflicting("eventId", "the event's content has been erased; pick another")
	}
	return event, err
}

// Samples lists recent events that the caller may preview, each with its type: up to n that the endpoint got, if it is not zero, and n of any kind.
func (sc *Scope) Samples(ctx context.Context, e domain.Endpoint, n int) (samples []Sample, err error) {
	offer := func(s Sample, useless bool) {
		if !useless && !slices.Contains(samples, s) {
			samples = append(samples, s)
		}
	}
	if e.ID != "" {
		var got domain.List[domain.Delivery]
		got, err = sc.Deliveries(ctx, DeliveryQuery{EndpointID: e.ID}, domain.Page{Limit: n})
		for _, d := range got.Items {
			offer(Sample{d.EventID, d.EventType}, d.ContentErased || d.IsTest())
		}
	}
	if err != nil || sc.Need(domain.ScopeRead) != nil {
		return samples, err
	}
	heads, err := sc.svc.searcher.Find(ctx, &store.EventScan{TenantUID: sc.Tenant.UID, Before: store.Place{Sequence: sc.Tenant.Sequence + 1}, Descending: true}, n)
	for _, h := range heads[:min(n, len(heads))] {
		offer(Sample{h.ID, h.Type}, h.Erased)
	}
	return samples, err
}
