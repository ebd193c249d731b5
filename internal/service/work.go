package service

import (
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/store"
)

// work is one delivery inside a transaction that holds its endpoint's lock.
type work struct {
	s       *Service
	tx      *store.Tx
	e       *domain.Endpoint
	d       domain.Delivery
	profile *profile.Profile
	policy  domain.Policy
	now     time.Time
}

// lockEndpoint starts work on an endpoint, with no delivery yet.
func (s *Service) lockEndpoint(tx *store.Tx, endpointID string) (*work, error) {
	e, err := tx.LockEndpoint(endpointID)
	if err != nil {
		return nil, err
	}
	p, err := s.profiles.For(e.TenantID, e.Profile)
	if err != nil {
		return nil, err
	}
	return &work{s: s, tx: tx, e: &e, profile: p, policy: p.Policy().With(e.Controls), now: s.now()}, nil
}

func (s *Service) lock(tx *store.Tx, endpointID, deliveryID string) (*work, error) {
	w, err := s.lockEndpoint(tx, endpointID)
	if err != nil {
		return nil, err
	}
	if w.d, err = tx.Delivery(deliveryID); err == nil && w.d.EndpointID != endpointID {
		err = domain.Missing("delivery")
	}
	return w, err
}

func (w *work) requeue() { w.d.Requeue(w.now, *w.e, w.policy.ExpireAfter) }

// overdueAt is when an attempt that is due at the given time should have been recorded.
func (w *work) overdueAt(due time.Time) time.Time { return due.Add(w.policy.Timeout + grace) }

func (w *work) slot(sending bool, expiresAt time.Time) domain.Slot {
	return domain.Slot{EndpointID: w.e.ID, DeliveryID: w.d.ID, QueuedAt: w.d.QueuedAt, Sending: sending, ExpiresAt: expiresAt}
}

// finish ends the delivery and books the outcome on its endpoint, in the one
// transaction, which is why no outcome can be lost or counted twice.
func (w *work) finish(reason domain.FailureReason) error {
	if w.d.Status == domain.Failed && !w.d.IsTest() {
		// A request that was in flight when the delivery was given up has succeeded after all.
		w.e.FailureCount--
	}
	w.d.Finish(w.now, reason)
	d := w.d
	w.tx.OnCommit(func() { w.s.metrics.Finished(reason) })
	if err := w.tx.SaveDelivery(d); err != nil {
		return err
	}
	if !d.IsTest() {
		if err := w.book(reason); err != nil {
			return err
		}
	}
	return w.tx.SaveTraffic(*w.e)
}

func (w *work) book(reason domain.FailureReason) error {
	if reason != "" {
		w.e.FailureCount++
	}
	if outcome, counts := w.d.Outcome(); counts && (reason != "" || w.e.ConsecutiveFailures > 0 || w.e.Alarmed) {
		if err := logOutcome(w.tx, w.e, outcome); err != nil {
			return err
		}
		if w.e.Status == domain.Active && w.profile.HealthRule().Trips(outcome, w.e.ConsecutiveFailures) {
			w.e.Tripped = true
		}
	}
	if reason == "" || reason == domain.EndpointDisabled {
		return nil
	}
	d, tenantID := w.d, w.e.TenantID
	w.tx.OnCommit(func() {
		w.s.log.Warn("delivery failed", "deliveryId", d.ID, "endpointId", d.EndpointID, "tenantId", tenantID, "reason", reason, "attempts", d.AttemptCount)
	})
	return w.s.notify(w.tx, *w.e, domain.NoticeDeliveryFailed, notice{
		ConsecutiveFailures: w.e.ConsecutiveFailures,
		DeliveryID:          d.ID, EventID: d.EventID, EventType: d.EventType, FailureReason: reason, AttemptCount: &d.AttemptCount,
	})
}

// fail ends a delivery for a reason other than an attempt's. One that is in flight keeps its slot, and is still logged.
func (w *work) fail(reason domain.FailureReason) error {
	if err := w.tx.FreeIdleSlots(w.d); err != nil {
		return err
	}
	return w.finish(reason)
}

// failUnasked is fail from outside the delivery's workflow, which must then be told.
func (w *work) failUnasked(reason domain.FailureReason) error {
	if w.d.MayHaveWorkflow() {
		if err := w.tx.AddSignal(w.d.ID); err != nil {
			return err
		}
	}
	return w.fail(reason)
}
