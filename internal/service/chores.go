package service

import (
	"context"
	"errors"
	"fmt"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// choreBatch keeps one step near ten milliseconds, which is what publishing waits for it.
const choreBatch = 200

// step does one batch of a chore and moves its cursor on. e is the chore's endpoint, locked, unless the chore is a purge.
type step func(tx *store.Tx, e *domain.Endpoint, c *domain.Chore) (done bool, err error)

func newChore(kind domain.ChoreKind, e domain.Endpoint) domain.Chore {
	c := domain.Chore{Kind: kind, TenantUID: e.TenantUID, EndpointID: e.ID}
	c.ID, c.CreatedAt = domain.NewID()
	return c
}

// startChore does the first step at once, so that small jobs are complete when their request is answered.
func startChore(tx *store.Tx, e *domain.Endpoint, c domain.Chore, first step) error {
	if done, err := first(tx, e, &c); done || err != nil {
		return err
	}
	return tx.AddChore(c)
}

// RunChores advances each unfinished chore by a step, and reports whether there were any.
func (s *Service) RunChores(ctx context.Context) (bool, error) {
	chores, err := s.store.Read(ctx).Chores()
	for _, c := range chores {
		next, stepErr := s.nextStep(ctx, c)
		if stepErr == nil {
			stepErr = s.store.WriteBulk(ctx, c.TenantUID, func(tx *store.Tx) error { return resumeChore(tx, c, next) })
		}
		err = errors.Join(err, unlessMissing(stepErr))
	}
	return len(chores) > 0, err
}

func resumeChore(tx *store.Tx, c domain.Chore, next step) (err error) {
	var e domain.Endpoint
	if c.Kind != domain.ChorePurgeEndpoint && c.Kind != domain.ChorePurgeTenant {
		if e, err = lockBoth(tx, c.TenantUID, c.EndpointID); err != nil {
			return err
		}
	}
	// Another worker may have moved it on since it was listed.
	if c, err = tx.LockChore(c.ID); err != nil {
		return err
	}
	done, err := next(tx, &e, &c)
	switch {
	case err != nil:
		return err
	case done:
		return tx.DeleteChore(c.ID)
	}
	return tx.SaveChore(c)
}

func lockBoth(tx *store.Tx, tenantUID, endpointID string) (domain.Endpoint, error) {
	if _, err := tx.LockTenant(tenantUID); err != nil {
		return domain.Endpoint{}, err
	}
	return tx.LockEndpoint(endpointID)
}

func (s *Service) nextStep(ctx context.Context, c domain.Chore) (step, error) {
	switch c.Kind {
	case domain.ChoreFailPending:
		return s.failSome, nil
	case domain.ChoreRedeliver:
		return s.redeliverSome, nil
	case domain.ChoreReplay:
		return s.planReplay(ctx, c)
	case domain.ChorePurgeEndpoint:
		return purgeDeliveries, nil
	case domain.ChorePurgeTenant:
		return purgeEvents, nil
	}
	return nil, fmt.Errorf("unknown chore %q", c.Kind)
}

func (s *Service) failSome(tx *store.Tx, e *domain.Endpoint, c *domain.Chore) (done bool, err error) {
	if !e.Refusing() {
		tx.Wake(store.WakeQueue, e.ID)
		return true, nil
	}
	_, end := domain.Period{}.IDs()
	pending, err := tx.DeliveriesAfter(e.ID, domain.Pending, c.AfterID, end, choreBatch)
	if err != nil {
		return false, err
	}
	for _, d := range pending {
		if c.AfterID = d.ID; d.RefusedBy(*e) {
			w := work{s: s, tx: tx, e: e, d: d, now: s.now()}
			if err := w.failUnasked(domain.EndpointDisabled); err != nil {
				return false, err
			}
		}
	}
	return len(pending) < choreBatch, nil
}

func purgeEvents(tx *store.Tx, _ *domain.Endpoint, c *domain.Chore) (done bool, err error) {
	n, err := tx.DeleteEvents(c.TenantUID, choreBatch)
	return n < choreBatch, err
}

func purgeDeliveries(tx *store.Tx, _ *domain.Endpoint, c *domain.Chore) (done bool, err error) {
	deliveries, err := tx.DeliveriesOf(c.EndpointID, choreBatch)
	for _, d := range deliveries {
		if d.Status == domain.Pending && d.MayHaveWorkflow() {
			if err := tx.AddSignal(d.ID); err != nil {
				return false, err
			}
		}
		if err := tx.DeleteDelivery(d.ID); err != nil {
			return false, err
		}
	}
	return len(deliveries) < choreBatch, err
}
