package service

import (
	"context"
	"errors"
	"fmt"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

const (
	// choreBatch keeps one step near ten milliseconds, which is what publishing waits for it.
	choreBatch    = 200
	choresPerTurn = 100
)

func newChore(kind domain.ChoreKind, e domain.Endpoint) domain.Chore {
	c := domain.Chore{Kind: kind, TenantUID: e.TenantUID, EndpointID: e.ID}
	c.ID, c.CreatedAt = domain.NewID()
	return c
}

// startChore does the first step at once, so that small jobs are complete when their request is answered.
func (s *Service) startChore(tx *store.Tx, e *domain.Endpoint, c domain.Chore) error {
	if done, err := s.step(tx, e, &c); done || err != nil {
		return err
	}
	return tx.AddChore(c)
}

// RunChores advances each unfinished chore by a step, and reports whether there were any.
func (s *Service) RunChores(ctx context.Context) (bool, error) {
	chores, err := s.store.Read(ctx).Chores(choresPerTurn)
	for _, c := range chores {
		stepErr := s.store.WriteBulk(ctx, c.TenantUID, func(tx *store.Tx) error { return s.resumeChore(tx, c) })
		err = errors.Join(err, unlessMissing(stepErr))
	}
	return len(chores) > 0, err
}

func (s *Service) resumeChore(tx *store.Tx, c domain.Chore) (err error) {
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
	done, err := s.step(tx, &e, &c)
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

func (s *Service) step(tx *store.Tx, e *domain.Endpoint, c *domain.Chore) (done bool, err error) {
	switch c.Kind {
	case domain.ChoreFailPending:
		return s.failSome(tx, e, c)
	case domain.ChoreRedeliver:
		tx.Wake(store.WakeQueue, e.ID)
		return s.redeliverSome(tx, e, c)
	case domain.ChoreReplay:
		tx.Wake(store.WakeQueue, e.ID)
		return s.replaySome(tx, e, c)
	case domain.ChorePurgeEndpoint:
		return purgeSome(tx, c.EndpointID)
	case domain.ChorePurgeTenant:
		n, err := tx.DeleteEvents(c.TenantUID, choreBatch)
		return n < choreBatch, err
	}
	return false, fmt.Errorf("unknown chore %q", c.Kind)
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

func purgeSome(tx *store.Tx, endpointID string) (done bool, err error) {
	deliveries, err := tx.DeliveriesOf(endpointID, choreBatch)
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
