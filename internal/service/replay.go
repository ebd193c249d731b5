package service

import (
	"cmp"
	"context"
	"slices"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/filter"
	"github.com/hookline/hookline/internal/store"
)

// countBatch is how many events one query of the count covers.
const countBatch = 5000

// Replay queues the retained events of a period that the endpoint wants and has no delivery of,
// and returns how many. Beyond the first few hundred, it goes on in the background.
func (sc *Scope) Replay(ctx context.Context, endpointID string, period domain.Period) (queued int64, err error) {
	e, err := sc.managed(ctx, endpointID)
	if err != nil {
		return 0, err
	}
	if period.Since.IsZero() {
		return 0, domain.Invalid("since", "since is required; give the time of the first event to send")
	}
	if err := sc.Need(sc.Profile.ScopesFor(e.EventTypes...)...); err != nil {
		return 0, err
	}
	chore := newChore(domain.ChoreReplay, e)
	// A snapshot would hold one of the store's few connections for the whole count.
	q := sc.read(ctx)
	if chore.AfterSequence, chore.LastSequence, err = sequences(q, sc.Tenant, period); err == nil {
		queued, err = sc.svc.countReplay(q, e, chore)
	}
	if err != nil || queued == 0 {
		return 0, err
	}
	first, err := sc.svc.planReplay(ctx, chore)
	if err != nil {
		return 0, err
	}
	_, err = sc.writeEndpoint(ctx, e.ID, func(tx *store.Tx, e *domain.Endpoint) error { return startChore(tx, e, chore, first) })
	return queued, err
}

func sequences(q *store.Queries, t domain.Tenant, period domain.Period) (after, last int64, err error) {
	last = t.Sequence
	if after, err = q.SequenceAt(t, period.Since); err == nil && !period.Until.IsZero() {
		last, err = q.SequenceAt(t, period.Until)
	}
	return after, last, err
}

// countReplay leaves out what an earlier replay has yet to queue.
func (s *Service) countReplay(q *store.Queries, e domain.Endpoint, c domain.Chore) (n int64, err error) {
	earlier, err := q.ChoresOf(e.ID)
	for after := c.AfterSequence; after < c.LastSequence && err == nil; after += countBatch {
		var events []store.EventHead
		events, err = s.replayable(q, e, after, min(after+countBatch, c.LastSequence))
		for _, event := range events {
			if !slices.ContainsFunc(earlier, func(c domain.Chore) bool { return event.Sequence > c.AfterSequence && event.Sequence <= c.LastSequence }) {
				n++
			}
		}
	}
	return n, err
}

func (s *Service) replayable(q *store.Queries, e domain.Endpoint, after, last int64) (wanted []store.EventHead, err error) {
	unsent, err := q.Unsent(e, after, last)
	r := s.routes.route(e)
	for _, head := range unsent {
		event := domain.Event{Type: head.Type}
		if r.filter != nil && domain.Matches(e.EventTypes, head.Type) {
			if event, err = q.Event(e.TenantUID, head.ID); domain.Is(err, domain.NotFound) {
				err = nil // Retention has just removed it.
				continue
			} else if err != nil {
				return nil, err
			}
		}
		if r.wants(&filter.Input{Event: &event}) {
			wanted = append(wanted, head)
		}
	}
	return wanted, err
}

// planReplay picks the next batch's events before the transaction, which must not wait for a filter to read them.
func (s *Service) planReplay(ctx context.Context, c domain.Chore) (step, error) {
	q := s.store.Read(ctx)
	e, err := q.Endpoint(c.EndpointID)
	if err != nil {
		return nil, err
	}
	p, err := s.profiles.For(e.TenantID, e.Profile)
	if err != nil {
		return nil, err
	}
	after, last := c.AfterSequence, min(c.AfterSequence+choreBatch, c.LastSequence)
	wanted, err := s.replayable(q, e, after, last)
	return func(tx *store.Tx, e *domain.Endpoint, c *domain.Chore) (bool, error) {
		// Another worker may have done this batch, and retention may have taken some of its events.
		unsent, err := tx.Unsent(*e, after, last)
		var deliveries []domain.Delivery
		for _, event := range unsent {
			if slices.Contains(wanted, event) {
				deliveries = append(deliveries, newDelivery(*e, p, event))
			}
		}
		tx.Wake(store.WakeQueue, e.ID)
		c.AfterSequence = max(c.AfterSequence, last)
		return c.AfterSequence == c.LastSequence, cmp.Or(err, tx.AddDeliveries(deliveries...))
	}, err
}
