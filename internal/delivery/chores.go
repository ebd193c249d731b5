package delivery

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// choreBatch keeps one step near ten milliseconds, which is what publishing waits for it.
const choreBatch = 200

// choreStep does one batch of a chore, in a turn of its endpoint, and moves its cursor on.
type choreStep func(*turn, *domain.Chore) (done bool, err error)

func newChore(kind domain.ChoreKind, e domain.Endpoint) domain.Chore {
	c := domain.Chore{Kind: kind, TenantUID: e.TenantUID, EndpointID: e.ID}
	c.ID, c.CreatedAt = domain.NewID()
	return c
}

// startChore does the first step at once, so that small jobs are complete when their request is answered.
func (t *turn) startChore(c domain.Chore, first choreStep) error {
	if done, err := first(t, &c); done || err != nil {
		return err
	}
	return t.tx.AddChore(c)
}

// RunChores advances each unfinished chore by a step, and reports whether there were any.
func (c *Core) RunChores(ctx context.Context) (bool, error) {
	chores, err := c.cfg.Store.Read(ctx).Chores()
	for _, chore := range chores {
		_, stepErr := c.advance(ctx, chore)
		err = errors.Join(err, stepErr)
	}
	return len(chores) > 0, err
}

// advance takes one step. A chore that has gone, by itself or with its endpoint, is done.
func (c *Core) advance(ctx context.Context, chore domain.Chore) (done bool, err error) {
	step, err := c.stepOf(ctx, chore)
	if err == nil {
		err = c.cfg.Store.WriteBulk(ctx, chore.TenantUID, func(tx *store.Tx) (err error) {
			if step == nil {
				done, err = resume(tx, chore.ID, func(chore *domain.Chore) (bool, error) { return purgeSome(tx, *chore) })
				return err
			}
			return c.changeWithTenant(tx, chore.TenantUID, chore.EndpointID, func(t *turn) (err error) {
				if done, err = resume(tx, chore.ID, func(chore *domain.Chore) (bool, error) { return step(t, chore) }); done {
					// An ordered endpoint has waited for the chore to end.
					tx.Wake(store.WakeQueue, chore.EndpointID)
				}
				return err
			})
		})
	}
	return done || domain.Is(err, domain.NotFound), domain.UnlessMissing(err)
}

// stepOf returns nil for a purge, which has no endpoint left to lock.
func (c *Core) stepOf(ctx context.Context, chore domain.Chore) (choreStep, error) {
	switch chore.Kind {
	case domain.ChoreFanOut:
		return (*turn).fanOutSome, nil
	case domain.ChoreFailPending:
		return (*turn).failSome, nil
	case domain.ChoreRedeliver:
		return (*turn).redeliverSome, nil
	case domain.ChoreRedeliverPending:
		return (*turn).redeliverSomePending, nil
	case domain.ChoreCatchUp:
		return (*turn).catchUpSome, nil
	case domain.ChoreReplay:
		return c.replayStep(ctx, chore)
	case domain.ChorePurgeEndpoint, domain.ChorePurgeTenant:
		return nil, nil
	}
	return nil, fmt.Errorf("unknown chore %q", chore.Kind)
}

func resume(tx *store.Tx, id string, step func(*domain.Chore) (bool, error)) (done bool, err error) {
	// Another worker may have moved it on since it was listed.
	chore, err := tx.LockChore(id)
	if err != nil {
		return false, err
	}
	switch done, err = step(&chore); {
	case err != nil:
		return false, err
	case done:
		return true, tx.DeleteChore(id)
	}
	return false, tx.SaveChore(chore)
}

// DiscardEndpoint removes an endpoint at once, and its deliveries in the background. Its tenant must be locked.
func DiscardEndpoint(tx *store.Tx, e domain.Endpoint) error {
	if e.MayHaveHealthWorkflow() {
		tx.Wake(store.WakeHealth, e.ID)
	}
	return cmp.Or(tx.DeleteEndpoint(e), tx.AddChore(newChore(domain.ChorePurgeEndpoint, e)))
}

// DiscardEvents removes a deleted tenant's events in the background.
func DiscardEvents(tx *store.Tx, tenantUID string) error {
	return tx.AddChore(newChore(domain.ChorePurgeTenant, domain.Endpoint{TenantUID: tenantUID}))
}

func purgeSome(tx *store.Tx, c domain.Chore) (done bool, err error) {
	if c.Kind == domain.ChorePurgeTenant {
		n, err := tx.DeleteEvents(c.TenantUID, choreBatch)
		if n < choreBatch {
			err = cmp.Or(err, tx.RequestScrub())
		}
		return n < choreBatch, err
	}
	deliveries, err := tx.DeliveriesOf(c.EndpointID, choreBatch)
	for _, d := range deliveries {
		if d.Status == domain.Pending && d.MayHaveWorkflow() {
			err = cmp.Or(err, tx.AddSignal(d.ID))
		}
		err = cmp.Or(err, tx.DeleteDelivery(d))
	}
	return len(deliveries) < choreBatch, err
}
