package service

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

const (
	// pruneBatch is small because an event takes all its deliveries and attempts with it.
	pruneBatch = 100
	// pruneTurn is how long one call of Prune goes on.
	pruneTurn = 5 * time.Second
)

// Pruning is how far a pass of retention has come. It is stored in workflow histories.
type Pruning struct {
	// TenantCursor is the last tenant that is done, and AfterSequence the last event seen of the next.
	TenantCursor  string `json:"tenantCursor,omitempty"`
	AfterSequence int64  `json:"afterSequence,omitempty"`
	Removed       int64  `json:"removed"`
	Done          bool   `json:"done,omitempty"`
}

// Prune removes, for a few seconds, events that are older than their profile's
// retention and whose deliveries all ended at least that long ago.
func (s *Service) Prune(ctx context.Context, at Pruning) (Pruning, error) {
	for began := time.Now(); time.Since(began) < pruneTurn; {
		tenants, err := s.store.Read(ctx).Tenants("", domain.Page{Cursor: at.TenantCursor, Limit: 1})
		if err != nil {
			return at, err
		}
		if len(tenants.Items) == 0 {
			at.Done = true
			return at, s.store.WriteBulk(ctx, "", func(tx *store.Tx) error { return tx.DeleteExpired(domain.Now()) })
		}
		if at, err = s.pruneSome(ctx, tenants.Items[0], at); err != nil {
			return at, err
		}
	}
	return at, nil
}

func (s *Service) pruneSome(ctx context.Context, t domain.Tenant, at Pruning) (Pruning, error) {
	p, err := s.profiles.For(t.ID, t.Profile)
	if err != nil {
		return at, err
	}
	cutoff := domain.Now().Add(-time.Duration(p.Retention))
	q := s.store.Read(ctx)
	events, err := q.EventsAfter(t.UID, at.AfterSequence, pruneBatch)
	if err != nil {
		return at, err
	}
	events = slices.DeleteFunc(events, func(e store.Aged) bool { return !e.CreatedAt.Before(cutoff) })
	tests, err := q.OldTestEvents(t.UID, cutoff, pruneBatch)
	if err != nil {
		return at, err
	}
	removed, eventsErr := s.deleteSettled(ctx, t, events, cutoff)
	removedTests, testsErr := s.deleteSettled(ctx, t, tests, cutoff)
	at.Removed += removed + removedTests
	if len(events) > 0 {
		at.AfterSequence = events[len(events)-1].Sequence
	}
	if len(events) < pruneBatch && (len(tests) < pruneBatch || removedTests == 0) {
		at.TenantCursor, at.AfterSequence = t.UID, 0
	}
	return at, errors.Join(eventsErr, testsErr)
}

func (s *Service) deleteSettled(ctx context.Context, t domain.Tenant, events []store.Aged, cutoff time.Time) (n int64, err error) {
	if len(events) == 0 {
		return 0, nil
	}
	err = s.store.WriteBulk(ctx, t.UID, func(tx *store.Tx) error {
		n = 0
		if _, err := tx.LockTenant(t.UID); err != nil {
			return err
		}
		for _, e := range events {
			if removed, err := tx.DeleteSettledEvent(e.ID, cutoff); err != nil {
				return err
			} else if removed {
				n++
			}
		}
		return nil
	})
	return n, unlessMissing(err)
}

// PruneInterval is how often retention should run for the shortest retention to mean something.
func (s *Service) PruneInterval() time.Duration {
	interval := 10 * time.Minute
	for _, p := range s.profiles.All() {
		interval = min(interval, time.Duration(p.Retention)/2)
	}
	return max(interval.Truncate(time.Second), 2*time.Second)
}
