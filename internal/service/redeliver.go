package service

import (
	"cmp"
	"context"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// Redelivery picks one delivery of any status, or else an endpoint's failed deliveries of a period.
type Redelivery struct {
	EndpointID string
	DeliveryID string
	Period     domain.Period
}

// NewRedelivery reads a request in which deliveryId may be absent. An empty one, or a lone
// null, is refused: a script's look-up that found nothing must not resend everything.
func NewRedelivery(endpointID string, deliveryID domain.Optional[string], period domain.Period) (Redelivery, error) {
	r := Redelivery{EndpointID: endpointID, Period: period}
	switch {
	case !deliveryID.Set || deliveryID.Null && period != domain.Period{}:
	case deliveryID.Value == "":
		return r, domain.Invalid("deliveryId", "deliveryId is empty; give an ID, or leave it out to resend all that failed")
	case period != domain.Period{}:
		return r, domain.Invalid("deliveryId", "give deliveryId, or since and until, not both")
	default:
		r.DeliveryID = deliveryID.Value
	}
	return r, nil
}

// Redeliver queues deliveries afresh and returns how many. Beyond the first few hundred, it goes on in the background.
func (sc *Scope) Redeliver(ctx context.Context, r Redelivery) (int64, error) {
	e, err := sc.managed(ctx, r.EndpointID)
	if err != nil {
		return 0, err
	}
	s := sc.svc
	if r.DeliveryID != "" {
		return 1, s.store.Write(ctx, e.ID, func(tx *store.Tx) error { return s.redeliverOne(tx, e.ID, r.DeliveryID) })
	}
	n, err := sc.read(ctx).CountDeliveries(e.ID, domain.Failed, r.Period)
	if err != nil || n == 0 {
		return 0, err
	}
	_, err = sc.writeEndpoint(ctx, e.ID, func(tx *store.Tx, e *domain.Endpoint) error { return s.redeliverFailed(tx, e, r.Period) })
	return n, err
}

// Recover enables an endpoint and redelivers all that failed. As two calls, an event published
// between them would either stay failed or overtake the older ones on an ordered endpoint.
func (sc *Scope) Recover(ctx context.Context, endpointID string) (int64, error) {
	e, err := sc.managed(ctx, endpointID)
	if err != nil {
		return 0, err
	}
	n, err := sc.read(ctx).CountDeliveries(e.ID, domain.Failed, domain.Period{})
	if err != nil {
		return 0, err
	}
	_, err = sc.writeEndpoint(ctx, e.ID, func(tx *store.Tx, e *domain.Endpoint) error {
		if err := enable(tx, e); err != nil {
			return err
		}
		return cmp.Or(tx.SaveEndpoint(*e), sc.svc.redeliverFailed(tx, e, domain.Period{}))
	})
	return n, err
}

func (s *Service) redeliverFailed(tx *store.Tx, e *domain.Endpoint, period domain.Period) error {
	chore := newChore(domain.ChoreRedeliver, *e)
	chore.Period = period
	chore.AfterID, _ = period.IDs()
	return startChore(tx, e, chore, s.redeliverSome)
}

// RedeliverAny is Redeliver for the operator, who need name no tenant, nor the endpoint of a delivery.
func (s *Service) RedeliverAny(ctx context.Context, r Redelivery) (int64, error) {
	q := s.store.Read(ctx)
	if r.EndpointID == "" {
		d, err := q.Delivery(domain.CanonicalID(r.DeliveryID))
		if err != nil {
			return 0, err
		}
		r.EndpointID = d.EndpointID
	}
	e, err := q.Endpoint(domain.CanonicalID(r.EndpointID))
	if err != nil {
		return 0, err
	}
	sc, err := s.Tenant(ctx, Operator, e.TenantID)
	if err != nil {
		return 0, err
	}
	return sc.Redeliver(ctx, r)
}

func (s *Service) redeliverOne(tx *store.Tx, endpointID, deliveryID string) error {
	w, err := s.lock(tx, endpointID, domain.CanonicalID(deliveryID))
	if err != nil {
		return err
	}
	w.requeue()
	if !w.e.Controls.Ordered {
		w.d.Position = 0
	}
	if err := tx.SaveDelivery(w.d); err != nil {
		return err
	}
	// Retention takes no lock on endpoints, so it may have removed the row since it was read.
	_, err = tx.Delivery(w.d.ID)
	return cmp.Or(err, tx.FreeIdleSlots(w.d))
}

func (s *Service) redeliverSome(tx *store.Tx, e *domain.Endpoint, c *domain.Chore) (done bool, err error) {
	p, err := s.profiles.For(e.TenantID, e.Profile)
	if err != nil {
		return false, err
	}
	tx.Wake(store.WakeQueue, e.ID)
	_, before := c.Period.IDs()
	failed, err := tx.DeliveriesAfter(e.ID, domain.Failed, c.AfterID, before, choreBatch)
	for _, d := range failed {
		// What has failed since the request was not asked for.
		if c.AfterID = d.ID; d.FinishedAt.After(c.CreatedAt) {
			continue
		}
		d.Requeue(s.now(), *e, time.Duration(p.Retry.ExpireAfter))
		if err := tx.SaveDelivery(d); err != nil {
			return false, err
		}
	}
	return len(failed) < choreBatch, err
}
