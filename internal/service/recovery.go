package service

import (
	"context"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// recheckAfter is how long the sweep leaves a late delivery alone once it has found its workflow running.
const recheckAfter = 30 * time.Second

// Sighting is what Temporal knows of a delivery's latest workflow run.
type Sighting struct {
	// Run is zero where there is no such workflow.
	Run     domain.Run
	Running bool
	// Stopped says that someone terminated or cancelled it.
	Stopped bool
}

// Reconcile brings a pending delivery in line with its workflow. seen is the delivery as
// read before Temporal was asked; if it has moved on since, the sighting is out of date.
func (s *Service) Reconcile(ctx context.Context, seen domain.Delivery, sighting Sighting) error {
	return unlessMissing(s.store.Write(ctx, seen.EndpointID, func(tx *store.Tx) error {
		w, err := s.lock(tx, seen.EndpointID, seen.ID)
		if err != nil || w.d.Status != domain.Pending || w.d.Generation != seen.Generation {
			return err
		}
		owner := sighting.Run.Owns(w.d)
		switch {
		case owner && sighting.Stopped:
			return w.fail(domain.Terminated)
		case w.d.Stage != domain.Started && w.d.HasExpired(w.now):
			return w.failUnasked(domain.Expired)
		case w.d.Stage != domain.Started || seen.Stage != domain.Started || !w.d.CheckAt.Equal(seen.CheckAt):
			return nil
		case w.d.CheckAt.After(w.now):
			// Its workflow may be just about to start.
			return nil
		case owner && sighting.Running:
			// It may be parked, and the worker that gave it a slot have died before signalling. A needless wake does no harm.
			if err := tx.AddSignal(w.d.ID); err != nil {
				return err
			}
			w.d.CheckAt = later(w.now, w.d.NextAttemptAt).Add(recheckAfter)
			return tx.SaveProgress(w.d)
		}
		return w.restart()
	}))
}

func (w *work) restart() error {
	w.d.Restart()
	return w.standBack()
}

// Unclaim takes back a claim whose workflow could not be started or was not there to signal.
func (s *Service) Unclaim(ctx context.Context, run domain.Run) error {
	return s.whilePending(ctx, run, (*work).restart)
}

// Terminate ends a delivery whose workflow was cancelled.
func (s *Service) Terminate(ctx context.Context, run domain.Run) error {
	return s.whilePending(ctx, run, func(w *work) error { return w.fail(domain.Terminated) })
}

func (s *Service) whilePending(ctx context.Context, run domain.Run, fn func(*work) error) error {
	return unlessMissing(s.store.Write(ctx, run.EndpointID, func(tx *store.Tx) error {
		w, err := s.lock(tx, run.EndpointID, run.DeliveryID)
		if err != nil || w.d.Status != domain.Pending || !run.Owns(w.d) {
			return err
		}
		return fn(w)
	}))
}

// FreeAllSlots restarts what was in flight when the process died, rather than wait for
// the slots to lapse. Only a process that has the store to itself may call it, at its start.
func (s *Service) FreeAllSlots(ctx context.Context) error {
	slots, err := s.store.Read(ctx).AllSlots()
	if len(slots) == 0 {
		return err
	}
	return s.store.Write(ctx, "", func(tx *store.Tx) error {
		for _, slot := range slots {
			if err := tx.FreeSlot(slot); err != nil {
				return err
			}
			w, err := s.lock(tx, slot.EndpointID, slot.DeliveryID)
			if err == nil && w.d.Status == domain.Pending && w.d.Stage == domain.Started {
				err = w.restart()
			}
			if unlessMissing(err) != nil {
				return err
			}
		}
		return nil
	})
}

const namespaceSetting = "temporal-namespace-id"

// MeetTemporal notes which Temporal namespace runs the workflows. A new one, as after a restore
// or the loss of Temporal's files, has none of them, so the sweep is sent after every started delivery.
func (s *Service) MeetTemporal(ctx context.Context, namespaceID string) error {
	if known, err := s.store.Read(ctx).Setting(namespaceSetting); err != nil || known == namespaceID {
		return err
	}
	return s.store.Write(ctx, "", func(tx *store.Tx) error {
		if changed, err := tx.ChangeSetting(namespaceSetting, namespaceID); !changed {
			return err
		}
		return tx.SuspectStarted(domain.Now())
	})
}
