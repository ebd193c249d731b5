package delivery

import (
	"cmp"
	"slices"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/store"
)

// Redeliver gives one of an endpoint's deliveries, of any status, an attempt now and a fresh schedule.
func (c *Core) Redeliver(tx *store.Tx, endpointID, deliveryID string) error {
	queue, err := tx.LockQueue(endpointID, []string{deliveryID}, 0)
	if err != nil {
		return err
	}
	d, found := queue.Named[deliveryID]
	if !found {
		return domain.Missing("delivery")
	}
	if d.ContentErased {
		return domain.Errorf(domain.Conflict, "the event's content has been erased, so it cannot be sent again")
	}
	if err := c.change(tx, &queue.Endpoint, func(t *turn) error { return t.apply(d, t.requeueFirst) }); err != nil {
		return err
	}
	// Retention takes no lock on endpoints, so it may have removed the row since it was read.
	_, err = tx.Delivery(deliveryID)
	return err
}

// DeliveryTo returns the ID of an event's delivery to an endpoint, which it makes if there is none. The endpoint and its tenant must be locked.
func (c *Core) DeliveryTo(tx *store.Tx, e domain.Endpoint, p *profile.Profile, event domain.Event) (string, error) {
	existing, err := tx.DeliveriesOfEvent(event.ID)
	if i := slices.IndexFunc(existing, func(d domain.Delivery) bool { return d.EndpointID == e.ID }); i >= 0 {
		return existing[i].ID, nil
	}
	id, now := domain.NewID()
	d := create(e, p.Policy(), headOf(event), id, now)
	d.ContentErased = event.IsErased()
	return id, cmp.Or(err, tx.AddDeliveries(d))
}

// RedeliverAll queues an endpoint's failed deliveries of a period afresh, and the pending ones too if asked. It ends a hold. The endpoint and its tenant must be locked.
func (c *Core) RedeliverAll(tx *store.Tx, e *domain.Endpoint, period domain.Period, pending bool) error {
	return c.change(tx, e, func(t *turn) error {
		start := func(kind domain.JobKind, step turnStep) error {
			job := t.newJob(kind)
			job.Period, job.CreatedAt = period, t.now
			job.AfterID, _ = period.IDs()
			return t.startJob(job, step)
		}
		if t.release(); pending {
			if err := start(domain.JobRedeliverPending, (*turn).redeliverSomePending); err != nil {
				return err
			}
		}
		return start(domain.JobRedeliver, (*turn).redeliverSome)
	})
}

func (t *turn) redeliverSome(job *domain.Job) (done bool, err error) {
	// What has failed since the request was not asked for, unless a disabling that came before had yet to reach it.
	return t.requeueSome(job, domain.Failed, func(d domain.Delivery) bool {
		return !d.FinishedAt.After(job.CreatedAt) || d.FailureReason == domain.EndpointDisabled
	})
}

func (t *turn) redeliverSomePending(job *domain.Job) (done bool, err error) {
	// One that is untried has a fresh schedule already, and one in flight is getting its attempt.
	return t.requeueSome(job, domain.Pending, func(d domain.Delivery) bool {
		return d.Tries > 0 && d.QueuedAt.Before(job.CreatedAt) && !t.slotOf(d).Sending
	})
}

func (t *turn) requeueSome(job *domain.Job, status domain.DeliveryStatus, wanted func(domain.Delivery) bool) (done bool, err error) {
	_, before := job.Period.IDs()
	found, err := t.tx.DeliveriesAfter(t.endpoint.ID, status, job.AfterID, before, store.StepRows)
	for _, d := range found {
		if job.AfterID = d.ID; wanted(d) && !d.ContentErased && err == nil {
			err = t.apply(d, t.requeue)
		}
	}
	return len(found) < store.StepRows, err
}
