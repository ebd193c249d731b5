package service

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/filter"
	"github.com/hookline/hookline/internal/payload"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/store"
)

const maxIdempotencyKey = 255

// EventInput is an event to publish. Data and Attributes are valid JSON, or empty.
type EventInput struct {
	Type             string
	Data, Attributes []byte
	OccurredAt       string
	IdempotencyKey   string
}

// Publish stores an event with its deliveries, and returns once they are synced.
func (sc *Scope) Publish(ctx context.Context, in EventInput) (domain.Event, error) {
	events, err := sc.publish(ctx, []EventInput{in}, func(_ int, err error) error { return err })
	if err != nil {
		return domain.Event{}, err
	}
	return events[0], nil
}

// PublishBatch publishes all of the events in order, or none.
func (sc *Scope) PublishBatch(ctx context.Context, inputs []EventInput) ([]domain.Event, error) {
	if len(inputs) == 0 {
		return nil, cmp.Or[error](sc.Need(domain.ScopePublish), domain.Invalid("events", "events must hold at least one event"))
	}
	return sc.publish(ctx, inputs, inBatch)
}

// inBatch says which event of a batch an error is about.
func inBatch(index int, err error) error {
	located := *domain.AsError(err)
	if located.Code == domain.Internal || located.Code == domain.Unavailable {
		return err
	}
	place := fmt.Sprintf("events[%d]", index)
	located.Message = place + ": " + located.Message + "; nothing was published"
	located.Details.Index = &index
	located.Details.Field = strings.TrimSuffix(place+"."+located.Details.Field, ".")
	return &located
}

func (sc *Scope) publish(ctx context.Context, inputs []EventInput, locate func(int, error) error) ([]domain.Event, error) {
	if err := sc.Need(domain.ScopePublish); err != nil {
		return nil, err
	}
	s := sc.svc
	known, err := sc.routes(ctx)
	if err != nil {
		return nil, err
	}
	drafts := make([]*filter.Input, len(inputs))
	for i, in := range inputs {
		event, err := draft(sc.Profile, in)
		if err != nil {
			return nil, locate(i, err)
		}
		// Filters remember their results, so running them here keeps their cost out of the transaction.
		drafts[i] = &filter.Input{Event: &event}
		for _, r := range known {
			r.wants(drafts[i])
		}
		drafts[i].Release()
	}
	events := make([]domain.Event, len(inputs))
	return events, s.store.WriteBulk(ctx, sc.Tenant.UID, sc.withTenant(func(tx *store.Tx, t domain.Tenant) (err error) {
		before := t.Sequence
		for i, d := range drafts {
			if events[i], err = s.appendEvent(tx, &t, sc.Profile, d); err != nil {
				return locate(i, err)
			}
		}
		if t.Sequence == before {
			return nil
		}
		tx.OnCommit(func() { s.metrics.Accepted(int(t.Sequence - before)) })
		return tx.SaveSequence(t)
	}))
}

// draft validates an event.
func draft(p *profile.Profile, in EventInput) (e domain.Event, err error) {
	entry, err := p.Lookup("type", in.Type)
	if err != nil {
		return e, err
	}
	e = domain.Event{Type: in.Type, IdempotencyKey: in.IdempotencyKey}
	if e.Data, err = compact("data", in.Data); err != nil {
		return e, err
	}
	if e.Data == nil {
		return e, domain.Invalid("data", "data is required; give {} for an event with no content")
	}
	if e.Attributes, err = compact("attributes", in.Attributes); err != nil {
		return e, err
	}
	if len(e.Data)+len(e.Attributes) > domain.MaxEventBytes {
		return e, &domain.Error{
			Code: domain.TooLarge, Message: "the event is larger than 1 MiB; send a reference to the content instead",
			Details: domain.Details{Field: "data", Limit: domain.MaxEventBytes},
		}
	}
	if e.Attributes != nil && e.Attributes[0] != '{' {
		return e, domain.Invalid("attributes", "attributes must be a JSON object")
	}
	if len(e.Attributes) == len("{}") {
		e.Attributes = nil
	}
	if in.OccurredAt != "" {
		if e.OccurredAt, err = domain.ParseTime("occurredAt", in.OccurredAt); err != nil {
			return e, err
		}
		e.OccurredAt = e.OccurredAt.Truncate(time.Millisecond)
	}
	if err := domain.CheckText("idempotencyKey", in.IdempotencyKey, maxIdempotencyKey); err != nil {
		return e, err
	}
	return e, entry.Validate(e.Data)
}

// compact returns nil for an absent or null value.
func compact(field string, text []byte) ([]byte, error) {
	text, depth := payload.Compact(text)
	if depth > domain.MaxEventDepth {
		err := domain.Invalid(field, "%s is nested more than %d levels deep; flatten it", field, domain.MaxEventDepth)
		err.Details.Limit = domain.MaxEventDepth
		return nil, err
	}
	if len(text) == 0 || string(text) == "null" {
		return nil, nil
	}
	return text, nil
}

// appendEvent stores a draft under the locked tenant's next sequence, with a delivery for each
// endpoint that wants it. A known idempotency key returns the first event instead.
func (s *Service) appendEvent(tx *store.Tx, t *domain.Tenant, p *profile.Profile, in *filter.Input) (domain.Event, error) {
	defer in.Release()
	e := *in.Event
	if e.IdempotencyKey != "" {
		if first, err := tx.EventByKey(t.UID, e.IdempotencyKey); err == nil {
			return first, checkRepeat(first, e)
		} else if !domain.Is(err, domain.NotFound) {
			return e, err
		}
	}
	routes, err := s.routes.load(&tx.Queries, *t)
	if err != nil {
		return e, err
	}
	t.Sequence++
	e.Sequence = t.Sequence
	if err := addEvent(tx, t.UID, p, &e); err != nil {
		return e, err
	}
	var deliveries []domain.Delivery
	for _, r := range routes {
		if r.wants(in) {
			d, err := s.deliveryTo(tx, r.endpoint, p, e)
			if err != nil {
				return e, err
			}
			deliveries = append(deliveries, d)
		}
	}
	return e, tx.AddDeliveries(deliveries...)
}

func addEvent(tx *store.Tx, tenantUID string, p *profile.Profile, e *domain.Event) error {
	e.TenantUID = tenantUID
	e.ID, e.CreatedAt = domain.NewID()
	if e.OccurredAt.IsZero() {
		e.OccurredAt = e.CreatedAt
	}
	e.Envelope = p.Wrap(*e)
	return tx.AddEvent(*e)
}

func checkRepeat(first, repeat domain.Event) error {
	if repeat.OccurredAt.IsZero() {
		repeat.OccurredAt = first.CreatedAt
	}
	if first.Type == repeat.Type && first.OccurredAt.Equal(repeat.OccurredAt) &&
		bytes.Equal(first.Data, repeat.Data) && bytes.Equal(first.Attributes, repeat.Attributes) {
		return nil
	}
	err := domain.Errorf(domain.Conflict, "this idempotency key was used for event %s, which has other content; use a new key", first.ID)
	err.Details.Field = "idempotencyKey"
	return err
}

func newDelivery(e domain.Endpoint, p *profile.Profile, event store.EventHead) domain.Delivery {
	d := domain.Delivery{TenantUID: e.TenantUID, EndpointID: e.ID, EventID: event.ID, EventType: event.Type, Sequence: event.Sequence}
	d.ID, d.CreatedAt = domain.NewID()
	d.Requeue(d.CreatedAt, e, time.Duration(p.Retry.ExpireAfter))
	return d
}

// deliveryTo makes the delivery of a new event, for the caller to store. To a disabled endpoint
// it has failed already, and that record is what lets a later redelivery recover the event.
func (s *Service) deliveryTo(tx *store.Tx, e domain.Endpoint, p *profile.Profile, event domain.Event) (domain.Delivery, error) {
	d := newDelivery(e, p, store.EventHead{ID: event.ID, Sequence: event.Sequence, Type: event.Type})
	if !e.Refusing() {
		tx.Wake(store.WakeQueue, e.ID)
		return d, nil
	}
	d.Finish(d.CreatedAt, domain.EndpointDisabled)
	tx.OnCommit(func() { s.metrics.Finished(domain.EndpointDisabled) })
	if d.IsTest() {
		return d, nil
	}
	return d, tx.AddFailure(e.ID)
}
