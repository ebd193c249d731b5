// Package retention removes events, with their deliveries and attempts, once their tenant keeps them no longer. It prunes the audit log too.
package retention

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/hookline/hookline/internal/aside"
	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/fair"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/store"
)

const (
	// pruneBatch is how many events one query looks at.
	pruneBatch = 250
	// rowsPerCommit bounds the events and deliveries of one transaction, which publishing waits for.
	rowsPerCommit = 500
	// eventsPerRound is how many of a tenant's events are removed before the other tenants have their turn.
	eventsPerRound = 10_000
	// pruneTurn is how long one call of Prune goes on.
	pruneTurn = 5 * time.Second
)

// Pruner does the removing.
type Pruner struct {
	Store    *store.Store
	Profiles *profile.Set
	// Core erases the content that a publisher wanted kept for less time.
	Core *delivery.Core
	// Aside holds the tenants and events that cannot be pruned for now.
	Aside *aside.List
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
	// OfTenant counts what the present tenant has had removed in this round. Again says that some tenant has more.
	OfTenant int64 `json:"ofTenant,omitempty"`
	Again    bool  `json:"again,omitempty"`
}

// past moves on to the tenant after this one.
func (at Pruning) past(t domain.Tenant) Pruning {
	at.TenantCursor, at.AfterSequence, at.OfTenant = t.UID, 0, 0
	return at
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
			at, err = p.endRound(ctx, at)
		} else {
			at, err = p.pruneOrSkip(ctx, tenants.Items[0], at)
		}
		if err != nil || at.Done {
			return at, err
		}
	}
	return at, nil
}

func (p Pruner) endRound(ctx context.Context, at Pruning) (Pruning, error) {
	done, err := p.pruneTheRest(ctx)
	if done && at.Again {
		return Pruning{Removed: at.Removed}, err
	}
	at.Done = done
	return at, err
}

func (p Pruner) pruneOrSkip(ctx context.Context, t domain.Tenant, at Pruning) (Pruning, error) {
	done, err := p.Aside.Try(t.UID, func() (err error) {
		at, err = p.pruneSome(fair.For(ctx, t.UID), t, at)
		return err
	})
	if !done && err == nil {
		return at.past(t), nil
	}
	return at, err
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

// eraseDue takes a step for each tenant that has such events.
func (p Pruner) eraseDue(ctx context.Context) (some bool, err error) {
	due, err := p.Store.Read(ctx).EventsToErase(domain.Now(), pruneBatch+p.Aside.Len())
	if err != nil {
		return false, err
	}
	for tenantUID, eventIDs := range due {
		eventIDs = slices.DeleteFunc(eventIDs, p.Aside.Has)
		if len(eventIDs) == 0 {
			continue
		}
		some = true
		err := p.eraseSome(ctx, tenantUID, eventIDs)
		if err != nil && !aside.CanPass(err) {
			err = p.eraseSingly(ctx, tenantUID, eventIDs)
		}
		if err != nil {
			return true, err
		}
	}
	return some, nil
}

// eraseSingly finds the events that spoil a step, and sets them aside.
func (p Pruner) eraseSingly(ctx context.Context, tenantUID string, eventIDs []string) error {
	for _, id := range eventIDs {
		if _, err := p.Aside.Try(id, func() error { return p.eraseSome(ctx, tenantUID, []string{id}) }); err != nil {
			return err
		}
	}
	return nil
}

func (p Pruner) eraseSome(ctx context.Context, tenantUID string, eventIDs []string) error {
	return domain.UnlessMissing(p.Store.WriteBulk(fair.For(ctx, tenantUID), tenantUID, func(tx *store.Tx) error {
		if _, err := tx.LockTenant(tenantUID); err != nil {
			return err
		}
		_, _, err := p.Core.Erase(tx, eventIDs)
		return err
	}))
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
	at.OfTenant += removed + removedTests
	if err := errors.Join(eventsErr, testsErr); err != nil {
		return at, err
	}
	if len(events) < pruneBatch && (len(tests) < pruneBatch || removedTests == 0) {
		return at.past(t), nil
	}
	if at.OfTenant >= eventsPerRound {
		at.Again = true
		return at.past(t), nil
	}
	if len(events) > 0 {
		at.AfterSequence = events[len(events)-1].Sequence
	}
	return at, nil
}

func (p Pruner) deleteSettled(ctx context.Context, t domain.Tenant, events []store.Aged, cutoff time.Time) (total int64, err error) {
	for len(events) > 0 {
		// Reading the deliveries of more events than the step can remove would only make it longer.
		n := 1
		for rows := 1 + events[0].Deliveries; n < len(events) && rows < rowsPerCommit; n++ {
			rows += 1 + events[n].Deliveries
		}
		var taken, removed int
		err := p.Store.WriteBulk(ctx, t.UID, func(tx *store.Tx) (err error) {
			if _, err = tx.LockTenant(t.UID); err == nil {
				taken, removed, err = tx.DeleteSettledEvents(t.UID, events[:n], cutoff, rowsPerCommit)
			}
			return err
		})
		if err != nil {
			return total, domain.UnlessMissing(err)
		}
		total += int64(removed)
		events = events[taken:]
	}
	return total, nil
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
