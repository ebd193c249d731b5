package service

import (
	"cmp"
	"context"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// AttemptQuery picks the attempts at an endpoint, of an event, or both.
type AttemptQuery struct {
	EndpointID, EventID string
	domain.EventMatch
	Period domain.Period
	// Wants is a further condition.
	Wants func(domain.Attempt) bool
	// WithEvent asks for each attempt's event.
	WithEvent bool
}

// FoundAttempt is an attempt with what it was of. Event is zero unless it was asked for.
type FoundAttempt struct {
	domain.Attempt
	Endpoint domain.Endpoint
	EventID  string
	Event    domain.Event
}

// Attempt returns one of an event's attempts.
func (sc *Scope) Attempt(ctx context.Context, eventID string, ref domain.AttemptRef) (found FoundAttempt, err error) {
	if err := sc.mayReadHistory(); err != nil {
		return found, err
	}
	a, err := sc.read(ctx).Attempt(ref)
	if err == nil {
		found, err = sc.placeAttempt(ctx, a, AttemptQuery{EventID: eventID}, map[string]domain.Endpoint{})
	}
	if domain.Is(err, domain.NotFound) {
		return FoundAttempt{}, domain.Missing("attempt")
	}
	return found, err
}

// Attempts lists attempts by their start. A cursor is an attempt's KSUID.
func (sc *Scope) Attempts(ctx context.Context, aq AttemptQuery, page domain.Page) (list domain.List[FoundAttempt], err error) {
	if err := sc.mayReadHistory(); err != nil {
		return list, err
	}
	within, err := sc.attemptRange(ctx, aq, page)
	if err != nil {
		return list, err
	}
	endpoints := map[string]domain.Endpoint{}
	return sifter[domain.Attempt, FoundAttempt]{
		read: func(last *domain.Attempt, page domain.Page) ([]domain.Attempt, error) {
			if last != nil {
				within.Pass(*last, page)
			}
			return sc.read(ctx).AttemptsIn(within, page)
		},
		take: func(a domain.Attempt) (FoundAttempt, int, error) {
			if !aq.Wants(a) {
				return FoundAttempt{}, 0, errUnwanted
			}
			found, err := sc.placeAttempt(ctx, a, aq, endpoints)
			return found, len(found.Event.Data), err
		},
		cursor: func(a domain.Attempt) string { return a.Ref().KSUID() },
	}.fill(page)
}

func (sc *Scope) attemptRange(ctx context.Context, aq AttemptQuery, page domain.Page) (store.AttemptRange, error) {
	within := store.AttemptsDuring(aq.EndpointID, aq.EventID, aq.Period)
	if page.Cursor == "" {
		return within, nil
	}
	ref, ok := domain.ParseAttemptKSUID(page.Cursor)
	if !ok {
		return within, domain.BadCursor()
	}
	last, err := sc.read(ctx).Attempt(ref)
	if domain.Is(err, domain.NotFound) {
		// It has been removed since. Most attempts begin as soon as their delivery is made.
		last, err = domain.Attempt{DeliveryID: ref.DeliveryID, Number: ref.Number, StartedAt: domain.TimeOfID(ref.DeliveryID)}, nil
	}
	within.Pass(last, page)
	return within, err
}

// placeAttempt gives NotFound for an attempt that the query does not pick, or the caller may not see. endpoints caches them by ID.
func (sc *Scope) placeAttempt(ctx context.Context, a domain.Attempt, aq AttemptQuery, endpoints map[string]domain.Endpoint) (found FoundAttempt, err error) {
	d, err := sc.read(ctx).Delivery(a.DeliveryID)
	if err != nil {
		return found, err
	}
	if d.EndpointID != cmp.Or(aq.EndpointID, d.EndpointID) || d.EventID != cmp.Or(aq.EventID, d.EventID) || !aq.HasType(d.EventType) {
		return found, errUnwanted
	}
	if _, known := endpoints[d.EndpointID]; !known {
		e, err := sc.Endpoint(ctx, d.EndpointID)
		if err != nil {
			return found, err
		}
		endpoints[e.ID] = e
	}
	found = FoundAttempt{Attempt: a, Endpoint: endpoints[d.EndpointID], EventID: d.EventID}
	present(&found.Attempt, found.Endpoint)
	if aq.WithEvent || aq.NeedsLabels() {
		found.Event, err = sc.matchingEvent(ctx, d.EventID, aq.EventMatch)
	}
	return found, err
}
