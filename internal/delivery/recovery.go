package delivery

import (
	"cmp"
	"context"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/fair"
	"github.com/hookline/hookline/internal/store"
)

// Workflow is what Temporal knows of a delivery's latest workflow run.
type Workflow struct {
	// Run is zero where there is no such workflow.
	Run     domain.Run
	Running bool
	// Stopped says that someone terminated or cancelled it.
	Stopped bool
}

// Reconcile brings a pending delivery in line with its workflow. seen is the delivery as read before Temporal was asked.
func (c *Core) Reconcile(ctx context.Context, seen domain.Delivery, w Workflow) error {
	return c.transition(fair.For(ctx, seen.TenantUID), seen.EndpointID, seen.ID, func(s *state, d *domain.Delivery) { s.reconcile(d, seen, w) })
}

// Revoke takes back a grant whose workflow could not be started, or was not there to signal.
func (c *Core) Revoke(ctx context.Context, run domain.Run) error {
	return c.transition(ctx, run.EndpointID, run.DeliveryID, func(s *state, d *domain.Delivery) {
		if d.Status != domain.Pending {
			s.dropIdleSlots(*d)
		} else if run.Owns(*d) {
			s.restart(d)
		}
	})
}

// Terminate ends a delivery whose workflow was cancelled.
func (c *Core) Terminate(ctx context.Context, run domain.Run) error {
	return c.transition(ctx, run.EndpointID, run.DeliveryID, func(s *state, d *domain.Delivery) {
		if d.Status == domain.Pending && run.Owns(*d) {
			s.fail(d, domain.Terminated)
		}
	})
}

// FreeAllSlots restarts what was in flight when the process died, rather than wait for
// the slots to lapse. Only a process that has the store to itself may call it, at its start.
func (c *Core) FreeAllSlots(ctx context.Context) error {
	endpoints, err := c.cfg.Store.Read(ctx).EndpointsWithSlots()
	if len(endpoints) == 0 {
		return err
	}
	return c.cfg.Store.Write(ctx, "", func(tx *store.Tx) error {
		for _, found := range endpoints {
			e, err := tx.LockEndpoint(found.ID)
			if err == nil {
				err = c.change(tx, &e, (*turn).freeAllSlots)
			}
			if domain.UnlessMissing(err) != nil {
				return err
			}
		}
		return nil
	})
}

func (t *turn) freeAllSlots() (err error) {
	t.dropSlots(func(domain.Slot) bool { return true })
	for _, slot := range t.stored.Slots {
		d, readErr := t.tx.Delivery(slot.DeliveryID)
		if err = cmp.Or(err, domain.UnlessMissing(readErr)); d.Status == domain.Pending && !d.WaitsForSlot() {
			err = cmp.Or(err, t.apply(d, t.restart))
		}
	}
	return err
}

const namespaceSetting = "temporal-namespace-id"

// SetNamespace notes which Temporal namespace runs the workflows. A new one, as after a restore
// or the loss of Temporal's files, has none of them, so the sweep is sent after every started delivery.
func (c *Core) SetNamespace(ctx context.Context, namespaceID string) error {
	if known, err := c.cfg.Store.Read(ctx).Setting(namespaceSetting); err != nil || known == namespaceID {
		return err
	}
	return c.cfg.Store.Write(ctx, "", func(tx *store.Tx) error {
		if changed, err := tx.ChangeSetting(namespaceSetting, namespaceID); !changed {
			return err
		}
		return tx.SuspectStarted(domain.Now())
	})
}
