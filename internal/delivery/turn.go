package delivery

import (
	"cmp"
	"slices"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/store"
)

// turn is a transaction that holds an endpoint's lock. It feeds records to the transitions, and stores what they return.
type turn struct {
	state
	core    *Core
	tx      *store.Tx
	profile *profile.Profile
	// stored is the endpoint as the store has it.
	stored domain.Endpoint
	// deliveries holds the latest of each delivery that the turn has touched.
	deliveries map[string]domain.Delivery
	// requests are those that may leave once the turn has committed.
	requests []*Request
	seats    []*seat
	// omit is what the turn leaves out, because it could not be stored.
	omit omission
}

func (c *Core) newTurn(tx *store.Tx, e *domain.Endpoint, deliveries map[string]domain.Delivery) (*turn, error) {
	p, err := c.cfg.Profiles.For(e.TenantID, e.Profile)
	if err != nil {
		return nil, err
	}
	t := &turn{core: c, tx: tx, profile: p, stored: *e, deliveries: deliveries, state: state{
		endpoint:    e,
		policy:      p.Policy().With(e.Controls),
		health:      p.HealthRule(),
		concurrency: c.inFlight.limit(e.TenantUID, e.Controls.Concurrency()),
		now:         c.now(),
	}}
	e.Slots = slices.Clone(e.Slots)
	t.forgetLapsedSlots()
	t.rampUp()
	return t, nil
}

// apply runs a transition and stores the delivery if that changed it.
func (t *turn) apply(before domain.Delivery, transition func(*domain.Delivery)) error {
	d := before
	transition(&d)
	t.deliveries[d.ID] = d
	switch {
	case d == before:
		return nil
	case d.Status == before.Status && d.FailureReason == before.FailureReason && d.FinishedAt.Equal(before.FinishedAt):
		return t.tx.SaveProgress(d)
	}
	return t.tx.SaveDelivery(d)
}

// save stores the endpoint and the effects of the turn's transitions.
func (t *turn) save() (err error) {
	t.planDuty()
	e, was, tx := *t.endpoint, t.stored, t.tx
	switch {
	case e.Status != was.Status || !e.DisabledAt.Equal(was.DisabledAt) || !e.UpdatedAt.Equal(was.UpdatedAt):
		err = tx.SaveEndpoint(e)
	case e.Traffic != was.Traffic || !slices.Equal(e.Slots, was.Slots):
		err = tx.SaveTraffic(e)
	}
	if t.omit < omitLog {
		err = cmp.Or(err, tx.AddAttempts(e.ID, t.attempts...))
	}
	for _, outcome := range t.outcomes {
		err = cmp.Or(err, tx.AddOutcome(&e, outcome))
	}
	for _, id := range t.signals {
		err = cmp.Or(err, tx.AddSignal(e.TenantUID, id))
	}
	tx.OnCommit(t.report)
	if err != nil || t.omit >= omitNotices {
		return err
	}
	return t.publishNotices()
}

func (t *turn) report() {
	cfg := t.core.cfg
	for _, a := range t.attempts {
		cfg.Metrics.Attempted(a)
	}
	if e := t.endpoint; e.Held() && !t.stored.Held() {
		cfg.Log.Info("endpoint held", "endpointId", e.ID, "tenantId", e.TenantID, "errorKind", e.LastCause.Kind, "status", e.LastCause.StatusCode)
	}
	for _, d := range t.ended {
		if cfg.Metrics.Finished(d.FailureReason); isNews(d) {
			cfg.Log.Warn("delivery failed", "deliveryId", d.ID, "endpointId", d.EndpointID, "tenantId", t.endpoint.TenantID, "reason", d.FailureReason, "attempts", d.AttemptCount)
		}
	}
}

// change is a turn within the caller's transaction, on an endpoint that it has locked. It leaves the granting to a dispatcher.
func (c *Core) change(tx *store.Tx, e *domain.Endpoint, fn func(*turn) error) error {
	t, err := c.newTurn(tx, e, map[string]domain.Delivery{})
	if err != nil {
		return err
	}
	if err := fn(t); err != nil {
		return err
	}
	if t.joinedQueue || t.freedSlot {
		tx.WakeEndpoint(store.WakeQueue, e)
	}
	return t.save()
}

// changeWithTenant is change for a turn that may enable or disable the endpoint, which needs its tenant locked first.
func (c *Core) changeWithTenant(tx *store.Tx, tenantUID, endpointID string, fn func(*turn) error) error {
	if _, err := tx.LockTenant(tenantUID); err != nil {
		return err
	}
	e, err := tx.LockEndpoint(endpointID)
	if err != nil {
		return err
	}
	return c.change(tx, &e, fn)
}
