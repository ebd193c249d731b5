package service

import (
	"cmp"
	"context"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

const (
	// grace is what a workflow gets, beyond the receiver's time, before its slot lapses or the sweep asks after it.
	grace = 10 * time.Second
	// admitAhead grants a rate-limited slot a little early, to cover the start of its workflow.
	admitAhead = 20 * time.Millisecond
)

// Claim is a delivery that has been given a slot.
type Claim struct {
	Run                 domain.Run
	TenantID, EventType string
	// Parked says that its workflow exists and needs a signal, not a start.
	Parked bool
}

// Claim gives one of the endpoint's free slots to its next delivery. With no claim to
// give, it returns when a rate limit will allow one, or the zero time if a wake will tell.
func (s *Service) Claim(ctx context.Context, endpointID string) (claim *Claim, retryAt time.Time, err error) {
	err = s.store.WriteUnsynced(ctx, endpointID, func(tx *store.Tx) error {
		claim, retryAt = nil, time.Time{}
		w, err := s.lockEndpoint(tx, endpointID)
		if err != nil {
			return err
		}
		if free, err := w.hasFreeSlot(); !free {
			return err
		}
		if w.d, err = w.next(); err != nil || w.d.Stage == domain.Started {
			return err
		}
		if retryAt, err = w.admit(); err != nil || !retryAt.IsZero() {
			return err
		}
		claim = &Claim{
			Run:      domain.Run{DeliveryID: w.d.ID, EndpointID: endpointID, Generation: w.d.Generation, Timeout: w.policy.Timeout},
			TenantID: w.e.TenantID, EventType: w.d.EventType, Parked: w.d.Stage == domain.Parked,
		}
		w.d.Start(w.overdueAt(w.now))
		if err := tx.GrantSlot(w.slot(false, w.d.CheckAt)); err != nil {
			return err
		}
		return tx.SaveProgress(w.d)
	})
	if err != nil {
		return nil, time.Time{}, unlessMissing(err)
	}
	return claim, retryAt, nil
}

func (w *work) open() bool { return w.e.Status == domain.Active && !w.e.Tripped }

func (w *work) hasFreeSlot() (bool, error) {
	if !w.open() {
		return false, nil
	}
	used, err := w.tx.SlotsInUse(w.e.ID, w.now)
	return err == nil && used < w.s.flights.limit(w.e.Controls.Concurrency()), err
}

// next returns the delivery whose turn it is. On an ordered endpoint, that one may have started already.
func (w *work) next() (domain.Delivery, error) {
	if !w.e.Controls.Ordered {
		return w.tx.NextInQueue(w.e.ID)
	}
	// Until a bulk redelivery or replay has queued all it will, an earlier event may yet join the line.
	chores, err := w.tx.ChoresOf(w.e.ID)
	if err != nil || len(chores) > 0 {
		return domain.Delivery{}, cmp.Or[error](err, domain.Missing("delivery"))
	}
	return w.tx.HeadOfLine(w.e.ID)
}

// admit books a turn under the endpoint's rate limit, or returns when one is to be had.
func (w *work) admit() (retryAt time.Time, err error) {
	interval := w.e.Controls.Interval()
	if interval == 0 {
		return retryAt, nil
	}
	if opens := w.e.NextAdmit.Add(-admitAhead); opens.After(w.now) {
		return opens, nil
	}
	w.e.NextAdmit = later(w.e.NextAdmit, w.now).Add(interval)
	return retryAt, w.tx.SaveTraffic(*w.e)
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
