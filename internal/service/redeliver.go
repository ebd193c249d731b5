package service

import (
	"cmp"
	"context"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// Redelivery picks one delivery of any status, or else an endpoint's failed deliveries of a period.
type Redelivery struct {
	EndpointID string
	DeliveryID string
	Period     domain.Period
	// Pending takes the pending deliveries of the period too.
	Pending bool
	// Enable enables the endpoint in the same transaction. As two calls, an event published
	// between them would either stay failed or overtake the older ones on an ordered endpoint.
	Enable bool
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
func (sc *Scope) Redeliver(ctx context.Context, r Redelivery) (n int64, err error) {
	err = sc.once(ctx, &n, func(keep keepResult) error {
		e, err := sc.managed(ctx, r.EndpointID)
		if err != nil {
			return err
		}
		if r.DeliveryID != "" && r.Enable {
			return domain.Invalid("enable", "enable goes with a period, or with all that failed; leave out deliveryId")
		}
		if n = 1; r.DeliveryID != "" {
			return sc.write(ctx, e.ID, func(tx *store.Tx) error {
				return cmp.Or(sc.redeliverOne(tx, e, domain.CanonicalID(r.DeliveryID)), keep(tx))
			})
		}
		// A job may be moving deliveries from one of the counts to another.
		err = sc.snapshot(ctx, func(q *store.Queries) (err error) {
			n, err = r.count(q, e)
			return err
		})
		if err != nil {
			return err
		}
		_, err = sc.writeEndpoint(ctx, e.ID, func(tx *store.Tx, e *domain.Endpoint) (err error) {
			if r.Enable {
				if err := sc.update(tx, e, EndpointChange{Status: domain.Some(domain.Active)}); err != nil {
					return err
				}
			}
			// With nothing counted, an event may still have been refused on the way to the enabling.
			if n > 0 || r.Enable {
				err = sc.redeliverAll(tx, e, r, n)
			}
			return cmp.Or(err, keep(tx))
		})
		return err
	})
	if err != nil {
		return 0, err
	}
	return n, nil
}

// Resend is Redeliver for an event, which the endpoint gets even if it has no delivery of it.
func (sc *Scope) Resend(ctx context.Context, endpointID, eventID string) error {
	if err := sc.Need(domain.ScopeRead); err != nil {
		return err
	}
	return sc.once(ctx, new(struct{}), func(keep keepResult) error {
		_, err := sc.writeEndpoint(ctx, endpointID, func(tx *store.Tx, e *domain.Endpoint) error {
			event, err := sc.findEvent(&tx.Queries, eventID)
			if err != nil {
				return err
			}
			id, err := sc.svc.core.DeliveryTo(tx, *e, sc.Profile, event)
			if err != nil {
				return err
			}
			return cmp.Or(sc.redeliverOne(tx, *e, id), keep(tx))
		})
		return err
	})
}

func (sc *Scope) redeliverOne(tx *store.Tx, e domain.Endpoint, deliveryID string) error {
	if err := sc.svc.core.Redeliver(tx, e.ID, deliveryID); err != nil {
		return err
	}
	return sc.auditEndpoint(tx, domain.DeliveryRedeliver, e, deliveryID, domain.AuditDetails{})
}

func (sc *Scope) redeliverAll(tx *store.Tx, e *domain.Endpoint, r Redelivery, n int64) error {
	return cmp.Or(sc.svc.core.RedeliverAll(tx, e, r.Period, r.Pending), sc.auditEndpoint(tx, domain.EndpointRedeliver, *e, "", domain.AuditDetails{Count: &n}))
}

func (r Redelivery) count(q *store.Queries, e domain.Endpoint) (int64, error) {
	failed, err := q.CountDeliveries(e.ID, domain.Failed, r.Period)
	if err != nil {
		return 0, err
	}
	erased, err := q.CountErased(e.ID, domain.Failed, r.Period)
	if err != nil {
		return 0, err
	}
	var pending int64
	if r.Pending {
		pending, err = q.CountDeliveries(e.ID, domain.Pending, r.Period)
	} else {
		pending, err = q.CountRefused(e, r.Period)
	}
	return failed - erased + pending, err
}

// Recover enables an endpoint and redelivers all that failed.
func (sc *Scope) Recover(ctx context.Context, endpointID string) (int64, error) {
	return sc.Redeliver(ctx, Redelivery{EndpointID: endpointID, Enable: true})
}

// RedeliverAny is Redeliver for the operator's workflow, which need name no tenant, nor the endpoint of a delivery.
func (s *Service) RedeliverAny(ctx context.Context, workflowID string, r Redelivery) (int64, error) {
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
	sc, err := s.Tenant(ctx, Caller{Admin: true, Via: domain.ViaWorkflow, Name: domain.Printable(workflowID, maxNameLength)}, e.TenantID)
	if err != nil {
		return 0, err
	}
	return sc.Redeliver(ctx, r)
}
