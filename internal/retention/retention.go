// Package retention removes events, with their deliveries and attempts, once their tenant keeps them no longer. It prunes the audit log too.
package retention

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/store"
)

const (
	// pruneBatch is how many events one query looks at.
	pruneBatch = 250
	// rowsPerCommit bounds the events and deliveries of one transaction, which publishing waits for.
	rowsPerCommit = 500
	// pruneTurn is how long one call of Prune goes on.
	pruneTurn = 5 * time.Second
)

// Pruner does the removing.
type Pruner struct {
	Store    *store.Store
	Profiles *profile.Set
	// Core erases the content that a publisher wanted kept for less time.
	Core *delivery.Core
	// AuditRetention is how long an entry of the audit log is kept, or zero for ever.
	AuditRetention time.Duration
}

// Pruning is how far a pass of retention has come. It is stored in workflow histories.
type Pruning struct {
	// TenantCursor is the last tenant that is done, and AfterSequence the last event seen of the next.
	TenantCursor  string `json:"tenantCursor,omitempty"`
	AfterSequence int64  `json:"afterSequence,omitempty"`
	Removed       int64  `json:"removed"`
	Done          bool   `json:"done,omitempty"`
}

// Prune removes, for a few seconds, events that are older than their tenant's
// retention and whose deliveries all ended at least that long ago.
func (p Pruner) Prune(ctx context.Context, at Pruning) (Pruning, error) {
	for began := time.Now(); time.Since(began) < pruneTurn; {
		tenants, err := p.Store.Read(ctx).Tenants(store.TenantFilter{}, domain.Page{Cursor: at.TenantCursor, Limit: 1})
		if err != nil {
			return at, err
		}
		if len(tenants.Items) == 0 {
			at.Done, err = p.pruneTheRest(ctx)
		} else {
			at, err = p.pruneSome(ctx, tenants.Items[0], at)
		}
		if err != nil || at.Done {
			return at, err
		}
	}
	return at, nil
}

// pruneTheRest takes a batch of the content that is due or of the audit log and, after the last, what else has expired.
func (p Pruner) pruneTheRest(ctx context.Context) (done bool, err error) {
	if some, err := p.eraseDue(ctx); some || err != nil {
		return false, err
	}
	err = p.Store.WriteBulk(ctx, "", func(tx *store.Tx) (err error) {
		var removed int64
		if p.AuditRetention > 0 {
			removed, err = tx.DeleteAuditEntries(domain.Now().Add(-p.AuditRetention), rowsPerCommit)
		}
		if done = removed < rowsPerCommit; err != nil || !done {
			return err
		}
		return tx.DeleteExpired(domain.Now())
	})
	return done && err == nil, err
}

func (p Pruner) eraseDue(ctx context.Context) (some bool, err error) {
	due, err := p.Store.Read(ctx).EventsToErase(domain.Now(), pruneBatch)
	for tenantUID, eventIDs := range due {
		err = cmp.Or(err, domain.UnlessMissing(p.Store.WriteBulk(ctx, tenantUID, func(tx *store.Tx) (err error) {
			if _, err = tx.LockTenant(tenantUID); err == nil {
				_, _, err = p.Core.Erase(tx, eventIDs)
			}
			return err
		})))
	}
	return len(due) > 0, err
}

func (p Pruner) pruneSome(ctx context.Context, t domain.Tenant, at Pruning) (Pruning, error) {
	rules, err := p.Profiles.For(t.ID, t.Profile)
	if err != nil {
		return at, err
	}
	cutoff := domain.Now().Add(-t.KeepsFor(time.Duration(rules.Retention)))
	q := p.Store.Read(ctx)
	events, err := q.EventsAfter(t.UID, at.AfterSequence, pruneBatch)
	if err != nil {
		return at, err
	}
	events = slices.DeleteFunc(events, func(e store.Aged) bool { return !e.CreatedAt.Before(cutoff) })
	tests, err := q.OldTestEvents(t.UID, cutoff, pruneBatch)
	if err != nil {
		return at, err
	}
	removed, eventsErr := p.deleteSettled(ctx, t, events, cutoff)
	removedTests, testsErr := p.deleteSettled(ctx, t, tests, cutoff)
	at.Removed += removed + removedTests
	if len(events) > 0 {
		at.AfterSequence = events[len(events)-1].Sequence
	}
	if len(events) < pruneBatch && (len(tests) < pruneBatch || removedTests == 0) {
		at.TenantCursor, at.AfterSequence = t.UID, 0
	}
	return at, errors.Join(eventsErr, testsErr)
}

func (p Pruner) deleteSettled(ctx context.Context, t domain.Tenant, events []store.Aged, cutoff time.Time) (total int64, err error) {
	for len(events) > 0 && err == nil {
		n := 1
		for rows := 1 + events[0].Deliveries; n < len(events) && rows < rowsPerCommit; n++ {
			rows += 1 + events[n].Deliveries
		}
		var removed int64
		err = p.Store.WriteBulk(ctx, t.UID, func(tx *store.Tx) (err error) {
			if _, err = tx.LockTenant(t.UID); err == nil {
				removed, err = tx.DeleteSettledEvents(t.UID, events[:n], cutoff)
			}
			return err
		})
		total, events = total+removed, events[n:]
	}
	return total, domain.UnlessMissing(err)
}

// Interval is how often retention should run for the shortest retention to mean something.
func (p Pruner) Interval(ctx context.Context) (time.Duration, error) {
	shortest, err := p.Store.Read(ctx).ShortestRetention()
	retentions := []time.Duration{shortest, p.AuditRetention}
	for _, rules := range p.Profiles.All() {
		retentions = append(retentions, time.Duration(rules.Retention))
	}
	interval := 10 * time.Minute
	for _, retention := range retentions {
		if retention > 0 {
			interval = min(interval, retention/2)
		}
	}
	return max(interval.Truncate(time.Second), 2*time.Second), err
}
