package delivery

import (
	"context"
	"errors"
	"slices"

	"github.com/hookline/hookline/internal/aside"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/fair"
	"github.com/hookline/hookline/internal/metrics"
	"github.com/hookline/hookline/internal/store"
)

const (
	// tasksPerTurn keeps a turn short enough for others to wait for.
	tasksPerTurn = 128
	// The cache of endpoints' tenants has room for about 60,000.
	cachedTenantBytes = 8 << 20
	tenantEntryBytes  = 128
)

var errNeedsSync = errors.New("this turn must survive a power cut")

// task is one caller's part of a shared turn: something to do to a delivery, or else a request for grants.
type task struct {
	deliveryID string
	// do may run more than once. Its error fails the whole turn.
	do func(*turn, domain.Delivery) error
	// repeatable says that the task may be lost in a power cut.
	repeatable bool
	missing    bool
	// bytes is the size of what it stores, if that may be large.
	bytes int

	room   Room
	grants Grants
}

// share does a task in the endpoint's next turn, together with all the others that are waiting for it.
func (c *Core) share(ctx context.Context, endpointID string, own *task) error {
	// The turn is the other callers' too.
	ctx = context.WithoutCancel(ctx)
	if fair.TenantOf(ctx) == "" {
		// A workflow's input does not name the tenant. Until a turn has found it, the endpoint waits with the operator's work.
		tenantUID, _ := c.tenants.Get(endpointID)
		ctx = fair.For(ctx, tenantUID)
	}
	err := c.turns.Do(endpointID, own, store.RowsFor(own.bytes), func(take func() []*task) error {
		return c.takeTurn(ctx, endpointID, own, take, omitNothing)
	})
	if isLasting(err) {
		err = c.takeTurnAlone(ctx, endpointID, own)
	}
	if err == nil && own.missing {
		return domain.Missing("delivery")
	}
	return err
}

// isLasting reports whether the same turn would fail in the same way again.
func isLasting(err error) bool {
	return err != nil && !aside.CanPass(err) && !domain.Is(err, domain.NotFound)
}

// omission is how much of what follows from a task is left out. Each includes those before it.
type omission int

const (
	omitNothing omission = iota
	omitNotices
	omitLog
)

// takeTurnAlone keeps another's bad task from spoiling this one. If the fault is its own, it stores less rather than nothing:
// a request whose outcome is lost would be sent again.
func (c *Core) takeTurnAlone(ctx context.Context, endpointID string, own *task) error {
	only := func() []*task { return []*task{own} }
	cause := c.takeTurn(ctx, endpointID, own, only, omitNothing)
	if !isLasting(cause) {
		return cause
	}
	loop := metrics.LoopNotices
	err := c.takeTurn(ctx, endpointID, own, only, omitNotices)
	if isLasting(err) {
		loop = metrics.LoopAttempts
		err = c.takeTurn(ctx, endpointID, own, only, omitLog)
	}
	if err == nil {
		c.cfg.Metrics.SetAside(loop)
		c.cfg.Log.Error("a delivery has moved on without what could not be stored",
			"omitted", loop, "deliveryId", own.deliveryID, "endpointId", endpointID, "error", cause)
	}
	return err
}

func (c *Core) takeTurn(ctx context.Context, endpointID string, own *task, take func() []*task, omit omission) error {
	var t *turn
	var unasked Grants
	run := func(tx *store.Tx) (err error) {
		// The store may run a transaction again.
		t.releaseSeats(nil)
		t, unasked, err = c.runTasks(tx, endpointID, take(), omit)
		return err
	}
	err := errNeedsSync
	if own.repeatable {
		err = c.cfg.Store.WriteUnsynced(ctx, endpointID, run)
	}
	if errors.Is(err, errNeedsSync) {
		err = c.cfg.Store.Write(ctx, endpointID, run)
	}
	if err != nil {
		t.releaseSeats(nil)
		return err
	}
	t.releaseSeats(t.requests)
	c.inFlight.add(t.requests)
	c.tenants.Put(endpointID, t.endpoint.TenantUID, tenantEntryBytes)
	c.dispatch(store.EndpointRef{TenantUID: t.endpoint.TenantUID, ID: endpointID}, unasked)
	return nil
}

// releaseSeats gives back all but those of the requests that will leave. A nil turn has none.
func (t *turn) releaseSeats(leaving []*Request) {
	if t == nil {
		return
	}
	for _, s := range t.seats {
		if !slices.ContainsFunc(leaving, func(r *Request) bool { return r.seat == s }) {
			t.core.inFlight.release(s)
		}
	}
}

// runTasks returns the grants that no task asked for: the handovers, and the slots that the tasks have freed.
// Even with an error it returns the turn, if that has begun.
func (c *Core) runTasks(tx *store.Tx, endpointID string, tasks []*task, omit omission) (t *turn, unasked Grants, err error) {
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
	t.omit = omit
	if tx.Unsynced && t.policy.AtMostOnce() {
		return t, unasked, errNeedsSync
	}
	for _, k := range tasks {
		d, found := t.deliveries[k.deliveryID]
		if k.missing = k.do != nil && !found; found {
			if err := k.do(t, d); err != nil {
				return t, unasked, err
			}
		}
	}
	// A task may have ended an outage.
	t.rampUp()
	if unasked, err = t.grantAll(queue, askers, ahead); err != nil {
		return t, unasked, err
	}
	return t, unasked, t.save()
}

// transition shares a turn for one transition. A delivery that has gone needs none.
func (c *Core) transition(ctx context.Context, endpointID, deliveryID string, fn func(*state, *domain.Delivery)) error {
	return domain.UnlessMissing(c.share(ctx, endpointID, &task{deliveryID: deliveryID, do: func(t *turn, d domain.Delivery) error {
		return t.apply(d, func(d *domain.Delivery) { fn(&t.state, d) })
	}}))
}
