package delivery

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/store"
)

// tasksPerTurn keeps a turn short enough for others to wait for.
const tasksPerTurn = 128

var errNeedsSync = errors.New("this turn must survive a power cut")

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
}

func (c *Core) newTurn(tx *store.Tx, e *domain.Endpoint, deliveries map[string]domain.Delivery) (*turn, error) {
	p, err := c.cfg.Profiles.For(e.TenantID, e.Profile)
	if err != nil {
		return nil, err
	}
	t := &turn{core: c, tx: tx, profile: p, stored: *e, deliveries: deliveries, state: state{
		endpoint: e, policy: p.Policy().With(e.Controls), health: p.HealthRule(), concurrency: c.inFlight.limit(e.Controls.Concurrency()), now: c.now(),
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

// issue readies a request for sending after the commit.
func (t *turn) issue(r *Request) error {
	r.Profile, t.requests = t.profile, append(t.requests, r)
	if r.Delivery.IsTransformed() {
		if err := t.tx.FetchTransformed(r.Delivery, &r.Transformed); err != nil {
			return err
		}
	}
	return t.tx.FetchEvent(r.Delivery.EventID, &r.Event)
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
	err = cmp.Or(err, tx.AddAttempts(e.ID, t.attempts...))
	for _, outcome := range t.outcomes {
		err = cmp.Or(err, tx.AddOutcome(&e, outcome))
	}
	for _, id := range t.signals {
		err = cmp.Or(err, tx.AddSignal(e.TenantUID, id))
	}
	tx.OnCommit(t.report)
	return cmp.Or(err, t.publishNotices())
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

// task is one caller's part of a shared turn: something to do to a delivery, or else a request for grants.
type task struct {
	deliveryID string
	// do may run more than once. Its error fails the whole turn.
	do func(*turn, domain.Delivery) error
	// repeatable says that the task may be lost in a power cut.
	repeatable bool
	missing    bool

	room   Room
	grants Grants
}

// share does a task in the endpoint's next turn, together with all the others that are waiting for it.
func (c *Core) share(ctx context.Context, endpointID string, own *task) error {
	// The turn is the other callers' too.
	ctx = context.WithoutCancel(ctx)
	err := c.turns.Do(endpointID, own, 1, func(take func() []*task) (err error) {
		var t *turn
		var unasked Grants
		run := func(tx *store.Tx) (err error) {
			t, unasked, err = c.runTasks(tx, endpointID, take())
			return err
		}
		if err = errNeedsSync; own.repeatable {
			err = c.cfg.Store.WriteUnsynced(ctx, endpointID, run)
		}
		if errors.Is(err, errNeedsSync) {
			err = c.cfg.Store.Write(ctx, endpointID, run)
		}
		if err == nil {
			c.inFlight.add(t.requests)
			c.dispatch(endpointID, unasked)
		}
		return err
	})
	if err == nil && own.missing {
		return domain.Missing("delivery")
	}
	return err
}

// runTasks returns the grants that no task asked for: the handovers, and the slots that the tasks have freed.
func (c *Core) runTasks(tx *store.Tx, endpointID string, tasks []*task) (t *turn, unasked Grants, err error) {
	if tx.Unsynced && slices.ContainsFunc(tasks, func(k *task) bool { return !k.repeatable }) {
		return nil, unasked, errNeedsSync
	}
	var ids []string
	var askers []*task
	ahead := 0
	for _, k := range tasks {
		if k.do == nil {
			askers, ahead = append(askers, k), ahead+k.room.most()
			continue
		}
		if ids = append(ids, k.deliveryID); !k.repeatable {
			ahead++
		}
	}
	queue, err := tx.LockQueue(endpointID, ids, frontFor(ahead))
	if err != nil {
		return nil, unasked, err
	}
	if t, err = c.newTurn(tx, &queue.Endpoint, queue.Named); err != nil {
		return nil, unasked, err
	}
	if tx.Unsynced && t.policy.AtMostOnce() {
		return nil, unasked, errNeedsSync
	}
	for _, k := range tasks {
		d, found := t.deliveries[k.deliveryID]
		if k.missing = k.do != nil && !found; found {
			if err := k.do(t, d); err != nil {
				return nil, unasked, err
			}
		}
	}
	// A task may have ended an outage.
	t.rampUp()
	if unasked, err = t.grantAll(queue, askers, ahead); err != nil {
		return nil, unasked, err
	}
	return t, unasked, t.save()
}

// transition shares a turn for one transition. A delivery that has gone needs none.
func (c *Core) transition(ctx context.Context, endpointID, deliveryID string, fn func(*state, *domain.Delivery)) error {
	return domain.UnlessMissing(c.share(ctx, endpointID, &task{deliveryID: deliveryID, do: func(t *turn, d domain.Delivery) error {
		return t.apply(d, func(d *domain.Delivery) { fn(&t.state, d) })
	}}))
}
