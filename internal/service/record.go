package service

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// Record logs an attempt and decides what follows. If it fails, it is safe to call again.
func (s *Service) Record(ctx context.Context, t *Ticket, a domain.Attempt) (step domain.Step, err error) {
	err = s.store.Write(ctx, t.Endpoint.ID, func(tx *store.Tx) error {
		w, err := s.lock(tx, t.Endpoint.ID, t.Delivery.ID)
		if err != nil {
			return err
		}
		step, err = w.record(t, a)
		if !t.run.Owns(w.d) {
			step = domain.Step{Kind: domain.StepSuperseded}
		}
		return err
	})
	if domain.Is(err, domain.NotFound) {
		return domain.Step{Kind: domain.StepDiscarded}, nil
	}
	return step, err
}

func (w *work) record(t *Ticket, a domain.Attempt) (domain.Step, error) {
	if w.d.AttemptCount != t.Delivery.AttemptCount {
		// A commit can succeed and its answer be lost.
		logged, err := w.tx.Attempts(w.d.ID)
		if err != nil || slices.ContainsFunc(logged, func(l domain.Attempt) bool { return l.StartedAt.Equal(a.StartedAt) }) {
			return w.standing(), err
		}
	}
	w.d.AttemptCount++
	a.Number = w.d.AttemptCount
	w.e.LastTriggeredAt = later(w.e.LastTriggeredAt, a.StartedAt)
	w.tx.OnCommit(func() {
		if w.s.metrics.Attempted(a); t.Delivery.Tries == 0 {
			w.s.metrics.Waited(a.StartedAt.Sub(t.Delivery.QueuedAt))
		}
	})
	if err := w.tx.AddAttempt(w.d, a); err != nil {
		return domain.Step{}, err
	}
	if err := w.tx.FreeSlot(t.slot); err != nil {
		return domain.Step{}, err
	}
	// An attempt of a schedule that a redelivery has replaced is logged, and decides nothing.
	if w.d.QueuedAt.Equal(t.Delivery.QueuedAt) {
		if reason, over := w.judge(a); over {
			err := w.finish(reason)
			return w.done(), err
		}
	}
	step := w.standing()
	if err := w.tx.SaveProgress(w.d); err != nil {
		return step, err
	}
	return step, w.tx.SaveTraffic(*w.e)
}

// judge moves the schedule on, and reports whether the attempt ends the delivery.
func (w *work) judge(a domain.Attempt) (reason domain.FailureReason, over bool) {
	w.d.Tries++
	w.d.Claimed = false
	if a.ErrorKind == "" {
		return "", w.d.Status != domain.Succeeded
	}
	if w.d.Status != domain.Pending {
		return "", false
	}
	if w.d.IsTest() {
		w.policy.Delays = nil
	}
	delay, reason := w.policy.AfterFailure(w.d.Tries, a, rand.Float64())
	w.d.NextAttemptAt = w.now.Add(delay)
	return reason, reason != ""
}

func (w *work) standing() domain.Step {
	if w.d.Status != domain.Pending {
		return w.done()
	}
	return w.backOff()
}

// Abandon returns a ticket with which nothing was sent. It uses up no attempt.
func (s *Service) Abandon(ctx context.Context, t *Ticket) error {
	return unlessMissing(s.store.Write(ctx, t.Endpoint.ID, func(tx *store.Tx) error {
		w, err := s.lock(tx, t.Endpoint.ID, t.Delivery.ID)
		if err != nil {
			return err
		}
		// The slot stays taken for now: while nothing can leave, the backlog is better off in the store than in Temporal.
		t.slot.Sending = false
		if err := tx.HoldSlot(t.slot); err != nil || !w.d.QueuedAt.Equal(t.Delivery.QueuedAt) {
			return err
		}
		w.d.Claimed = false
		return tx.SaveProgress(w.d)
	}))
}
