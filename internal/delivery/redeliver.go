package delivery

import (
	"context"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// Redeliver gives one of an endpoint's deliveries, of any status, an attempt now and a fresh schedule.
func (c *Core) Redeliver(ctx context.Context, endpointID, deliveryID string) error {
	return c.cfg.Store.Write(ctx, endpointID, func(tx *store.Tx) error {
		queue, err := tx.LockQueue(endpointID, []string{deliveryID}, 0)
		if err != nil {
			return err
		}
		d, found := queue.Named[deliveryID]
		if !found {
			return domain.Missing("delivery")
		}
		if err := c.change(tx, &queue.Endpoint, func(t *turn) error { return t.apply(d, t.requeueFirst) }); err != nil {
			return err
		}
		// Retention takes no lock on endpoints, so it may have removed the row since it was read.
		_, err = tx.Delivery(deliveryID)
		return err
	})
}

// RedeliverFailed queues an endpoint's failed deliveries of a period afresh. It and its tenant must be locked.
func (c *Core) RedeliverFailed(tx *store.Tx, e *domain.Endpoint, period domain.Period) error {
	chore := newChore(domain.ChoreRedeliver, *e)
	chore.Period = period
	chore.AfterID, _ = period.IDs()
	return c.change(tx, e, func(t *turn) error { return t.startChore(chore, (*turn).redeliverSome) })
}

func (t *turn) redeliverSome(c *domain.Chore) (done bool, err error) {
	_, before := c.Period.IDs()
	failed, err := t.tx.DeliveriesAfter(t.endpoint.ID, domain.Failed, c.AfterID, before, choreBatch)
	for _, d := range failed {
		// What has failed since the request was not asked for.
		if c.AfterID = d.ID; !d.FinishedAt.After(c.CreatedAt) && err == nil {
			err = t.apply(d, t.requeue)
		}
	}
	return len(failed) < choreBatch, err
}
